"""Intraday and mandatory morning calls (HKCC Rules 410C and 411; Proc. 2.8 and 2.8B).

A call touches only the participants, markets and currencies that its rule names.
"""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from functools import partial

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.closing import intraday_prices, payouts
from ledger.clearing.closing.close import require_no_day_skipped
from ledger.clearing.closing.collecting import Positions, collect_losses, currency_of
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import remembers
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.margin import assessment
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import cash, marking
from ledger.clearing.pricing.prices import NIGHT
from ledger.model.closing.intraday import IntradayCall
from ledger.model.event import Event, owner
from ledger.model.margin import MarginAssessed
from ledger.model.refusal import Refusal
from ledger.model.times import MINUTE

MORNING, INTRADAY = "HKCC Rule 410C; Proc. 2.8B", "HKCC Rule 411; Proc. 2.8"


@remembers(IntradayCall)
def _called(state: State, command: IntradayCall) -> None:
    if command.mandatory:
        state.morning_call = state.clock.date()


@decides(IntradayCall)
def intraday_call(context: Context, command: IntradayCall) -> Events:
    state, market, day = context.state, context.market, context.day
    rule = state.cite(MORNING if command.mandatory else INTRADAY)
    only = state.clearing_participant(command.participant).code if command.participant else ""
    if only and not any(owner(each.account) == only for each in state.risk.breaches.values()):
        context.warn(f"{only} has no breach on record, and a call on one participant is for a breach (HKCC Proc. 2.8)")
    if not command.mandatory and (opened := _evening(context)):
        return _evening_call(context, opened, only, rule)
    if not market.is_clearing_day(day) or day <= state.closed:
        raise Refusal("order", f"{day} is closed, or is not a trading day", "at", rule)
    require_open(market, "money", None, context.now)
    positions: Positions = marking.open_positions(state, day)
    require_no_day_skipped(context, positions)
    if command.mandatory:
        positions = [each for each in positions if intraday_prices.has_morning_call(context, each[1])]
    positions = _belonging_to(only, positions)
    prices = intraday_prices.so_far(context, sorted({each[1] for each in positions}), infer=command.mandatory)
    if positions and not prices and not command.mandatory and not state.deliveries.open:
        raise Refusal("missing", f"no price has been given on {day} for any series held", rule=rule)
    if command.mandatory:
        _warn_if_before_open(context, prices)
    return _day_call(context, positions, prices, only, rule, mandatory=command.mandatory)


def _belonging_to(participant: str, positions: Positions) -> Positions:
    return [each for each in positions if participant in ("", owner(each[0]))]


def _warn_if_before_open(context: Context, priced: Iterable[str]) -> None:
    sessions = (timetable.day_session(context.market, series, context.day) for series in priced)
    if any(session and context.now < session[0] for session in sessions):
        context.warn("the morning call is to be made after its markets have opened (HKCC Rule 410C)")


def _day_call(
    context: Context, positions: Positions, prices: Mapping[str, KnownPrice], only: str, rule: str, *, mandatory: bool
) -> Events:
    market, day, first = context.market, context.day, len(context.records)
    priced = [each for each in positions if each[1] in prices]
    if only:
        yield from collect_losses(context, priced, prices, day, day, rule)
    else:
        yield from marking.mark(context, priced, prices, rule, intraday=True)
        yield from marking.take_up_rounding(context)
    if mandatory:
        sheet = Sheet(context, prices, as_closed=lambda series: not intraday_prices.has_morning_call(context, series))
        yield from assessment.assess(context, sheet, at_close=False, only={each[0] for each in positions})
        currencies = _currencies(context, positions)
    else:
        yield from assessment.revalue_deliveries(context, rule, lambda account: only in ("", owner(account)))
        currencies = _currencies(context, priced) | _with_delivery_margin(context, _since(context, first))
    marks, due = _since(context, first), _due(context)
    yield from _call(context, currencies, day, due, rule)
    if not only and market.is_business_day(day) and context.now <= market.time_on("intraday.payout_deadline", day):
        yield from payouts.grant(context, marks, due, rule)


def _evening(context: Context) -> date | None:
    """The day on which the T+1 session opened, if this is a call in it: its day is closed, or it has given prices."""
    state, opened = context.state, (context.now - NIGHT).date()
    held = set[str]().union(*state.positions.values())
    in_session = any(timetable.evening_opened(context.market, series, context.now) for series in held)
    has_begun = opened <= state.closed or intraday_prices.of_the_evening(context, held, opened)
    return opened if in_session and has_begun else None


def _evening_call(context: Context, opened: date, only: str, rule: str) -> Events:
    """Rule 411(a). The day's closing prices stay as they are, and nothing is paid out."""
    state = context.state
    require_open(context.market, "money", None, context.now)
    positions = _belonging_to(only, marking.open_positions(state, date.max))
    prices = intraday_prices.of_the_evening(context, {each[1] for each in positions}, opened)
    if not prices:
        cause = "no series held has a price in this T+1 session; `price` with intraday=true gives one"
        raise Refusal("missing", cause, rule=rule)
    for series in sorted({each[1] for each in positions} - prices.keys()):
        if timetable.evening_opened(context.market, series, context.now):
            context.warn_about(series, "has no price in this T+1 session, so the call leaves it out")
    priced = [each for each in positions if each[1] in prices]
    day = opened if opened > state.closed else min(each.day for each in prices.values())
    yield from collect_losses(context, priced, prices, date.max, day, rule)
    yield from _call(context, _currencies(context, priced), opened, _due(context), rule)


def _since(context: Context, first: int) -> list[Event]:
    return [each.event for each in context.records[first:]]


def _currencies(context: Context, positions: Positions) -> set[tuple[str, str]]:
    of = partial(currency_of, context)
    return {of(account, series) for account, series, _ in positions if account in context.state.accounts}


def _with_delivery_margin(context: Context, events: Iterable[Event]) -> set[tuple[str, str]]:
    revalued = {each.account for each in events if isinstance(each, MarginAssessed)}
    return {
        currency_of(context, account, each.series)
        for each in context.state.deliveries.open.values()
        for account in revalued & {each.seller, each.buyer}
    }


def _due(context: Context) -> datetime:
    """In the small hours of a day on which the banks are shut, it waits for the next morning's calls."""
    market = context.market
    due = context.now + market.count("intraday.minutes", context.as_of) * MINUTE
    return due if market.is_clearing_day(due.date()) else timetable.call_due(market, due.date(), holiday_trading=True)


def _call(context: Context, currencies: set[tuple[str, str]], day: date, due: datetime, rule: str) -> Events:
    for account in sorted({account for account, _ in currencies}):
        # On a holiday, only those approved for holiday trading have banks that work.
        if context.market.is_business_day(day) or context.state.participants[owner(account)].holiday_trading:
            assets = [asset for each, asset in currencies if each == account]
            yield from cash.call(context, account, "intraday", due, rule, assets)
