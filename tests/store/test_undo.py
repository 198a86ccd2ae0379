"""Undo, on each engine: what goes back, what stays on record, and what is refused."""

import hashlib
from datetime import timedelta

import pytest
from journal import cell

from ledger import Ledger, Refusal, keygen
from ledger.books import undoing
from ledger.books.books import now

OPENING = """
    2024-04-24T08:00  admit participant=A
                      admit participant=B
                      margin_rate product=HSI per_lot=80000
    2024-04-24T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
"""
CLOSE = """
    2024-04-24T21:00  price id=P1 series=HSI-2024-05 price={price}
                      close_day id=C1
"""
T2 = "2024-04-24T11:00 trade id=T2 series=HSI-2024-05 buyer=A seller=B quantity={lots} price=17000"


@pytest.fixture
def book(new_book, db):
    book = new_book(db=db)
    book.load(OPENING)
    return book


def nets(book, **filters):
    return book.rows("positions", "net", account="A", **filters)


def refusal_of(book, reason="a slip", **options):
    head = book.seq
    with pytest.raises(Refusal) as refused:
        book.ledger.undo(reason, **options)
    assert book.seq == head
    return str(refused.value)


def test_a_close_goes_back_with_its_money_and_calls_and_the_day_can_be_closed_again(book):
    book.load(CLOSE.format(price=171000))
    book.ledger.undo("a digit too many")
    assert book.rows("postings", "amount") == book.rows("obligations", "amount") == book.rows("prices", "price") == []
    assert cell(book.ledger.head().at) == "2024-04-24T10:00"
    book.load(CLOSE.format(price=17100))
    assert book.sums("postings", "account", {"kind": "variation"}) == {"A/house": "5000", "B/house": "-5000"}


def test_an_id_is_free_again_and_is_then_known_again(book):
    book.load(T2.format(lots=20))
    book.ledger.undo("20 for 2")
    assert book.load(T2.format(lots=2)).accepted == 1
    assert book.load(T2.format(lots=2)).repeated == 1
    assert "already recorded with quantity 2" in book.refusal(T2.format(lots=20))
    assert nets(book) == ["3"]
    book.load("cancel_trade trade=T2")
    assert nets(book) == ["1"]


def test_an_aggregate_is_folded_from_what_stands(book):
    book.load(T2.format(lots=20))
    book.ledger.undo("20 for 2")
    assert "trade/T2" not in book.ledger.application.repository
    book.load(T2.format(lots=2))
    trade = book.ledger.application.repository.get("trade/T2")
    (row,) = book.ledger.aggregate("trade/T2").rows
    assert (trade.quantity, trade.version) == (row["quantity"], row["version"]) == (2, 4)
    with pytest.raises(Refusal, match="version 1 was undone"):
        book.ledger.aggregate("trade/T2", 1)


def test_what_was_answered_inside_the_undone_part_is_answered_still(book):
    book.load(T2.format(lots=20))
    first = book.seq
    book.load(CLOSE.format(price=17100))
    second = book.seq
    views = ("positions", "balances", "obligations", "history", "explain", "loads", "margin")
    answered = {(name, seq): book.ledger.view(name, known_at=seq) for name in views for seq in (first, second)}
    book.ledger.undo("the close was early")
    book.ledger.undo("20 for 2")
    book.load(T2.format(lots=2))
    book.ledger.rebuild()
    assert {key: book.ledger.view(key[0], known_at=key[1]) for key in answered} == answered
    assert nets(book, known_at=second) == ["21"]
    assert book.ledger.replay(known_at=second).rows == []
    (change,) = [
        row for row in book.ledger.diff("positions", {"known_at": first}, account="A").rows if row["column"] == "net"
    ]
    assert (change["before"], change["after"]) == (21, 3)
    assert {first, second + 2, book.seq} == set(change["events"])  # the trade, its undo, and the right trade


def test_a_time_of_knowledge_finds_only_what_stands(book):
    book.load(T2.format(lots=20).replace("11:00", "15:00"))
    book.ledger.undo("20 for 2")
    book.load(T2.format(lots=2))
    assert nets(book, known_at="2024-04-24T10:30") == ["1"]
    assert nets(book, known_at="2024-04-24T15:30") == ["3"]


def test_several_loads_go_back_together_and_each_says_who_and_why(book):
    kept = book.seq
    book.load(T2.format(lots=20), by="clerk")
    book.load(CLOSE.format(price=17100), by="clerk")
    assert len(book.ledger.undo("wrong day", to=kept, dry_run=True).rows) == 2
    assert nets(book) == ["21"]
    taken = book.ledger.undo("wrong day", to=kept, by="supervisor")
    assert taken.rows == book.ledger.view("loads").rows[1:]
    assert [(row["by"], row["undone"], row["undone_by"], row["reason"]) for row in taken.rows] == [
        ("clerk", True, "supervisor", "wrong day")
    ] * 2
    assert (taken.rows[0]["first"], taken.rows[1]["last"]) == (kept + 1, book.seq - 1)
    (check,) = [each for each in book.ledger.verify().checks if each.check == "undo"]
    assert f"events {kept + 1} to {book.seq - 1} were undone by supervisor" in check.detail
    assert check.detail.endswith("wrong day")


