"""Exchange Fund Note futures (HKCC Proc. 2A.1)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from ledger.clearing import draws, expiry
from ledger.clearing.context import Context, Deadline, Events, agenda
from ledger.clearing.delivery import book, notices
from ledger.clearing.delivery.matching import down_the_lists
from ledger.clearing.market import terms_of
from ledger.clearing.state import Delivery, State
from ledger.model.delivery import DeliveryFailed, DeliverySettled, NoticeGiven, Terms
from ledger.model.money import rounded
from ledger.model.refusal import Refusal
from ledger.model.times import spell

ASSIGNMENT, DISCHARGE = "HKCC Proc. 2A.1(c)", "HKCC Proc. 2A.1(e)"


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
    state, product = context.state, terms_of(context.market, series, context.day)
    listed, final = state.deliveries.deliverable.get(series), expiry.required_final(state, series).price
    if not listed:
        raise Refusal(
            "missing",
            f"{series} expires and has no deliverable list; `deliverable` gives it",
            rule="HKCC Proc. 2A.1(a)",
        )
    shorts, longs = [], []
    for account in accounts:
        long, short = state.position(account, series).held()
        if (unnamed := short - sum(each.quantity for each in notices.given(state, series, account))) > 0:
            yield NoticeGiven(
                account,
                series,
                min(listed),
                "deemed",
                unnamed,
                **context.decided("Assumption: the first issue by name"),
            )
        for notice in notices.given(state, series, account):
            shorts.append((account, notice.choice, min(short, notice.quantity)))
            short -= shorts[-1][2]
        longs.append((account, long))
        yield expiry.expired(context, account, series, "went to delivery", ASSIGNMENT)
    seed, days = draws.seed_of(context.seed, context.command, series), product.settlement_days
    face = context.market.number("notes.face", context.now)
    for (seller, issue, buyer), lots in assigned(
        shorts, longs, draws.number(seed, "start") % sum(lots for _, lots in longs)
    ).items():
        note = listed[issue]
        value = rounded(lots * (final * note.factor * product.size + note.accrued), product.currency)
        invoice = f"{lots} x ({final:f} x {note.factor:f} x {product.size} + {note.accrued:f})"
        legs = [
            (account, asset, sign * amount, days, "notes.discharge", formula)
            for account, side in ((seller, 1), (buyer, -1))
            for asset, sign, amount, formula in (
                (issue, side, lots * face, f"{lots} x {face}"),
                (product.currency, -side, value, invoice),
            )
        ]
        terms = Terms("notes", lots, final, product.currency, value, issue, lots * face, days)
        yield book.matched(context, series, seller, buyer, terms, legs, ASSIGNMENT, seed)


def report_failure(context: Context, deliveries: Sequence[Delivery], account: str) -> Events:
    """The house stays liable for a delivery whose failure it is told of in time."""
    for delivery in deliveries:
        latest = book.deadline(context.state, delivery, "notes.discharge")
        if delivery.status != "matched" or context.now.date() < latest.date():
            cause = f"a failure of {delivery.delivery} is reported once, on settlement day, before {spell(latest)}"
            raise Refusal("deadline", cause, "at", DISCHARGE)
    for delivery in deliveries:
        yield DeliveryFailed(
            *book.names(delivery), "seller" if account == delivery.buyer else "buyer", **context.decided(DISCHARGE)
        )


@agenda
def discharges(state: State) -> Iterator[Deadline]:
    def discharge(context: Context, delivery: Delivery) -> Events:
        manner = "no failure notice came, so the house is discharged"
        yield DeliverySettled(
            *book.names(delivery), manner, dues=book.all_paid(state, delivery), **context.decided(DISCHARGE)
        )

    for delivery in book.of_kind(state, "notes"):
        if delivery.status == "matched":
            yield book.deadline(state, delivery, "notes.discharge"), partial(discharge, delivery=delivery)
