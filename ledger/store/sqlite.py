"""The log in an SQLite file, through `eventsourcing`'s SQLite recorders."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from eventsourcing.persistence import AggregateRecorder, ApplicationRecorder, Notification, StoredEvent
from eventsourcing.sqlite import (
    SQLiteAggregateRecorder,
    SQLiteApplicationRecorder,
    SQLiteConnection,
    SQLiteCursor,
    SQLiteDatastore,
)

from ledger.model.refusal import Refusal
from ledger.store import packing
from ledger.store.backend import COLUMNS, TOKENS, placing_in

BLOCKS = (512, 64, 8, 1)  # rows a statement: few sizes, so that the statements stay cached
LOCK_SECONDS = 600  # how long a writer waits for another
OLDEST = (3, 32, 0)  # before it, a statement took at most 999 values
LAST_ROW = (1 << 63) - 1
INSERT_GUARDS = ("stored_events_guard_insert", "tree_nodes_guard_insert")

# notification_id is declared, because VACUUM may renumber an implicit rowid.
TABLES = (
    "CREATE TABLE stored_events (originator_id TEXT NOT NULL, originator_version INTEGER NOT NULL, topic TEXT NOT NULL,"
    " state BLOB NOT NULL, notification_id INTEGER PRIMARY KEY, leaf BLOB NOT NULL,"
    " UNIQUE (originator_id, originator_version))",
    "CREATE TABLE tree_nodes (height INTEGER, place INTEGER, hash BLOB NOT NULL, PRIMARY KEY (height, place))"
    " WITHOUT ROWID",
    "CREATE TABLE tree_heads (size INTEGER PRIMARY KEY, root BLOB NOT NULL)",
)
# INSERT OR REPLACE deletes without firing a delete trigger, so an insert over an existing row is refused too.
EXISTING = {
    "stored_events": (
        "notification_id = NEW.notification_id",
        "originator_id = NEW.originator_id AND originator_version = NEW.originator_version",
    ),
    "tree_nodes": ("height = NEW.height AND place = NEW.place",),
    "tree_heads": ("size = NEW.size",),
}


def _guards() -> dict[str, str]:
    guards = {}
    for table, keys in EXISTING.items():
        replaces = " OR ".join(f"EXISTS (SELECT 1 FROM {table} WHERE {key})" for key in keys)
        for action, when in (("UPDATE", ""), ("DELETE", ""), ("INSERT", f" WHEN {replaces}")):
            name = f"{table}_guard_{action.lower()}"
            guards[name] = (
                f"CREATE TRIGGER {name} BEFORE {action} ON {table}{when}"
                " BEGIN SELECT RAISE(FAIL, 'the ledger is append-only'); END"
            )
    return guards


class _Datastore(SQLiteDatastore):
    """One connection, whose open transaction the recorders join; theirs would begin deferred and commit at once."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        super().__init__("", originator_id_type="text")
        self.connection = SQLiteConnection(connection, max_age=None)

    @contextmanager
    def transaction(self, *, commit: bool) -> Iterator[SQLiteCursor]:
        cursor = self.connection.cursor()
        cursor.sqlite_cursor.row_factory = sqlite3.Row
        with cursor:
            yield cursor


