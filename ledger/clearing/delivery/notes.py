"""Exchange Fund Note futures (HKCC Proc. 2A.1)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from msgspec import structs

from ledger.clearing.core import draws
from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.core.state import Owed, State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery import book, duties, expiry, notices
from ledger.clearing.delivery.matching import down_the_lists
from ledger.clearing.money import obligations
from ledger.model.amounts import rounded
from ledger.model.delivery.aggregate import ROLES, Delivery
from ledger.model.delivery.deliveries import (
    DeliverLate,
    DeliveryFailed,
    DeliveryInstructed,
    DeliveryMatched,
    DeliverySettled,
    DutyMissed,
    Failing,
    FailureNoticed,
    InstructDelivery,
    NoteListed,
    NoticeGiven,
    Role,
    SettleOutside,
    Terms,
)
from ledger.model.event import owner
from ledger.model.refusal import Refusal
from ledger.model.times import spell

AGENT, ASSIGNMENT, DISCHARGE = "HKCC Proc. 2A.1", "HKCC Proc. 2A.1(c)", "HKCC Proc. 2A.1(e)"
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
        yield matched(context, listed[issue], seller, buyer, lots, seed)
    yield from note_missing_agents(context, series, accounts)


def note_missing_agents(context: Context, series: str, accounts: Sequence[str]) -> Events:
    for account in (each for each in accounts if duties.needs_dealer(context.state, each)):
        context.warn(f"a participant that is no recognised dealer has named no agent for {series} ({AGENT})")
        yield DutyMissed(account, series, "agent's details", **context.decided(AGENT))


def dealer_for(state: State, account: str) -> str:
    """The designated agent that settles for an account's participant, if it has one."""
    participant = state.participants.get(owner(account))
    return next(iter(participant.parties("dealer")), "") if participant else ""


def matched(context: Context, note: NoteListed, seller: str, buyer: str, lots: int, seed: str) -> DeliveryMatched:
    product = terms_of(context.market, note.series, context.day)
    final, days = expiry.required_final(context.state, note.series).price, product.settlement_days
    face = context.market.number("notes.face", context.as_of)
    value = rounded(lots * (final * note.factor * product.size + note.accrued), product.currency)
    invoice = f"{lots} x ({final:f} x {note.factor:f} x {product.size} + {note.accrued:f})"
    legs: list[book.Leg] = []
    for account, sign in ((seller, 1), (buyer, -1)):
        legs.append((account, note.issue, sign * lots * face, days, "notes.instruction", f"{lots} x {face}"))
        legs.append((account, product.currency, -sign * value, days, "notes.instruction", invoice))
    terms = Terms("notes", lots, final, product.currency, value, note.issue, lots * face, days)
    seller_agent, buyer_agent = (dealer_for(context.state, each) for each in (seller, buyer))
    terms = structs.replace(terms, seller_agent=seller_agent, buyer_agent=buyer_agent)
    return book.matched(context, note.series, seller, buyer, terms, legs, ASSIGNMENT, seed)


def _named(context: Context, command: InstructDelivery | DeliverLate) -> tuple[str, list[Delivery]]:
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement != "notes":
        raise Refusal("invalid", f"{series} is not settled in notes", "series", DISCHARGE)
    return account, book.awaited(context.state, account, series, ROLES, DISCHARGE, command.delivery)


@decides(InstructDelivery)
def instruct(context: Context, command: InstructDelivery) -> Events:
    state, (account, deliveries) = context.state, _named(context, command)
    waiting = [(each, role) for each in deliveries for role in each.roles_of(account) if role not in each.instructed]
    if not waiting:
        raise Refusal("conflict", f"{account} has put in its instructions", "account", DISCHARGE)
    book.require_after_matching(deliveries, command.at, DISCHARGE)
    if command.at > (latest := book.deadline(state, deliveries[0], "notes.instruction")):
        context.warn(f"instructions are put in by {spell(latest)}, so this one is late ({DISCHARGE})")
    for delivery, role in waiting:
        dues = tuple(map(obligations.paid, book.owed_by(state, delivery, role, "pay")))
        yield DeliveryInstructed(*book.names(delivery), role, dues=dues, **happened(command.at, DISCHARGE))


def report_failure(context: Context, deliveries: Sequence[Delivery], account: str, blamed: Role | None) -> Events:
    """The house stays liable for a delivery whose failure it is told of in time. Each side gives its own notice."""
    latest = book.deadline(context.state, deliveries[0], "notes.discharge")
    untold = [
        (each, role) for each in deliveries for role in each.roles_of(account)[:1] if role not in each.reported_by
    ]
    if not untold or context.now.date() < latest.date() or context.now >= latest:
        cause = f"a failure of {deliveries[0].delivery} is reported once, on settlement day, before {spell(latest)}"
        raise Refusal("deadline", cause, "at", DISCHARGE)
    for delivery, role in untold:
        failing, stamp = _blame(delivery, blamed), context.decided(DISCHARGE)
        if delivery.status == "matched":
            yield DeliveryFailed(*book.names(delivery), failing, role, **stamp)
        else:
            yield FailureNoticed(*book.names(delivery), role, failing, **stamp)


def _blame(delivery: Delivery, blamed: Role | None) -> Failing:
    """A notice is owed whatever the cause, so giving one shows nothing. A missing instruction does."""
    earlier = delivery.failing
    if blamed and earlier in ROLES and earlier != blamed:
        return "undetermined"  # the two notices disagree
    silent = [role for role in ROLES if role not in delivery.instructed]
    return blamed or earlier or (silent[0] if len(silent) == 1 else "undetermined")


@decides(DeliverLate)
def deliver_late(context: Context, command: DeliverLate) -> Events:
    account, deliveries = _named(context, command)
    if not (failed := [each for each in deliveries if each.status == "failed"]):
        raise Refusal("order", f"no delivery of {account}'s has been reported as failed", "series", DISCHARGE)
    for delivery in failed:
        dues = book.all_paid(context.state, delivery)
        yield DeliverySettled(*book.names(delivery), "late", dues=dues, **context.decided(DISCHARGE))


@decides(SettleOutside)
def settle_outside(context: Context, command: SettleOutside) -> Events:
    delivery = book.known(context, command.delivery, DISCHARGE)
    if delivery.terms.settlement != "notes" or delivery.delivery not in context.state.deliveries.open:
        raise Refusal("order", f"{delivery.delivery} is not an open delivery of notes", "delivery", DISCHARGE)
    manner = "the two sides chose to settle outside the CMU, so the house is released"
    dues = book.all_cancelled(context.state, delivery)
    yield DeliverySettled(*book.names(delivery), manner, dues=dues, **context.decided(DISCHARGE))


def awaits_news(state: State, owed: Owed) -> bool:
    """Notes settle between the two sides, so the house knows of no failure until it is told."""
    delivery = state.deliveries.open.get(owed.obligation.delivery)
    return bool(delivery and (delivery.terms.settlement, delivery.status) == ("notes", "matched"))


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
