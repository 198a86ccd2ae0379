"""The Reserve Fund."""

from datetime import date
from decimal import Decimal
from typing import Literal, TypeAlias

from ledger.model.amounts import ZERO
from ledger.model.command import Amount, Command, Figure, Name
from ledger.model.event import Event, event

DepositKind: TypeAlias = Literal["initial", "additional", "house", "interest"]
FUND = "fund:"


class Contribute(Command, frozen=True, tag="contribute"):
    """Pay HKD into the Reserve Fund. Initial and additional deposits are a participant's."""

    kind: DepositKind
    amount: Amount
    participant: Name = ""


class FundRisk(Command, frozen=True, tag="fund_risk"):
    """A day's Reserve Fund risk, in HKD."""

    amount: Figure
    day: date | None = None


class AssessFund(Command, frozen=True, tag="assess_fund"):
    """Size the Reserve Fund, and call or refund additional deposits."""


class WaiveAssessment(Command, frozen=True, tag="waive_assessment"):
    """Waive a triggered assessment, while the risk is within 15% above the fund."""


class ReplenishFund(Command, frozen=True, tag="replenish_fund"):
    """After a default, call each survivor for what its deposits lack."""


@event("fund.risk_recorded/1", "fund", "The Reserve Fund's risk on {day} was HKD {amount:,}", FUND)
class FundRiskRecorded(Event, frozen=True):
    amount: Decimal
    triggers: bool


@event("fund.sized/1", "fund", "The Reserve Fund was sized at HKD {size:,}: {working}", FUND)
class FundSized(Event, frozen=True):
    size: Decimal
    additional: Decimal
    working: str


@event("fund.waived/1", "fund", "The triggered assessment was waived", FUND)
class AssessmentWaived(Event, frozen=True):
    pass


class FundEvent(Event, frozen=True, kw_only=True):
    """A change to one line of the fund. `participant` is empty for the house's share and for interest."""

    participant: str
    kind: str  # a kind of deposit, or "credit"
    change: Decimal = ZERO  # to what is held
    required: Decimal | None = None
    returned: Decimal = ZERO

    @property
    def holder(self) -> str:
        return self.participant or "The house"


@event("fund.contributed/1", "fund", "{holder} paid HKD {change:,} into the Reserve Fund ({kind})", FUND)
class Contributed(FundEvent, frozen=True):
    pass


@event("fund.required/1", "fund", "{holder}'s {kind} share of the Reserve Fund is HKD {required:,}", FUND)
class ShareRequired(FundEvent, frozen=True):
    pass


@event("fund.settled/1", "fund", "{holder}'s {kind} payment went through its house collateral account", FUND)
class FundPaymentMade(FundEvent, frozen=True):
    pass
