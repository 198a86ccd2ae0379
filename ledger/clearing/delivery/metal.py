"""Metal, from matching through re-novation to the release of the money (HKCC Proc. 2A.3.2)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

from ledger.clearing import agreements, draws, expiry, obligations
from ledger.clearing.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.delivery import book, matching, notices
from ledger.clearing.market import terms_of
from ledger.clearing.state import Delivery, State
from ledger.model.agreements import EVERY_DEPOSITORY
from ledger.model.delivery import (
    ConfirmDelivery,
    DeliveryConfirmed,
    DeliveryDisputed,
    DeliveryEarmarked,
    DeliveryFailed,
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
from ledger.model.money import ZERO, rounded
from ledger.model.refusal import Refusal
from ledger.model.times import spell

MATCHING, EARMARK, SETTLEMENT = "HKCC Proc. 2A.3.2.1(c)", "HKCC Proc. 2A.3.2.2", "HKCC Proc. 2A.3.2.3"


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    state, product = context.state, terms_of(context.market, series, context.day)
    final, days = expiry.required_final(state, series).price, product.settlement_days
    buyers, sellers = (
        {account: state.position(account, series).held()[side] for account in accounts} for side in (0, 1)
    )
    places = {}
    for account in accounts:
        if account in state.accounts and agreements.depositories(state, owner(account)):
            if not notices.given(state, series, account):
                yield NoticeGiven(
                    account,
                    series,
                    _deemed(state, series, owner(account)),
                    "deemed",
                    **context.decided(notices.RULES["metal"]),
                )
            places[account] = notices.given(state, series, account)[0].choice
        yield expiry.expired(context, account, series, "went to delivery", MATCHING)
    seed = draws.seed_of(context.seed, context.command, series)
    for seller, buyer, lots in matching.match(sellers, buyers, places, seed):
        value, formula = rounded(lots * final * product.size, product.currency), f"{lots} x {final:f} x {product.size}"
        unable = tuple(role for role, account in (("seller", seller), ("buyer", buyer)) if account not in places)
        place = places.get(seller) or places.get(buyer, "")
        terms = Terms(
            "metal", lots, final, product.currency, value, product.underlying, Decimal(lots), days, place, unable
        )
        legs = [
            (seller, terms.asset, terms.units, 1, "metal.earmark", f"{lots} lots"),
            (buyer, terms.asset, -terms.units, days, "metal.release", f"{lots} lots"),
            *_cash_legs(seller, buyer, terms, value, ZERO, formula),
        ]
        yield book.matched(context, series, seller, buyer, terms, legs, MATCHING, seed)


def _cash_legs(seller: str, buyer: str, terms: Terms, value: Decimal, paid: Decimal, formula: str) -> list[book.Leg]:
    return [
        (
            buyer,
            terms.currency,
            max(ZERO, value - paid),
            terms.business_days,
            "metal.payment",
            formula + (f" - {paid}" if paid else ""),
        ),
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
        raise Refusal(
            "barred",
            f"{getattr(deliveries[0], role)} is non-physical, so it can neither deliver nor take delivery",
            "account",
            rule,
        )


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
    spare, needed = _spare(state, first), sum(each.terms.quantity for each in waiting)
    if command.quantity > needed - spare:
        raise Refusal(
            "invalid", f"{first.seller} has only {needed - spare} more lots to deliver", "quantity", f"{EARMARK}(b)"
        )
    size = terms_of(context.market, first.series, first.day).size
    weight, fineness = command.weight or size, Decimal(1) if command.fineness is None else command.fineness
    if not size / 2 < weight * fineness < size * 2:
        raise Refusal(
            "invalid", f"a lot weighs about {size}, not {weight} at a fineness of {fineness}", "weight", f"{EARMARK}(c)"
        )
    received = book.custody(
        state, first, first.terms.asset, Decimal(command.quantity), f"depository/{first.seller}", _pool(first)
    )
    yield MetalReceived(
        first.seller, first.series, command.quantity, postings=received, **happened(command.at, f"{EARMARK}(b)")
    )
    seed = draws.seed_of(context.command, first.delivery) if spare + command.quantity < needed else ""
    for delivery in sorted(waiting, key=lambda each: draws.number(seed, each.delivery)) if seed else waiting:
        if delivery.terms.quantity <= _spare(state, delivery):
            yield _earmarked(context, delivery, command, weight * fineness, f"{weight} x {fineness}", seed)
            yield from renovate(context, delivery)


def _pool(delivery: Delivery) -> str:
    return f"unallocated/{delivery.seller}/{delivery.series}"


def _spare(state: State, delivery: Delivery) -> int:
    return int(state.balance(state.house(_pool(delivery)), delivery.terms.asset))


def _earmarked(
    context: Context, delivery: Delivery, command: Earmark, content: Decimal, working: str, seed: str
) -> DeliveryEarmarked:
    state, terms = context.state, delivery.terms
    value = rounded(terms.quantity * terms.price * content, terms.currency)
    dues = tuple(map(obligations.paid, book.owed_under(state, delivery, "pay", terms.asset)))
    if value != delivery.value:
        legs = _cash_legs(
            delivery.seller,
            delivery.buyer,
            terms,
            value,
            delivery.paid,
            f"{terms.quantity} x {terms.price:f} x {working}",
        )
        dues += tuple(map(obligations.cancelled, book.owed_under(state, delivery, asset=terms.currency)))
        dues += book.owing(context, delivery.delivery, delivery.series, delivery.day, legs)
    postings = book.custody(state, delivery, terms.asset, terms.units, _pool(delivery), f"earmarked/{delivery.seller}")
    return DeliveryEarmarked(
        *book.names(delivery), value, seed, postings=postings, dues=dues, **happened(command.at, f"{EARMARK}(c)")
    )


def renovate(context: Context, delivery: Delivery) -> Events:
    """Rule 309A: the house steps out at the moment that it has both the earmark and the full payment."""
    if (
        delivery.earmarked_at
        and delivery.paid_at
        and delivery.paid >= delivery.value
        and not delivery.terms.non_physical
    ):
        moment = max(delivery.earmarked_at, delivery.paid_at)
        yield DeliveryRenovated(*book.names(delivery), **happened(moment, "HKCC Rule 309A; Proc. 2A.3.2.3(b)"))


def report_non_receipt(context: Context, deliveries: Sequence[Delivery]) -> Events:
    reported = [each for each in deliveries if each.status == "renovated" and not each.non_receipt]
    if not reported:
        cause = "non-receipt is reported once, for a delivery that has been re-novated and whose money is still held"
        raise Refusal("order", cause, "series", f"{SETTLEMENT}(d)(ii)")
    for delivery in reported:
        yield NonReceiptReported(*book.names(delivery), **context.decided(f"{SETTLEMENT}(h)"))


@agenda
def releases(state: State) -> Iterator[Deadline]:
    for delivery in book.of_kind(state, "metal"):
        if delivery.status != "failed":
            yield book.deadline(state, delivery, "metal.release"), partial(_release, delivery=delivery)


def returned(state: State, delivery: Delivery) -> tuple[Posting, ...]:
    """The earmark is lifted and the payment goes back."""
    terms, home = delivery.terms, f"depository/{delivery.seller}"
    return (
        *book.custody(
            state,
            delivery,
            terms.asset,
            terms.units if delivery.earmarked_at else ZERO,
            f"earmarked/{delivery.seller}",
            home,
        ),
        *book.custody(state, delivery, terms.asset, Decimal(_spare(state, delivery)), _pool(delivery), home),
        *book.custody(
            state, delivery, terms.currency, delivery.paid, f"settlement/{delivery.buyer}", f"bank/{delivery.buyer}"
        ),
    )


def _release(context: Context, delivery: Delivery) -> Events:
    state, terms, names = context.state, delivery.terms, book.names(delivery)
    if delivery.status == "renovated" and not delivery.non_receipt:
        held = f"settlement/{delivery.buyer}"
        postings = (
            *book.custody(state, delivery, terms.currency, delivery.value, held, f"bank/{delivery.seller}"),
            *book.custody(
                state, delivery, terms.currency, delivery.paid - delivery.value, held, f"bank/{delivery.buyer}"
            ),
            *book.custody(
                state,
                delivery,
                terms.asset,
                terms.units,
                f"earmarked/{delivery.seller}",
                f"depository/{delivery.buyer}",
            ),
        )
        stamp = context.decided(f"{SETTLEMENT}(d)-(e)")
        yield DeliverySettled(
            *names,
            "the money went to the seller, and title passed",
            postings=postings,
            dues=book.all_paid(state, delivery),
            **stamp,
        )
        return
    postings, dues = returned(state, delivery), book.all_cancelled(state, delivery)
    if delivery.status == "renovated":
        yield DeliveryDisputed(*names, postings=postings, dues=dues, **context.decided(f"{SETTLEMENT}(h)"))
    else:
        failing: Failing = "buyer" if delivery.earmarked_at else "seller" if delivery.paid >= delivery.value else "both"
        yield DeliveryFailed(*names, failing, postings=postings, dues=dues, **context.decided(f"{SETTLEMENT}(c)"))
