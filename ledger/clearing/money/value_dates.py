"""The day on which a withdrawal or a notified deposit has its value (HKCC Proc. 2.9 and 6.2.1)."""

from collections.abc import Sequence
from datetime import date

from ledger.clearing.calendar.services import outcome
from ledger.clearing.core import doubts
from ledger.clearing.core.context import Context, Events, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State, ValueDate
from ledger.clearing.weather.effects import REACH, changes_timetable
from ledger.model.calendar import BankDayChanged
from ledger.model.closing.close import DayClosed
from ledger.model.event import Event, Record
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
    while market.is_bank_holiday(asset, day) or not market.is_business_day(day):
        day = market.business_day(day)
    return day


def _in_fair_weather(context: Context, seq: int, dated: ValueDate) -> date:
    """Near a change to its currency's holidays, the day is counted again from the request."""
    changed = context.market.bank_changes.get(dated.asset, ())
    if not any(abs(day - dated.fair) <= REACH for day in changed):
        return dated.fair
    requests: list[Record[Withdrawn | DepositNotified]]
    requests = context.about(dated.account, dated.fair - REACH, date.max, Withdrawn, DepositNotified)
    request = next((each for each in requests if each.seq == seq), None)
    if not request or (asked := doubts.dated(context, request).date()) == dated.fair:
        return dated.fair  # value on the same day needs no bank abroad
    is_yen_return = isinstance(request.event, Withdrawn) and dated.asset == "JPY"
    return bank_day(context.market, dated.asset, asked, 2 if is_yen_return else 1)


def _workable(market: Market, asset: str, day: date) -> date:
    while not market.is_business_day(day) or not outcome(market, "money", None, day)[0]:
        day = bank_day(market, asset, day, 1)
    return day


@follows_up(41)
def move_value_dates(context: Context, events: Sequence[Event]) -> Events:
    """Nothing has its value on a day that the weather or a new holiday takes."""
    value_dates = context.state.money.value_dates
    banks_changed = any(isinstance(each, BankDayChanged) for each in events)
    if banks_changed or changes_timetable(context, events):
        seqs = list(value_dates)
    elif any(isinstance(each, Withdrawn | DepositNotified) for each in events):
        seqs = [each.seq for each in context.records if each.seq in value_dates]  # only the new ones
    else:
        return
    rule = context.state.cite("HKCC Proc. 2.9" if banks_changed else "HKCC Proc. 6.2.1")
    for seq in seqs:
        dated = value_dates[seq]
        day = _workable(context.market, dated.asset, _in_fair_weather(context, seq, dated))
        if day != dated.day:
            yield ValueDateMoved(dated.account, seq, day, basis=(seq,), **context.decided(rule))
