"""A file can name a product that its own load lists."""

import json

import pytest
from report_samples import STOCKS_CSV

from ledger import Refusal

DEFINE = {"type": "define_product", "at": "2017-05-29T08:00", "product": "ZZZ", "like": "TCH"}
ADJUST = {"type": "adjust_contracts", "at": "2017-05-29T08:00", "product": "HLD", "to": "ZZZ", "ratio": "0.5"}


def load(book, folder, command, content, **options):
    (folder / "first.jsonl").write_text(json.dumps(command))
    (folder / "second.csv").write_text(content)
    return book.ledger.load(folder / "first.jsonl", folder / "second.csv", **options)


@pytest.mark.parametrize("command", [DEFINE, ADJUST | {"strikes": [6]}], ids=["defined", "adjusted"])
def test_a_report_prices_it(seoch, tmp_path, command):
    load(seoch, tmp_path, command, STOCKS_CSV, strict=True)
    assert seoch.rows("prices", "price", day="2017-05-29", series="ZZZ-2017-06-3-P") == ["0.11"]
    assert len(seoch.rows("loads", "release")) == 1
    assert load(seoch, tmp_path, command, STOCKS_CSV).events == 0


def test_what_is_still_not_listed_is_still_counted(seoch, tmp_path):
    (warning,) = load(seoch, tmp_path, DEFINE, STOCKS_CSV.replace("CLASS TCH", "CLASS YYY")).warnings
    assert "ignored: YYY (3 series of 1 product)" in warning


def test_a_table_can_give_its_expiry_as_a_date(seoch, tmp_path):
    table = "At,Product,Expiry,Strike,C/P,Price\n2017-05-29 16:00,ZZZ,{},3,C,0.1\n"
    with pytest.raises(Refusal):
        load(seoch, tmp_path, DEFINE, table.format("2017-06-28"))
    load(seoch, tmp_path, DEFINE, table.format("2017-06-29"))  # June's last trading day, a Thursday
    assert seoch.rows("prices", "series", day="2017-05-29") == ["ZZZ-2017-06-3-C"]
