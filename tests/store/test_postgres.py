import psycopg
import pytest
from postgres import PASSWORD
from trading import CLOSE, OPENING, lots, trades, trades_file

from ledger import Ledger, Refusal
from ledger.cli import main


@pytest.fixture
def book(new_book, server):
    made = new_book(db=server.database())
    made.load(OPENING)
    made.ledger.submit(*trades(40))
    return made


def test_a_ledger_copies_there_and_back_with_the_same_root(book, server, tmp_path):
    book.load(CLOSE)
    book.ledger.backup(tmp_path / "file.db")
    with Ledger(tmp_path / "file.db") as file:
        file.backup(url := server.database())
    with Ledger(url) as again:
        assert again.head() == book.ledger.head()
        assert again.balances() == book.ledger.balances()
        assert again.verify().passed


def test_machines_with_their_own_projections_keep_one_tree(book, tmp_path, monkeypatch):
    monkeypatch.setenv("CLEARLEDGER_CACHE", str(tmp_path / "another machine"))
    with Ledger(book.db) as other:
        for turn in range(3):
            other.submit(*trades(1, f"O{turn}"))
            book.ledger.submit(*trades(1, f"B{turn}"))
        assert lots(other) == lots(book.ledger) == 46
        assert other.verify().passed


def test_a_reader_follows_a_streaming_replica(book, server):
    with Ledger(server.replica_of(book.db)) as replica:
        with replica.application.recorder.subscribe(gt=book.seq) as subscription:
            book.ledger.submit(*trades(2, "N"))
            assert next(subscription).originator_id == "trade/N0"
        assert (lots(replica), replica.rebuild(), replica.verify().passed) == (42, book.seq, True)
        with pytest.raises(Refusal, match=r"read-only|recovery"):
            replica.submit(*trades(1, "R"))


def test_a_restart_in_the_middle_of_a_load_loses_and_doubles_nothing(book, server, tmp_path):
    file, restarts = trades_file(tmp_path / "trades.csv", 5000, "N"), []

    def restart_once(done, total):
        if not restarts:
            restarts.append(done)
            server.crash()
            server.start()

    with pytest.raises(Refusal) as refused:
        book.ledger.load(file, progress=restart_once)
    assert (refused.value.reason, lots(book.ledger)) == ("storage", 40)
    book.ledger.load(file)
    assert lots(book.ledger) == 5040


def test_truncating_is_refused_and_a_disabled_guard_is_named(book):
    book.tampered = True
    with psycopg.connect(book.db, autocommit=True) as connection:
        with pytest.raises(psycopg.Error, match="append-only"):
            connection.execute("TRUNCATE stored_events")
        connection.execute("ALTER TABLE stored_events DISABLE TRIGGER stored_events_guard")
        connection.execute("DELETE FROM stored_events WHERE notification_id = %s", [book.seq - 3])
    failed = {each.check: each.detail for each in book.ledger.verify().checks if not each.passed}
    assert f"event {book.seq - 3} is missing" in failed["hashes"]
    assert "stored_events_guard" in failed["guards"]


def test_tokens_are_kept_there_too(book):
    book.ledger.revoke(book.ledger.token(participant="A"))
    assert [(row["participant"], bool(row["revoked"])) for row in book.ledger.tokens().rows] == [("A", True)]


def test_no_message_shows_a_password(server, capsys):
    url, folder = server.database(), server.folder
    calls = [
        (0, "init", url),
        (1, "init", url),
        (1, "head", server.url("absent")),
        (1, "head", server.url("postgres")),
        (1, "head", server.url("postgres", password=f"{PASSWORD}-wrong")),
        (1, "head", f"postgresql://ledger@/absent?host={folder}&password={PASSWORD}"),
        (1, "head", f"postgresql://ledger:{PASSWORD}%zz@/absent?host={folder}"),
        (1, "head", f"postgresql://ledger:{PASSWORD}@/absent?host={folder}&nonsense=1"),
        (1, "head", url.replace("postgresql", "postgress")),
        (1, "load", url, url),
        (0, "backup", url, "--out", server.database()),
    ]
    assert [main(call[1:]) for call in calls] == [call[0] for call in calls]
    with pytest.raises(SystemExit):
        main(["head", url, url])
    assert PASSWORD not in "".join(capsys.readouterr())
