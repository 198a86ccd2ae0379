"""What follows a metal delivery that failed or is disputed (HKCC Proc. 2A.3.3 and 2A.3.5)."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from msgspec import structs

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book
from ledger.clearing.money.marking import posting
from ledger.clearing.pricing.prices import Fixing
from ledger.model.amounts import ZERO
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    AgentCharged,
    ClaimFromAgent,
    CompensationReversed,
    DeliveryCompensated,
    DisputeNoted,
    RecordDispute,
    ReverseCompensation,
    Role,
)
from ledger.model.event import Posting
from ledger.model.refusal import Refusal
from ledger.model.series import month_after

RULE = "HKCC Proc. 2A.3.3"


def compensate(context: Context, deliveries: Iterable[Delivery], closing_price: Callable[[str], Fixing]) -> Events:
    """Those that have failed: at the close of settlement day, by that day's closing price of the new spot month."""
    state = context.state
    for delivery in deliveries:
        if delivery.status == "failed" and (day := book.settlement_day(state, delivery)) <= context.day:
            spot = month_after(delivery.series)
            reference = state.prices.given.get(day, {}).get(spot) or (yield from closing_price(spot))
            if not reference:
                cause = (
                    f"delivery {delivery.delivery} failed, and there is no closing price for {spot} to measure it by"
                )
                raise Refusal("missing", cause, rule=f"{RULE}(a)(ii)")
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
        paid = posting(state, account, PASS_THROUGH, product, amount, "compensation", formula, series)
        yield from book.booked_for(account, paid)
    fee = context.market.number("metal.failure_fee", context.now)
    amount = -lots * fee * reference * product.size
    formula = f"{-lots} x {fee} x {reference:f} x {product.size}"
    for role, account in (("seller", delivery.seller), ("buyer", delivery.buyer)):
        if failing in (role, "both"):
            charged = posting(state, account, "penalties", product, amount, "penalty", formula, series)
            yield from book.booked_for(account, charged)


def _borne_by(delivery: Delivery, role: Role) -> list[Posting]:
    """The compensation and the fee that a side was charged."""
    postings = delivery.compensation.postings if delivery.compensation else ()
    side = delivery.side(role)
    return [each for each in postings if each.amount < 0 and side == (each.booked_for or each.account)]


@decides(ClaimFromAgent)
def claim_from_agent(context: Context, command: ClaimFromAgent) -> Events:
    state, role, rule = context.state, command.side, "HKCC Proc. 2A.3.1.1"
    delivery = book.known(context, command.delivery, rule)
    agent = delivery.terms.seller_agent if role == "seller" else delivery.terms.buyer_agent
    if delivery.terms.settlement != "metal" or not agent:
        raise Refusal("invalid", f"the {role} in {delivery.delivery} had no delivery agent", "side", rule)
    borne = _borne_by(delivery, role)
    if not borne or not delivery.compensation or role in delivery.borne_by_agent:
        raise Refusal("order", f"the {role} bears no compensation or fee for {delivery.delivery}", "side", rule)
    account = f"{agent}/house"
    postings = tuple(
        leg
        for each in borne
        for leg in (_taken_back(state, each), structs.replace(each, account=account, booked_for=""))
    )
    stamp = context.decided(rule)
    yield AgentCharged(
        *book.names(delivery), account, role, postings=postings, basis=(delivery.compensation.seq,), **stamp
    )


def _taken_back(state: State, paid: Posting, payer: str = "") -> Posting:
    account = payer or state.collateral_of(state.successor(paid.booked_for or paid.account))
    return structs.replace(paid, account=account, amount=-paid.amount, formula=f"-({paid.formula})")


@decides(ReverseCompensation)
def reverse(context: Context, command: ReverseCompensation) -> Events:
    state, rule = context.state, f"{RULE}(c)"
    delivery = book.known(context, command.delivery, RULE)
    if not (paid := delivery.compensation):
        raise Refusal("order", f"no compensation stands for delivery {command.delivery}", "delivery", rule)
    agents = {each: agent for role, agent in delivery.borne_by_agent.items() for each in _borne_by(delivery, role)}
    postings = tuple(
        _taken_back(state, each, agents.get(each, ""))
        for each in paid.postings
        if command.fees or each.kind == "compensation"
    )
    yield CompensationReversed(*book.names(delivery), postings=postings, basis=(paid.seq,), **context.decided(rule))


@decides(RecordDispute)
def record_dispute(context: Context, command: RecordDispute) -> Events:
    delivery, rule = book.known(context, command.delivery, RULE), "HKCC Proc. 2A.3.5(j)-(k)"
    if not delivery.renovated:
        raise Refusal("order", f"delivery {command.delivery} was never re-novated", "delivery", rule)
    yield DisputeNoted(*book.names(delivery), command.step, command.detail, **context.decided(rule))
