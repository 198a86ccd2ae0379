"""Loading from the command line, templates, the schema, and what goes back out to spreadsheets."""

import csv
import io
import json
import sys
from datetime import datetime

import openpyxl
import pytest
from files_samples import ADMITTED, HEADER, ROW, read, saved

from ledger.cli import main
from ledger.model.vocabulary import COMMANDS

NAMES = ["陳大文證券", "=SUM(1,2)", "@home", "<b>Bold</b>"]
DAYS = """
2024-04-23T09:00  admit participant=A name=<b>陳大文</b>
                  admit participant=B
                  margin_rate product=HSI per_lot=100000
                  deposit account=A asset=HKD amount=250000
2024-04-24T09:00  deposit account=A asset=HKD amount=1000
2024-04-24T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=3 price=17000
2024-04-24T21:00  price series=HSI-2024-05 price=17175
                  close_day
2024-04-24T22:00  trade id=EVENING series=HSI-2024-05 buyer=B seller=A quantity=1 price=17200
2024-04-24T15:00  trade id=LATE series=HSI-2024-05 buyer=A seller=B quantity=2 price=17100 reported_at=2024-04-25T08:00
2024-04-25T09:00  deposit account=A asset=HKD amount=30000
2024-04-25T21:00  price series=HSI-2024-05 price=17200
                  close_day
"""


@pytest.fixture
def run(capsysbinary):
    def run(*words, status=0):
        assert main([str(each) for each in words]) == status
        return capsysbinary.readouterr()

    return run


def sheets(content):
    found = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(content)):
        header, *rows = sheet.values
        found[sheet.title] = [dict(zip(header, row, strict=True)) for row in rows]
    return found


def test_a_dry_run_decides_everything_and_writes_nothing(book, run, tmp_path):
    book.load(ADMITTED)
    head = book.seq
    assert b"Would load 1 command" in run("load", book.db, saved(tmp_path, HEADER + ROW), "--dry-run").out
    unknown = saved(tmp_path, HEADER + ROW.replace(",B,", ",Z,"))
    assert b"line 2, field seller" in run("load", book.db, unknown, "--dry-run", "--keep-going", status=1).err
    assert (book.seq, book.rows("positions", "net")) == (head, [])


def test_standard_input_is_read_like_a_file(book, run, monkeypatch):
    book.load(ADMITTED)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((HEADER + ROW).encode("utf-16"))))
    run("load", book.db, "-")
    assert book.rows("positions", "account net") == ["A/house 3", "B/house -3"]


def test_the_flags_settle_an_ambiguous_file(book, run, tmp_path):
    book.load(ADMITTED)
    text = "type;at;account;asset;amount;by\ndeposit;03/05/2024 10:00;A;HKD;1.500;José\n"
    flags = ["--encoding", "cp1252", "--date-order", "dmy", "--decimal", "comma"]
    run("load", book.db, saved(tmp_path, text.encode("cp1252")), *flags)
    assert book.rows("postings", "at amount") == ["2024-05-03T10:00 1500"]


def test_files_are_merged_by_time_with_ties_in_the_order_given(book, run, tmp_path):
    def deposits(name, *hours):
        rows = (f"deposit,{name}{hour},2024-04-24T{hour}:00,A,HKD,1\n" for hour in hours)
        return saved(tmp_path, "type,id,at,account,asset,amount\n" + "".join(rows), name)

    book.load(ADMITTED)
    run("load", book.db, deposits("z", 10, 12, 13), deposits("a", 11, 12))
    assert [row["command"] for row in book.told("collateral.deposited")] == ["z10", "a11", "z12", "a12", "z13"]


def test_a_missing_file_is_refused_and_an_empty_one_warned_of(book, run, tmp_path):
    assert b"absent.csv" in run("load", book.db, tmp_path / "absent.csv", status=1).err
    assert b"is empty" in run("load", book.db, saved(tmp_path, "")).err


