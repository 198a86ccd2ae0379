"""Positions that were held before the ledger began."""

from datetime import date
from decimal import Decimal

from ledger.model.command import AccountName, Command, Count, Figure, Name, SeriesName
from ledger.model.event import Event, event


class OpeningPosition(Command, frozen=True, tag="opening_position"):
    """Take on a position that was held before the ledger began, and last marked at `price`. It costs nothing.

    With `participant`, `account` is a name within it.
    """

    account: AccountName
    series: SeriesName
    price: Figure
    long: Count = 0
    short: Count = 0
    participant: Name = ""


@event(
    "position.taken_on/1",
    "account/{account}",
    "{account}'s opening position was {long} long and {short} short {series}, last marked at {price}",
)
class PositionTakenOn(Event, frozen=True):
    """The first move is the account's, and the second that of the rest of the market."""

    account: str
    series: str
    long: int
    short: int
    price: Decimal
    marked_on: date  # the last trading day before the ledger's own; its trades are in the position already
