"""Lots that are dated after their series' expiry, because a holiday or the weather has since brought that forward."""

from collections.abc import Iterable, Sequence

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import AHEAD, Context, Events, follows_up, happened
from ledger.clearing.trades.restatement import RULE
from ledger.clearing.weather.effects import changes_timetable
from ledger.model.event import Event, Move
from ledger.model.times import on
from ledger.model.trades.positions import PositionRedated
from ledger.model.trades.registration import TradeCancelled, TradeNovated


@follows_up(5)
def redate(context: Context, events: Sequence[Event]) -> Events:
    """They are put into the expiry day, so that every lot expires."""
    state = context.state
    trades = [each for each in events if isinstance(each, TradeCancelled | TradeNovated)]
    touched = {
        move.series
        for each in trades
        for move in each.moves
        if each.day > timetable.series_days(context.market, move.series).expiry_day
    }
    if changes_timetable(context, events):
        touched = touched.union(*state.positions.values())
    for series in sorted(touched):
        expiry = timetable.series_days(context.market, series).expiry_day
        if state.closed < expiry <= context.day + AHEAD:
            yield from _redated(context, series)


def _redated(context: Context, series: str) -> Events:
    state, expiry = context.state, timetable.series_days(context.market, series).expiry_day
    late = (name for name in state.positions if any(day > expiry for day in state.position(name, series).pending))
    since = on(expiry - AHEAD, "00:00")
    moved = {each.seq: each.event for account in sorted(late) for each in context.moved(account, series, since)}
    done = {each.redates for each in moved.values() if isinstance(each, PositionRedated)}
    for seq, event in sorted(moved.items()):
        if event.day > expiry and seq not in done and not isinstance(event, PositionRedated):
            moves = _priced(each for each in event.moves if each.series == series)
            back = tuple(each.reversed() for each in moves)
            yield PositionRedated(series, seq, "put into", moves=moves, **happened(event.at, RULE, expiry))
            yield PositionRedated(series, seq, "taken out of", moves=back, **happened(event.at, RULE, event.day))


def _priced(moves: Iterable[Move]) -> tuple[Move, ...]:
    return tuple(each for each in moves if each.price is not None)
