"""Prices as they are given: closing, final and intraday, and their corrections."""

from collections.abc import Generator
from datetime import date, datetime
from typing import TypeAlias

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves, unexpired
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.core.terms import canonical
from ledger.model.closing.close import DayClosed
from ledger.model.event import Event, Record
from ledger.model.pricing import Price, PriceCorrected, PriceDerived, PriceEvent, PriceGiven, PriceKind
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series, renamed
from ledger.model.times import DAY, HOUR, on
from ledger.model.trades.opening import PositionTakenOn

# The finding of a price, which records an event if it had to be derived.
Fixing: TypeAlias = Generator[Event, None, KnownPrice | None]

NIGHT = 6 * HOUR  # until 06:00, "today" is still the day whose evening session has just ended


@evolves(PriceGiven, PriceCorrected, PriceDerived)
def _priced(state: State, event: PriceEvent) -> None:
    prices, known = state.prices, KnownPrice(event.price, event.day, event.at, state.seq)
    if event.how == "intraday":
        if event.at >= prices.intraday.get(event.series, known).at:
            prices.intraday[event.series] = known
        return
    if event.how == "final":
        prices.final[event.series] = known
    if event.day > state.closed:
        prices.given.setdefault(event.day, {})[event.series] = known
    elif event.day >= prices.closing.get(event.series, known).day:
        prices.closing[event.series] = known


@evolves(PositionTakenOn)
def _taken_on(state: State, event: PositionTakenOn) -> None:
    """Until the ledger has a close of its own, an opening position's price serves as the last one."""
    state.prices.closing.setdefault(event.series, KnownPrice(event.price, event.marked_on, event.at, state.seq))


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    prices = state.prices
    for day in sorted(day for day in prices.given if day <= event.day):
        prices.closing |= prices.given.pop(day)
    prices.closing = unexpired(prices.closing, event.day)
    prices.intraday = {name: each for name, each in prices.intraday.items() if each.day > event.day}


def last_closing_price(state: State, series: str, before: date) -> KnownPrice | None:
    """The latest closing price of a day before `before`. A mini with none so recent has the full-size series'."""
    prices, latest = state.prices, None
    books = [given for day, given in prices.given.items() if day < before]
    books.append(prices.closing)
    for name in priced_as(state.market, series, before):
        for book in books:
            if (known := book.get(name)) and (latest is None or known.day > latest.day):
                latest = known
    return latest


def priced_as(market: Market, series: str, day: date) -> tuple[str, ...]:
    """Its own name, and any whose price serves it: the full-size series, or the same share under its standard code."""
    product = timetable.month_terms(market, series, day)
    other = product.full_size or ("" if parse_series(series).right else product.standard)
    return (series, renamed(series, other)) if other else (series,)


def final_price(state: State, series: str) -> KnownPrice | None:
    """A month's or a week's final price serves its options, and those of the products that are priced as it is."""
    parsed = parse_series(series)
    product = timetable.month_terms(state.market, series, parsed.first_day)
    final, other = state.prices.final, product.full_size or product.standard
    return final.get(parsed.expiry_name) or (final.get(renamed(parsed.expiry_name, other)) if other else None)


@decides(Price)
def give_price(context: Context, command: Price) -> Events:
    series = canonical(context.market, command.series)
    if not command.price and not parse_series(series).right:
        raise Refusal("invalid", "only an option can have a price of 0", "price")
    if command.day and command.day > command.at.date():
        raise Refusal("invalid", f"a price for {command.day} cannot be known on {command.at.date()}", "day")
    kind, day = kind_and_day(context, series, command)
    rule = context.state.cite("HKCC Proc. 2.8" if kind == "intraday" else "HKCC Proc. 2.3")
    earlier = None if kind == "intraday" else earlier_price(context, series, day, kind)
    if not earlier:
        context.routine = kind != "final" and is_routine(context, series, day)
        yield PriceGiven(series, command.price, kind, **happened(command.at, rule, day))
    elif earlier.price != command.price and kind == "closing" and (cause := not_its_own(context, series, earlier)):
        context.warn(f"{cause}, so this price for it changes nothing (HKCC Proc. 2.3.1.1)")
    elif earlier.price != command.price:
        if kind == "final":
            _require_cash_settled(context, series)
        stamp = happened(min(earlier.at, command.at), rule, day)
        yield PriceCorrected(series, command.price, kind, earlier.price, basis=(earlier.seq,), **stamp)


