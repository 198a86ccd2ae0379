"""The day on which a withdrawal or a notified deposit has its value (HKCC Proc. 2.9 and 6.2.1)."""

from collections.abc import Sequence
from datetime import date

from ledger.clearing.calendar.services import outcome
from ledger.clearing.core.context import Context, Events, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State, ValueDate
from ledger.clearing.weather.effects import REACH, changes_timetable
from ledger.model.closing.close import DayClosed
from ledger.model.event import Event
from ledger.model.money.cash import Withdrawn
from ledger.model.money.collateral import DepositNotified, ValueDateMoved


@evolves(Withdrawn, DepositNotified)
def _dated(state: State, event: Withdrawn | DepositNotified) -> None:
    state.money.value_dates[state.seq] = ValueDate(event.account, event.asset, event.value_date, event.value_date)


@evolves(ValueDateMoved)
def _moved(state: State, event: ValueDateMoved) -> None:
    state.money.value_dates[event.restates].day = event.value_date


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    dated = state.money.value_dates
    state.money.value_dates = {seq: each for seq, each in dated.items() if each.day + REACH > event.day}


def bank_day(market: Market, asset: str, day: date, count: int) -> date:
    """That many Hong Kong bank days on; then on to a day that is a bank day in the currency's own country too."""
    day = market.business_day(day, count)
    while day in market.bank_holidays.get(asset, ()) or not market.is_business_day(day):
        day = market.business_day(day)
    return day


def _workable(market: Market, dated: ValueDate) -> date:
    day = dated.fair
    while not market.is_business_day(day) or not outcome(market, "money", None, day)[0]:
        day = bank_day(market, dated.asset, day, 1)
    return day


@follows_up(41)
def move_value_dates(context: Context, events: Sequence[Event]) -> Events:
    """Nothing has its value on a day that the weather or a new holiday takes."""
    if any(isinstance(each, Withdrawn | DepositNotified) for each in events) or changes_timetable(context, events):
        for seq, dated in list(context.state.money.value_dates.items()):
            if (day := _workable(context.market, dated)) != dated.day:
                stamp = context.decided(context.state.cite("HKCC Proc. 6.2.1"))
                yield ValueDateMoved(dated.account, seq, day, basis=(seq,), **stamp)
