"""Kills, a full disk and damage. Nothing acknowledged is lost, and nothing is half applied or doubled."""

import itertools
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from trading import CLOSE, OPENING, lots, trades, trades_file

from ledger import Ledger, Refusal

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


@pytest.mark.parametrize("name", ["load", "close", "rebuild"])
def test_a_kill_at_any_point_leaves_all_or_nothing(base, tmp_path, name):
    file = trades_file(tmp_path / "trades.csv", 600)
    job, whole = {
        "load": (lambda ledger: ledger.load(file), (610, 0)),
        "close": (lambda ledger: ledger.submit(*base.commands(CLOSE)), (10, 4)),  # variation and a fee for each side
        "rebuild": (lambda ledger: ledger.rebuild(), (10, 0)),
    }[name]
    statements = []
    traced(statements.append, copy_of(base, tmp_path / "count.db"), job)
    around_commits = {place + step for place, sql in enumerate(statements) if sql == "COMMIT" for step in (0, 1)}
    points = sorted({*range(0, len(statements), len(statements) // 10 + 1), *around_commits} - {len(statements)})
    outcomes = set()
    for point in points:
        db, counter = copy_of(base, tmp_path / f"{point}.db"), itertools.count()

        def die(sql, point=point, counter=counter):
            if next(counter) == point:
                os.kill(os.getpid(), signal.SIGKILL)

        assert in_a_child(lambda db=db, die=die: traced(die, db, job)) == -signal.SIGKILL
        with Ledger(db) as ledger:
            outcomes.add((lots(ledger), len(ledger.view("postings").rows)))
            job(ledger)
            assert (lots(ledger), len(ledger.view("postings").rows), failed(ledger)) == (*whole, {})
    assert outcomes == {(10, 0), whole}  # the kills fell on both sides of the commit, and never within it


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
