"""The days that the clock has passed, and that nobody has closed."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from ledger.clearing.calendar import timetable
from ledger.clearing.closing.close import first_unmarked_days
from ledger.clearing.core.context import Context, Slip
from ledger.clearing.core.doubts import catches_up, doubts, threshold
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.clearing.money import marking
from ledger.clearing.pricing.prices import NIGHT
from ledger.model.closing.close import CloseDay
from ledger.model.command import Command
from ledger.model.pricing import Price
from ledger.model.times import DAY, NEVER, ORIGIN, on

ADVICE = "check the date, or load the missing closes too; `clearledger undo` takes a load back"


class Overrun(NamedTuple):
    """The clock has gone further than the closes have."""

    since: datetime  # whatever first took it to this moment, or beyond, is to blame
    text: str


def past_open_days(state: State, began: datetime) -> Overrun | None:
    """What the move of the clock from `began` has left open. A day that it had already passed is not told again."""
    market = state.market
    today = _close_by(market, state.clock.date())
    latest = today if today <= state.clock else today - DAY
    if latest <= began or latest.date() - DAY <= state.closed:  # nearly every load, which need not read the positions
        return None
    deadlines = {day: _close_by(market, market.business_day(day)) for day in _days_held(state)}
    passed = [day for day, deadline in deadlines.items() if deadline <= state.clock]
    too_many = passed[int(threshold(market, "open_days")) :]
    since = next((deadlines[day] for day in too_many if deadlines[day] > began), None)
    if not since:
        return None
    if len(passed) == 1:
        return Overrun(since, f"past {passed[0]}, which is not closed")
    return Overrun(since, f"past {len(passed):,} trading days that are not closed, {passed[0]} to {passed[-1]}")


def _close_by(market: Market, day: date) -> datetime:
    return on(day, market.text("doubt.close_by", NEVER))


def _days_held(state: State) -> Iterator[date]:
    """The open days before the clock's that need a close: something was held, and its market traded."""
    market, yesterday = state.market, state.clock.date() - DAY
    firsts = first_unmarked_days(state, marking.open_positions(state, yesterday))
    spans = {
        series: (first, timetable.series_days(market, series).last_trading_day) for series, first in firsts.items()
    }
    day = min(firsts.values(), default=date.max)
    end = min(yesterday, max((last for _, last in spans.values()), default=date.min))
    while day <= end:
        held = (series for series, (first, last) in spans.items() if first <= day <= last)
        if any(timetable.day_session(market, series, day) for series in held):
            yield day
        day += DAY


def is_in_use(state: State) -> bool:
    """A ledger can be set up long before its first business, and that gap is no leap."""
    return bool(state.positions or state.balances or state.closed_at > ORIGIN)


def leap(state: State, began: datetime) -> Overrun | None:
    """While nothing is held no day needs a close, but a mistyped month does as much harm."""
    start = max(began.date(), state.closed)
    days, allowed = (state.clock.date() - start).days, int(threshold(state.market, "days_ahead"))
    if days <= allowed:
        return None
    return Overrun(on(start + (allowed + 1) * DAY, "00:00"), f"{days:,} days after {start}, with no close")


@catches_up(CloseDay)
def _close_is_awaited(context: Context, command: Command) -> bool:
    """Only a day that is still open can be closed, and a close that is booked late has a warning of its own."""
    return True


@doubts(CloseDay)
def _closes_far_ahead(context: Context, command: CloseDay) -> Iterator[Slip]:
    """While nothing is held, nothing stops a close from skipping days."""
    closed, day = context.state.closed, command.day or (command.at - NIGHT).date()
    days = (day - closed).days
    if context.state.closed_at > ORIGIN and days > threshold(context.market, "days_ahead"):
        yield Slip("clock", f"this closes {day}, {days:,} days after the last day closed, {closed}; {ADVICE}")


@catches_up(Price)
def _price_is_awaited(context: Context, command: Price) -> bool:
    """One for a day that is still to be closed. Before the first close, those begin with the first business."""
    state, day = context.state, command.day or (command.at - NIGHT).date()
    if state.closed_at > ORIGIN:
        return day > state.closed
    return any(ORIGIN.date() < each <= day for each in state.seals.counts)