def test_history_marks_what_was_undone_even_when_it_is_dated_after_the_clock(book):
    book.load(T2.format(lots=20).replace("04-24", "04-26"))
    book.ledger.undo("the 26th for the 24th")
    undo = book.seq
    for filters in ({}, {"account": "A"}, {"series": "HSI-2024-05"}, {"trade": "T2"}):
        rows = book.ledger.history(**filters).rows[-3:]
        assert [(row["topic"], row["undone"]) for row in rows] == [
            ("trade.registered/1", undo),
            ("trade.novated/1", undo),
            ("load.undone/1", None),
        ]
        assert rows[1]["what"].startswith("Undone: ") and rows[2]["what"].endswith("the 26th for the 24th")
    assert not any(row["undone"] for row in book.ledger.history(account="A/omnibus").rows)
    with pytest.raises(Refusal, match=f"was undone by event {undo}"):
        book.ledger.explain(seq=undo - 1)


def test_the_log_still_extends_a_checkpoint_of_the_undone_part(book, tmp_path):
    key, public = keygen(tmp_path / "house")
    book.load(T2.format(lots=20))
    book.ledger.checkpoint(key=key, out=tmp_path / "signed")
    book.ledger.undo("20 for 2")
    assert book.ledger.verify(checkpoint=tmp_path / "signed", public_key=public).passed


def test_another_open_ledger_follows_an_undo_in_reading_and_in_writing(book):
    book.load(T2.format(lots=20))
    assert nets(book) == ["21"]
    with Ledger(book.db) as other:
        other.undo("20 for 2")
    book.load(T2.format(lots=2) + CLOSE.format(price=17100))
    assert book.sums("postings", "account", {"kind": "variation"}, account="A") == {"A/house": "15000"}


def test_an_answer_is_worked_out_again_if_an_undo_came_while_it_was_read(book, monkeypatch):
    from ledger.views import asking

    book.load(T2.format(lots=20))
    filtered, undone = asking.Asking._of_holders, []

    def with_an_undo_between(self, question):
        if not undone:
            undone.append(True)
            with Ledger(book.db) as other:
                other.undo("20 for 2")
        return filtered(self, question)

    slip = book.seq
    monkeypatch.setattr(asking.Asking, "_of_holders", with_an_undo_between)
    assert nets(book, known_at=slip) == ["21"]


def test_an_export_leaves_it_out_and_names_obligations_by_their_new_numbers(book, new_book, tmp_path):
    book.load(T2.format(lots=20))
    book.ledger.undo("20 for 2")
    book.load(CLOSE.format(price=17000))
    (call,) = book.rows("obligations", "id", account="A")
    book.load(f"cancel_obligation obligation={call} amount=10.54 note=waived")
    book.ledger.export(tmp_path / "all.jsonl")
    copy = new_book()
    copy.ledger.load(tmp_path / "all.jsonl")
    assert copy.rows("obligations", "account outstanding") == ["A/house 80000", "B/house 80010.54"]
    assert copy.seq == book.seq - 3  # two events of the trade, and the undo


def test_a_copy_keeps_its_loads_and_can_undo_the_last(book, tmp_path):
    book.load(T2.format(lots=20))
    book.ledger.backup(tmp_path / "copy.db")
    with Ledger(tmp_path / "copy.db") as copy:
        assert copy.view("loads").rows == book.ledger.view("loads").rows
        copy.undo("20 for 2")
        assert [row["net"] for row in copy.positions(account="A").rows] == [1]
        assert copy.verify().passed


def test_loads_history_and_explain_name_the_files(book, tmp_path):
    trades, close = tmp_path / "fills.csv", tmp_path / "close.jsonl"
    trades.write_text("id,at,series,buyer,seller,quantity,price\nT2,2024-04-24T11:00,HSI-2024-05,A,B,2,17000\n")
    close.write_text(
        '{"type":"price","at":"2024-04-24T21:00","series":"HSI-2024-05","price":17100}\n'
        '{"type":"close_day","at":"2024-04-24T21:00"}\n'
    )
    book.ledger.load(close, trades, by="clerk")
    _, row = book.ledger.view("loads").rows
    hashes = [{"name": each.name, "sha256": hashlib.sha256(each.read_bytes()).hexdigest()} for each in (close, trades)]
    assert (row["files"], row["by"], row["last"]) == (hashes, "clerk", book.seq)
    assert book.rows("history", "command file", {"topic": "trade.novated/1"}) == ["T1 -", "T2 fills.csv"]
    (variation,) = book.ledger.explain(account="A", kind="variation").rows
    assert variation["files"] == ["fills.csv", "close.jsonl"]
    assert any("from fills.csv" in each for each in variation["because"])


def test_a_load_that_is_too_old_is_refused_and_the_corrections_are_named(book, monkeypatch):
    monkeypatch.setattr(undoing, "now", lambda: now() + timedelta(hours=169))
    refusal = refusal_of(book)
    assert "more than 168 hours ago (undo.hours)" in refusal and "cancel_trade" in refusal
    kept = book.seq
    book.load("set name=undo.hours value=200")
    assert book.ledger.undo("allowed now", to=kept).rows


def test_what_cannot_be_undone(book):
    (opening,) = book.ledger.view("loads").rows
    first, last = opening["first"], opening["last"]
    assert "needs a reason" in refusal_of(book, " ")
    assert f"give {first - 1} to undo that load too, or {last} to keep it" in refusal_of(book, to=first + 1)
    assert "cannot be undone" in refusal_of(book, to=1)
    assert "there is no event" in refusal_of(book, to=last + 1)
    assert "nothing to undo" in refusal_of(book, to=last)
    book.ledger.undo("start again")
    assert "an undo is never taken back" in refusal_of(book, to=last)
    assert "nothing to undo" in refusal_of(book)
    book.load(OPENING)
    assert nets(book) == ["1"]
