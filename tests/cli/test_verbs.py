import os
import pty
import shlex
import subprocess
import sys
import termios

import pytest
from trading import CLOSE, OPENING, trades, trades_file

from ledger import Refusal
from ledger.cli import VERBS, main
from ledger.cli.verbs import parser
from ledger.views.catalogue import VIEWS


def status(*words):
    try:
        return main([str(each) for each in words])
    except SystemExit as stop:
        return stop.code


@pytest.fixture
def db(book):
    book.load(OPENING)
    book.ledger.submit(*trades(2), *book.commands(CLOSE))
    return book.db


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb.name)
def test_help_shows_an_example_that_is_a_valid_call(verb, capsys):
    assert status(verb.name, "--help") == 0
    example = capsys.readouterr().out.partition("example:\n  clearledger ")[2].partition(" >")[0]
    assert parser(VERBS, verb.name).parse_args(shlex.split(example)).verb == verb.name


def test_every_view_comes_in_every_format(db, tmp_path):
    for view in VIEWS:
        for ending, start in {
            "txt": b"",
            "json": b'{"',
            "csv": VIEWS[view].columns.split()[0].encode(),
            "xlsx": b"PK",
        }.items():
            assert status(view, db, "--out", out := tmp_path / f"{view}.{ending}") == 0
            assert out.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("positions DB --at soon", 2, "soon"),
        ("positions DB --at 2024-04-24 --day 2024-04-24", 2, "not both"),
        ("positions DB --account Z", 1, "Z"),
        ("positions nowhere.db", 1, "nowhere.db"),
        ("positions .", 1, "."),
        ("positions DB --out no/such/folder.csv", 1, "folder"),
        ("init DB", 1, "never overwritten"),
        ("load DB nothing.csv", 1, "nothing.csv"),
        ("verify DB --checkpoint nothing", 1, "nothing"),
        ("dance", 2, "dance"),
    ],
)
def test_a_wrong_call_and_a_refusal_are_told_apart(db, words, code, said, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert status(*words.replace("DB", str(db)).split()) == code
    output = capsys.readouterr()
    assert (output.out, said in output.err) == ("", True)
    assert not (tmp_path / "nowhere.db").exists()


def test_a_query_imports_nothing_heavy(db):
    program = "import sys; from ledger.cli import main; main(); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", program, "positions", db], capture_output=True, text=True, check=True)
    heavy = {"cryptography", "flask", "holidays", "jinja2", "psycopg", "sqlite_utils", "tqdm", "xlsxwriter"}
    assert heavy.isdisjoint(done.stderr.split())


def test_a_small_load_imports_only_what_it_needs(book, tmp_path):
    book.load(OPENING)
    file = tmp_path / "admit.jsonl"
    file.write_text('{"type": "admit", "at": "2024-04-24T09:00", "participant": "Z"}')
    program = "import sys; from ledger.cli import main; main(); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", program, "load", book.db, file], capture_output=True, text=True)
    assert "Loaded 1 command" in done.stdout
    unneeded = {"sqlite_utils", "ledger.disputes.what_if", "ledger.readers.hkex.formats", "ledger.readers.tables.rows"}
    assert unneeded.isdisjoint(done.stderr.split())


def test_a_load_shows_progress_on_a_terminal_only(book, tmp_path):
    book.load(OPENING)
    file = trades_file(tmp_path / "trades.csv", 5000)
    # With no delay, so that the bar shows however fast the machine is.
    program = "from ledger.cli import main, verbs; verbs.BAR_DELAY = 0; main()"
    command = [sys.executable, "-c", program, "load", book.db, file, "--dry-run"]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, check=True)
    os.close(terminal)
    assert (b"B/s" in os.read(screen, 4096), done.stdout.count(b"\n")) == (True, 1)
    os.close(screen)


def test_the_demo_tells_every_chapter_and_keeps_a_sound_ledger(tmp_path, capsys):
    assert status("demo", db := tmp_path / "demo.db") == 0
    told = capsys.readouterr().out
    assert [word for word in ("simulated", "renovated", "failed", "intraday", "defaulter") if word not in told] == []
    assert "FAILED" not in told
    assert (status("replay", db), status("demo", db)) == (0, 1)


def test_a_failed_check_still_fails_when_nobody_reads_its_output(book, tmp_path):
    book.load("2024-04-24T10:00 admit participant=A")
    (theirs := tmp_path / "theirs.csv").write_text("account,series,long,short\nA,HSI-2024-05,1,0\n")
    reading, writing = os.pipe()
    os.close(reading)
    call = [sys.executable, "-m", "ledger", "reconcile", book.db, theirs]
    done = subprocess.run(call, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)


def test_a_view_takes_only_its_own_statuses(book):
    assert main(["approvals", str(book.db), "--status", "waiting"]) == 0
    with pytest.raises(Refusal, match="open is not one of waiting"):
        book.ledger.approvals(status="open")
