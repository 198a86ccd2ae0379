"""Physical delivery of currency, notes, metal and shares."""

from datetime import date
from decimal import Decimal
from typing import ClassVar, Literal, TypeAlias

from msgspec import Struct

from ledger.model.amounts import ZERO
from ledger.model.calendar import Settlement
from ledger.model.command import AccountName, Amount, Code, Command, Figure, Id, Lots, Name, SeriesName, Share, Text
from ledger.model.event import Event, event

Status: TypeAlias = Literal["matched", "renovated", "settled", "disputed", "failed", "terminated"]
Failing: TypeAlias = Literal["seller", "buyer", "both", "undetermined"]
Role: TypeAlias = Literal["seller", "buyer"]


class Deliverable(Command, frozen=True, tag="deliverable"):
    """Put an issue of Exchange Fund Notes on a month's list, with its conversion factor and accrued interest a lot."""

    series: SeriesName
    issue: Code
    factor: Amount
    accrued: Figure


class Notice(Command, frozen=True, tag="notice"):
    """An irrevocable notice: of a depository, for metal; of an issue, and by default all lots left, for notes."""

    account: AccountName
    series: SeriesName
    depository: Name = ""
    issue: Code = ""
    quantity: Lots | None = None


class ConfirmDelivery(Command, frozen=True, tag="confirm_delivery"):
    """A seller of metal confirms its delivery, on the business day after matching."""

    account: AccountName
    series: SeriesName
    bars: Text = ""


class Earmark(Command, frozen=True, tag="earmark"):
    """The depository has set a seller's metal or shares aside. `weight` is that of a lot, in the unit of the price."""

    account: AccountName
    series: SeriesName
    quantity: Lots
    weight: Amount | None = None
    fineness: Share | None = None


class PayDelivery(Command, frozen=True, tag="pay_delivery"):
    """A buyer of metal or shares pays into its separate settlement account; with `delivery`, for that one alone."""

    account: AccountName
    series: SeriesName
    amount: Amount
    delivery: Id = ""


class InstructDelivery(Command, frozen=True, tag="instruct_delivery"):
    """A seller or buyer of notes has put in its settlement instruction. By default for every delivery."""

    account: AccountName
    series: SeriesName
    delivery: Id = ""


class DeliverLate(Command, frozen=True, tag="deliver_late"):
    """A failed delivery of notes has been made after all, against payment. By default each of the account's."""

    account: AccountName
    series: SeriesName
    delivery: Id = ""


class SettleOutside(Command, frozen=True, tag="settle_outside"):
    """The seller and buyer of notes have chosen to settle outside the CMU, which releases the house."""

    delivery: Id


class WithholdDelivery(Command, frozen=True, tag="withhold_delivery"):
    """The house will not pay the seller of re-novated metal. At the release, the money goes back to the buyer."""

    delivery: Id
    grounds: Text


class ClaimFromAgent(Command, frozen=True, tag="claim_from_agent"):
    """A side's delivery agent caused its failure, and bears its compensation and fee instead."""

    delivery: Id
    side: Role


class ReportNonReceipt(Command, frozen=True, tag="report_non_receipt"):
    """A buyer has not had its metal; or, for notes, either side's failure notice. By default for every delivery.

    For notes, `failing` says who is at fault, if that is known.
    """

    account: AccountName
    series: SeriesName
    delivery: Id = ""
    failing: Role | None = None


class RecordDispute(Command, frozen=True, tag="record_dispute"):
    """Note a step in a dispute over re-novated metal. The house is no party to it."""

    delivery: Id
    step: Literal["assay", "arbitration", "resolved"]
    detail: Text


class ReverseCompensation(Command, frozen=True, tag="reverse_compensation"):
    """Take back compensation that was paid in error; with `fees`, refund the failure fees too."""

    delivery: Id
    fees: bool = False


class FineLateDelivery(Command, frozen=True, tag="fine_late_delivery"):
    """Fine a late delivery of currency or notes. `value` is its market value; by default, the contract's."""

    account: AccountName
    series: SeriesName
    value: Amount | None = None


class BuyIn(Command, frozen=True, tag="buy_in"):
    """The house has made good a failed delivery of currency, notes or shares, and charges the failing side its cost.

    For notes and shares the delivery then counts as settled, so `cost` is all that the house laid out.
    """

    account: AccountName
    series: SeriesName
    cost: Figure


