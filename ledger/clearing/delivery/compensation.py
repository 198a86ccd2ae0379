"""What follows a metal delivery that failed or is disputed (HKCC Proc. 2A.3.3 and 2A.3.5)."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from msgspec import structs

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.market import terms_of
from ledger.clearing.delivery import book
from ledger.clearing.money.marking import posting
from ledger.clearing.pricing.prices import Fixing
from ledger.model.amounts import ZERO
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    CompensationReversed,
    DeliveryCompensated,
    DisputeNoted,
    RecordDispute,
    ReverseCompensation,
)
from ledger.model.event import Posting
from ledger.model.refusal import Refusal
from ledger.model.series import month_after

RULE = "HKCC Proc. 2A.3.3"


def compensate(context: Context, closing_price: Callable[[str], Fixing]) -> Events:
    """At the close of settlement day, by that day's closing price of the new spot month."""
    state = context.state
    for delivery in book.of_kind(state, "metal"):
        if delivery.status == "failed" and (day := book.settlement_day(state, delivery)) <= context.day:
            spot = month_after(delivery.series)
            reference = state.prices.given.get(day, {}).get(spot) or (yield from closing_price(spot))
            if not reference:
                raise Refusal(
                    "missing",
                    f"delivery {delivery.delivery} failed, and there is no closing price for {spot} to measure it by",
                    rule=f"{RULE}(a)(ii)",
                )
            postings = tuple(_charges(context, delivery, reference.price))
            stamp = context.decided(RULE + ("(b)" if delivery.failing == "both" else "(a)"))
            yield DeliveryCompensated(
                *book.names(delivery), reference.price, postings=postings, basis=(reference.seq,), **stamp
            )


def _charges(context: Context, delivery: Delivery, reference: Decimal) -> Iterator[Posting]:
    state, series, failing = context.state, delivery.series, delivery.failing
    product = terms_of(context.market, series, delivery.day)
    final = delivery.terms.price
    lots = delivery.terms.quantity
    seller_pays = failing == "seller" or (failing == "both" and reference > final)
    high, low = (reference, final) if seller_pays else (final, reference)
    a_unit = max(ZERO, high - low)
    working = f"{high:f} - {low:f}" if high > low else "0"
    if failing != "both":
        rate = context.market.number("metal.compensation", context.now)
        a_unit, working = a_unit + rate * reference, f"{working} + {rate} x {reference:f}"
    gained = -lots if seller_pays else lots  # by the seller
    for account, signed in ((delivery.seller, gained), (delivery.buyer, -gained)):
        amount = signed * a_unit * product.size
        formula = f"{signed} x ({working}) x {product.size}"
        yield from posting(state, account, PASS_THROUGH, product, amount, "compensation", formula, series)
    fee = context.market.number("metal.failure_fee", context.now)
    amount = -lots * fee * reference * product.size
    formula = f"{-lots} x {fee} x {reference:f} x {product.size}"
    for role, account in (("seller", delivery.seller), ("buyer", delivery.buyer)):
        if failing in (role, "both"):
            yield from posting(state, account, "penalties", product, amount, "penalty", formula, series)


def _known_delivery(context: Context, name: str) -> Delivery:
    """Open or finished. The state keeps only those that are open."""
    if delivery := context.aggregate(Delivery, name):
        return delivery
    raise Refusal("unknown", f"there is no delivery {name}; the `deliveries` view names them", "delivery", RULE)


@decides(ReverseCompensation)
def reverse(context: Context, command: ReverseCompensation) -> Events:
    delivery, rule = _known_delivery(context, command.delivery), f"{RULE}(c)"
    if not (paid := delivery.compensation):
        raise Refusal("order", f"no compensation stands for delivery {command.delivery}", "delivery", rule)
    postings = tuple(
        structs.replace(
            each, account=context.state.collateral_of(each.account), amount=-each.amount, formula=f"-({each.formula})"
        )
        for each in paid.postings
        if command.fees or each.kind == "compensation"
    )
    yield CompensationReversed(*book.names(delivery), postings=postings, basis=(paid.seq,), **context.decided(rule))


@decides(RecordDispute)
def record_dispute(context: Context, command: RecordDispute) -> Events:
    delivery, rule = _known_delivery(context, command.delivery), "HKCC Proc. 2A.3.5(j)-(k)"
    if not delivery.renovated:
        raise Refusal("order", f"delivery {command.delivery} was never re-novated", "delivery", rule)
    yield DisputeNoted(*book.names(delivery), command.step, command.detail, **context.decided(rule))
