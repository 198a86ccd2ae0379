"""The Reserve Fund's assessments, as their one stream leaves them: `fund`.

What the fund holds is not here. Defaults and terminations change that too, from streams of their own.
"""

from datetime import date
from decimal import Decimal

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.event import Event, Record
from ledger.model.fund.deposits import AssessmentWaived, FundRiskRecorded, FundSized


class ReserveFund(Aggregate, kw_only=True):
    """Amounts are in HKD."""

    family = "fund"

    id: str = family
    risk_day: date | None = None  # the latest day whose risk is known
    risk: Decimal = ZERO
    triggered: bool = False  # a day's risk has called for an assessment, which is neither made nor waived
    assessed: date | None = None
    size: Decimal = ZERO  # as last assessed

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case FundRiskRecorded() if event.day >= (self.risk_day or event.day):
                self.risk_day, self.risk = event.day, event.amount
                self.triggered = self.triggered or event.triggers
            case FundSized():
                self.triggered, self.assessed, self.size = False, event.day, event.size
            case AssessmentWaived():
                self.triggered = False