class RemedialPlan(Command, frozen=True, tag="remedial_plan"):
    """A non-physical participant submits the plan that it owes after holding metal too long."""

    participant: Name
    plan: Text


class BarMetals(Command, frozen=True, tag="bar_metals"):
    """After breaches in two months of twelve, bar a non-physical participant from opening metal positions."""

    participant: Name
    lifted: bool = False


class Terms(Struct, frozen=True, omit_defaults=True, gc=False):
    settlement: Settlement
    quantity: int
    price: Decimal
    currency: str
    value: Decimal
    asset: str
    units: Decimal  # of the asset: lots of metal, face value of notes, dollars, shares
    business_days: int  # from the day of matching to settlement
    depository: str = ""
    non_physical: tuple[str, ...] = ()  # "seller", "buyer"
    seller_agent: str = ""  # its delivery agent, for metal; its designated agent, for notes
    buyer_agent: str = ""


@event(
    "notes.listed/1",
    "series/{series}",
    "{issue} is deliverable for {series}, at factor {factor} and accrued interest {accrued}",
)
class NoteListed(Event, frozen=True):
    series: str
    issue: str
    factor: Decimal
    accrued: Decimal


@event("notice.given/1", "account/{account}", "{account}'s notice for {series} names {choice} ({manner})")
class NoticeGiven(Event, frozen=True):
    account: str
    series: str
    choice: str  # a depository or an issue
    manner: Literal["given", "deemed"]
    quantity: int = 0  # for notes


@event("metal.confirmed/1", "account/{account}", "{account} confirmed its delivery of {series}")
class DeliveryConfirmed(Event, frozen=True):
    account: str
    series: str
    bars: str


@event("metal.received/1", "account/{account}", "The depository holds {quantity} more lots of {account}'s for {series}")
class MetalReceived(Event, frozen=True):
    account: str
    series: str
    quantity: int
    weight: Decimal  # of a lot
    fineness: Decimal


class DeliveryEvent(Event, frozen=True):
    """Where the house is the other side, as for currency and shares, its name stands for seller or buyer."""

    status: ClassVar[Status | None] = None  # the one to which the event takes the delivery
    ends_guarantee: ClassVar[bool] = False  # a failure does not: the house is liable until it has made that good

    delivery: str
    series: str
    seller: str
    buyer: str


STREAM = "delivery/{delivery}"


@event(
    "delivery.matched/1",
    STREAM,
    "{seller} is to deliver {terms.quantity} lots to {buyer} for {terms.currency} {terms.value:,}"
    " (delivery {delivery})",
)
class DeliveryMatched(DeliveryEvent, frozen=True):
    status = "matched"

    terms: Terms
    seed: str = ""  # of the draws that decided the matching


@event(
    "delivery.earmarked/1", STREAM, "What {seller} owes under delivery {delivery} was earmarked; its value is {value:,}"
)
class DeliveryEarmarked(DeliveryEvent, frozen=True):
    value: Decimal  # after weight and fineness
    seed: str = ""  # of the draw among buyers, where the metal did not cover all


@event("delivery.paid/1", STREAM, "{buyer} paid {amount:,} into its settlement account for delivery {delivery}")
class DeliveryPaid(DeliveryEvent, frozen=True):
    amount: Decimal
    by_name: bool = False  # the buyer said that it is for this delivery


@event(
    "delivery.reallocated/1",
    STREAM,
    "What {buyer}'s settlement account holds for delivery {delivery} changed by {amount:,}",
)
class PaymentReallocated(DeliveryEvent, frozen=True):
    """A buyer has one settlement account, so what one delivery does not need serves another."""

    amount: Decimal


@event("delivery.instructed/1", STREAM, "The {role} put in its settlement instruction for delivery {delivery}")
class DeliveryInstructed(DeliveryEvent, frozen=True):
    role: Role


@event("delivery.failure_noticed/1", STREAM, "The {role} also gave notice that delivery {delivery} failed")
class FailureNoticed(DeliveryEvent, frozen=True):
    role: Role
    failing: Failing


@event("delivery.withheld/1", STREAM, "The house will not pay {seller} for delivery {delivery}: {grounds}")
class PaymentWithheld(DeliveryEvent, frozen=True):
    grounds: str


@event("delivery.claimed/1", STREAM, "{account}, as agent, bore what the {role} paid for delivery {delivery}")
class AgentCharged(DeliveryEvent, frozen=True):
    account: str
    role: Role


