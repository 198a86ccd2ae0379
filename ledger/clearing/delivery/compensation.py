"""What follows a metal delivery that failed or is disputed (HKCC Proc. 2A.3.3 and 2A.3.5)."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal

from msgspec import structs

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.doubts import Original, corrects, dated
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery import book
from ledger.clearing.money.marking import added, posting
from ledger.clearing.money.reworking import Reworked, earlier_differences, of_every_account, reworks
from ledger.clearing.pricing.prices import Fixing, closing_price_on
from ledger.model.amounts import ZERO
from ledger.model.calendar import ParameterSet
from ledger.model.delivery.aggregate import ROLES, Delivery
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
from ledger.model.event import Posting, Record, is_rest_of_market
from ledger.model.pricing import PriceCorrected, PriceGiven
from ledger.model.refusal import Refusal
from ledger.model.series import month_after, parse_series
from ledger.model.times import DAY, end_of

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
            postings = tuple(each for _, each in _charges(context, delivery, reference.price))
            stamp = context.decided(RULE + ("(b)" if delivery.failing == "both" else "(a)"))
            yield DeliveryCompensated(
                *book.names(delivery), reference.price, postings=postings, basis=(reference.seq,), **stamp
            )


def _charges(context: Context, delivery: Delivery, reference: Decimal) -> Iterator[tuple[Role, Posting]]:
    """At the rates of settlement day."""
    at = min(context.now, end_of(book.settlement_day(context.state, delivery)))
    state, series, failing = context.state, delivery.series, delivery.failing
    product = terms_of(context.market, series, delivery.day)
    final = delivery.terms.price
    lots = delivery.terms.quantity
    seller_pays = failing == "seller" or (failing == "both" and reference > final)
    high, low = (reference, final) if seller_pays else (final, reference)
    a_unit = max(ZERO, high - low)
    working = f"{high:f} - {low:f}" if high > low else "0"
    if failing != "both":
        rate = context.market.number("metal.compensation", at)
        a_unit, working = a_unit + rate * reference, f"{working} + {rate} x {reference:f}"
    gained = -lots if seller_pays else lots  # by the seller
    for role, signed in zip(ROLES, (gained, -gained), strict=True):
        account = delivery.side(role)
        amount = signed * a_unit * product.size
        formula = f"{signed} x ({working}) x {product.size}"
        paid = posting(state, account, PASS_THROUGH, product, amount, "compensation", formula, series)
        yield from ((role, each) for each in book.booked_for(account, paid))
    fee = context.market.number("metal.failure_fee", at)
    amount = -lots * fee * reference * product.size
    formula = f"{-lots} x {fee} x {reference:f} x {product.size}"
    for role in ROLES:
        account = delivery.side(role)
        if failing in (role, "both") and not is_rest_of_market(account):
            charged = posting(state, account, "penalties", product, amount, "penalty", formula, series)
            yield from ((role, each) for each in book.booked_for(account, charged))


def _booked(context: Context, delivery: Delivery) -> dict[str, list[Posting]]:
    """By clearing account: the compensation and fees that the delivery's own events have posted."""
    booked: dict[str, list[Posting]] = {delivery.seller: [], delivery.buyer: []}
    for each in (posted for record in context.stream(delivery.id) for posted in record.event.postings):
        if each.kind in ("compensation", "penalty"):
            booked.setdefault(_party(context.state, delivery, each), []).append(each)
    return booked


def _party(state: State, delivery: Delivery, posted: Posting) -> str:
    """A posting of format 1 names only its collateral account."""
    parties = (delivery.seller, delivery.buyer, *delivery.borne_by_agent.values())
    named = posted.booked_for or posted.account
    return named if named in parties else next((each for each in parties if state.collateral_of(each) == named), named)


def _standing(context: Context, delivery: Delivery) -> Iterator[Posting]:
    """What each account has had or borne so far, corrections included, where its money now is."""
    state = context.state
    for account, booked in _booked(context, delivery).items():
        every = [*booked, *earlier_differences(context, account, delivery.series, delivery.id)]
        for kind in ("compensation", "penalty"):
            alike = [each for each in every if each.kind == kind]
            if total := sum((each.amount for each in alike), ZERO):
                collateral = state.collateral_of(state.successor(account))
                formula = added(each.formula for each in alike)
                standing = structs.replace(alike[0], account=collateral, amount=total, formula=formula, booked_for="")
                yield from book.booked_for(account, [standing])


def _taken_back(paid: Posting) -> Posting:
    return structs.replace(paid, amount=-paid.amount, formula=f"-({paid.formula})")


