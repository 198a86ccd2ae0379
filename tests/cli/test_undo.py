"""`undo` and `loads` from the command line."""

import json

import pytest

from ledger.cli import main


@pytest.fixture
def run(book, tmp_path, capsys):
    book.load("2024-04-24T09:00 admit participant=A")
    (tmp_path / "cash.csv").write_text("type,at,account,asset,amount\ndeposit,2024-04-24 10:00,A,HKD,100\n")

    def run(verb, *words):
        return main([verb, str(book.db), *words]), *capsys.readouterr()

    run("load", str(tmp_path / "cash.csv"), "--by", "clerk")
    return run


def test_it_says_what_it_took_back_and_where_the_clock_is(book, run):
    status, shown, said = run("undo", "--reason", "not ours", "--by", "supervisor")
    assert status == 0 and "Undid 1 load; the clock is back at 2024-04-24 09:00" in said
    assert all(word in shown for word in ("cash.csv", "clerk", "supervisor", "not ours"))
    assert book.rows("balances", "amount") == []
    rows = json.loads(run("loads", "--format", "json")[1])["rows"]
    assert [(row["undone"], row["reason"]) for row in rows] == [(False, ""), (True, "not ours")]


def test_a_dry_run_and_a_wrong_call_undo_nothing(book, run):
    assert "Would undo 1 load" in run("undo", "--reason", "not ours", "--dry-run")[2]
    for wrong in ((), ("--reason", "not ours", "--out", "undone.pdf")):
        with pytest.raises(SystemExit, match="2"):
            run("undo", *wrong)
    assert book.rows("balances", "amount") == ["100"]
