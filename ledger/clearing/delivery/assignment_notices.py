"""Stock options in a book that sees only part of the market. There is no draw: the house's notice is the fact."""

from collections.abc import Sequence
from datetime import date

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.delivery import expiry, stock_options, unseen
from ledger.clearing.delivery.instructions import AUTOMATIC
from ledger.clearing.participants.own_books import account_within, is_partly_seen, rest_of_market
from ledger.clearing.pricing.prices import NIGHT
from ledger.clearing.trades.positions import moved
from ledger.model.closing.close import DayClosed
from ledger.model.delivery.exercise import OptionAssigned, OptionExercised
from ledger.model.delivery.house_notices import Assigned, AssignmentNotified
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series


@evolves(AssignmentNotified)
def _notified(state: State, event: AssignmentNotified) -> None:
    if event.day > state.closed:
        state.deliveries.assignments.setdefault(event.series, []).append(event)


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    book = state.deliveries
    later = {series: [each for each in given if each.day > event.day] for series, given in book.assignments.items()}
    book.assignments = {series: given for series, given in later.items() if given}


def applies(state: State, series: str) -> bool:
    return series in state.deliveries.assignments or is_partly_seen(state, series)


def _notices(state: State, account: str, series: str, day: date) -> list[AssignmentNotified]:
    given = state.deliveries.assignments.get(series, ())
    return [each for each in given if each.account == account and each.day <= day]


@decides(Assigned)
def notify(context: Context, command: Assigned) -> Events:
    """One for a day that is closed already takes effect at once, and its delivery is counted from that day."""
    state, series = context.state, canonical(context.market, command.series)
    account = account_within(state, command.participant, command.account, command.at).name
    if terms_of(context.market, series, context.day).settlement != "shares":
        raise Refusal("invalid", f"{series} is not a stock option, and needs no notice of assignment", "series")
    expiry_day = timetable.series_days(context.market, series).expiry_day
    day = _day_meant(context, command, expiry_day)
    _, short = state.position(account, series).held(max(day, state.closed))
    notified = sum(each.quantity for each in _notices(state, account, series, day))
    if command.quantity > short - notified:
        already = f", of which {notified} have been assigned" if notified else ""
        raise Refusal("insufficient", f"{account} is short {short} {series}{already}", "quantity")
    if command.quantity:
        unseen.require_partly_seen(state, series, "draws the assignments")
    yield AssignmentNotified(account, series, command.quantity, **context.decided(unseen.RULE, day))
    if day <= state.closed:
        context.closing = day
        yield from _assign(context, account, series, command.quantity)
        if day == expiry_day and state.position(account, series).held() != (0, 0):
            yield unseen.expired(context, account, series, "lapsed", AUTOMATIC)


def _day_meant(context: Context, command: Assigned, expiry_day: date) -> date:
    if command.day and command.day > command.at.date():
        raise Refusal("invalid", f"an assignment of {command.day} cannot be known on {command.at.date()}", "day")
    day = min(command.day or (command.at - NIGHT).date(), expiry_day)
    if not context.market.is_business_day(day):
        raise Refusal("invalid", f"{day} is not a business day; `day` says which day the assignment is of", "day")
    return day


def exercise(context: Context, series: str, accounts: Sequence[str]) -> Events:
    """At a close. The book's own exercises go to the rest of the market."""
    state, market = context.state, rest_of_market(context.state).name
    for account in unseen.own(accounts):
        has_had_its_turn = unseen.is_awaiting(state, account, series)
        if not has_had_its_turn and (lots := (yield from stock_options.exercise_for(context, account, series))):
            moves = (moved(state, market, series, 0, -lots, None),)
            postings = stock_options.fractions(context, market, series, -lots)
            yield OptionAssigned(market, series, lots, moves=moves, postings=postings, **context.decided(unseen.RULE))
    for account in dict.fromkeys(each.account for each in state.deliveries.assignments.get(series, ())):
        notified = sum(each.quantity for each in _notices(state, account, series, context.day))
        _, short = state.position(account, series).held(context.day)
        if notified > short:
            context.warn(f"{account} was assigned {notified} {series}, and this book now has it short only {short}")
        yield from _assign(context, account, series, min(notified, short))


def _assign(context: Context, account: str, series: str, lots: int) -> Events:
    if lots:
        market = rest_of_market(context.state).name
        moves = (moved(context.state, market, series, -lots, 0, None),)
        manner = f"they were assigned to {account}"
        postings = stock_options.fractions(context, market, series, lots)
        yield OptionExercised(
            market, series, lots, manner, moves=moves, postings=postings, **context.decided(unseen.RULE)
        )
        yield from stock_options.assign(context, account, series, lots, unseen.RULE)


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    """What was written in the money has very likely been assigned, so it does not lapse without a notice."""
    state = context.state
    is_in_the_money = parse_series(series).intrinsic(expiry.required_final(state, series).price) > 0
    for account in unseen.own(accounts):
        _, short = state.position(account, series).held()
        if short and is_in_the_money and not _notices(state, account, series, context.day):
            what = f"send `assigned` for its {short} short lots, with quantity 0 if none was assigned"
            yield from unseen.wait(context, account, series, what)
        else:
            yield unseen.expired(context, account, series, "lapsed", AUTOMATIC)
