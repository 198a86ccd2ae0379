"""Capital adjustments: open stock options move to a temporary code, with other strikes and sizes."""

from decimal import Decimal

from ledger.model.command import Amount, Code, Command
from ledger.model.event import MARKET, Event, event


class AdjustContracts(Command, frozen=True, tag="adjust_contracts"):
    """Before the ex-day's open, move every open option of a class to the code `to`, at its strike times `ratio`."""

    product: Code
    to: Code
    ratio: Amount
    strikes: tuple[Amount, ...] = ()  # of the old class, beyond those that the ledger has seen


@event("product.adjusted/1", "market", "{product} options were adjusted by {ratio} into {to}, from {day}", MARKET)
class ContractsAdjusted(Event, frozen=True):
    """Its day is the ex-day."""

    product: str
    to: str
    ratio: Decimal
    strikes: tuple[Decimal, ...] = ()  # that the class was known to have, before the adjustment


@event(
    "position.adjusted/1",
    "account/{account}",
    "{account}'s {long} long and {short} short {series} became {becomes}, of {size} shares a contract",
)
class PositionAdjusted(Event, frozen=True):
    """After a cancellation the lots can be negative: they are taken back from the new series."""

    account: str
    series: str
    becomes: str
    long: int
    short: int
    size: Decimal