def is_routine(context: Context, series: str, day: date) -> bool:
    """Whether nothing can follow from a series' market data before the close. Only currency limits read it at once."""
    state = context.state
    is_watched = timetable.month_terms(state.market, series, day).usd_cnh_delta
    return day > state.closed and not is_watched and not state.termination.accounts


def not_its_own(context: Context, series: str, closed: KnownPrice) -> str:
    """Why the close would have ignored a price for a series, if it would have."""
    market, day = context.market, closed.day
    product = timetable.month_terms(market, series, day)
    if day > context.state.closed:
        return ""
    is_idle = not parse_series(series).right and not market.is_trading_day(product.code, product.kind, day)
    if is_idle and context.about(series, day, day, PriceDerived):
        return f"{series} did not trade on {day} and kept its last closing price"
    full = closing_price_on(context, renamed(series, product.full_size), day) if product.full_size else None
    return f"{series} closed at the full-size price on {day}" if full and full.price == closed.price else ""


def kind_and_day(context: Context, series: str, command: Price) -> tuple[PriceKind, date]:
    """The doubts about a price and its rule each ask this, so the last answer is kept."""
    if context.last_priced[0] is not command:
        context.last_priced = command, _kind_and_day(context, series, command)
    return context.last_priced[1]


def _kind_and_day(context: Context, series: str, command: Price) -> tuple[PriceKind, date]:
    """Like a trade, an intraday price of the T+1 session belongs to the next trading day."""
    market = context.market
    if command.final and command.intraday:
        raise Refusal("invalid", "a price cannot be both final and intraday", "intraday")
    if command.final:
        return "final", _final_day(context, series, command)
    if command.intraday and (opened := timetable.evening_opened(market, series, command.at)):
        return "intraday", market.next_trading_day(timetable.month_terms(market, series, opened), opened)
    day = _price_day(context, series, command)
    return "intraday" if command.intraday or _in_session(context, series, day, command.at) else "closing", day


def _final_day(context: Context, series: str, command: Price) -> date:
    parsed = parse_series(series)
    days = timetable.series_days(context.market, series)
    if parsed.right:
        raise Refusal(
            "invalid",
            f"a final price is given for the {'week' if parsed.day else 'month'}, {parsed.expiry_name}",
            "series",
        )
    if (command.day or command.at.date()) < days.last_trading_day:
        raise Refusal(
            "order", f"{series} has no final price before its last trading day, {days.last_trading_day}", "final"
        )
    return days.expiry_day


def _price_day(context: Context, series: str, command: Price) -> date:
    market = context.market
    day = command.day or (command.at - NIGHT).date()
    if not command.day and day.weekday() >= 5 and (friday := day - (day.weekday() - 4) * DAY) > context.state.closed:
        day = friday
    if not market.is_business_day(day) and day.weekday() >= 5:
        raise Refusal("invalid", f"{day} is not a trading day; `day` says which day the price is for", "day")
    expiry = timetable.series_days(market, series).expiry_day
    if day > expiry and timetable.month_terms(market, series, day).settlement == "cash":
        raise Refusal("order", f"{series} expired on {expiry}", "series")
    return day


def _in_session(context: Context, series: str, day: date, at: datetime) -> bool:
    session = timetable.day_session(context.market, series, day)
    return bool(session and at < session[1] and on(day, "00:00") <= at)


def earlier_price(context: Context, series: str, day: date, kind: PriceKind) -> KnownPrice | None:
    state = context.state
    if kind == "final":  # an expired mini may have been settled at the full-size price
        return final_price(state, series) if series in state.expiries else state.prices.final.get(series)
    return closing_price_on(context, series, day)


def closing_price_on(context: Context, series: str, day: date) -> KnownPrice | None:
    """Of any day, closed or not, as it is now known."""
    if day > context.state.closed:
        return context.state.prices.given.get(day, {}).get(series)
    found: list[Record[PriceEvent]] = context.about(series, day, day, PriceGiven, PriceCorrected, PriceDerived)
    found = [each for each in found if each.event.how != "intraday"]
    return next((KnownPrice(each.event.price, day, each.event.at, each.seq) for each in reversed(found)), None)


def _require_cash_settled(context: Context, month: str) -> None:
    state = context.state
    served = (each for each in state.expiries if month in priced_as(context.market, each, context.day))
    if any(timetable.month_terms(context.market, each, context.day).settlement != "cash" for each in served):
        cause = f"{month} has gone to exercise or delivery at its final price, which can no longer change"
        raise Refusal("order", cause, "price", state.cite("HKCC Proc. 2A", "SEOCH Rule 503A"))
