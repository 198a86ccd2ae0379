"""The point in the log at which a ledger is handed over, and how the lines of its opening file are dated and named."""

from collections.abc import Iterator
from datetime import date, datetime
from hashlib import sha256
from typing import TypedDict

from msgspec import Struct

from ledger.books.books import Books
from ledger.clearing.calendar import timetable
from ledger.clearing.core.state import State
from ledger.model.closing.close import DayReassessed
from ledger.model.command import Command
from ledger.model.event import Event, Record
from ledger.model.refusal import Refusal
from ledger.model.times import NEVER, on
from ledger.model.vocabulary import command_in
from ledger.readers.fields import LENGTHS
from ledger.store import snapshots
from ledger.store.log import Log
from ledger.views.asking import Asking, read_day
from projections import touches
from projections.table import Question


class Heading(TypedDict):
    id: str
    at: datetime
    reported_at: datetime
    note: str


class Closing(Struct, frozen=True):
    """`state` is as the day's close left it, or as its last reassessment did."""

    log: Log
    state: State
    known: int  # the head of the log, which can lie beyond the state
    given_at: datetime  # the close's own time, or that of the reassessment
    is_reassessed: bool

    @property
    def day(self) -> date:
        return self.state.closed

    @property
    def evening(self) -> datetime:
        """A moment of the day itself that is after its day sessions, however late the day was closed."""
        return min(self.given_at, on(self.day, "23:59"))

    def name(self, *parts: object) -> str:
        """An id that is the same in every export of this day."""
        prefix, key = f"opening-{self.day}-", "-".join(map(str, parts))
        return prefix + (key if len(prefix + key) <= LENGTHS["id"] else sha256(key.encode()).hexdigest()[:32])

    def heading(self, *parts: object, at: datetime | None = None, seq: int = 0) -> Heading:
        """Every line is reported at one moment, so that it keeps its own date and its place in the file.

        The note shows that an old date, or a second figure for one day, is meant.
        """
        note = f"From event {seq} of the last ledger" if seq else f"From the close of {self.day} in the last ledger"
        return {"id": self.name(*parts), "at": at or self.evening, "reported_at": self.state.clock, "note": note}

    def has_expired(self, series: str) -> bool:
        return timetable.series_days(self.state.market, series).expiry_day <= self.day

    def records(self, after: int, until: int) -> Iterator[Record[Event]]:
        for page in self.log.read(after, until):
            yield from page


def command_behind(log: Log, record: Record[Event]) -> Command | None:
    recorded = log.openings([f"command/{record.command}"]) if record.command else []
    return command_in(recorded[0].event) if recorded else None


def closing_of(books: Books, day: date | str | None) -> Closing:
    """By default, of the last day closed."""
    asking, log = Asking(books, {}), books.log
    close = asking.close_on(read_day(day, "day")) if day else asking.last_close()
    if not close:
        cause = f"{day} has not been closed" if day else "no day has been closed"
        raise Refusal("order", f"{cause}, and an opening file is the state at a close", "day" if day else "")
    again = touches.last(asking.db, "day:", Question(NEVER, asking.known), DayReassessed.topic, close.day)
    last = again if again and again.day == close.day else close
    (record,) = log.get([last.seq])
    command = command_behind(log, record)
    given_at = command.at if command and last is close else last.at
    state = snapshots.state_at(log, _end_of_command(log, record, asking.known))
    return Closing(log, state, asking.known, given_at, is_reassessed=last is not close)


def _end_of_command(log: Log, record: Record[Event], head: int) -> int:
    seq = record.seq
    while seq < head and log.get([seq + 1])[0].command == record.command:
        seq += 1
    return seq
