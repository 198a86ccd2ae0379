"""Calls during the day, and the credits that are paid out after them."""

from decimal import Decimal

from ledger.model.command import Command, Name
from ledger.model.event import Event, event


class IntradayCall(Command, frozen=True, tag="intraday_call"):
    """Call for losses at the latest prices. `mandatory` is the morning call; `participant`, one for a limit breach."""

    mandatory: bool = False
    participant: Name = ""


@event("intraday.credited/1", "account/{account}", "{account} is to be paid its intraday credit of {asset} {amount:,}")
class PayoutGranted(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal


@event("intraday.paid_out/1", "account/{account}", "{account} was paid {asset} {amount:,} of its intraday credit")
class PayoutMade(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal
