"""Exchange Fund Note futures (HKCC Proc. 2A.1)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from ledger.clearing.core import draws
from ledger.clearing.core.context import Context, Deadline, Events, agenda
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book, expiry, notices
from ledger.clearing.delivery.matching import down_the_lists
from ledger.model.amounts import rounded
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    DeliveryFailed,
    DeliveryMatched,
    DeliverySettled,
    Failing,
    NoteListed,
    NoticeGiven,
    Terms,
)
from ledger.model.refusal import Refusal
from ledger.model.times import spell

ASSIGNMENT, DISCHARGE = "HKCC Proc. 2A.1(c)", "HKCC Proc. 2A.1(e)"
DEEMED = "Assumption: the first issue by name"


def assigned(
    shorts: Sequence[tuple[str, str, int]], longs: Sequence[tuple[str, int]], start: int
) -> Counter[tuple[str, str, str]]:
    """Lots by seller, issue and buyer. Short lot `start`, from 0, goes to the first long; the rest follow and wrap."""
    before, after, passed = [], [], 0
    for account, issue, lots in shorts:
        early = min(lots, max(0, start - passed))
        before.append(((account, issue), early))
        after.append(((account, issue), lots - early))
        passed += lots
    pairs: Counter[tuple[str, str, str]] = Counter()
    for (seller, issue), buyer, lots in down_the_lists(after + before, longs)[0]:
        pairs[seller, issue, buyer] += lots
    return pairs


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    state, listed = context.state, context.state.deliveries.deliverable.get(series)
    if not listed:
        cause = f"{series} expires and has no deliverable list; `deliverable` gives it"
        raise Refusal("missing", cause, rule="HKCC Proc. 2A.1(a)")
    shorts, longs = [], []
    for account in accounts:
        long, short = state.position(account, series).held()
        if (unnamed := short - sum(each.quantity for each in notices.given(state, series, account))) > 0:
            yield NoticeGiven(account, series, min(listed), "deemed", unnamed, **context.decided(DEEMED))
        for notice in notices.given(state, series, account):  # a position can have shrunk since its notices
            lots = min(short, notice.quantity)
            shorts.append((account, notice.choice, lots))
            short -= lots
        longs.append((account, long))
        yield expiry.expired(context, account, series, "went to delivery", ASSIGNMENT)
    seed = draws.seed_of(context.seed, context.command, series)
    start = draws.number(seed, "start") % sum(lots for _, lots in longs)
    for (seller, issue, buyer), lots in assigned(shorts, longs, start).items():
        yield _matched(context, listed[issue], seller, buyer, lots, seed)


def _matched(context: Context, note: NoteListed, seller: str, buyer: str, lots: int, seed: str) -> DeliveryMatched:
    product = terms_of(context.market, note.series, context.day)
    final, days = expiry.required_final(context.state, note.series).price, product.settlement_days
    face = context.market.number("notes.face", context.now)
    value = rounded(lots * (final * note.factor * product.size + note.accrued), product.currency)
    invoice = f"{lots} x ({final:f} x {note.factor:f} x {product.size} + {note.accrued:f})"
    legs: list[book.Leg] = []
    for account, sign in ((seller, 1), (buyer, -1)):
        legs.append((account, note.issue, sign * lots * face, days, "notes.discharge", f"{lots} x {face}"))
        legs.append((account, product.currency, -sign * value, days, "notes.discharge", invoice))
    terms = Terms("notes", lots, final, product.currency, value, note.issue, lots * face, days)
    return book.matched(context, note.series, seller, buyer, terms, legs, ASSIGNMENT, seed)


def report_failure(context: Context, deliveries: Sequence[Delivery], account: str) -> Events:
    """The house stays liable for a delivery whose failure it is told of in time."""
    standing = [each for each in deliveries if each.status == "matched"]
    latest = book.deadline(context.state, deliveries[0], "notes.discharge")
    if not standing or context.now.date() < latest.date():
        cause = f"a failure of {deliveries[0].delivery} is reported once, on settlement day, before {spell(latest)}"
        raise Refusal("deadline", cause, "at", DISCHARGE)
    for delivery in standing:
        failing: Failing = "seller" if account == delivery.buyer else "buyer"
        yield DeliveryFailed(*book.names(delivery), failing, **context.decided(DISCHARGE))


@agenda(40)
def discharges(state: State) -> Iterator[Deadline]:
    def discharge(context: Context, delivery: Delivery) -> Events:
        manner = "no failure notice came, so the house is discharged"
        yield DeliverySettled(
            *book.names(delivery), manner, dues=book.all_paid(state, delivery), **context.decided(DISCHARGE)
        )

    for delivery in book.of_kind(state, "notes"):
        if delivery.status == "matched":
            yield book.deadline(state, delivery, "notes.discharge"), partial(discharge, delivery=delivery)