@event("delivery.taken_over/1", STREAM, "{target} took the place of {source} in delivery {delivery}: {cause}")
class DeliveryTakenOver(DeliveryEvent, frozen=True):
    """It gives the delivery as it now stands, since the new party sees none of its earlier events."""

    source: str
    target: str
    cause: str
    terms: Terms
    value: Decimal
    standing: Status
    undone: tuple[Role, ...] = ()  # the sides whose earmark or payment went back, and is owed again


@event(
    "delivery.renovated/1",
    STREAM,
    "Delivery {delivery} was re-novated: {seller} and {buyer} face each other, and the house is only their agent",
)
class DeliveryRenovated(DeliveryEvent, frozen=True):
    status = "renovated"
    ends_guarantee = True


@event("delivery.non_receipt/1", STREAM, "{buyer} reported that it has not received the metal of delivery {delivery}")
class NonReceiptReported(DeliveryEvent, frozen=True):
    pass


@event("delivery.settled/1", STREAM, "Delivery {delivery} was settled: {manner}")
class DeliverySettled(DeliveryEvent, frozen=True):
    status = "settled"
    ends_guarantee = True

    manner: str


@event(
    "delivery.disputed/1",
    STREAM,
    "The money of delivery {delivery} went back to {buyer}, which is in dispute with {seller}",
)
class DeliveryDisputed(DeliveryEvent, frozen=True):
    status = "disputed"
    ends_guarantee = True


@event("delivery.dispute_noted/1", STREAM, "Dispute over delivery {delivery}, {step}: {detail}")
class DisputeNoted(DeliveryEvent, frozen=True):
    step: str
    detail: str


@event("delivery.failed/1", STREAM, "Delivery {delivery} failed; at fault: {failing}")
class DeliveryFailed(DeliveryEvent, frozen=True):
    status = "failed"

    failing: Failing
    reported_by: Role | None = None


@event(
    "delivery.compensated/1", STREAM, "Delivery {delivery} was compensated in cash, at a reference price of {reference}"
)
class DeliveryCompensated(DeliveryEvent, frozen=True):
    ends_guarantee = True

    reference: Decimal


@event("delivery.reversed/1", STREAM, "The compensation for delivery {delivery} was taken back")
class CompensationReversed(DeliveryEvent, frozen=True):
    pass


@event("delivery.terminated/1", STREAM, "Delivery {delivery} was ended, and its value settled in money: {cause}")
class DeliveryTerminated(DeliveryEvent, frozen=True):
    status = "terminated"
    ends_guarantee = True

    cause: str


@event("penalty.charged/1", "account/{account}", "{account} was charged for {cause} in {series}")
class PenaltyCharged(Event, frozen=True):
    account: str
    series: str
    cause: str
    late: tuple[str, ...] = ()  # for a late delivery: the deliveries of notes, or the call for currency
    overdue: Decimal = ZERO  # how much of that call this fine is for


@event(
    "penalty.deferred/1",
    "account/{account}",
    "{account}'s fine for {held} lots held and {opened} opened in {series} awaits the final price",
)
class FineDeferred(Event, frozen=True):
    account: str
    series: str
    held: int
    opened: int


class DutyEvent(Event, frozen=True):
    account: str
    series: str
    duty: Literal["confirmation", "agent's details"]


@event("duty.missed/1", "account/{account}", "The {duty} that {account} owes for {series} did not come in time")
class DutyMissed(DutyEvent, frozen=True):
    pass


@event(
    "duty.ended/1", "account/{account}", "The {duty} that {account} owed for {series} came, or is not needed any more"
)
class DutyEnded(DutyEvent, frozen=True):
    pass


@event(
    "metal.breach/1",
    "participant/{participant}",
    "{participant}, which cannot deliver, held or opened {series} too late; its plan is due by {plan_due}",
)
class NonPhysicalBreach(Event, frozen=True):
    participant: str
    series: str
    plan_due: date


@event("metal.plan/1", "participant/{participant}", "{participant} submitted its remedial plan: {plan}")
class PlanSubmitted(Event, frozen=True):
    participant: str
    plan: str


@event("metal.barred/1", "participant/{participant}", "{participant}'s bar on opening metal positions was {change}")
class MetalsBarred(Event, frozen=True):
    participant: str
    change: Literal["imposed", "lifted"]


@event(
    "metal.breach_withdrawn/1",
    "participant/{participant}",
    "A correction showed that {participant} was not in breach in {series}",
)
class NonPhysicalBreachWithdrawn(Event, frozen=True):
    participant: str
    series: str
    plan_due: date
