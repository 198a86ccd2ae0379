"""The close of a clearing day, step by step (HKCC Proc. 2.1)."""

from collections.abc import Sequence
from datetime import date, datetime

from ledger.clearing import fund
from ledger.clearing.calendar import timetable
from ledger.clearing.closing import collecting, price_book, seals
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Position, State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery import (
    assignment_notices,
    compensation,
    currency,
    expiry,
    futures_options,
    matching_notices,
    metal,
    non_physical,
    notes,
    remedial_plans,
    stock_options,
)
from ledger.clearing.delivery.book import of_kind, owed_under
from ledger.clearing.margin import assessment, limits
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import cash, collected, income, marking, reworking
from ledger.clearing.participants.own_books import OLDER_HISTORY, is_partly_seen
from ledger.clearing.pricing.prices import NIGHT
from ledger.model.closing.close import CloseDay, DayClosed
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, spell

RULE = "HKCC Proc. 2.1"
EXPIRIES = {
    "cash": expiry.settle_in_cash,
    "future": futures_options.expire,
    "currency": currency.expire,
    "notes": notes.expire,
    "metal": metal.expire,
    "shares": stock_options.expire,
}
# Where others hold the series out of the ledger's sight, these rest on the house's notices.
BY_NOTICE = {"notes": matching_notices.expire, "metal": matching_notices.expire, "shares": assignment_notices.expire}


@evolves(DayClosed)
def _closed(state: State, event: DayClosed) -> None:
    state.closed, state.closed_at = event.day, event.at


@decides(CloseDay)
def close_day(context: Context, command: CloseDay) -> Events:
    state = context.state
    day = context.closing = command.day or (command.at - NIGHT).date()
    context.seed, context.given_at = command.seed, command.at
    positions = marking.open_positions(state, day)
    held = {series for _, series, _ in positions}
    _require_closable(context, command, held)
    if context.now > max(command.at, command.reported_at or command.at) + DAY:
        context.warn(booked_late(context.now))
    require_no_day_skipped(context, positions)
    currency.require_no_eve_skipped(context)
    expiring = {series for series in held if expiry.is_expiring(context, series)}
    if exercised := [each for each in _expiring(context, expiring) if each[0] == "future"]:
        for _, series, accounts in exercised:
            yield from futures_options.exercise(context, series, accounts)
        positions = marking.open_positions(state, day)
        held = {series for _, series, _ in positions}
        expiring = {series for series in held if expiry.is_expiring(context, series)}
    book = price_book.PriceBook(context, carry=command.carry)
    yield from book.fix_all(_still_held(positions, day))
    evening = collecting.of_the_evening(context)
    yield from marking.mark(context, positions, book.prices)
    yield from collected.release_all(context, day)
    yield from collecting.collect_again(context, evening)
    yield from non_physical.fine(context, positions)
    yield from _exercise_stock_options(context, held, expiring)
    for settlement, series, accounts in _expiring(context, expiring):
        by_notice = settlement in BY_NOTICE and is_partly_seen(state, series)
        yield from (BY_NOTICE if by_notice else EXPIRIES)[settlement](context, series, accounts)
    netted = currency.due_for_netting(state, day)
    legs = (each.obligation for delivery in netted for each in owed_under(state, delivery, "pay"))
    delivering = {(leg.account, leg.asset) for leg in legs}
    yield from currency.net_into_collateral(context, netted)
    yield from compensation.compensate(context, of_kind(state, "metal"), book.fix)
    yield from reworking.book_accruals(context, day)
    yield from marking.take_up_rounding(context)
    yield from income.credit_interest(context)
    yield from assessment.assess(context, Sheet(context, book.prices), at_close=True)
    yield from cash.make_calls(context, delivering)
    yield from limits.report_large_positions(context)
    fund.warn_if_due(context)
    remedial_plans.warn_if_plan_overdue(context)
    yield from seals.seal(context)
    yield DayClosed((*context.warnings, *context.reminders), **context.decided(state.cite(RULE)))


def _still_held(positions: Sequence[tuple[str, str, Position]], day: date) -> set[str]:
    """The series that need a price. One holder is enough to tell."""
    found = set()
    for _, series, position in positions:
        if series not in found and position.held(day) != (0, 0):
            found.add(series)
    return found


def booked_late(now: datetime) -> str:
    return f"closes of earlier days are booked at {spell(now)}, since the ledger's clock never goes back"


def _require_closable(context: Context, command: CloseDay, held: set[str]) -> None:
    state, market, day = context.state, context.market, context.day
    if not market.is_clearing_day(day):
        raise Refusal("invalid", f"{day} is not a trading day; `day` says which day to close", "day")
    cutoffs = {timetable.cutoff(terms_of(market, series, day), day) for series in held}
    if command.at < (cutoff := max([market.time_on("cutoff", day), *cutoffs])):
        cause = f"{day} cannot be closed before its cutoff, {spell(cutoff)}; `day` names an earlier day"
        raise Refusal("order", cause, "at", state.cite(RULE))
    if day <= state.closed:
        cause = f"days are closed once and in order, and {state.closed} is closed"
        never_closed = not context.about("day:", day, day, DayClosed)
        raise Refusal("order", f"{cause}; {OLDER_HISTORY}" if never_closed else cause, "day", state.cite(RULE))
    if day < (first := min(state.first_days.values(), default=day)) - DAY:
        cause = f"the opening positions are as at {first - DAY}, so {day} cannot be closed"
        raise Refusal("order", f"{cause}; {OLDER_HISTORY}", "day")


def first_unmarked_days(state: State, positions: Sequence[tuple[str, str, Position]]) -> dict[str, date]:
    """By series, the first open day on which something was held in it."""
    since: dict[str, date] = {}
    for _, series, position in positions:
        first = _first_unmarked_day(position)
        if first < since.get(series, date.max):
            since[series] = first
    first_open = state.closed + DAY
    return {series: max(first, first_open) for series, first in since.items()}


def _first_unmarked_day(position: Position) -> date:
    if position.marked or not position.pending:
        return position.next_close
    first = min(position.pending)
    has_traded = bool(position.pending[first].fees)
    return first if has_traded else max(first, position.next_close)  # later only for an opening position


def require_no_day_skipped(context: Context, positions: Sequence[tuple[str, str, Position]]) -> None:
    """HKCC Rule 408: an open position is marked on every day on which its product trades."""
    market, skipped = context.market, []
    for series, first in first_unmarked_days(context.state, positions).items():
        if first >= context.day:
            continue
        day = first
        until = min(context.day - DAY, timetable.series_days(market, series).last_trading_day)
        while day <= until and not timetable.day_session(market, series, day):
            day += DAY
        if day <= until:
            skipped.append((day, series))
    if skipped:
        day, series = min(skipped)
        cause = f"{series} traded on {day}, which has not been closed; close it first, with day={day}"
        raise Refusal("order", cause, "day", context.state.cite("HKCC Rule 408"))


def _holders(context: Context, wanted: set[str]) -> list[tuple[str, list[str]]]:
    """Each of these series in which something is held, with its holders."""
    holders: dict[str, list[str]] = {}
    for account, positions in sorted(context.state.positions.items()):
        for series in wanted & positions.keys():
            if positions[series].held(context.day) != (0, 0):
                holders.setdefault(series, []).append(account)
    return sorted(holders.items())


def _expiring(context: Context, expiring: set[str]) -> list[tuple[str, str, list[str]]]:
    """Each series that expires with something held: how it settles, its name and its holders."""
    return [
        (terms_of(context.market, series, context.day).settlement, series, accounts)
        for series, accounts in _holders(context, expiring)
    ]


def _exercise_stock_options(context: Context, held: set[str], expiring: set[str]) -> Events:
    state = context.state
    told = state.deliveries.instructions.keys() | state.deliveries.assignments.keys()
    wanted = {
        series
        for series in expiring | (held & told)
        if terms_of(context.market, series, context.day).settlement == "shares"
    }
    for series, accounts in _holders(context, wanted):
        exercise = assignment_notices.exercise if assignment_notices.applies(state, series) else stock_options.exercise
        yield from exercise(context, series, accounts)
