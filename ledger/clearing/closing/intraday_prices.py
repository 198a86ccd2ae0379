"""The prices at which an intraday call values positions (HKCC Rules 410C and 411)."""

from collections.abc import Iterable, Mapping
from datetime import date

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.core.terms import terms_of
from ledger.clearing.margin.inputs import group_of
from ledger.clearing.pricing import black
from ledger.clearing.pricing.prices import NIGHT, last_closing_price
from ledger.model.amounts import to_tick
from ledger.model.series import parse_series, renamed


def _own_or_full_size(context: Context, known: Mapping[str, KnownPrice], series: str) -> KnownPrice | None:
    product = terms_of(context.market, series, context.day)
    return known.get(series) or known.get(renamed(series, product.full_size or product.code))


def of_the_evening(context: Context, held: Iterable[str], opened: date) -> dict[str, KnownPrice]:
    """Those given in the T+1 session that opened on a day."""
    known = {name: each for name, each in context.state.prices.intraday.items() if each.day > opened}
    return {series: found for series in held if (found := _own_or_full_size(context, known, series))}


def so_far(context: Context, held: Iterable[str], *, infer: bool) -> dict[str, KnownPrice]:
    """Today's latest. With `infer`, a series that has none moves with its market, so no spread is marked by one leg."""
    day, known = context.day, context.state.prices
    today = {name: each for name, each in known.intraday.items() if each.day == day} | known.given.get(day, {})
    if infer:
        today = _without_stale(today, day)
    prices = {}
    for series in held:
        if found := _own_or_full_size(context, today, series):
            prices[series] = found
        elif not timetable.day_session(context.market, series, day):
            continue
        elif infer and (found := _inferred(context, today, series)):
            prices[series] = found
            context.warn(
                f"{series} has no price so far today, so the call moves it with its market, to {found.price:f}"
            )
        else:
            context.warn_about(series, "has no price so far today, so the call does not mark it")
    return prices


def _without_stale(today: Mapping[str, KnownPrice], day: date) -> dict[str, KnownPrice]:
    """Once a market has a price this morning, last night's would mark the legs of a spread at different moments."""
    fresh = {name for name, each in today.items() if (each.at - NIGHT).date() >= day}
    opened = {parse_series(name).product for name in fresh}
    return {name: each for name, each in today.items() if name in fresh or parse_series(name).product not in opened}


def _inferred(context: Context, today: Mapping[str, KnownPrice], series: str) -> KnownPrice | None:
    if not parse_series(series).right:
        return _by_spread(context, today, series)
    market, day = context.market, context.day
    name = black.underlying_of(market, series, day)
    option = black.modelled(market, context.state.prices.volatilities.latest.get, series, day)
    future = today.get(name) or _by_spread(context, today, name)
    if isinstance(option, str) or not future:
        return None
    value = black.as_decimal(option.value_and_delta(float(future.price))[0])
    price = max(to_tick(value, terms_of(market, series, day).tick), parse_series(series).intrinsic(future.price))
    return KnownPrice(price, day, future.at, future.seq)


def _by_spread(context: Context, today: Mapping[str, KnownPrice], series: str) -> KnownPrice | None:
    """The last close, moved as the nearest month that has a price has moved; or else its last trade today."""
    state, day = context.state, context.day
    product = timetable.month_terms(context.market, series, day)
    month, last = parse_series(series).first_day, last_closing_price(state, series, day)
    family = (product.code, product.full_size)
    futures = [name for name in today if (each := parse_series(name)).product in family and each.kind == "future"]
    for name in sorted(futures, key=lambda each: (abs(parse_series(each).first_day - month), each)):
        now, was = today[name], last_closing_price(state, name, day)
        if last and was and (price := last.price + now.price - was.price) > 0:
            return KnownPrice(price, day, now.at, now.seq)
    if futures and (trade := context.archive.last_trade(series, day, context.now)):
        seq, at, price = trade
        return KnownPrice(price, day, at, seq)
    return None


def has_morning_call(context: Context, series: str) -> bool:
    """Markets with a T+1 session have one, and so do those on the same underlying."""
    group = group_of(terms_of(context.market, series, context.day))
    return bool(context.market.main_product(group, context.day).evening)
