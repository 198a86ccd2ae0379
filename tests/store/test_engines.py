"""The log behaves the same on SQLite and on PostgreSQL."""

import threading
from contextlib import closing

import pytest
from pooler import needs_pgbouncer, pooled
from trading import CLOSE, OPENING, lots, trades, trades_file

from ledger import Ledger, Refusal
from ledger.books.books import Books
from ledger.store import mapper, snapshots
from ledger.store.log import STORAGE_ERRORS, public_name
from projections import worker


@pytest.fixture
def book(new_book, db):
    made = new_book(db=db)
    made.load(OPENING)
    return made


def test_a_day_is_cleared_and_read_by_another_connection(book, db):
    book.ledger.submit(*trades(700))
    book.load(CLOSE)
    with Ledger(db) as reader:
        # 700 x (17010 - 17000) x 50 - 700 x 10.54
        assert [row["amount"] for row in reader.balances(account="A").rows] == [342622]


def test_a_refused_load_leaves_no_gap_in_the_numbers(book):
    before = book.seq
    with pytest.raises(Refusal, match="tick"):
        book.ledger.submit(*trades(3000), trades(1, "X")[0] | {"price": "17000.5"})
    book.ledger.submit(*trades(1))
    assert [row["seq"] for row in book.ledger.history(after=before).rows] == [before + 1, before + 2]


def test_each_aggregate_has_its_own_versioned_stream(book):
    book.ledger.submit(*trades(2))
    book.load("2024-04-24T11:00 cancel_trade trade=T0")
    assert book.rows("history", "version stream topic", trade="T0") == [
        "1 trade/T0 trade.registered/1",
        "2 trade/T0 trade.novated/1",
        "3 trade/T0 trade.cancelled/1",
    ]


@pytest.mark.parametrize("table", ["stored_events", "tree_nodes", "tree_heads"])
def test_the_database_refuses_updates_and_deletes(book, db, table):
    column = {"stored_events": "topic", "tree_nodes": "hash", "tree_heads": "root"}[table]
    with closing(Books(db)) as books:
        for statement in (f"UPDATE {table} SET {column} = {column}", f"DELETE FROM {table}"):
            with pytest.raises(STORAGE_ERRORS, match="append-only"):
                books.log.backend.sql(statement)


def test_a_ledger_is_never_initialised_twice(book, db):
    with pytest.raises(Refusal, match="never overwritten"):
        Ledger.init(db)


def test_a_newer_format_is_refused_by_name(db, monkeypatch):
    monkeypatch.setattr("ledger.books.genesis.FORMAT", mapper.FORMAT + 1)
    with pytest.raises(Refusal, match="format 3, which is newer than this version's format 2"):
        Ledger.init(db)


def test_a_writer_starts_from_a_snapshot(book, db, monkeypatch):
    book.ledger.submit(*trades(2000))
    folded = []
    evolve = snapshots.evolve
    monkeypatch.setattr(snapshots, "evolve", lambda state, record: (folded.append(record.seq), evolve(state, record)))
    for number in range(2):
        with Ledger(db) as writer:
            writer.submit(*trades(1, f"N{number}-"))
    assert len(folded) == 2  # the second writer folds the first one's trade, and nothing before it


def test_two_writers_and_a_reader_keep_one_order(book, db):
    race(book, db)


@needs_pgbouncer
@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
@pytest.mark.parametrize("size", [1, 2])
def test_they_do_so_too_when_a_pooler_has_too_few_connections_for_them(book, db, server, size):
    with pooled(server, db, size=size) as url:
        race(book, url)


def race(book, db):
    seen, failures = [], []

    def work(job):
        try:
            with Ledger(db) as ledger:
                for turn in range(15):
                    job(ledger, turn)
        except Exception as error:
            failures.append(error)

    jobs = [
        lambda ledger, turn: ledger.submit(*trades(5, f"X{turn}-"), *trades(5, f"both{turn}-")),
        lambda ledger, turn: ledger.submit(*trades(5, f"Y{turn}-"), *trades(5, f"both{turn}-")),
        lambda ledger, turn: seen.append(lots(ledger)),
    ]
    threads = [threading.Thread(target=work, args=[job]) for job in jobs]
    for action in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            action(thread)
    assert failures == []
    assert lots(book.ledger) == 15 * 15  # what both sent counts once
    assert seen == sorted(seen)
    assert all(count % 5 == 0 for count in seen)


