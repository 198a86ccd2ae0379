"""Metal, from matching to re-novation (HKCC Proc. 2A.3.2)."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from ledger.clearing.core import draws
from ledger.clearing.core.context import Context, Events, happened
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery import book, expiry, matching, notices
from ledger.clearing.money import obligations
from ledger.clearing.participants.depositories import accepts, agent_at, depositories, warn_if_accounts_lacking
from ledger.model.amounts import ONE, ZERO, rounded
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    DeliveryEarmarked,
    DeliveryMatched,
    DeliveryRenovated,
    Earmark,
    MetalReceived,
    NoticeGiven,
    PaymentReallocated,
    Role,
    Terms,
)
from ledger.model.event import is_house, owner
from ledger.model.money.aggregate import Metal
from ledger.model.participants.agreements import EVERY_DEPOSITORY
from ledger.model.refusal import Refusal

MATCHING, EARMARK, SETTLEMENT = "HKCC Proc. 2A.3.2.1(c)", "HKCC Proc. 2A.3.2.2", "HKCC Proc. 2A.3.2.3"


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    state, named = context.state, dict[str, NoticeGiven]()
    buyers = {account: state.position(account, series).held()[0] for account in accounts}
    sellers = {account: state.position(account, series).held()[1] for account in accounts}
    for account in accounts:
        yield from deem_notice(context, account, series)
        if notice := notices.standing_notice(state, series, account):
            named[account] = notice
        yield expiry.expired(context, account, series, "went to delivery", MATCHING)
    seed = draws.seed_of(context.seed, context.command, series)
    for pair in matching.match(sellers, buyers, {account: each.choice for account, each in named.items()}, seed):
        yield matched(context, series, pair, named, seed)


def deem_notice(context: Context, account: str, series: str) -> Events:
    """For a physical participant that has named no depository."""
    state = context.state
    is_physical = account in state.accounts and depositories(state, owner(account))
    if is_physical and not notices.standing_notice(state, series, account):
        deemed = _deemed(state, series, owner(account))
        warn_if_accounts_lacking(context, owner(account))
        yield NoticeGiven(account, series, deemed, "deemed", **context.decided(notices.RULES["metal"]))


def matched(
    context: Context, series: str, pair: matching.Pair, named: Mapping[str, NoticeGiven], seed: str
) -> DeliveryMatched:
    """Delivery is at the seller's depository. An account that has named none is non-physical."""
    state = context.state
    (seller, buyer, lots) = pair
    product = terms_of(context.market, series, context.day)
    final, days = expiry.required_final(state, series).price, product.settlement_days
    value = rounded(lots * final * product.size, product.currency)
    unable = tuple(role for role, account in (("seller", seller), ("buyer", buyer)) if account not in named)
    place = next((named[each].choice for each in (seller, buyer) if each in named), "")
    agents = (
        agent_at(state, owner(each), named[each].choice, named[each].at) if each in named and not is_house(each) else ""
        for each in (seller, buyer)
    )
    terms = Terms(
        "metal", lots, final, product.currency, value, product.underlying, Decimal(lots), days, place, unable, *agents
    )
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
    """The first usable depository by name: of those that it has named for this month, or else that anybody has."""
    given = state.deliveries.notices.get(series, {})
    named = {notice.choice for notices in given.values() for notice in notices}
    by_itself = {notice.choice for account in given if owner(account) == participant for notice in given[account]}
    own = depositories(state, participant) - {EVERY_DEPOSITORY}
    for known in (by_itself, named, own, state.approved_depositories, state.deliveries.depositories):
        if usable := [each for each in known if accepts(state, participant, each)]:
            return min(usable)
    return "unnamed"


def require_physical(deliveries: Sequence[Delivery], role: Role, rule: str) -> None:
    if role in deliveries[0].terms.non_physical:
        cause = f"{deliveries[0].side(role)} is non-physical, so it can neither deliver nor take delivery"
        raise Refusal("barred", cause, "account", rule)