@decides(ClaimFromAgent)
def claim_from_agent(context: Context, command: ClaimFromAgent) -> Events:
    role, rule = command.side, "HKCC Proc. 2A.3.1.1"
    delivery = book.known(context, command.delivery, rule)
    agent = delivery.terms.seller_agent if role == "seller" else delivery.terms.buyer_agent
    if delivery.terms.settlement != "metal" or not agent:
        raise Refusal("invalid", f"the {role} in {delivery.delivery} had no delivery agent", "side", rule)
    own = (each for each in _standing(context, delivery) if (each.booked_for or each.account) == delivery.side(role))
    borne = [each for each in own if each.amount < 0]
    if not borne or not delivery.compensation or role in delivery.borne_by_agent:
        raise Refusal("order", f"the {role} bears no compensation or fee for {delivery.delivery}", "side", rule)
    account, basis = f"{agent}/house", (delivery.compensation.seq,)
    moved = ((_taken_back(each), structs.replace(each, account=account, booked_for="")) for each in borne)
    postings = tuple(leg for legs in moved for leg in legs)
    yield AgentCharged(*book.names(delivery), account, role, postings=postings, basis=basis, **context.decided(rule))


@decides(ReverseCompensation)
def reverse(context: Context, command: ReverseCompensation) -> Events:
    delivery, rule = book.known(context, command.delivery, RULE), f"{RULE}(c)"
    if not (paid := delivery.compensation):
        raise Refusal("order", f"no compensation stands for delivery {command.delivery}", "delivery", rule)
    standing = (each for each in _standing(context, delivery) if command.fees or each.kind == "compensation")
    postings = tuple(map(_taken_back, standing))
    yield CompensationReversed(*book.names(delivery), postings=postings, basis=(paid.seq,), **context.decided(rule))


@corrects(ReverseCompensation)
def _compensation_reversed(context: Context, command: ReverseCompensation) -> Iterator[Original]:
    delivery = book.known(context, command.delivery, RULE)
    for record in context.stream(delivery.id):
        if delivery.compensation and record.seq == delivery.compensation.seq:
            yield Original(f"the compensation for delivery {command.delivery}", dated(context, record))


def _reworked(context: Context, compensated: Record[DeliveryCompensated]) -> Iterator[Reworked]:
    """Compensation that has been taken back stays so. Its fee follows the price, unless that was taken back too."""
    delivery = book.known(context, compensated.event.delivery, RULE)
    spot, day = month_after(delivery.series), book.settlement_day(context.state, delivery)
    reference = closing_price_on(context, spot, day) or closing_price_on(context, spot, compensated.event.day)
    if not reference:
        return
    reversals = (each.event for each in context.stream(delivery.id) if isinstance(each.event, CompensationReversed))
    taken_back = {kind for each in reversals for kind in ("compensation", *(posted.kind for posted in each.postings))}
    booked = _booked(context, delivery)
    right: dict[str, list[Posting]] = {account: [] for account in booked}
    for role, each in _charges(context, delivery, reference.price):
        if each.kind not in taken_back:
            bearer = delivery.borne_by_agent.get(role) if each.amount < 0 else None
            right.setdefault(bearer or delivery.side(role), []).append(each)
    what = f"the compensation for delivery {delivery.delivery}"
    for account, postings in right.items():
        yield Reworked(
            account, delivery.series, delivery.id, what, RULE, postings, booked.get(account, ()), [compensated.seq]
        )


@reworks(PriceGiven, PriceCorrected)
def at_a_corrected_reference(context: Context, event: PriceGiven | PriceCorrected) -> Iterator[Reworked]:
    parsed = parse_series(event.series)
    is_late = (
        isinstance(event, PriceCorrected) or event.day <= context.state.closed or context.state.termination.accounts
    )
    if is_late and event.kind == "closing" and not parsed.right:
        month = f"{parsed.product}-{parsed.first_day - DAY:%Y-%m}"
        for record in context.about(month, event.day, date.max, DeliveryCompensated):
            yield from _reworked(context, record)


@reworks(ParameterSet)
def at_a_backdated_rate(context: Context, event: ParameterSet) -> Iterator[Reworked]:
    if event.name in ("metal.compensation", "metal.failure_fee") and event.since < context.now:
        for record in of_every_account(context, event.day, DeliveryCompensated):
            yield from _reworked(context, record)


@decides(RecordDispute)
def record_dispute(context: Context, command: RecordDispute) -> Events:
    delivery, rule = book.known(context, command.delivery, RULE), "HKCC Proc. 2A.3.5(j)-(k)"
    if not delivery.renovated:
        raise Refusal("order", f"delivery {command.delivery} was never re-novated", "delivery", rule)
    yield DisputeNoted(*book.names(delivery), command.step, command.detail, **context.decided(rule))
