"""A clearing day, as its stream leaves it: `day/2024-04-24`."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal, Self

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.closing.close import DayClosed
from ledger.model.event import Event, Record, stream_of
from ledger.model.money.marking import RoundingTakenUp


class ClearingDay(Aggregate, kw_only=True):
    family = "day"

    day: date
    status: Literal["open", "closed"] = "open"
    closed_at: datetime | None = None
    closed_by: str = ""  # the id of the command
    close: int | None = None  # the number of the event at which the day ends
    warnings: tuple[str, ...] = ()
    rounding: dict[str, Decimal] = {}  # what the house gained by it, by currency

    @classmethod
    def started_by(cls, first: Event) -> Self:
        return cls(id=stream_of(first), day=first.day)

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case DayClosed():
                self.status, self.warnings = "closed", event.warnings
                self.closed_at, self.closed_by, self.close = event.at, record.command, record.seq
            case RoundingTakenUp():
                for each in event.postings:
                    self.rounding[each.asset] = self.rounding.get(each.asset, ZERO) + each.amount
