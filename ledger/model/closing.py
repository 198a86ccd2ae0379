"""The close of a clearing day."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from ledger.model.command import Command, Text
from ledger.model.event import Event, Posting, event
from ledger.model.money import ZERO


class CloseDay(Command, frozen=True, tag="close_day"):
    """Mark, expire, margin and call. `carry` allows last known prices; `seed` feeds the day's random draws."""

    day: date | None = None
    carry: bool = False
    seed: Text = ""


class Margin(Struct, frozen=True, omit_defaults=True, gc=False):
    """What a clearing account must cover in one currency."""

    asset: str
    amount: Decimal  # ordinary margin
    workings: tuple[str, ...] = ()
    additional: tuple[tuple[str, Decimal], ...] = ()  # by kind
    held_back: Decimal = ZERO  # gains after the last trading day, which are not paid

    @property
    def total(self) -> Decimal:
        return self.amount + sum((amount for _, amount in self.additional), ZERO)


@event("position.marked/1", "account/{account}", "{account}'s position in {series} was marked to {price}")
class PositionMarked(Event, frozen=True):
    account: str
    series: str
    price: Decimal
    since: int = 0  # the first move that no earlier mark took in
    intraday: bool = False


@event("position.expired/1", "account/{account}", "{account}'s {long} long and {short} short {series} {outcome}")
class PositionExpired(Event, frozen=True):
    account: str
    series: str
    month: str
    long: int
    short: int
    final: Decimal
    outcome: str


@event("position.resettled/1", "account/{account}", "A late fact changed what {account} held of {series} at expiry")
class ExpiryRestated(Event, frozen=True):
    account: str
    series: str
    month: str


@event("adjustment.accrued/1", "account/{account}", "An adjustment awaits the next close for {account}: {cause}")
class AdjustmentAccrued(Event, frozen=True):
    account: str
    series: str
    cause: str
    accrued: tuple[Posting, ...]


@event("adjustment.booked/1", "account/{account}", "An adjustment was booked for {account}: {cause}")
class AdjustmentBooked(Event, frozen=True):
    account: str
    series: str
    cause: str
    accrual: int


@event("house.rounded/1", "day/{day}", "The house took up the difference left by rounding")
class RoundingTakenUp(Event, frozen=True):
    pass


@event("margin.assessed/1", "account/{account}", "{account}'s margin was assessed")
class MarginAssessed(Event, frozen=True):
    account: str
    collateral: str
    margins: tuple[Margin, ...]


@event("day.closed/1", "day/{day}", "{day} was closed. Warnings: {warnings}", "day:")
class DayClosed(Event, frozen=True):
    warnings: tuple[str, ...] = ()


@event("day.sealed/1", "seal/{subject}", "The close of {day} sealed the events of {subject}")
class Sealed(Event, frozen=True):
    """A close's commitment to one account, series or participant, by which a pack is shown to be complete.

    It covers the subject's events that no earlier seal does and whose clearing day is at most its own.
    """

    subject: str
    number: int  # 1 for the subject's first seal
    counts: tuple[tuple[date, int], ...]  # how many events it covers, by clearing day
    positions: tuple[tuple[str, int, int], ...] = ()  # (series or account, long, short) after all covered so far
    balances: tuple[tuple[str, Decimal], ...] = ()
    accounts: tuple[tuple[str, int], ...] = ()  # a participant's accounts, each with the number of its last seal