class _Recorder(SQLiteApplicationRecorder):
    """The stock recorder would run a statement an event, let SQLite number them, and keep no hash."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        super().__init__(_Datastore(connection))
        self._connection = connection
        self.lifted_guards: list[str] | None = None  # the statements that put them back, while they are off

    def construct_create_table_statements(self) -> list[str]:
        return [*TABLES, TOKENS, *_guards().values()]

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> Sequence[int]:
        seqs, leaves = placing_in(kwargs)
        if self.lifted_guards is None and len(seqs) >= BLOCKS[0]:
            self._lift_guards()
        # sqlite3 binds a bytearray in a third of the time that it takes for bytes.
        rows = [
            (seq, each.originator_id, each.originator_version, each.topic, bytearray(each.state), bytearray(leaf))
            for seq, each, leaf in zip(seqs, stored_events, leaves, strict=True)
        ]
        insert(self._connection, f"stored_events ({COLUMNS['stored_events']})", rows)
        return seqs

    def _lift_guards(self) -> None:
        """A guard against replacing doubles the cost of an insert. It is back before anyone else can look."""
        found = self._connection.execute("SELECT sql FROM sqlite_master WHERE name IN (?, ?)", INSERT_GUARDS)
        self.lifted_guards = [statement for (statement,) in found]
        for name in INSERT_GUARDS:
            self._connection.execute(f"DROP TRIGGER IF EXISTS {name}")

    def select_events(self, *arguments: Any, **options: Any) -> Sequence[StoredEvent]:
        return packing.unpacked_events(super().select_events(*arguments, **options))

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        """The stock one looks for a column named rowid, which is notification_id here."""
        first = (start or 0) + (0 if inclusive_of_start else 1)
        last = LAST_ROW if stop is None else stop
        of_topics = f" AND topic IN ({','.join('?' * len(topics))})" if topics else ""
        rows = self._connection.execute(
            "SELECT originator_id, originator_version, topic, state, notification_id FROM stored_events"
            f" WHERE notification_id BETWEEN ? AND ?{of_topics} ORDER BY notification_id LIMIT ?",
            (first, last, *topics, limit),
        )
        return packing.unpacked_events([Notification(*row) for row in rows])


class SQLiteBackend:
    def __init__(self, path: Path, *, create: bool = False, mode: str = "rw") -> None:
        """`mode` is as in an SQLite URI."""
        self.name = str(path)
        self.lock_seconds: float = LOCK_SECONDS
        if not create and not path.is_file():
            raise Refusal("missing", f"there is no ledger at {path}; `clearledger init` makes one")
        # On macOS, a commit reaches the disk itself only with fullfsync. Other systems ignore it.
        settings = ("synchronous = FULL", "fullfsync = ON", "checkpoint_fullfsync = ON", "cache_size = -12288")
        self._connection = connect(path, "rwc" if create else mode, settings)
        if create:
            self.sql("PRAGMA page_size = 16384")
            self.sql("PRAGMA journal_mode = WAL")
        self._recorder = _Recorder(self._connection)
        self.events: ApplicationRecorder = self._recorder
        self.snapshots: AggregateRecorder = SQLiteAggregateRecorder(self._recorder.datastore, "snapshots")

    def create(self) -> None:
        self._recorder.create_table()
        SQLiteAggregateRecorder(self._recorder.datastore, "snapshots").create_table()

    def exists(self) -> bool:
        return bool(self.sql("SELECT 1 FROM sqlite_master WHERE name = 'tree_heads'"))

    @contextmanager
    def writing(self) -> Iterator[None]:
        if self._connection.in_transaction:
            yield
            return
        self._recorder.lifted_guards = None
        self.sql(f"PRAGMA busy_timeout = {self.lock_seconds * 1000:.0f}")
        with transaction(self._connection):
            yield
            for statement in self._recorder.lifted_guards or list[str]():
                self.sql(statement)

    def connected(self) -> AbstractContextManager[object]:
        return nullcontext()

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]:
        return self._connection.execute(statement, parameters).fetchall()

    def insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        insert(self._connection, f"{table} ({COLUMNS[table]})", rows)

    def faults(self) -> Iterator[str]:
        triggers = dict(self.sql("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'"))
        if missing := [name for name, statement in _guards().items() if triggers.get(name) != statement]:
            yield f"the guards against change were removed or altered: {', '.join(missing)}"

    def close(self) -> None:
        self._connection.close()


def connect(path: Path, mode: str, settings: Sequence[str]) -> sqlite3.Connection:
    _require_recent_sqlite()
    place = path.absolute().as_uri().removeprefix("file://")
    uri = f"file://{place if place.startswith('/') else f'//{place}'}?mode={mode}"  # SQLite takes no host's name
    connection = sqlite3.connect(uri, timeout=LOCK_SECONDS, isolation_level=None, check_same_thread=False, uri=True)
    try:
        for setting in settings:
            _set(connection, setting)
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < OLDEST or not _has_json():
        needed = f"{'.'.join(map(str, OLDEST))} or later is needed, with its JSON functions"
        raise Refusal("storage", f"this Python has SQLite {sqlite3.sqlite_version}; {needed}")


@cache
def _has_json() -> bool:
    with closing(sqlite3.connect(":memory:")) as connection, suppress(sqlite3.OperationalError):
        return bool(connection.execute("SELECT json('[]')").fetchall())
    return False


def _set(connection: sqlite3.Connection, setting: str) -> None:
    """When two turn a new file to WAL at once, SQLite tells one that it is busy and does not wait."""
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            connection.execute(f"PRAGMA {setting}").fetchall()
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.01)


def insert(connection: sqlite3.Connection, into: str, rows: Sequence[tuple[object, ...]]) -> None:
    """Many rows a statement, which is twice as fast as `executemany`."""
    done = 0
    for size in BLOCKS:
        if len(rows) - done >= size:
            one_row = f"({','.join('?' * len(rows[0]))})"
            values = ",".join([one_row] * size)
            statement = f"INSERT OR FAIL INTO {into} VALUES {values}"
            while len(rows) - done >= size:
                connection.execute(statement, tuple(chain.from_iterable(rows[done : done + size])))
                done += size


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """Take the write lock at once: a deferred transaction that has read cannot wait for it."""
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    except BaseException:
        with suppress(sqlite3.Error):  # after a full disk, SQLite has already rolled back
            connection.execute("ROLLBACK")
        raise
