"""Black's formula (HKCC Proc. 2.3.2(c)). It is worked in floating point; what is booked is rounded from it once."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from math import erfc, exp, log, sqrt
from typing import Self, TypeAlias

from msgspec import Struct, structs

from ledger.clearing.calendar import timetable
from ledger.clearing.core.market import Market
from ledger.clearing.pricing.market_data import MAX_VOLATILITY
from ledger.model.event import E
from ledger.model.pricing import VolatilitySet
from ledger.model.series import month_after, parse_series, renamed
from ledger.model.times import end_of

DAYS_A_YEAR = 365
NO_VOLATILITY = "a volatility"

Latest: TypeAlias = Callable[[str], tuple[int, E] | None]  # a series' latest figure, with the number of its event


def normal(x: float) -> float:
    return erfc(-x / sqrt(2)) / 2


class Option(Struct, frozen=True):
    sign: int  # 1 for a call, -1 for a put
    strike: float
    days: int
    rate: float
    volatility: float
    source: int  # the event that gave the volatility

    def value_and_delta(self, future: float, volatility: float | None = None) -> tuple[float, float]:
        years, sign = self.days / DAYS_A_YEAR, self.sign
        spread = (self.volatility if volatility is None else volatility) * sqrt(years)
        discount = exp(-self.rate * years)
        if spread <= 0 or future <= 0:
            exercised = sign * (future - self.strike) > 0
            return discount * sign * (max(future, 0) - self.strike) * exercised, discount * sign * exercised
        d1 = log(future / self.strike) / spread + spread / 2
        value = discount * sign * (future * normal(sign * d1) - self.strike * normal(sign * (d1 - spread)))
        return value, discount * sign * normal(sign * d1)

    def after(self, days: int) -> Self:
        """The same option that many days nearer to its expiry, and never past it."""
        return structs.replace(self, days=max(0, self.days - days))

    def implied_volatility(self, future: float, price: float) -> float | None:
        """At which the formula gives a price, if there is one. Value rises with volatility, so halving finds it."""
        low, high = 0.0, float(MAX_VOLATILITY)
        if not self.value_and_delta(future, low)[0] < price < self.value_and_delta(future, high)[0]:
            return None
        while high - low > 1e-8:
            middle = (low + high) / 2
            low, high = (middle, high) if self.value_and_delta(future, middle)[0] < price else (low, middle)
        return round(low, 6)


def underlying_of(market: Market, series: str, day: date) -> str:
    """The future of the same month; for a stock option, the month that carries the share's price.

    A weekly that outlives its month's expiry goes by the next month.
    """
    parsed = parse_series(series)
    product = timetable.month_terms(market, series, day)
    code = product.underlying if product.settlement == "future" else product.standard
    month = renamed(parsed.month_name, code or (product.full_size if product.flexible else product.code))
    if not parsed.day:
        return month
    own, months = (timetable.series_days(market, each).expiry_day for each in (series, month))
    return month_after(month) if own > months else month


def modelled(market: Market, volatility_of: Latest[VolatilitySet], series: str, day: date) -> Option | str:
    """An option as the formula needs it, or the name of what is missing."""
    parsed = parse_series(series)
    terms = timetable.month_terms(market, series, day)
    products = [each for each in (parsed.product, terms.full_size or terms.standard) if each]
    names = dict.fromkeys((series, parsed.expiry_name, parsed.month_name))
    nearest_first = (renamed(name, product) for name in names for product in products)
    if not (known := next(filter(None, map(volatility_of, nearest_first)), None)):
        return NO_VOLATILITY
    seq, volatility = known
    return with_volatility(market, series, day, float(volatility.value), seq)


def with_volatility(market: Market, series: str, day: date, volatility: float, source: int) -> Option | str:
    if not (rate := market.text("interest_rate", end_of(day))):
        return "the parameter interest_rate"
    parsed = parse_series(series)
    days = max(0, (timetable.series_days(market, series).expiry_day - day).days)
    sign = 1 if parsed.right == "C" else -1
    return Option(sign, float(parsed.strike), days, float(rate), volatility, source)


def as_decimal(value: float) -> Decimal:
    """Eight places: far finer than any tick, and far coarser than the differences between machines."""
    return Decimal(f"{value:.8f}")