def test_a_dispute_is_opened_and_upheld_in_one_load(book):
    book.ledger.submit(*trades(3))
    book.load(CLOSE)
    claim = {"type": "open_dispute", "id": "Q", "participant": "A", "claim": "Not ours", "without": ["T1"]}
    decision = {"type": "decide_dispute", "dispute": "Q", "outcome": "upheld", "note": "Confirmed"}
    book.ledger.submit(*(each | {"at": "2024-04-25T08:00"} for each in (claim, decision)), by="Compliance")
    assert book.rows("disputes", "dispute status") == ["Q upheld"]
    assert book.rows("balances", "amount", account="A") == ["978.92"]  # 2 x ((17010 - 17000) x 50 - 10.54)


def test_a_second_operator_approves_an_adjustment_and_then_its_undo(book):
    book.load("set name=approval.second_operator value=yes")
    book.load("adjust id=R account=A asset=HKD amount=25 note=Refund", by="maker")
    assert book.rows("balances", "amount", account="A") == []
    book.ledger.approve("R", by="checker")
    book.ledger.undo("a slip", by="maker")
    assert book.rows("balances", "amount", account="A") == ["25"]
    book.ledger.approve(*book.rows("approvals", "request", {"kind": "request_undo"}), by="checker")
    assert book.rows("balances", "amount", account="A") == []


def test_a_backup_taken_during_a_load_holds_what_was_acknowledged(book, db, tmp_path):
    book.ledger.submit(*trades(10, "E"))
    head = book.ledger.head().rows

    def back_up_once(done, total):
        if not (tmp_path / "copy.db").exists():
            with Ledger(db) as other:
                other.backup(tmp_path / "copy.db")

    book.ledger.load(trades_file(tmp_path / "more.csv", 3000), progress=back_up_once)
    with Ledger(tmp_path / "copy.db") as copy:
        assert (copy.head().rows, lots(copy), copy.verify().passed) == (head, 10, True)


def test_a_second_process_projects_the_same(book, tmp_path, monkeypatch):
    monkeypatch.setattr(
        worker, "for_events", lambda projections, count: worker.Worker(projections.path, projections.scratch)
    )
    late = trades(1, "L")[0] | {
        "at": "2024-04-24T09:30",
        "buyer": "B/omnibus",
        "seller": "A/omnibus",
        "seller_effect": "close",
    }
    book.ledger.submit(*trades(600), late, *book.commands(CLOSE))  # the late closing trade has to look things up
    book.refusal("2024-04-25T10:00 cancel_trade trade=nothing")
    book.ledger.rebuild()
    assert book.rows("positions", "account net", participant="A") == ["A/house 600", "A/omnibus -1"]


def test_the_library_takes_no_settings_from_the_environment(db, monkeypatch):
    monkeypatch.setenv("PERSISTENCE_MODULE", "eventsourcing.popo")
    monkeypatch.setenv("CIPHER_TOPIC", "no.such:Cipher")
    Ledger.init(db).close()
    with Ledger(db) as ledger:
        assert ledger.verify().passed


@pytest.mark.parametrize("url", ["postgresql://u:mypassword=x@h/db", "postgresql://u@h/db?password=a@b"])
def test_a_ledgers_name_holds_no_password(url):
    assert public_name(url) == "postgresql://u@h/db"


def test_a_close_of_many_positions_gets_the_second_process_though_it_is_one_command(book, monkeypatch):
    expected = []

    def noting(projections, count):
        expected.append(count)
        return projections

    book.ledger.submit(*trades(1))
    monkeypatch.setattr(worker, "for_events", noting)
    book.load("2024-04-24T11:00 admit participant=Z")
    book.load(CLOSE)
    admission, close = expected
    assert close - admission >= 2  # a mark for the buyer's position, and one for the seller's
