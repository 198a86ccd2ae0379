"""Kills, a full disk, two writers and damage. Nothing acknowledged is lost, and nothing is half applied or doubled."""

import itertools
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from older import older_book, without
from trading import CLOSE, OPENING, lots, trades, trades_file

from ledger import Ledger, Refusal, keygen
from ledger.store.postgres import PostgresBackend
from ledger.store.sqlite import SQLiteBackend

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture
def base(new_book, tmp_path):
    """A closed file with ten acknowledged trades, and its journal's reader."""
    book = new_book(db=tmp_path / "base.db")
    book.load(OPENING)
    book.ledger.submit(*trades(10, "E"))
    book.ledger.close()
    book.tampered = True
    return book


def copy_of(base, path):
    for suffix in ("", ".views"):
        shutil.copy(f"{base.db}{suffix}", f"{path}{suffix}")
    return path


def in_a_child(work):
    """The exit code of `work` in a forked process: 0, 1 for a refusal, or minus the signal."""
    if not (child := os.fork()):
        code = 3
        try:
            work()
            code = 0
        except Refusal:
            code = 1
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def traced(on_statement, db, job):
    """Run a job, and call back before each SQL statement that writes."""
    connect = sqlite3.connect

    def connecting(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(
            lambda sql: sql.lstrip().upper().startswith(("SELECT", "PRAGMA", "--")) or on_statement(sql)
        )
        return connection

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite3, "connect", connecting)
        with Ledger(db) as ledger:
            job(ledger)


def failed(ledger):
    return {each.check: each.detail for each in ledger.verify().checks if not each.passed}


def standing(ledger):
    """A's lots and its cash, and whether the product that an upgrade brings is listed."""
    cash = sum(row["amount"] for row in ledger.view("postings", account="A").rows)
    return lots(ledger), str(cash), any(row["product"] == "HTI" for row in ledger.view("products").rows)


def undo_once(ledger, to):
    try:
        ledger.undo("a slip", to=to)
    except Refusal as refusal:
        if "nothing to undo" not in refusal.cause:
            raise


# A lot of HSI is HKD 50 a point, less 10.54 in fees. Ten lots close 10 points up: 10 x (500 - 10.54).
OPEN, CLOSED = (10, "0", False), (10, "4894.60", False)
NEXT_DAY = "2024-04-25T08:00"
WRITES = {  # what comes first, the command if it is one, and how the ledger stands before and after
    "load": ("", "", OPEN, (610, "0", False)),
    "close": ("", CLOSE, OPEN, CLOSED),
    "rebuild": ("", "", OPEN, OPEN),
    "undo": (CLOSE, "", CLOSED, OPEN),
    "upgrade": (CLOSE, "", CLOSED, (10, "4894.60", True)),
    "reassess": (
        f"{CLOSE} {NEXT_DAY} price series=HSI-2024-05 price=17020 day=2024-04-24",
        f"{NEXT_DAY} reassess id=R",
        CLOSED,
        (10, "9894.60", False),  # 10 x (1000 - 10.54)
    ),
    "uphold": (
        f"{CLOSE} {NEXT_DAY} open_dispute id=Q participant=A claim=Wrong without=E0",
        f"{NEXT_DAY} decide_dispute id=D dispute=Q outcome=upheld note=Confirmed",
        CLOSED,
        (9, "4405.14", False),  # 9 x (500 - 10.54)
    ),
}


@pytest.fixture(scope="module", params=WRITES)
def write(request, tmp_path_factory):
    """A closed file, a job that writes it, and the statements and last events of a run with no fault."""
    folder = tmp_path_factory.mktemp(request.param)
    first, command, before, after = WRITES[request.param]
    book = older_book(folder / "base.db", without("HTI", "PTE"))
    with book.ledger:
        book.load(OPENING)
        traded = book.ledger.submit(*trades(10, "E")).seq
        start = book.load(first).seq if first else traded
    file = trades_file(folder / "trades.csv", 600)
    job = {
        "load": lambda ledger: ledger.load(file),
        "rebuild": Ledger.rebuild,
        "undo": lambda ledger: undo_once(ledger, traded),
        "upgrade": Ledger.upgrade,
    }.get(request.param, lambda ledger: ledger.submit(*book.commands(command)))
    statements = []
    traced(statements.append, copy_of(book, folder / "whole.db"), job)
    with Ledger(folder / "whole.db") as whole:
        end = whole.head().known_at
    return SimpleNamespace(db=book.db, job=job, statements=statements, before=(start, before), after=(end, after))


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))


def outcome(ledger):
    return ledger.head().known_at, standing(ledger)


def commits(write):
    return [place for place, sql in enumerate(write.statements) if sql == "COMMIT"]


