"""Which contract months can be listed on a day. The exchange may add others, so this only ever warns."""

import re
from datetime import date

from ledger.clearing.calendar import timetable
from ledger.clearing.core.doubts import threshold
from ledger.clearing.core.market import Market
from ledger.clearing.core.terms import remembered_by_expiry
from ledger.model.amounts import ONE, ZERO
from ledger.model.calendar import Product
from ledger.model.series import Series, parse_series

# The months of each cycle are this far apart, and December is in all of them.
CYCLES = {"monthly": 1, "quarterly": 3, "half_yearly": 6, "yearly": 12}
PART = re.compile(rf"({'|'.join(CYCLES)}):([1-9]\d{{0,2}})", re.ASCII)
FORM = f"counts of {', '.join(CYCLES)} months, such as 'monthly:4 quarterly:4', or none"


def is_well_formed(months: str) -> bool:
    return all(PART.fullmatch(part) for part in months.split())


@remembered_by_expiry
def why_unlisted(market: Market, series: str, day: date) -> str:
    """Empty, unless the series' month is too far ahead, or falls between those that are listed."""
    parsed = parse_series(series)
    month, kind = parsed.month_name, parsed.kind
    product = market.product(parsed.product, kind, day)
    wanted, spot = _number(parsed.first_day), _spot(market, product, day)
    if wanted <= spot:
        return ""
    doubt = f"{month} is probably not a contract month of {product.code} {product.kind}s on {day}"
    if not product.months:
        ahead = wanted - spot
        return f"{doubt}: it is {ahead:,} months ahead" if ahead > threshold(market, "months_ahead") else ""
    listed = _listed(product, spot)
    if wanted in listed:
        return ""
    before = _spelled(max(each for each in (spot, *listed) if each < wanted))
    if after := next((each for each in listed if each > wanted), None):
        return f"{doubt}: the nearest that can be listed are {before} and {_spelled(after)}"
    return f"{doubt}: the last that can be listed is {before}"


def _spot(market: Market, product: Product, day: date) -> int:
    """The calendar month, until its last trading day has passed."""
    any_option = (ONE, "C") if product.kind == "option" else (ZERO, "")  # every strike has the same last day
    this_month = Series(product.code, day.year, day.month, *any_option)
    has_expired = day > timetable.series_days(market, this_month.name()).last_trading_day
    return _number(day) + 1 if has_expired else _number(day)


def _listed(product: Product, spot: int) -> list[int]:
    """Each cycle goes on from the last month of the one before."""
    listed: list[int] = []
    last = spot - 1
    for cycle, count in PART.findall(product.months):
        step = CYCLES[cycle]
        first = (last // step + 1) * step
        listed += range(first, first + int(count) * step, step)
        last = listed[-1]
    return listed


def _number(day: date) -> int:
    """Months are counted so that each December is a multiple of 12."""
    return day.year * 12 + day.month


def _spelled(number: int) -> str:
    year, month = divmod(number - 1, 12)
    return f"{year}-{month + 1:02}"
