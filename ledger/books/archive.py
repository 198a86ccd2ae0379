"""The rules' look-ups in history, answered from the log through the projections' indexes."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ledger.model.event import Event, Record
from ledger.model.times import NEVER
from ledger.store.log import Log
from projections import contracts, obligations, positions, touches
from projections.table import Question
from projections.worker import Projecting


class Past(NamedTuple):
    """What can be read of a ledger: by a question, or by a load in the middle of its work."""

    name: str
    log: Log
    projections: Projecting


class StoredArchive:
    """`reach` writes out whatever is waiting, and gives the last event that may be seen."""

    def __init__(self, log: Log, projections: Projecting, reach: Callable[[], int]) -> None:
        self._log, self._ask, self._reach = log, projections.ask, reach

    def stream(self, name: str) -> list[Record[Event]]:
        known = self._reach()
        return [record for record in self._log.stream(name) if record.seq <= known]

    def about(self, subject: str, first: date, last: date, topics: Sequence[str]) -> list[Record[Event]]:
        return self._log.get(self._ask(touches.events, subject, Question(NEVER, self._reach()), first, last, topics))

    def moved(self, account: str, series: str, since: datetime) -> list[Record[Event]]:
        return self._log.get(self._ask(positions.moved_since, account, series, since, self._reach()))

    def falling_due(self, since: datetime, until: datetime) -> list[Record[Event]]:
        return self._log.get(self._ask(obligations.falling_due, since, until, self._reach()))

    def traded(self, since: datetime, until: datetime) -> list[Record[Event]]:
        return self._log.get(self._ask(contracts.executed, since, until, self._reach()))

    def last_trade(self, series: str, day: date, until: datetime) -> tuple[int, datetime, Decimal] | None:
        return self._ask(contracts.last_trade, series, day, until, self._reach())
