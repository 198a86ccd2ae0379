"""Rows are written as they are read: the same bytes, from one state of the ledger, in memory that does not grow."""

import json
import subprocess
import sys
import tracemalloc
from codecs import BOM_UTF8
from collections import deque

import pytest
from journal import Book
from python_calamine import CalamineWorkbook
from serving import Served
from trading import OPENING, trades

from ledger import Ledger, Refusal
from ledger.cli import main
from ledger.reports import formats, workbooks
from ledger.views import asking, history, listing, sorting
from ledger.web import console


@pytest.fixture(autouse=True)
def small_buffers(monkeypatch):
    """So that a few hundred rows are a long answer."""
    for module, name, size in (
        (formats, "ROWS_A_CHUNK", 8),
        (formats, "SIZING_ROWS", 8),
        (formats, "CHUNK_BYTES", 512),
        (workbooks, "SIZING_ROWS", 8),
        (workbooks, "MOST_KNOWN", 32),
        (asking, "READ_AT_ONCE", 8),
        (history, "READ_AT_ONCE", 8),
        (listing, "READ_AHEAD", 8),
        (sorting, "IN_MEMORY", 50),
        (sorting, "BLOCK", 1),
    ):
        monkeypatch.setattr(module, name, size)


def busy(book, count):
    """So many trades of 1, 2, ... 7 lots, deposits, withdrawals and refusals."""
    book.load(OPENING)
    money = {"at": "2024-04-24T10:00", "account": "A", "asset": "HKD", "amount": 1}
    steps = [{"type": "deposit"}, {"type": "withdraw"}, {"type": "deposit", "account": "NOBODY"}]
    book.ledger.submit(*(money | each | {"id": f"M{n}"} for n, each in enumerate(steps * count)), keep_going=True)
    book.ledger.submit(*(each | {"quantity": place % 7 + 1} for place, each in enumerate(trades(count))))
    return book


@pytest.fixture(scope="module")
def short_and_long(tmp_path_factory):
    books = [busy(Book(tmp_path_factory.mktemp("busy") / "busy.db"), count) for count in (50, 500)]
    yield books
    for book in books:
        book.ledger.close()


@pytest.mark.parametrize(
    ("view", "form", "filters"),
    [
        *(("contracts", form, {}) for form in formats.FORMATS),
        ("contracts", "csv", {"sort": "quantity"}),
        ("contracts", "json", {"account": "A"}),
        ("history", "json", {"day": "2024-04-24", "topic": "trade.novated"}),
        ("history", "json", {"participant": "B", "product": "HSI"}),
        ("postings", "json", {"first": "2024-04-24"}),
        ("explain", "table", {}),
        ("value_dates", "json", {}),
        ("refusals", "json", {}),
    ],
)
def test_ten_times_the_rows_need_no_more_memory(short_and_long, view, form, filters):
    def peak(book):
        tracemalloc.start()
        try:
            deque(formats.FORMATS[form](book.ledger.iterate(view, **filters)), maxlen=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    short, long = short_and_long
    assert len(long.ledger.view(view, **filters)) >= 500
    peak(short)  # for what is imported and cached once
    assert peak(long) < peak(short) + 100_000  # the 450 more rows would take at least twice that


def printed(book, capsysbinary, *words):
    assert main(["contracts", str(book.db), *words]) == 0
    return capsysbinary.readouterr().out


def test_the_chunks_make_one_document(short_and_long, capsysbinary, tmp_path):
    book, _ = short_and_long
    sides = [(f"T{n}", *pair, n % 7 + 1) for n in range(50) for pair in (("A/house", "HKCC"), ("HKCC", "B/house"))]
    lines = [f"{id},HSI-2024-05,{buyer},{seller},{lots},17000,2024-04-24,0,\n" for id, buyer, seller, lots in sides]
    header = "trade,series,buyer,seller,quantity,price,day,part,flag\n"
    assert printed(book, capsysbinary, "--format", "csv").decode() == header + "".join(lines)
    as_json = printed(book, capsysbinary, "--format", "json").decode()
    assert as_json == json.dumps(json.loads(as_json), separators=(",", ":")) + "\n"
    assert [row["trade"] for row in json.loads(as_json)["rows"]] == [each[0] for each in sides]
    table = printed(book, capsysbinary).decode().splitlines()
    assert len(table) == 2 + 100 + 1 and table[-1].startswith("100 rows")
    assert table[0].split()[-1] == "flag"  # it is empty in the first rows, and a later one might have it
    printed(book, capsysbinary, "--out", str(tmp_path / "all.xlsx"))
    sheet = CalamineWorkbook.from_path(tmp_path / "all.xlsx").get_sheet_by_index(0).to_python()
    assert [(row[0], *row[2:5]) for row in sheet[1:]] == sides


@pytest.mark.parametrize("descending", [False, True])
def test_a_sort_through_a_file_keeps_equal_rows_in_order(short_and_long, descending):
    ledger = short_and_long[1].ledger
    expected = sorted(ledger.contracts(), key=lambda row: row["quantity"], reverse=descending)
    assert list(ledger.iterate("contracts", sort="quantity", descending=descending)) == expected
    assert ledger.contracts(sort="quantity", descending=descending, offset=700, limit=5).rows == expected[700:705]


def test_chinese_in_the_last_row_still_gives_a_file_its_mark(book, tmp_path, monkeypatch):
    book.load(OPENING)
    book.ledger.submit(*trades(50), *trades(1, "交易"))
    assert main(["contracts", str(book.db), "--out", str(out := tmp_path / "all.csv")]) == 0
    assert out.read_bytes().startswith(BOM_UTF8 + b"trade,")
    monkeypatch.setattr(console, "PATIENCE", 1000)
    monkeypatch.setattr(console, "MAX_DOWNLOAD", 10)
    client = Served(book.ledger, book.db).client("auditor")
    for _ in range(5):  # more than there are places for downloads
        with client.get("/views/contracts?format=csv") as download:
            assert "Content-Length" not in download.headers and download.data == out.read_bytes()
    assert "more than 10 rows" in client.get("/views/contracts?format=xlsx").text


def test_too_many_rows_for_a_worksheet_leave_no_file(short_and_long, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workbooks, "MAX_ROWS", 99)
    assert main(["contracts", str(short_and_long[0].db), "--out", str(tmp_path / "all.xlsx")]) == 1
    assert "more than 99 rows" in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("view", "filters"), [("contracts", {}), ("history", {"account": "A"}), ("postings", {})])
@pytest.mark.parametrize("same_ledger", [True, False])
def test_an_undo_and_a_load_do_not_change_rows_that_are_being_read(book, view, filters, same_ledger):
    start = book.load(OPENING).seq
    expected = busy(book, 20).ledger.view(view, **filters).rows
    rows = book.ledger.iterate(view, **filters)
    first = next(rows)
    with Ledger(book.db) as other:
        writer = book.ledger if same_ledger else other
        writer.undo("the wrong files", to=start)
        writer.submit(*trades(5, "U"))
    assert [first, *rows] == expected


def test_a_listing_that_was_closed_does_not_seem_whole(short_and_long):
    with short_and_long[0].ledger.iterate("contracts") as rows:
        next(rows)
    with pytest.raises(Refusal, match="closed before its last row"):
        list(rows)


def test_a_closed_pipe_ends_quietly(short_and_long):
    words = [sys.executable, "-m", "ledger", "history", str(short_and_long[1].db), "--format", "json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(6) == b'{"at":'
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
