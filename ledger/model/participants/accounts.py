"""Participants, their accounts and their clearing agreements."""

from decimal import Decimal
from typing import Literal, TypeAlias

from ledger.model.command import AccountName, Command, Figure, Name, Text
from ledger.model.event import Event, event

Category: TypeAlias = Literal["CP", "GCP", "NCP"]
AccountKind: TypeAlias = Literal["house", "market_maker", "daily", "sink", "omnibus", "offset", "individual"]

GROSS_POSITIONS = frozenset({"daily", "sink", "omnibus", "offset"})
GROSS_MARGIN = frozenset({"daily", "sink", "omnibus"})
CLIENT_KINDS = frozenset({"omnibus", "offset", "individual"})


class Admit(Command, frozen=True, tag="admit"):
    """Admit a participant, and open its house, omnibus, daily and sink accounts. An NCP gets GCP/NCP instead.

    Admitting an NCP again with another `cleared_by` gives it a further GCP.
    """

    participant: Name
    name: Text = ""
    category: Category = "CP"
    cleared_by: Name = ""
    physical: bool = False
    holiday_trading: bool = False
    liquid_capital: Figure | None = None
    recognised_dealer: bool | None = None


class AmendParticipant(Command, frozen=True, tag="amend_participant"):
    """Change a participant's name, approval for holiday trading, liquid capital, or standing as a dealer in notes."""

    participant: Name
    name: Text | None = None
    holiday_trading: bool | None = None
    liquid_capital: Figure | None = None
    recognised_dealer: bool | None = None


class OpenAccount(Command, frozen=True, tag="open_account"):
    """Open another clearing account."""

    account: AccountName
    kind: AccountKind
    client: Text = ""


@event("participant.admitted/1", "participant/{participant}", "{participant} was admitted, in category {category}")
class ParticipantAdmitted(Event, frozen=True):
    participant: str
    name: str
    category: Category
    holiday_trading: bool
    liquid_capital: Decimal | None
    recognised_dealer: bool | None = None  # or market maker, in Exchange Fund Notes; None if it is not known


@event("participant.amended/1", "participant/{participant}", "{participant}'s particulars were amended")
class ParticipantAmended(Event, frozen=True):
    participant: str
    name: str
    holiday_trading: bool
    liquid_capital: Decimal | None
    recognised_dealer: bool | None = None


@event("account.opened/1", "account/{account}", "{account} was opened, of kind {kind}")
class AccountOpened(Event, frozen=True):
    account: str
    kind: AccountKind
    collateral: str  # the collateral account that pays for it
    client: str = ""
    ncp: str = ""  # the non-clearing participant for which a GCP keeps it
