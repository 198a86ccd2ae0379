"""The SQLite file that holds every projection, and how far along the log it is."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar, TypeVarTuple

from ledger.model.event import Event, Record
from ledger.model.undo import LoadUndone
from ledger.store.disk import files_of
from ledger.store.log import Head
from ledger.store.sqlite import LOCK_SECONDS, connect, insert, transaction
from projections import (
    accounts,
    breaches,
    contracts,
    deliveries,
    fund,
    margin,
    obligations,
    positions,
    postings,
    prices,
    services,
    termination,
    totals,
    touches,
    undoings,
    undone,
    waterfall,
)
from projections.table import Batch, Row, Table

if TYPE_CHECKING:
    from sqlite_utils import Database

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
Stored: TypeAlias = Sequence[tuple[str, bytes]]

VERSION = 5  # of these tables. A file of another version is built again
TABLES = (
    touches.TOUCHES,
    undoings.UNDOINGS,
    accounts.ACCOUNTS,
    positions.MOVES,
    postings.POSTINGS,
    obligations.DUES,
    contracts.NOVATIONS,
    contracts.AMENDMENTS,
    prices.PRICES,
    margin.MARGINS,
    deliveries.DELIVERIES,
    services.SERVICES,
    breaches.BREACHES,
    fund.FUND,
    waterfall.SHARES,
    termination.STEPS,
    totals.CHECKPOINTS,
    undone.UNDONE,
)
TOTALS = {each.table.name: each for each in (positions.TOTALS, postings.TOTALS, obligations.TOTALS)}
NOWHERE = Head(0, b"")
KEPT = ("synchronous = NORMAL", "checkpoint_fullfsync = ON", "journal_mode = WAL")
SCRATCH = ("journal_mode = OFF", "synchronous = OFF")


class Projections:
    def __init__(self, path: Path, *, scratch: bool = False) -> None:
        self.path, self.scratch = path, scratch
        self.db = connect(path, "rwc", ("page_size = 8192", "cache_size = -20480", *(SCRATCH if scratch else KEPT)))
        self._grown: dict[str, set[str]] = {}  # accounts that may be due a checkpoint, by table

    @cached_property
    def _utils(self) -> "Database":
        from sqlite_utils import Database  # slow to import, and only making or comparing tables needs it

        return Database(self.db, execute_plugins=False)

    def position(self) -> Head:
        """The head of the log that the tables reflect."""
        if self.db.execute("PRAGMA user_version").fetchone()[0] != VERSION:
            return NOWHERE
        return Head(*(self.db.execute("SELECT seq, root FROM position").fetchone() or NOWHERE))

    def freeze(self) -> Head:
        """From now on, read the tables as they are now. One pass over many rows gains nothing from a large cache."""
        self.db.executescript("PRAGMA cache_size = -4096; BEGIN")
        return self.position()

    @contextmanager
    def writing(self, wait: float = LOCK_SECONDS) -> Iterator[None]:
        self._grown = {}
        self.db.execute(f"PRAGMA busy_timeout = {int(wait * 1000)}")
        with transaction(self.db):
            yield

    def reset(self) -> None:
        utils = self._utils
        for name in utils.table_names():
            utils.table(name).drop()
        utils.create_table("position", {"seq": int, "root": bytes})
        for table in TABLES:
            self._create(table)
        utils.execute(f"PRAGMA user_version = {VERSION}")

    def _create(self, table: Table) -> None:
        utils = self._utils
        types = {name: int if kind in (int, bool, date, datetime) else str for name, kind in table.types.items()}
        key = table.key if len(table.key) > 1 else table.key[0]
        definition = utils.create_table_sql(table.name, types, pk=key).strip().removesuffix(";")
        if table.key != ("seq",):
            definition += " WITHOUT ROWID"  # rows are stored in key order, so that one account's lie together
        utils.execute(definition)
        for columns in table.indexes:
            utils.table(table.name).create_index(columns)

    def ask(self, query: Callable[[sqlite3.Connection, *Arguments], T], *arguments: *Arguments) -> T:
        return query(self.db, *arguments)

    def apply(self, records: Sequence[Record[Event]], stored: Stored = ()) -> None:
        """`stored` is the same records as topics and bytes, which is what a worker in another process takes."""
        batch = Batch(records)
        if not (undos := batch.of(LoadUndone)):
            self._fold(batch)
            return
        undo, _, _, event = undos[0]
        self._fold(Batch(each for each in records if each.seq < undo))
        undone.keep_index(self.db, undo, event.to)
        self.cut(event.to)
        self.apply([each for each in records if each.seq > undo])

    def cut(self, to: int) -> None:
        """Go back to an event."""
        for table in TABLES:
            if table is not undone.UNDONE:
                self.db.execute(f"DELETE FROM {table.name} WHERE seq > ?", [to])

    def _fold(self, batch: Batch) -> None:
        for table in TABLES:
            if rows := table.fold(batch):
                self._insert(table, rows)
                if table.name in TOTALS:
                    self._grown.setdefault(table.name, set()).update([row[3] for row in rows])

    def _insert(self, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
        if not table.bulk:
            rows = [tuple(table.stored(row)) for row in rows]
        elif table.key[0] in table.columns:  # SQLite is quicker if it stays on one page of the table for a while
            rows = sorted(rows, key=itemgetter(list(table.types).index(table.key[0])))
        insert(self.db, table.name, rows)

    def add_up(self) -> None:
        """Make the checkpoints that have fallen due."""
        for name, grown in self._grown.items():
            TOTALS[name].checkpoint(self.db, sorted(grown))
        self._grown = {}

    def reach(self, head: Head) -> None:
        """Note that everything up to `head` has been applied."""
        self.add_up()
        self.db.execute("DELETE FROM position")
        self.db.execute("INSERT INTO position VALUES (?, ?)", head)

    def note_verification(self, seq: int, made: datetime, *, passed: bool) -> None:
        """For the console's overview. It is a convenience and no evidence, so it does not wait for a writer."""
        with suppress(sqlite3.Error), self.writing(wait=0.5):
            self.db.execute("CREATE TABLE IF NOT EXISTS verification (seq INTEGER, made TEXT, passed INTEGER)")
            self.db.execute("DELETE FROM verification")
            self.db.execute(
                "INSERT INTO verification VALUES (?, ?, ?)", (seq, made.isoformat(timespec="seconds"), passed)
            )

    def last_verification(self) -> Row | None:
        with suppress(sqlite3.OperationalError):
            for seq, made, passed in self.db.execute("SELECT * FROM verification").fetchall():
                return {"seq": seq, "made": datetime.fromisoformat(made), "passed": bool(passed)}
        return None

    def differences(self, other: Path, until: int) -> Iterator[str]:
        """Where another file's tables differ from these, in their rows up to an event."""
        self._utils.attach("other", other)
        for table in TABLES:
            seq = self._first_unmatched(table, "main", "other", until)
            # If every row here is there too, only a different count can hide a difference.
            if seq is None and self._count(table, "main", until) != self._count(table, "other", until):
                seq = self._first_unmatched(table, "other", "main", until)
            if seq is not None:
                yield f"table {table.name} differs from the one recalculated from the log, first at event {seq}"

    def _count(self, table: Table, schema: str, until: int) -> int:
        statement = f"SELECT count(*) FROM {schema}.{table.name} WHERE seq <= ?"
        count: int = self.db.execute(statement, [until]).fetchone()[0]
        return count

    def _first_unmatched(self, table: Table, schema: str, other_schema: str, until: int) -> int | None:
        same = " AND ".join(f'a."{name}" {"=" if name in table.key else "IS"} b."{name}"' for name in table.types)
        twin = f"SELECT 1 FROM {other_schema}.{table.name} b WHERE {same}"
        statement = f"SELECT min(seq) FROM {schema}.{table.name} a WHERE seq <= ? AND NOT EXISTS ({twin})"
        seq: int | None = self.db.execute(statement, [until]).fetchone()[0]
        return seq

    def close(self) -> None:
        self.db.close()


def discard(path: Path) -> None:
    for each in files_of(path):
        each.unlink(missing_ok=True)
