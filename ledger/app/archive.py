"""The rules' look-ups in history, answered from the log through the projections' indexes."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal

from ledger.model.event import Event, Record
from ledger.model.times import NEVER
from ledger.store.log import Log
from projections import contracts, obligations, positions, touches
from projections.database import Projections
from projections.table import Question


class StoredArchive:
    """`reach` writes out whatever is waiting, and gives the last event that may be seen."""

    def __init__(self, log: Log, projections: Projections, reach: Callable[[], int]) -> None:
        self._log, self._db, self._reach = log, projections.db, reach

    def stream(self, name: str) -> list[Record[Event]]:
        known = self._reach()
        return [record for record in self._log.stream(name) if record.seq <= known]

    def about(self, subject: str, first: date, last: date, topics: Sequence[str]) -> list[Record[Event]]:
        return self._log.get(touches.events(self._db, subject, Question(NEVER, self._reach()), first, last, topics))

    def moved(self, account: str, series: str, since: datetime) -> list[Record[Event]]:
        return self._log.get(positions.moved_since(self._db, account, series, since, self._reach()))

    def falling_due(self, since: datetime, until: datetime) -> list[Record[Event]]:
        return self._log.get(obligations.falling_due(self._db, since, until, self._reach()))

    def last_trade(self, series: str, day: date, until: datetime) -> tuple[int, datetime, Decimal] | None:
        return contracts.last_trade(self._db, series, day, until, self._reach())
