"""Under `--strict`, any warning refuses the whole load."""

import pytest

from ledger import Refusal
from ledger.cli import main

HEADER = "id,at,series,buyer,seller,quantity,price"
GOOD, INTO_THE_SINK = (
    f"T{n},2024-04-24 10:00,HSI-2024-05,{buyer},B,1,17000" for n, buyer in enumerate(("A", "A/sink"))
)


@pytest.fixture
def load(book, tmp_path, capsys):
    book.load("2024-04-24T09:00 admit participant=A \n admit participant=B")

    def load(lines, *flags):
        (tmp_path / "trades.csv").write_text("\n".join(lines))
        return main(["load", str(book.db), str(tmp_path / "trades.csv"), *flags]), capsys.readouterr().err

    return load


@pytest.mark.parametrize("flags", [(), ("--keep-going",), ("--dry-run",)])
def test_a_rules_warning_refuses_the_load_with_its_line_and_rule(book, load, flags):
    head = book.seq
    status, said = load([HEADER, GOOD, INTO_THE_SINK], "--strict", *flags)
    assert (status, book.seq) == (1, head)
    assert "trades.csv, line 3" in said and "Proc. 1.2.6" in said and "Nothing was loaded" in said


def test_a_readers_warning_refuses_it_too(book, load):
    status, said = load([f"{HEADER},colour", f"{GOOD},red"], "--strict")
    assert (status, book.rows("positions", "account")) == (1, [])
    assert "colour" in said


def test_a_clean_load_is_taken_and_the_same_warning_is_only_a_warning_without_the_flag(book, load):
    assert load([HEADER, GOOD], "--strict")[0] == 0
    status, said = load([HEADER, GOOD, INTO_THE_SINK])
    assert (status, said.count("warning:")) == (0, 1)
    assert book.rows("positions", "account net") == ["A/house 1", "A/sink 1", "B/house -2"]


def test_submit_is_strict_too_and_the_ledger_goes_on(book, load):
    trade = "2024-04-24T10:00 trade id=T series=HSI-2024-05 buyer=A/sink seller=B quantity=1 price=17000"
    with pytest.raises(Refusal) as refused:
        book.load(trade, strict=True)
    assert refused.value.reason == "doubtful"
    assert book.load(trade.replace("A/sink", "A"), strict=True).accepted == 1