def earmark(context: Context, deliveries: Sequence[Delivery], command: Earmark) -> Events:
    """Each buyer gets all its lots or none. If the metal does not cover them all, they are drawn at random."""
    state, first = context.state, deliveries[0]
    require_physical(deliveries, "seller", EARMARK)
    waiting = [each for each in deliveries if not each.earmarked_at]
    spare = spare_lots(state, first)
    needed = sum(each.terms.quantity for each in waiting)
    if command.quantity > needed - spare:
        cause = f"{first.seller} has only {needed - spare} more lots to deliver"
        raise Refusal("invalid", cause, "quantity", f"{EARMARK}(b)")
    yield _received(context, first, command)
    seed = draws.seed_of(context.command, first.delivery) if spare + command.quantity < needed else ""
    for delivery in sorted(waiting, key=lambda each: draws.number(seed, each.delivery)) if seed else waiting:
        if delivery.terms.quantity <= spare_lots(state, delivery):
            yield _earmarked(context, delivery, seed)
            yield from renovate(context, delivery)
            yield from share_out(context, delivery.buyer, delivery.series)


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
    postings = book.custody(
        context.state, delivery, delivery.terms.asset, Decimal(lots), home, pool(delivery.seller, delivery.series)
    )
    return MetalReceived(seller, delivery.series, lots, weight, fineness, postings=postings, **stamp)


def pool(seller: str, series: str) -> str:
    """Where the house sees metal that has come in and is not yet earmarked."""
    return f"unallocated/{seller}/{series}"


def spare_lots(state: State, delivery: Delivery) -> int:
    return int(state.balance(state.house(pool(delivery.seller, delivery.series)), delivery.terms.asset))


def _bars(context: Context, delivery: Delivery) -> list[tuple[Metal, int]]:
    """The lots that go to a delivery, by the receipt that brought them: first in, first out."""
    sellers = (*delivery.former_sellers, delivery.seller)
    received = (each for seller in sellers for each in context.account_record(seller).metal)
    receipts = [(each, each.quantity) for each in received if each.series == delivery.series]
    taken = sum(lots for _, lots in receipts) - spare_lots(context.state, delivery)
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
    postings = book.custody(
        state,
        delivery,
        terms.asset,
        terms.units,
        pool(delivery.seller, delivery.series),
        f"earmarked/{delivery.seller}",
    )
    stamp = happened(max(each.at for each, _ in bars), f"{EARMARK}(c)")
    return DeliveryEarmarked(*book.names(delivery), value, seed, postings=postings, dues=dues, **stamp)


def renovate(context: Context, delivery: Delivery) -> Events:
    """Rule 309A: the house steps out at the moment that it has both the earmark and the full payment."""
    earmarked, paid = delivery.earmarked_at, delivery.paid_at
    has_both = delivery.status == "matched" and delivery.paid >= delivery.value and not delivery.terms.non_physical
    if earmarked and paid and has_both:
        stamp = happened(max(earmarked, paid), "HKCC Rule 309A; Proc. 2A.3.2.3(b)")
        yield DeliveryRenovated(*book.names(delivery), **stamp)


def share_out(context: Context, buyer: str, series: str) -> Events:
    """Proc. 2A.3.2.3(a): a buyer has one settlement account, so what one delivery can spare serves another."""
    own = [
        each for each in book.awaited(context.state, buyer, series, ["buyer"], SETTLEMENT) if each.status != "failed"
    ]
    for short in sorted(own, key=lambda each: not each.earmarked_at):
        for other in own:
            amount = min(short.value - short.paid, _to_spare(other, for_earmarked=bool(short.earmarked_at)))
            if amount > 0:
                yield from _reallocated(context, other, short, amount)
                yield from renovate(context, short)


def _to_spare(delivery: Delivery, *, for_earmarked: bool) -> Decimal:
    """One that is earmarked can be completed, so it comes before one that is not, unless the buyer said otherwise."""
    kept = delivery.paid_by_name if for_earmarked and not delivery.earmarked_at else delivery.value
    return delivery.paid - kept


def _reallocated(context: Context, source: Delivery, target: Delivery, amount: Decimal) -> Events:
    moments = (source.paid_at, source.earmarked_at, target.earmarked_at)
    stamp = happened(max(filter(None, moments)), f"{SETTLEMENT}(a)")
    owed_again = min(amount, max(ZERO, source.value - source.paid + amount))
    terms, working = source.terms, f"{owed_again} that went to another delivery"
    leg = (source.buyer, terms.currency, owed_again, terms.business_days, "metal.payment", working)
    dues = book.owing(context, source.delivery, source.series, source.day, [leg])
    yield PaymentReallocated(*book.names(source), -amount, dues=dues, **stamp)
    dues = obligations.oldest_first(book.owed_by(context.state, target, "buyer", "pay"), amount)
    yield PaymentReallocated(*book.names(target), amount, dues=dues, **stamp)