@pytest.mark.parametrize("kind", COMMANDS)
def test_every_template_parses_and_means_the_same_in_both_forms(run, tmp_path, kind):
    table, lines = (read(saved(tmp_path, run("template", kind, "--format", form).out)) for form in ("csv", "jsonl"))
    assert table == lines
    assert [each["type"] for each in table] == [kind]


def test_the_schema_describes_every_command(run):
    schema = json.loads(run("schema").out)
    shapes = [schema["$defs"][each["$ref"].rpartition("/")[2]] for each in schema["anyOf"]]
    by_type = {each["properties"]["type"]["enum"][0]: each for each in shapes}
    assert by_type.keys() == COMMANDS.keys()
    assert set(by_type["trade"]["required"]) == {"type", "id", "at", "series", "buyer", "seller", "quantity", "price"}
    assert {"from", "to"} <= by_type["transfer_position"]["properties"].keys()
    assert by_type["deposit"]["additionalProperties"] is False


@pytest.fixture
def named(book):
    at = "2024-04-24T09:00"
    book.ledger.submit(*({"type": "admit", "at": at, "participant": f"P{n}", "name": x} for n, x in enumerate(NAMES)))
    return book


def test_csv_has_a_mark_for_excel_and_no_cell_that_runs(named, run):
    content = run("participants", named.db, "--format", "csv").out
    assert content.startswith(b"\xef\xbb\xbf")
    names = [row["name"] for row in csv.DictReader(io.StringIO(content.decode("utf-8-sig")))]
    assert names == ["陳大文證券", "'=SUM(1,2)", "'@home", "<b>Bold</b>"]


def test_a_workbook_keeps_text_as_text(named, run, tmp_path):
    run("participants", named.db, "--out", tmp_path / "p.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "p.xlsx").active["B"][1:]
    assert [(each.value, each.data_type) for each in cells] == [(name, "s") for name in NAMES]


def test_figures_go_out_as_figures_unless_excel_would_round_them(book, run):
    book.load(DAYS + "deposit account=B asset=USD amount=123456789012345.67")
    assert b",-26250.00," in run("postings", book.db, "--account", "B", "--format", "csv").out
    rows = sheets(run("postings", book.db, "--account", "B", "--format", "xlsx").out)["rows"]
    assert (rows[0]["at"], rows[0]["amount"]) == (datetime(2024, 4, 24, 21), -26250)
    assert rows[-1]["amount"] == "123456789012345.67"


def test_a_statement_carries_cash_from_close_to_close_and_shows_what_came_late(book):
    book.load(DAYS)
    first, second = (sheets(book.ledger.statement("A", f"2024-04-{day}", format="xlsx")) for day in (24, 25))
    cash = 251_000 + 3 * 175 * 50 - 3 * 10.54
    assert [(row["variation"], row["carried_forward"]) for row in first["cash"]] == [(26250, pytest.approx(cash))]
    assert [(row["amount"], row["due"]) for row in first["due"]] == [
        (pytest.approx(300_000 - cash), datetime(2024, 4, 25, 9, 15))
    ]
    assert [row["total"] for row in first["margin"]] == [300_000]
    assert [(row["brought_forward"], row["deposits"]) for row in second["cash"]] == [(pytest.approx(cash), 30_000)]
    assert [(row["trade"], row["side"]) for row in second["trades"]] == [("EVENING", "sell")]
    assert [row["net"] for row in second["positions"]] == [4]
    assert first["corrections"] == []
    assert ["LATE" in row["what"] for row in second["corrections"]] == [True]
    assert "B/house" not in str(second)


def test_a_statement_in_html_escapes_names_and_says_when_the_day_is_open(book, run):
    book.load(DAYS)
    page = run("statement", book.db, "--participant", "A", "--day", "2024-04-24").out.decode()
    assert "&lt;b&gt;陳大文&lt;/b&gt;" in page
    assert "26,250.00" in page
    assert "B/house" not in page
    assert "has not been closed" not in page
    assert b"has not been closed" in book.ledger.statement("A", "2024-04-26")
