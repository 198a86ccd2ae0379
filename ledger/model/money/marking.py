"""Marks to market, and the adjustments that wait for the next close."""

from datetime import date
from decimal import Decimal

from ledger.model.event import Event, Posting, event


@event("position.marked/1", "account/{account}", "{account}'s position in {series} was marked to {price}")
class PositionMarked(Event, frozen=True):
    account: str
    series: str
    price: Decimal
    since: int = 0  # the first move that no earlier mark took in
    intraday: bool = False


@event("adjustment.accrued/1", "account/{account}", "An adjustment was worked out for {account}: {cause}")
class AdjustmentAccrued(Event, frozen=True):
    """What a correction changes in an amount. Its basis is the events that booked the amount, and the correction."""

    account: str
    series: str
    cause: str
    accrued: tuple[Posting, ...]
    reworks: str = ""  # which amount; empty for the series' expiry
    value_dated: bool = False  # it is booked into this event's day, so that it earns interest as the amount did
    not_before: date | None = None  # the day whose close books the amount itself, if that is still to come


@event("adjustment.booked/1", "account/{account}", "An adjustment was booked for {account}: {cause}")
class AdjustmentBooked(Event, frozen=True):
    account: str
    series: str
    cause: str
    accrual: int


@event("house.rounded/1", "day/{day}", "The house took up the difference left by rounding")
class RoundingTakenUp(Event, frozen=True):
    pass


@event(
    "intraday.collected/1",
    "account/{account}",
    "{account}'s variation in {series} at {price} was collected, ahead of its next mark",
)
class VariationCollected(Event, frozen=True):
    """The position is not marked, and the other side is not credited. The house holds the sum."""

    account: str
    series: str
    price: Decimal


@event(
    "intraday.released/1",
    "account/{account}",
    "What was collected from {account} in {series} was given back, since a mark now books it",
)
class CollectionReleased(Event, frozen=True):
    account: str
    series: str
    collected_for: date
