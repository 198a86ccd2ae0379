"""The clearing house's own failure (HKCC Procedures chapter 8)."""

from datetime import date
from decimal import Decimal
from typing import Literal

from ledger.model.amounts import ONE, ZERO
from ledger.model.command import AccountName, Amount, Code, Command, Name, Share
from ledger.model.event import Event, event
from ledger.model.fund.deposits import FUND, FundEvent

FIGURES = ("net", "margin_applied", "interim", "fund_applied", "final", "receivable", "margin_returned", "received")


class DesignateTermination(Command, frozen=True, tag="designate_termination"):
    """Notice of the early termination date, for every participant or for one. `terminate` then keeps to it."""

    day: date
    participant: Name = ""


class Terminate(Command, frozen=True, tag="terminate"):
    """End every contract, or one participant's; work out the net sums, and call the interim payables."""

    participant: Name = ""
    cause: Literal["insolvency", "failure_to_pay"] | None = None


class EnforceTermination(Command, frozen=True, tag="enforce_termination"):
    """Apply other margin, then fund balances, to unpaid interim payables, and call the final ones."""


class RecoveryCost(Command, frozen=True, tag="recovery_cost"):
    """What it cost to recover a final payable. Until the participant pays it, it reduces what was received."""

    account: AccountName
    amount: Amount


class Distribute(Command, frozen=True, tag="distribute"):
    """Fix the applicable percentage; pay receivables, margin and fund balances; cancel the rest.

    Given again, it pays out what has come in since. With `currency`, `share` of each receivable is paid in that
    currency, at `rate` HKD a unit.
    """

    currency: Code | None = None
    rate: Amount | None = None
    share: Share = ONE


STREAM = "termination"
ENDING = "HKCC Proc. 8.1.2.4"  # the rule under which nothing more is done


@event(
    "termination.declared/1", STREAM, "{day} was made the early termination date for {scope}, after the house's {cause}"
)
class TerminationDeclared(Event, frozen=True):
    participant: str  # empty for all
    cause: str

    @property
    def scope(self) -> str:
        return self.participant or "every participant"

    def covers(self, participant: str) -> bool:
        return self.participant in ("", participant)


@event(
    "termination.contracts_ended/1", STREAM, "{account}'s {long} long and {short} short {series} were ended at {price}"
)
class ContractsEnded(Event, frozen=True):
    account: str
    series: str
    long: int
    short: int
    price: Decimal


class TerminationStep(Event, frozen=True, kw_only=True, omit_defaults=True):
    """Each figure is in HKD, and adds to the same figure of the account's earlier steps."""

    account: str
    net: Decimal = ZERO
    margin_applied: Decimal = ZERO
    interim: Decimal = ZERO
    fund_applied: Decimal = ZERO
    final: Decimal = ZERO
    receivable: Decimal = ZERO
    margin_returned: Decimal = ZERO
    received: Decimal = ZERO


@event("termination.netted/1", STREAM, "{account}'s net sum is HKD {net:,} = {working}")
class NetSumFixed(TerminationStep, frozen=True):
    working: str


@event(
    "termination.margin_applied/1", STREAM, "HKD {margin_applied:,} of {account}'s margin was applied to what it owes"
)
class MarginApplied(TerminationStep, frozen=True):
    pass


@event("termination.interim/1", STREAM, "{account}'s interim payable is HKD {interim:,}")
class InterimCalled(TerminationStep, frozen=True):
    pass


@event(
    "termination.fund_applied/1",
    STREAM,
    "HKD {fund_applied:,} = {working} of the fund balance was set against {account}'s debt",
)
class FundApplied(TerminationStep, frozen=True):
    working: str


@event("termination.final/1", STREAM, "{account}'s final payable is HKD {final:,}")
class FinalCalled(TerminationStep, frozen=True):
    pass


@event("termination.received/1", STREAM, "What counts as received from {account} changed by HKD {received:,}")
class PayableReceived(TerminationStep, frozen=True):
    pass


@event(
    "termination.paid_out/1",
    STREAM,
    "{account} was paid a receivable of HKD {receivable:,}, and margin worth HKD {margin_returned:,}",
)
class AccountPaidOut(TerminationStep, frozen=True):
    pass


@event("termination.percentage/1", STREAM, "The applicable percentage is {percentage}%: {working}", FUND)
class PercentageFixed(Event, frozen=True):
    percentage: Decimal
    working: str


@event(
    "termination.fund_balance/1",
    STREAM,
    "{holder}'s {kind} fund balance changed by HKD {change:,}, of which {returned:,} was paid back",
    FUND,
)
class FundBalanceReduced(FundEvent, frozen=True):
    pass


@event("termination.completed/1", STREAM, "The distribution is complete, and what was not paid is cancelled")
class TerminationCompleted(Event, frozen=True):
    pass


@event(
    "termination.designated/1", STREAM, "Notice was given that the early termination date for {scope} is {designated}"
)
class TerminationDesignated(Event, frozen=True):
    participant: str  # empty for all
    designated: date

    @property
    def scope(self) -> str:
        return self.participant or "every participant"
