"""Metal, from matching through re-novation to the release of the money (HKCC Proc. 2A.3.2)."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial

from ledger.clearing.core import draws
from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book, expiry, matching, notices
from ledger.clearing.money import obligations
from ledger.clearing.participants import agreements
from ledger.model.amounts import ONE, ZERO, rounded
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    ConfirmDelivery,
    DeliveryConfirmed,
    DeliveryDisputed,
    DeliveryEarmarked,
    DeliveryFailed,
    DeliveryMatched,
    DeliveryRenovated,
    DeliverySettled,
    Earmark,
    Failing,
    MetalReceived,
    NonReceiptReported,
    NoticeGiven,
    Terms,
)
from ledger.model.event import Posting, owner
from ledger.model.money.aggregate import Metal
from ledger.model.participants.agreements import EVERY_DEPOSITORY
from ledger.model.refusal import Refusal
from ledger.model.times import spell

MATCHING, EARMARK, SETTLEMENT = "HKCC Proc. 2A.3.2.1(c)", "HKCC Proc. 2A.3.2.2", "HKCC Proc. 2A.3.2.3"


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    state, places = context.state, {}
    buyers = {account: state.position(account, series).held()[0] for account in accounts}
    sellers = {account: state.position(account, series).held()[1] for account in accounts}
    for account in accounts:
        if account in state.accounts and agreements.depositories(state, owner(account)):
            if not notices.given(state, series, account):
                deemed = _deemed(state, series, owner(account))
                yield NoticeGiven(account, series, deemed, "deemed", **context.decided(notices.RULES["metal"]))
            places[account] = notices.given(state, series, account)[0].choice
        yield expiry.expired(context, account, series, "went to delivery", MATCHING)
    seed = draws.seed_of(context.seed, context.command, series)
    for pair in matching.match(sellers, buyers, places, seed):
        yield _matched(context, series, pair, places, seed)


def _matched(
    context: Context, series: str, pair: matching.Pair, places: Mapping[str, str], seed: str
) -> DeliveryMatched:
    """Delivery is at the seller's depository. An account that has none is non-physical."""
    (seller, buyer, lots), product = pair, terms_of(context.market, series, context.day)
    final, days = expiry.required_final(context.state, series).price, product.settlement_days
    value = rounded(lots * final * product.size, product.currency)
    unable = tuple(role for role, account in (("seller", seller), ("buyer", buyer)) if account not in places)
    place = places.get(seller) or places.get(buyer, "")
    terms = Terms("metal", lots, final, product.currency, value, product.underlying, Decimal(lots), days, place, unable)
    legs = [
        (seller, terms.asset, terms.units, 1, "metal.earmark", f"{lots} lots"),
        (buyer, terms.asset, -terms.units, days, "metal.release", f"{lots} lots"),
        *_cash_legs(seller, buyer, terms, value, ZERO, f"{lots} x {final:f} x {product.size}"),
    ]
    return book.matched(context, series, seller, buyer, terms, legs, MATCHING, seed)


def _cash_legs(seller: str, buyer: str, terms: Terms, value: Decimal, paid: Decimal, formula: str) -> list[book.Leg]:
    unpaid = max(ZERO, value - paid)
    working = f"{formula} - {paid}" if paid else formula
    return [
        (buyer, terms.currency, unpaid, terms.business_days, "metal.payment", working),
        (seller, terms.currency, -value, terms.business_days, "metal.release", formula),
    ]


def _deemed(state: State, series: str, participant: str) -> str:
    """The first depository by name that the participant can use: of those named for this month, if there are any."""
    named = {notice.choice for given in state.deliveries.notices.get(series, {}).values() for notice in given}
    own = agreements.depositories(state, participant) - {EVERY_DEPOSITORY}
    for known in (named, own, state.deliveries.depositories):
        if usable := [each for each in known if agreements.accepts(state, participant, each)]:
            return min(usable)
    return "unnamed"


def require_physical(deliveries: Sequence[Delivery], role: str, rule: str) -> None:
    if role in deliveries[0].terms.non_physical:
        cause = f"{getattr(deliveries[0], role)} is non-physical, so it can neither deliver nor take delivery"
        raise Refusal("barred", cause, "account", rule)


@decides(ConfirmDelivery)
def confirm(context: Context, command: ConfirmDelivery) -> Events:
    account, series, product = book.named_by(context, command.account, command.series)
    deliveries = book.awaited(context.state, account, series, ["seller"], f"{EARMARK}(a)")
    if product.settlement != "metal":
        raise Refusal("invalid", f"{series} is not settled in metal", "series")
    require_physical(deliveries, "seller", EARMARK)
    if command.at > (latest := book.deadline(context.state, deliveries[0], "metal.confirmation", 1)):
        raise Refusal("deadline", f"sellers confirm by {spell(latest)}", "at", f"{EARMARK}(a)")
    yield DeliveryConfirmed(account, series, command.bars, **context.decided(f"{EARMARK}(a)"))


def earmark(context: Context, deliveries: Sequence[Delivery], command: Earmark) -> Events:
    """Each buyer gets all its lots or none. If the metal does not cover them all, they are drawn at random."""
    state, first = context.state, deliveries[0]
    require_physical(deliveries, "seller", EARMARK)
    waiting = [each for each in deliveries if not each.earmarked_at]
    spare = _spare(state, first)
    needed = sum(each.terms.quantity for each in waiting)
    if command.quantity > needed - spare:
        cause = f"{first.seller} has only {needed - spare} more lots to deliver"
        raise Refusal("invalid", cause, "quantity", f"{EARMARK}(b)")
    yield _received(context, first, command)
    seed = draws.seed_of(context.command, first.delivery) if spare + command.quantity < needed else ""
    for delivery in sorted(waiting, key=lambda each: draws.number(seed, each.delivery)) if seed else waiting:
        if delivery.terms.quantity <= _spare(state, delivery):
            yield _earmarked(context, delivery, seed)
            yield from renovate(context, delivery)


