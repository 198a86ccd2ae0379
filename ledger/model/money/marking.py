"""Marks to market, and the adjustments that wait for the next close."""

from decimal import Decimal

from ledger.model.event import Event, Posting, event


@event("position.marked/1", "account/{account}", "{account}'s position in {series} was marked to {price}")
class PositionMarked(Event, frozen=True):
    account: str
    series: str
    price: Decimal
    since: int = 0  # the first move that no earlier mark took in
    intraday: bool = False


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
