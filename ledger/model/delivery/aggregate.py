"""A delivery, as its stream leaves it: `delivery/GDU-2023-08.1`."""

from datetime import date, datetime
from decimal import Decimal
from typing import Self

from msgspec import Struct

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.delivery.deliveries import (
    CompensationReversed,
    DeliveryCompensated,
    DeliveryEarmarked,
    DeliveryEvent,
    DeliveryFailed,
    DeliveryMatched,
    DeliveryPaid,
    DeliveryRenovated,
    Failing,
    NonReceiptReported,
    Status,
    Terms,
)
from ledger.model.event import Event, Posting, Record, stream_of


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
    paid_at: datetime | None = None
    earmarked_at: datetime | None = None
    non_receipt: bool = False
    failing: Failing | None = None
    compensation: Compensation | None = None  # unless it has been taken back

    @classmethod
    def started_by(cls, first: Event) -> Self:
        if not isinstance(first, DeliveryMatched):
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
                self.paid += event.amount
                self.paid_at = max(event.at, self.paid_at or event.at)
            case DeliveryRenovated():
                self.renovated = True
            case NonReceiptReported():
                self.non_receipt = True
            case DeliveryFailed():
                self.failing = event.failing
            case DeliveryCompensated():
                self.compensation = Compensation(record.seq, event.postings)
            case CompensationReversed():
                self.compensation = None
