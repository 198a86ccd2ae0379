"""A pack shows every undo, keeps undone events out of its figures, and cannot pass one off as the other."""

import csv
import io
import json

import pytest
from packing import agreed, files_in, resigned, without, write

from ledger import keygen

TRADE = "2024-04-24T11:00 trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity={lots} price=17000\n"
CLOSE = "2024-04-24T21:00 price series=HSI-2024-05 price=17100\nclose_day"


class Packs:
    def __init__(self, book, folder):
        self.book, self.path = book, folder / "pack.zip"
        self.key, self.public = keygen(folder / "house")

    def make(self, **scope):
        self.book.ledger.reconstruct(key=self.key, out=self.path, **scope)
        return files_in(self.path)

    def sign_again(self, files):
        write(self.path, resigned(files, self.key))

    def details(self, passed):
        return " ".join(each.detail for each in agreed(self.path, self.public).checks if each.passed == passed)


@pytest.fixture
def packs(book, tmp_path):
    book.load("2024-04-24T08:00 admit participant=A\nadmit participant=B\nadmit participant=C")
    book.load(TRADE.format(lots=20) + CLOSE)
    book.ledger.undo("20 for 2", by="supervisor")
    book.load(TRADE.format(lots=2) + CLOSE)
    return Packs(book, tmp_path)


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


@pytest.mark.parametrize(
    "scope",
    [
        {"participant": "A"},
        {"account": "A"},
        {"series": "HSI-2024-05"},
        {"trade": "T1"},
        {"account": "A", "product": "HSI", "first": "2024-04-24T11:00"},
        {"trade": "T1", "account": "B"},
    ],
)
def test_the_undone_trade_is_shown_and_counts_for_nothing(packs, scope):
    files = packs.make(**scope)
    assert [row["quantity"] for row in table(files["trades.csv"])] == ["2"]
    undone = table(files["undone.csv"])
    assert {(row["undone_by"], row["reason"]) for row in undone} == {("supervisor", "20 for 2")}
    assert [row["command"] for row in undone][:2] == ["T1", "T1"]
    assert b"20 for 2" in files["report.html"]
    assert packs.details(False) == "" and "undone by supervisor" in packs.details(True)


def test_a_pack_that_the_undo_did_not_touch_says_so_and_holds_none_of_its_events(packs):
    files = packs.make(participant="C")
    (row,) = table(files["undone.csv"])
    assert row["reason"] == "20 for 2" and "none of which" in row["what"]
    assert files["undone.jsonl"] == b"" and packs.details(False) == ""


def test_a_pack_as_known_before_the_undo_is_as_it_was(packs):
    (_, slip, _) = packs.book.ledger.view("loads").rows
    files = packs.make(participant="A", known_at=slip["last"])
    assert [row["quantity"] for row in table(files["trades.csv"])] == ["20"]
    assert "undone.csv" not in files and packs.details(False) == ""


def test_an_undone_event_cannot_be_shown_as_standing(packs):
    files = packs.make(trade="T1")
    lines = (files["events.jsonl"] + files["undone.jsonl"]).splitlines(True)
    merged = b"".join(sorted(lines, key=lambda line: json.loads(line)["seq"]))
    packs.sign_again(files | {"events.jsonl": merged, "undone.jsonl": b""})
    assert "was undone, and is shown as if it stood" in packs.details(False)


def test_a_standing_event_cannot_be_shown_as_undone(packs):
    files = packs.make(trade="T1")
    lines = files["events.jsonl"].splitlines(True)
    own = [line for line in lines if b'"trade/T1"' in line]
    kept = b"".join(line for line in lines if line != own[-1])
    packs.sign_again(files | {"events.jsonl": kept, "undone.jsonl": files["undone.jsonl"] + own[-1]})
    assert "no undo here took it back" in packs.details(False)


def test_an_earlier_undo_cannot_be_left_out(packs):
    packs.book.load("deposit account=A asset=HKD amount=1")
    packs.book.ledger.undo("not ours")
    files = packs.make(participant="C")
    assert packs.details(False) == ""
    packs.sign_again(without(files, lambda event: (event["stream"], event["version"]) == ("undo", 1)))
    assert "an undo is left out" in packs.details(False)