def struck(write, db, point, fault):
    """The exit code of a write that meets a fault at a statement, and what it leaves. It is then run again."""
    counter = itertools.count()
    code = in_a_child(lambda: traced(lambda sql: next(counter) == point and fault(), copy_of(write, db), write.job))
    with Ledger(db) as ledger:
        left = outcome(ledger)
        write.job(ledger)
        assert (outcome(ledger), failed(ledger)) == (write.after, {})
    return code, left


def test_a_kill_at_any_point_leaves_all_or_nothing(write, tmp_path):
    count = len(write.statements)
    around_commits = {place + step for place in commits(write) for step in (0, 1)}
    points = {*range(1, count, count // 4 + 1), *around_commits} - {count}
    ends = {
        struck(write, tmp_path / f"{point}.db", point, lambda: os.kill(os.getpid(), signal.SIGKILL)) for point in points
    }
    # The kills fell on both sides of the commit, and never within it.
    assert ends == {(-signal.SIGKILL, write.before), (-signal.SIGKILL, write.after)}


def test_when_the_disk_fills_a_write_is_refused_or_it_is_whole(write, tmp_path):
    ends = {struck(write, tmp_path / f"{point}.db", point, fill_the_disk) for point in commits(write)}
    assert (1, write.before) in ends
    assert ends <= {(1, write.before), (0, write.after)}  # a refusal always means that nothing was written


def twice_at_once(write, db):
    """What two writers leave, and what `verify` finds there."""
    together = threading.Barrier(2)

    def run():
        with Ledger(db) as ledger:
            together.wait(30)
            write.job(ledger)

    with ThreadPoolExecutor() as pool:
        for each in [pool.submit(run), pool.submit(run)]:
            each.result()
    with Ledger(db) as ledger:
        return outcome(ledger), failed(ledger)


def test_two_writers_at_once_do_it_once(write, tmp_path):
    assert twice_at_once(write, copy_of(write, tmp_path / "both.db")) == (write.after, {})


def test_on_postgresql_a_kill_before_the_commit_leaves_nothing_and_two_writers_do_it_once(write, server, tmp_path):
    with Ledger(copy_of(write, tmp_path / "copy.db")) as file:
        file.backup(url := server.database())
    insert = PostgresBackend.insert

    def dying_at_the_head(backend, table, rows):
        insert(backend, table, rows)
        if table == "tree_heads":
            os.kill(os.getpid(), signal.SIGKILL)

    def killed():
        PostgresBackend.insert = dying_at_the_head
        write.job(Ledger(url))

    writes_the_log = write.before != write.after
    assert in_a_child(killed) == (-signal.SIGKILL if writes_the_log else 0)
    with Ledger(url) as ledger:
        assert outcome(ledger) == write.before
    assert twice_at_once(write, url) == (write.after, {})


@pytest.mark.parametrize("room", [1_000, 100_000, 600_000, 1_500_000])
def test_a_full_disk_is_a_refusal_that_loses_nothing(base, tmp_path, room):
    file = trades_file(tmp_path / "trades.csv", 3000)  # about 3 MB in the log

    def load():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        with Ledger(base.db) as ledger:
            ledger.load(file)

    assert in_a_child(load) == 1
    with Ledger(base.db) as ledger:
        assert (lots(ledger), failed(ledger)) == (10, {})
        assert ledger.load(file).accepted == 3000


def test_a_backup_whose_last_pages_do_not_fit_is_refused(base, tmp_path):
    def back_up():
        close = SQLiteBackend.close
        SQLiteBackend.close = lambda backend: (fill_the_disk(), close(backend))
        Ledger(base.db).backup(tmp_path / "copy.db")

    assert in_a_child(back_up) == 1
    assert not (tmp_path / "copy.db").exists()


def test_a_backup_spares_a_file_that_took_its_name_meanwhile(base, tmp_path):
    copy = tmp_path / "copy.db"
    with Ledger(base.db) as ledger, pytest.raises(Refusal, match="never overwritten"):
        ledger.backup(copy, progress=lambda done, total: copy.write_text("another's"))
    assert copy.read_text() == "another's"


def test_a_file_that_is_kept_is_synced_and_then_its_folder(base, tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    key, public = keygen(tmp_path / "house")
    with Ledger(base.db) as ledger:
        ledger.backup(tmp_path / "copy.db")
        ledger.checkpoint(key=key, out=tmp_path / "checkpoint")
        settings = [ledger._books.log.backend.sql(f"PRAGMA {name}") for name in ("fullfsync", "checkpoint_fullfsync")]
    files = (key, public, tmp_path / "copy.db", tmp_path / "checkpoint")
    assert synced == [each.stat().st_ino for file in files for each in (file, tmp_path)]
    assert settings == [[(1,)], [(1,)]]


def test_an_sqlite_that_is_too_old_is_named(base, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(Refusal, match=r"3\.32\.0 or later is needed"):
        Ledger(base.db)


@pytest.mark.parametrize("verb", ["rebuild", "verify"])
def test_an_interrupted_rebuild_or_verify_changes_nothing(base, verb):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with Ledger(base.db) as ledger:
        with pytest.raises(KeyboardInterrupt):
            getattr(ledger, verb)(progress=interrupt)
        assert (lots(ledger), failed(ledger)) == (10, {})


def overwrite(path, start):
    content = path.read_bytes()
    path.write_bytes(content[:start] + b"\xff" * (len(content) - start))


def in_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


DAMAGE = {
    "deleted": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "overwritten": lambda path: overwrite(path, 0),
    "overwritten after its header": lambda path: overwrite(path, 16384),
    "cut short": lambda path: os.truncate(path, 20000),
    "a table dropped": lambda path: in_sql(path, "DROP TABLE moves"),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("first", ["query", "load", "rebuild"])
def test_damaged_projections_are_made_again(base, damage, first):
    DAMAGE[damage](Path(f"{base.db}.views"))
    with Ledger(base.db) as ledger:
        {"query": lambda: lots(ledger), "load": lambda: ledger.submit(*trades(1)), "rebuild": ledger.rebuild}[first]()
        assert (lots(ledger), failed(ledger)) == (11 if first == "load" else 10, {})


@pytest.mark.parametrize(
    ("statement", "table"),
    [("UPDATE moves SET long = 9", "moves"), ("DELETE FROM novations WHERE trade = 'E3'", "novations")],
)
def test_an_edited_projection_is_named_and_rebuilt(base, statement, table):
    in_sql(f"{base.db}.views", statement)
    with Ledger(base.db) as ledger:
        assert f"table {table} differs" in failed(ledger)["projections"]
        ledger.rebuild()
        assert (lots(ledger), failed(ledger)) == (10, {})


def test_projections_of_another_log_are_named_and_never_believed(base, new_book):
    other = new_book()
    other.load(OPENING)
    other.ledger.submit(*trades(7))
    with (
        closing(sqlite3.connect(f"{other.db}.views")) as source,
        closing(sqlite3.connect(f"{base.db}.views")) as target,
    ):
        source.backup(target)
    with Ledger(base.db) as ledger:
        assert "another log" in failed(ledger)["projections"]
        assert (lots(ledger), failed(ledger)) == (10, {})


def test_a_damaged_snapshot_is_passed_over_named_and_rebuilt(base):
    with Ledger(base.db) as ledger:
        ledger.submit(*base.commands(CLOSE))
    in_sql(base.db, "UPDATE snapshots SET state = substr(state, 1, 100)")
    with Ledger(base.db) as ledger:
        ledger.submit(*base.commands("2024-04-25T10:00 cancel_trade trade=E0"))
        assert (lots(ledger), list(failed(ledger))) == (9, ["snapshots"])
        ledger.rebuild()
        assert failed(ledger) == {}


def test_vacuum_renumbers_nothing(base):
    with Ledger(base.db) as ledger:
        before = ledger.head(), ledger.history()
    for suffix in ("", ".views"):
        in_sql(f"{base.db}{suffix}", "VACUUM")
    with Ledger(base.db) as ledger:
        assert ((ledger.head(), ledger.history()), failed(ledger)) == (before, {})


def test_the_machines_time_zone_and_locale_change_no_byte(base, tmp_path):
    journal = tmp_path / "day.jsonl"
    journal.write_text('{"type": "admit", "at": "2024-04-24T23:30", "participant": "C", "name": "恒生"}\n', "utf-8")
    outputs = set()
    for number, settings in enumerate(
        (
            {"TZ": "Asia/Hong_Kong"},
            {"TZ": "America/Los_Angeles", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        )
    ):
        db = copy_of(base, tmp_path / f"{number}.db")
        run = [
            [sys.executable, "-m", "ledger", *words]
            for words in (("load", db, journal), ("participants", db, "--format", "json"))
        ]
        outputs.add(
            b"".join(
                subprocess.run(each, env=os.environ | settings, check=True, capture_output=True).stdout for each in run
            )
        )
    (output,) = outputs
    assert '"at":"2024-04-24T23:30:00+08:00"' in output.decode()
    assert "恒生" in output.decode()


def test_a_snapshot_keeps_hong_kong_time(book):
    book.load("2024-04-22T08:00 admit participant=A \n 2024-04-23T01:00 close_day")  # still the 22nd in UTC
    with Ledger(book.db) as reopened:
        reopened.submit(*book.commands("2024-04-22T20:00 admit participant=B"))
    assert str(book.told("participant.")[-1]["day"]) == "2024-04-23"
