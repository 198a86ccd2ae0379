"""The range in which a price is no surprise, and the known price from which that range comes.

Every threshold here is an assumption. None is one of the exchange's price limits.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from msgspec import Struct

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context
from ledger.clearing.core.doubts import threshold
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.core.terms import next_adjustment
from ledger.clearing.pricing.prices import closing_price_on, last_closing_price
from ledger.model.calendar import Product
from ledger.model.series import Series, parse_series, renamed
from ledger.model.times import DAY, on

NEARBY_MONTHS = sorted(range(-12, 13), key=abs)  # a month's own comes first


class Range(Struct, frozen=True, gc=False):
    low: Decimal
    high: Decimal
    wording: str  # with a place for the day of the known price, such as "its close of {}"
    known: KnownPrice

    @property
    def source(self) -> str:
        return f"{self.wording.format(self.known.day)}, {self.known.price:f}"


def ranges(context: Context, series: str, day: date, *, is_trade: bool) -> list[Range]:
    """A price is doubted only if it is outside all of them. With none, nothing is known to compare it with."""
    state, product = context.state, timetable.month_terms(context.market, series, day)
    last = _close_before(context, series, day)
    known = [("its close of {}", last)] if last else []
    for name in (series, renamed(series, product.full_size)) if product.full_size else (series,):
        if is_trade and (close := closing_price_on(context, name, day)):  # it can come after its day's closing price
            known.append(("its close of {}", close))
        if (intraday := state.prices.intraday.get(name)) and intraday.day == day:
            known.append(("its intraday price of {}", intraday))
    found = [Range(*_around(context, product, series, each, day), wording, each) for wording, each in known]
    is_up_to_date = last and (last.day >= state.closed or last.day >= day - DAY)
    if not is_up_to_date and day not in [each.day for _, each in known]:
        found += _from_the_market(context, product, series, day, last)
    return found


def far_from(found: list[Range], price: Decimal) -> str:
    """The known price from which a price is far, if it is."""
    for each in found:
        if each.low <= price <= each.high:
            return ""
    return found[0].source if found else ""


def _close_before(context: Context, series: str, day: date) -> KnownPrice | None:
    """The state keeps only the last closed day's, so that of an earlier day is looked up."""
    last = last_closing_price(context.state, series, day)
    if last and context.market.adjustments:
        adjustment = next_adjustment(context.market, series, on(last.day, "12:00"))
        if adjustment and adjustment.day <= day:
            return None  # it was a price of other contracts
    if not last or last.day < day:
        return last
    full_size = timetable.month_terms(context.market, series, day).full_size
    names = (series, renamed(series, full_size)) if full_size else (series,)
    days = (day - back * DAY for back in range(1, int(threshold(context.market, "days_back")) + 1))
    closes = (closing_price_on(context, name, earlier) for earlier in days for name in names)
    return next(filter(None, closes), None)


def _around(context: Context, product: Product, series: str, known: KnownPrice, day: date) -> tuple[Decimal, Decimal]:
    market, last, parsed = context.market, known.price, parse_series(series)
    factor = threshold(market, "price_factor")
    is_old = (day - known.day).days > threshold(market, "days_back")
    if not parsed.right:
        move = _move(context, product) * last
        return (last / factor, last * factor) if is_old else (last - move, last + move)
    # A cheap option can multiply in an ordinary day, but no premium moves much further than its underlying does.
    underlying = parsed.strike + last
    least = threshold(market, "stock_option_move" if product.settlement == "shares" else "option_move") * underlying
    most = underlying if is_old else max(least, _move(context, product) * underlying)
    fall, rise = last - last / factor, last * factor - last
    return last - min(max(fall, least), most), last + min(max(rise, least), most)


def _move(context: Context, product: Product) -> Decimal:
    return threshold(context.market, "stock_move" if product.settlement == "shares" else "price_move")


def _from_the_market(
    context: Context, product: Product, series: str, day: date, own: KnownPrice | None
) -> Iterator[Range]:
    """For a series with no close, or none lately: the nearest month that has a later one."""
    parsed = parse_series(series)
    if not (nearest := _nearest_month(context, product, parsed, day, own.day if own else date.min)):
        return
    month, known = nearest
    low, high = _around(context, product, month, known, day)
    wording = f"the close of {month} on {{}}"
    if parsed.right:
        values = parsed.intrinsic(low), parsed.intrinsic(high)
        time_value = threshold(context.market, "time_value") * known.price
        low, high = min(values), max(values) + time_value
        wording = f"what it can be worth at {wording}"
    yield Range(low, high, wording, known)


def _nearest_month(
    context: Context, product: Product, series: Series, day: date, after: date
) -> tuple[str, KnownPrice] | None:
    prices = context.state.prices
    if not prices.closing and all(given >= day for given in prices.given):
        return None
    code = product.underlying if product.settlement == "future" else product.standard or product.code
    for months in NEARBY_MONTHS:
        year, month = divmod(series.year * 12 + series.month - 1 + months, 12)
        name = Series(code, year, month + 1).month_name
        if (known := _close_before(context, name, day)) and known.day > after:
            return name, known
    return None
