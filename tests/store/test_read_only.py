"""A reader that may not write the ledger follows it all the same. The reader is a process of the user `nobody`."""

import multiprocessing
import os
import pwd
import shutil
import sqlite3
import tempfile
import threading
from contextlib import closing
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from journal import Book
from trading import OPENING, lots, trades

from ledger import Ledger
from ledger.store.sqlite import SQLiteBackend
from ledger.web.server import application
from ledger.web.site import Site
from projections.database import Projections

pytestmark = [
    pytest.mark.skipif(os.geteuid() != 0, reason="only root can start a process as another user"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


class Reader:
    """What the other user does. Its ledger and its server stay open from one question to the next."""

    def open(self, db):
        self.ledger = Ledger(db)
        self.app = application(Site(str(db), Ed25519PrivateKey.generate(), lasting_key=False, guest=None))

    def lots(self):
        return lots(self.ledger)

    def verifies(self):
        return self.ledger.verify().passed

    def last_notification(self):
        return self.ledger.application.recorder.max_notification_id()

    def submit(self):
        self.ledger.submit(*trades(1, "R"))

    def status(self, token):
        return self.app.test_client().get("/api/positions", headers={"Authorization": f"Bearer {token}"}).status_code

    def builds_for_threads(self, token):
        builds, reset = [], Projections.reset
        Projections.reset = lambda projections: builds.append(reset(projections))
        for _ in range(3):
            thread = threading.Thread(target=self.status, args=[token])
            thread.start()
            thread.join()
        return len(builds)

    def watch(self, until):
        seen = [self.lots()]
        while seen[-1] < until:
            seen.append(self.lots())
        return seen

    def lots_with_a_pause(self):
        """It stops before its first read is over, until it is told to go on."""
        sql = SQLiteBackend.sql

        def pausing(*arguments):
            rows, SQLiteBackend.sql = sql(*arguments), sql
            self.pipe.send("paused")
            self.pipe.recv()
            return rows

        SQLiteBackend.sql = pausing
        return self.lots()


def answer_as_nobody(pipe):
    user = pwd.getpwnam("nobody")
    os.setgroups([])
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    reader = Reader()
    reader.pipe = pipe
    while True:
        name, *arguments = pipe.recv()
        try:
            pipe.send(getattr(reader, name)(*arguments))
        except Exception as error:
            pipe.send(f"{type(error).__name__}: {error}")


class Nobody:
    def __init__(self):
        context = multiprocessing.get_context("fork")
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(target=answer_as_nobody, args=[theirs])
        self.process.start()

    def start(self, *question):
        self._pipe.send(question)

    def answer(self):
        assert self._pipe.poll(30)
        return self._pipe.recv()

    def __call__(self, *question):
        self.start(*question)
        return self.answer()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Ten trades, and a token. Reading it once imports all that is needed: `nobody` may not reach Python's folder."""
    book = Book(tmp_path_factory.mktemp("original") / "my.db")
    with book.ledger as ledger:
        book.load(OPENING)
        ledger.submit(*trades(10, "E"))
        book.token = ledger.token(role="auditor")
    reader = Reader()
    reader.open(shutil.copy(book.db, book.db.with_name("first.db")))
    assert (reader.lots(), reader.verifies(), reader.status(book.token)) == (10, True, 200)
    assert reader.last_notification()
    return book


@pytest.fixture
def db(original, monkeypatch):
    """Not in pytest's own folder, which no other user can enter."""
    monkeypatch.delenv("CLEARLEDGER_CACHE")
    with tempfile.TemporaryDirectory() as top:
        for name, mode in (("", 0o755), ("books", 0o755), ("temporary", 0o777)):
            Path(top, name).mkdir(exist_ok=True)
            Path(top, name).chmod(mode)
        monkeypatch.setattr(tempfile, "tempdir", f"{top}/temporary")
        for suffix in ("", ".views"):
            Path(shutil.copy(f"{original.db}{suffix}", f"{top}/books")).chmod(0o644)
        yield Path(top, "books", "my.db")


@pytest.fixture
def nobody(db):
    """It starts before the test opens the file, since a connection must not be carried across a fork."""
    other = Nobody()
    yield other
    other.process.kill()
    other.process.join()


def write(db, job):
    with Ledger(db) as ledger:
        return job(ledger)


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


MODES = {  # of the folder, the log and the projections
    "nothing": (0o755, 0o644, 0o644),
    "only the files": (0o755, 0o666, 0o666),
    "only the folder": (0o777, 0o644, 0o644),
    "all but the log": (0o777, 0o644, 0o666),
    "all but the projections": (0o777, 0o666, 0o644),
}


@pytest.mark.parametrize(
    ("writable", "writer"),
    [
        *((each, "comes and goes") for each in MODES),
        ("nothing", "was there first"),
        ("only the folder", "comes to stay"),
    ],
)
def test_a_reader_sees_loads_undos_and_revocations(original, db, nobody, writable, writer):
    for path, mode in zip((db.parent, db, Path(f"{db}.views")), MODES[writable], strict=True):
        path.chmod(mode)
    staying = [Ledger(db)] if writer == "was there first" else []
    assert nobody("open", db) is None
    assert (nobody("lots"), nobody("status", original.token)) == (10, 200)
    if writer == "comes to stay":
        staying.append(Ledger(db))
    head = write(db, lambda ledger: ledger.submit(*trades(5))).seq
    assert (nobody("last_notification"), nobody("lots"), nobody("status", original.token)) == (head, 15, 200)
    for each in staying:
        each.close()
    write(db, lambda ledger: ledger.undo("a slip"))
    assert (nobody("lots"), nobody("status", original.token)) == (10, 200)
    write(db, lambda ledger: ledger.revoke(original.token))
    assert (nobody("status", original.token), nobody("verifies")) == (401, True)
    # A file of the reader's that the ledger's owner could not write would stop every load.
    files = [each.stat() for each in db.parent.iterdir()]
    assert all(each.st_uid == 0 or each.st_mode & 0o002 for each in files)


@pytest.mark.parametrize(
    ("suffixes", "folder_mode"),
    [([], 0o555), ([], 0o777), (["-wal"], 0o555), (["-shm"], 0o777), (["-wal", "-shm"], 0o555)],
)
def test_a_copy_opens_whole_and_stays_as_it_was(db, nobody, suffixes, folder_mode):
    copy = db.parent / "media" / "copy.db"
    copy.parent.mkdir()
    with Ledger(db) as ledger:
        ledger.submit(*trades(5))  # which stay in the -wal file while the ledger is open
        for suffix in ("", *suffixes):
            Path(shutil.copy(f"{db}{suffix}", f"{copy}{suffix}")).chmod(0o444)
    copy.parent.chmod(folder_mode)
    before = contents(copy.parent)
    assert nobody("open", copy) is None
    assert (nobody("lots"), nobody("verifies")) == (15 if "-wal" in suffixes else 10, True)
    assert "may read this ledger, but not write it" in nobody("submit")
    assert contents(copy.parent) == before


def test_a_link_leads_to_the_live_ledger(db, nobody):
    link = db.parents[1] / "temporary" / "link.db"
    link.symlink_to(db)
    nobody("open", link)
    with Ledger(db) as ledger:
        ledger.submit(*trades(5))
        assert nobody("lots") == 15


def test_threads_share_one_build_of_the_projections(original, db, nobody):
    nobody("open", db)
    assert nobody("builds_for_threads", original.token) == 1


def test_a_read_that_a_writer_overtakes_is_made_again(db, nobody):
    nobody("open", db)
    assert nobody("lots_with_a_pause") == "paused"
    write(db, lambda ledger: ledger.submit(*trades(5)))
    assert nobody("go on") == 15


def test_a_reader_sees_only_whole_loads_while_writers_checkpoint(db, nobody):
    nobody("open", db)
    nobody.start("watch", 10 + 6 * 50)
    for turn in range(6):
        write(db, lambda ledger, turn=turn: ledger.submit(*trades(50, f"T{turn}-")))
        with closing(sqlite3.connect(db)) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    seen = nobody.answer()
    assert seen == sorted(seen)
    assert {count % 50 for count in seen} == {10}
    assert nobody("verifies") is True
