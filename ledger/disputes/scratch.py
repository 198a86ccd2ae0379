"""A throwaway continuation of a ledger from one of its events. The ledger itself is only read."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date, datetime
from decimal import Decimal, localcontext
from functools import partial
from pathlib import Path

from ledger.books.archive import Past, StoredArchive
from ledger.books.books import now, storage
from ledger.books.upgrading import UpgradingEngine
from ledger.clearing.engine import State
from ledger.model.aggregate import folded
from ledger.model.amounts import EXACT
from ledger.model.closing.close import CloseDay
from ledger.model.command import Command
from ledger.model.event import Event, Record
from ledger.model.oversight.disputes import Dispute, Replay
from ledger.model.upgrade import LedgerUpgraded
from ledger.store import snapshots
from ledger.store.log import Log
from ledger.store.sqlite import SQLiteBackend
from projections.database import Projections

BATCH = 4096


class Scratch:
    """It is also its engine's archive: the ledger's history up to the fork, then its own."""

    def __init__(self, past: Past, fork: int, log: Log, projections: Projections) -> None:
        self._log, self._projections = log, projections
        self._archives = (
            StoredArchive(past.log, past.projections, lambda: fork),
            StoredArchive(log, projections, self._flush),
        )
        self._waiting: list[Record[Event]] = []
        self._written, self._stored = fork, now()
        self.engine = UpgradingEngine(snapshots.state_at(past.log, fork), self, self._restore)
        self.engine.context.replay = partial(_as_recorded, past.log)
        self._copy = snapshots.encode(self.engine.state)

    def run(
        self, command: Command, stored: datetime | None = None, *, is_recorded: bool = False
    ) -> list[Record[Event]]:
        """What a recorded command ordered is in the log too, and is run in its turn."""
        self.engine.follows_orders = not is_recorded
        records = self.engine.run(command, stored or self._stored)
        self._waiting += records
        if isinstance(command, CloseDay):
            self._copy = snapshots.encode(self.engine.state)
        if len(self._waiting) > BATCH:
            self._flush()
        return records

    def upgrade(self, recorded: LedgerUpgraded) -> list[Record[Event]]:
        """Decide an upgrade again, from the catalogue that it brought."""
        records, _ = self.engine.upgrade(recorded.release, recorded.catalogue, self._stored)
        self._waiting += records
        return records

    def skip_to(self, seq: int) -> None:
        """Pass the numbers of undone events, so that later ones, and the ids made from them, are as recorded."""
        state = self.engine.state
        self._written = state.seq = max(self._flush(), seq)
        self._copy = snapshots.encode(state)

    def _flush(self) -> int:
        if self._waiting:
            self._projections.apply(self._waiting, self._log.append(self._waiting))
            self._written, self._waiting = self._waiting[-1].seq, []
        return self._written

    def _restore(self) -> State:
        state = snapshots.advanced(self._log, snapshots.decode(self._copy), self._flush())
        self._copy = snapshots.encode(state)
        return state

    def stream(self, name: str) -> list[Record[Event]]:
        return [record for each in self._archives for record in each.stream(name)]

    def about(self, subject: str, first: date, last: date, topics: Sequence[str]) -> list[Record[Event]]:
        return [record for each in self._archives for record in each.about(subject, first, last, topics)]

    def moved(self, account: str, series: str, since: datetime) -> list[Record[Event]]:
        return [record for each in self._archives for record in each.moved(account, series, since)]

    def falling_due(self, since: datetime, until: datetime) -> list[Record[Event]]:
        return [record for each in self._archives for record in each.falling_due(since, until)]

    def traded(self, since: datetime, until: datetime) -> list[Record[Event]]:
        return [record for each in self._archives for record in each.traded(since, until)]

    def last_trade(self, series: str, day: date, until: datetime) -> tuple[int, datetime, Decimal] | None:
        found = filter(None, (each.last_trade(series, day, until) for each in self._archives))
        return max(found, key=_time_then_number, default=None)


def _as_recorded(log: Log, dispute: Dispute) -> Replay:
    """A replay is not run within a replay."""
    recorded = folded(Dispute, log.stream(dispute.id))
    return (recorded and recorded.replay) or Replay()


def _time_then_number(trade: tuple[int, datetime, Decimal]) -> tuple[datetime, int]:
    seq, at, _ = trade
    return at, seq


@contextmanager
def forked(past: Past, fork: int) -> Iterator[Scratch]:
    with (
        storage(past.name),
        localcontext(EXACT),
        tempfile.TemporaryDirectory() as folder,
        closing(SQLiteBackend(Path(folder, "log"), create=True)) as backend,
        closing(Projections(Path(folder, "views"), scratch=True)) as projections,
        projections.writing(),
        backend.writing(),
    ):
        backend.create()
        projections.reset()
        yield Scratch(past, fork, Log(backend), projections)
