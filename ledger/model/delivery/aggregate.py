"""A delivery, as its stream leaves it: `delivery/GDU-2023-08.1`."""

from datetime import date, datetime
from decimal import Decimal
from typing import Self

from msgspec import Struct

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.delivery.deliveries import (
    AgentCharged,
    CompensationReversed,
    DeliveryCompensated,
    DeliveryEarmarked,
    DeliveryEvent,
    DeliveryFailed,
    DeliveryInstructed,
    DeliveryMatched,
    DeliveryPaid,
    DeliveryRenovated,
    DeliveryTakenOver,
    Failing,
    FailureNoticed,
    NonReceiptReported,
    PaymentReallocated,
    PaymentWithheld,
    Role,
    Status,
    Terms,
)
from ledger.model.event import Event, Posting, Record, stream_of

ROLES: tuple[Role, ...] = ("seller", "buyer")


class Compensation(Struct, frozen=True):
    """What a failed delivery was settled with, fees included."""

    seq: int
    postings: tuple[Posting, ...]


class Delivery(Aggregate, kw_only=True):
    family = "delivery"

    delivery: str
    series: str
    seller: str
    buyer: str
    status: Status = "matched"
    guaranteed: bool = True  # the house still stands behind it
    renovated: bool = False  # it has been, whatever came after
    day: date  # of the matching
    matched_at: datetime
    terms: Terms
    value: Decimal  # in the terms' currency; for metal, after weight and fineness once it is earmarked
    paid: Decimal = ZERO
    paid_by_name: Decimal = ZERO  # of that, what the buyer said is for this delivery
    paid_at: datetime | None = None
    earmarked_at: datetime | None = None
    non_receipt: bool = False
    withheld: bool = False
    instructed: list[Role] = []  # for notes
    reported_by: list[Role] = []  # the sides that gave notice of its failure
    failing: Failing | None = None
    compensation: Compensation | None = None  # unless it has been taken back
    borne_by_agent: dict[Role, str] = {}  # the account that bore a side's compensation and fee
    former_sellers: list[str] = []  # whose metal it can still draw on, after porting

    @classmethod
    def started_by(cls, first: Event) -> Self:
        if not isinstance(first, DeliveryMatched | DeliveryTakenOver):
            raise ValueError(f"{stream_of(first)} does not start with its matching")
        return cls(
            id=stream_of(first),
            delivery=first.delivery,
            series=first.series,
            seller=first.seller,
            buyer=first.buyer,
            day=first.day,
            matched_at=first.at,
            terms=first.terms,
            value=first.terms.value,
        )

    def apply(self, record: Record[Event]) -> None:
        event = record.event
        if isinstance(event, DeliveryEvent):
            self.status = event.status or self.status
            self.guaranteed = self.guaranteed and not event.ends_guarantee
        match event:
            case DeliveryEarmarked():
                self.value, self.earmarked_at = event.value, event.at
            case DeliveryPaid():
                self._pay(event.amount, event.at)
                self.paid_by_name += event.amount if event.by_name else ZERO
            case PaymentReallocated():
                self._pay(event.amount, event.at)
            case DeliveryInstructed():
                self.instructed.append(event.role)
            case PaymentWithheld():
                self.withheld = True
            case DeliveryTakenOver():
                self._take_over(event)
            case DeliveryRenovated():
                self.renovated = True
            case NonReceiptReported():
                self.non_receipt = True
            case DeliveryFailed():
                self.failing = event.failing
                self.reported_by += [event.reported_by] if event.reported_by else []
            case FailureNoticed():
                self.failing = event.failing
                self.reported_by.append(event.role)
            case AgentCharged():
                self.borne_by_agent[event.role] = event.account
            case DeliveryCompensated():
                self.compensation = Compensation(record.seq, event.postings)
            case CompensationReversed():
                self.compensation = None

    def side(self, role: Role) -> str:
        return self.seller if role == "seller" else self.buyer

    def roles_of(self, account: str) -> list[Role]:
        """A gross account can be matched with itself."""
        return [role for role in ROLES if self.side(role) == account]

    def may_be_at_fault(self, role: Role) -> bool:
        return self.failing in (role, "both", "undetermined")

    def _pay(self, amount: Decimal, at: datetime) -> None:
        self.paid += amount
        self.paid_at = max(at, self.paid_at or at)

    def _take_over(self, event: DeliveryTakenOver) -> None:
        if self.seller != event.seller and "seller" not in event.undone:
            self.former_sellers.append(self.seller)
        self.seller, self.buyer = event.seller, event.buyer
        self.terms, self.value, self.status = event.terms, event.value, event.standing
        self.instructed = [role for role in self.instructed if role not in event.undone]
        if "seller" in event.undone:
            self.earmarked_at, self.former_sellers = None, []
        if "buyer" in event.undone:
            self.paid, self.paid_by_name, self.paid_at = ZERO, ZERO, None
