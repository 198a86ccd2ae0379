"""Metal on settlement day: the money is released, or the delivery fails or is disputed (HKCC Proc. 2A.3.2.3)."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book
from ledger.clearing.delivery.metal import SETTLEMENT, pool, spare_lots
from ledger.model.amounts import ZERO
from ledger.model.delivery.aggregate import ROLES, Delivery
from ledger.model.delivery.deliveries import (
    DeliveryDisputed,
    DeliveryFailed,
    DeliverySettled,
    Failing,
    NonReceiptReported,
    PaymentWithheld,
    Role,
    WithholdDelivery,
)
from ledger.model.event import Posting
from ledger.model.refusal import Refusal
from ledger.model.times import spell


def report_non_receipt(context: Context, deliveries: Sequence[Delivery], at: datetime) -> Events:
    reported = [each for each in deliveries if each.status == "renovated" and not each.non_receipt]
    if not reported:
        cause = "non-receipt is reported once, for a delivery that has been re-novated and whose money is still held"
        raise Refusal("order", cause, "series", f"{SETTLEMENT}(d)(ii)")
    if at >= (latest := book.deadline(context.state, reported[0], "metal.release")):
        raise Refusal("deadline", f"non-receipt is reported before {spell(latest)}", "at", f"{SETTLEMENT}(d)(ii)")
    for delivery in reported:
        yield NonReceiptReported(*book.names(delivery), **context.decided(f"{SETTLEMENT}(h)"))


@decides(WithholdDelivery)
def withhold(context: Context, command: WithholdDelivery) -> Events:
    rule = f"{SETTLEMENT}(h)(ii)"
    delivery = book.known(context, command.delivery, rule)
    if delivery.status != "renovated" or delivery.withheld:
        cause = "payment is withheld once, for a delivery that has been re-novated and whose money is still held"
        raise Refusal("order", cause, "delivery", rule)
    yield PaymentWithheld(*book.names(delivery), command.grounds, **context.decided(rule))


@agenda(30)
def releases(state: State) -> Iterator[Deadline]:
    for delivery in book.of_kind(state, "metal"):
        if delivery.status != "failed":
            due = book.deadline(state, delivery, "metal.release")
            if delivery.status == "renovated":
                due = timetable.while_money_moves(state.market, due)
            yield due, partial(_release, delivery=delivery)


def returned(state: State, delivery: Delivery, roles: Sequence[Role] = ROLES) -> tuple[Posting, ...]:
    """The seller's earmark is lifted, and the buyer's payment goes back."""
    terms, seller, buyer = delivery.terms, delivery.seller, delivery.buyer
    move = partial(book.custody, state, delivery)
    earmarked = terms.units if delivery.earmarked_at else ZERO
    spare = Decimal(spare_lots(state, delivery))
    back = {
        "seller": (
            *move(terms.asset, earmarked, f"earmarked/{seller}", f"depository/{seller}"),
            *move(terms.asset, spare, pool(seller, delivery.series), f"depository/{seller}"),
        ),
        "buyer": move(terms.currency, delivery.paid, f"settlement/{buyer}", f"bank/{buyer}"),
    }
    return tuple(each for role in roles for each in back[role])


def _exchanged(state: State, delivery: Delivery) -> tuple[Posting, ...]:
    """The seller gets the value; the buyer gets the metal, and whatever it paid too much."""
    terms = delivery.terms
    seller = delivery.seller
    buyer = delivery.buyer
    move = partial(book.custody, state, delivery)
    return (
        *move(terms.currency, delivery.value, f"settlement/{buyer}", f"bank/{seller}"),
        *move(terms.currency, delivery.paid - delivery.value, f"settlement/{buyer}", f"bank/{buyer}"),
        *move(terms.asset, terms.units, f"earmarked/{seller}", f"depository/{buyer}"),
    )


def _release(context: Context, delivery: Delivery) -> Events:
    state, names = context.state, book.names(delivery)
    if delivery.status == "renovated" and not (delivery.non_receipt or delivery.withheld):
        manner = "the money went to the seller, and title passed"
        stamp = context.decided(f"{SETTLEMENT}(d)-(e)")
        postings = _exchanged(state, delivery)
        dues = book.all_paid(state, delivery)
        yield DeliverySettled(*names, manner, postings=postings, dues=dues, **stamp)
        return
    postings = returned(state, delivery)
    dues = book.all_cancelled(state, delivery)
    if delivery.status == "renovated":
        yield DeliveryDisputed(*names, postings=postings, dues=dues, **context.decided(f"{SETTLEMENT}(h)"))
    else:
        failing: Failing = "buyer" if delivery.earmarked_at else "seller" if delivery.paid >= delivery.value else "both"
        yield DeliveryFailed(*names, failing, postings=postings, dues=dues, **context.decided(f"{SETTLEMENT}(c)"))
