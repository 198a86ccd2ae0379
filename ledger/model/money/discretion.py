"""The house's own decisions about money. Each has a reason."""

from decimal import Decimal

from ledger.model.command import AccountName, Amount, Code, Command, Id, Lots, Signed
from ledger.model.event import Event, event


class Adjust(Command, frozen=True, tag="adjust"):
    """Pay an account a sum, or charge it if negative. `note` gives the reason.

    The other side is the house, or the account in `against`. `event` is the number of the event that it is about.
    """

    account: AccountName
    asset: Code
    amount: Signed
    against: AccountName = ""
    event: Lots | None = None


class CancelObligation(Command, frozen=True, tag="cancel_obligation"):
    """Cancel what is outstanding of an obligation, or an `amount` of it. `note` gives the reason."""

    obligation: Id
    amount: Amount | None = None


@event(
    "adjustment.made/1", "account/{account}", "The house moved {asset} {amount:,} from {source} to {account}: {reason}"
)
class Adjusted(Event, frozen=True):
    account: str
    source: str
    asset: str
    amount: Decimal
    reason: str


@event(
    "obligation.waived/1",
    "account/{account}",
    "The house cancelled {asset} {amount:,} of {account}'s obligation {obligation}: {reason}",
)
class ObligationWaived(Event, frozen=True):
    account: str
    obligation: str
    asset: str
    amount: Decimal
    reason: str