def _received(context: Context, delivery: Delivery, command: Earmark) -> MetalReceived:
    size = terms_of(context.market, delivery.series, delivery.day).size
    seller = delivery.seller
    lots = command.quantity
    weight = command.weight or size
    fineness = ONE if command.fineness is None else command.fineness
    if not size / 2 < weight * fineness < size * 2:  # only to catch a wrong unit
        cause = f"a lot weighs about {size}, not {weight} at a fineness of {fineness}"
        raise Refusal("invalid", cause, "weight", f"{EARMARK}(c)")
    home, stamp = f"depository/{seller}", happened(command.at, f"{EARMARK}(b)")
    postings = book.custody(context.state, delivery, delivery.terms.asset, Decimal(lots), home, _pool(delivery))
    return MetalReceived(seller, delivery.series, lots, weight, fineness, postings=postings, **stamp)


def _pool(delivery: Delivery) -> str:
    return f"unallocated/{delivery.seller}/{delivery.series}"


def _spare(state: State, delivery: Delivery) -> int:
    return int(state.balance(state.house(_pool(delivery)), delivery.terms.asset))


def _bars(context: Context, delivery: Delivery) -> list[tuple[Metal, int]]:
    """The lots that go to a delivery, by the receipt that brought them: first in, first out."""
    received = context.account_record(delivery.seller).metal
    receipts = [(each, each.quantity) for each in received if each.series == delivery.series]
    taken = sum(lots for _, lots in receipts) - _spare(context.state, delivery)
    pairs = matching.down_the_lists(receipts, [("earlier", taken), ("this", delivery.terms.quantity)])[0]
    return [(receipt, lots) for receipt, use, lots in pairs if use == "this"]


def _earmarked(context: Context, delivery: Delivery, seed: str) -> DeliveryEarmarked:
    """Weight and fineness fix the value. If that changes it, both cash obligations are raised again."""
    state = context.state
    terms = delivery.terms
    bars = _bars(context, delivery)
    content = sum((lots * each.weight * each.fineness for each, lots in bars), ZERO)
    value = rounded(terms.price * content, terms.currency)
    dues = tuple(map(obligations.paid, book.owed_under(state, delivery, "pay", terms.asset)))
    if value != delivery.value:
        formula = " + ".join(f"{lots} x {terms.price:f} x {each.weight:f} x {each.fineness:f}" for each, lots in bars)
        legs = _cash_legs(delivery.seller, delivery.buyer, terms, value, delivery.paid, formula)
        dues += tuple(map(obligations.cancelled, book.owed_under(state, delivery, asset=terms.currency)))
        dues += book.owing(context, delivery.delivery, delivery.series, delivery.day, legs)
    postings = book.custody(state, delivery, terms.asset, terms.units, _pool(delivery), f"earmarked/{delivery.seller}")
    stamp = happened(max(each.at for each, _ in bars), f"{EARMARK}(c)")
    return DeliveryEarmarked(*book.names(delivery), value, seed, postings=postings, dues=dues, **stamp)


def renovate(context: Context, delivery: Delivery) -> Events:
    """Rule 309A: the house steps out at the moment that it has both the earmark and the full payment."""
    earmarked, paid = delivery.earmarked_at, delivery.paid_at
    if earmarked and paid and delivery.paid >= delivery.value and not delivery.terms.non_physical:
        stamp = happened(max(earmarked, paid), "HKCC Rule 309A; Proc. 2A.3.2.3(b)")
        yield DeliveryRenovated(*book.names(delivery), **stamp)


def report_non_receipt(context: Context, deliveries: Sequence[Delivery]) -> Events:
    reported = [each for each in deliveries if each.status == "renovated" and not each.non_receipt]
    if not reported:
        cause = "non-receipt is reported once, for a delivery that has been re-novated and whose money is still held"
        raise Refusal("order", cause, "series", f"{SETTLEMENT}(d)(ii)")
    for delivery in reported:
        yield NonReceiptReported(*book.names(delivery), **context.decided(f"{SETTLEMENT}(h)"))


@agenda(30)
def releases(state: State) -> Iterator[Deadline]:
    for delivery in book.of_kind(state, "metal"):
        if delivery.status != "failed":
            yield book.deadline(state, delivery, "metal.release"), partial(_release, delivery=delivery)


def returned(state: State, delivery: Delivery) -> tuple[Posting, ...]:
    """The earmark is lifted and the payment goes back."""
    terms = delivery.terms
    seller = delivery.seller
    buyer = delivery.buyer
    move = partial(book.custody, state, delivery)
    earmarked = terms.units if delivery.earmarked_at else ZERO
    return (
        *move(terms.asset, earmarked, f"earmarked/{seller}", f"depository/{seller}"),
        *move(terms.asset, Decimal(_spare(state, delivery)), _pool(delivery), f"depository/{seller}"),
        *move(terms.currency, delivery.paid, f"settlement/{buyer}", f"bank/{buyer}"),
    )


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
    if delivery.status == "renovated" and not delivery.non_receipt:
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
