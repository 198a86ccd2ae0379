"""What a series' margin is worked out from, and what of that has not been given.

The rule looks the figures up in the state, and a view in the log. Both judge them here.
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from msgspec import Struct

from ledger.clearing.core.context import Context
from ledger.clearing.core.figures import Figures
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.core.terms import terms_of
from ledger.clearing.pricing import black
from ledger.model.amounts import ONE
from ledger.model.calendar import Product
from ledger.model.event import E
from ledger.model.margin import MarginRateSet, RiskArraySet
from ledger.model.pricing import VolatilitySet
from ledger.model.series import parse_series, renamed

Rated: TypeAlias = tuple[int, MarginRateSet, Decimal]  # the event's number, the rate, and a lot's share of it


class Gap(NamedTuple):
    """A part of margin that could not be worked out. It reads as "{left_out} {name}: {remedy}"."""

    left_out: str
    name: str  # a series, or a group of products
    remedy: str


class Formula(NamedTuple):
    """All that Black's formula needs to make a risk array."""

    option: black.Option
    future: KnownPrice
    scan_range: Decimal  # a lot
    volatility_range: Decimal


def group_of(product: Product) -> str:
    exercised_into = product.underlying if product.settlement == "future" else ""
    return product.full_size or product.standard or exercised_into or product.code


def given_array(
    array_of: black.Latest[RiskArraySet], series: str, product: Product
) -> tuple[int, RiskArraySet, Decimal] | None:
    """A series' own risk array, or a mini's share of the full-size series'."""
    if own := array_of(series):
        return *own, ONE
    full = array_of(renamed(series, product.full_size)) if product.full_size else None
    return (*full, product.ratio) if full else None


def in_force(context: Context, figures: Figures[E]) -> Mapping[str, tuple[int, E]]:
    """Rates or stress moves. One that is given with a late close, at the same moment, is meant for it."""
    with_close = context.given_at if context.closing and context.closing > context.state.closed else None
    return figures.at(context.as_of, with_close)


def unseen_concentration(group: str) -> Gap:
    remedy = "it needs the whole market's positions, so give the house's figure as additional_margin"
    return Gap("no concentration margin on", group, remedy)


class Inputs(Struct, frozen=True):
    """The figures of one assessment, as these functions look them up."""

    market: Market
    day: date
    rate_of: black.Latest[MarginRateSet]
    array_of: black.Latest[RiskArraySet]
    volatility_of: black.Latest[VolatilitySet]
    price_of: Callable[[str], KnownPrice | None]
    conversion_of: Callable[[Product], Decimal | None]

    def rate(self, product: Product) -> Rated | None:
        """A product's own margin rate, or its share of its group's."""
        if own := self.rate_of(product.code):
            return *own, ONE
        shared = self.rate_of(group_of(product))
        return (*shared, product.ratio) if shared else None

    def formula(self, series: str) -> Formula | list[str]:
        """An option as the formula needs it, or the names of all that is missing."""
        market, day = self.market, self.day
        option = black.modelled(market, self.volatility_of, series, day)
        underlying = black.underlying_of(market, series, day)
        future = self.price_of(underlying)
        rated = self.rate(terms_of(market, series, day))
        volatility_range = rated[1].volatility_range if rated else None
        if not isinstance(option, str) and future and rated and volatility_range is not None:
            return Formula(option, future, rated[1].per_lot * rated[2], volatility_range)
        besides_volatility = black.with_volatility(market, series, day, 0, 0)
        lacking = list(dict.fromkeys(each for each in (option, besides_volatility) if isinstance(each, str)))
        if not future:
            lacking.append(f"a price for {underlying}")
        if volatility_range is None:
            lacking.append("a margin rate with a volatility_range")
        return lacking

    def gaps(self, series: str, *, covers_value: bool, is_stressed: bool) -> Iterator[Gap]:
        """Of a position. A writer at SEOCH `covers_value`; `is_stressed` if any margin rests on its stress loss."""
        product = terms_of(self.market, series, self.day)
        is_option = bool(parse_series(series).right)
        needs_array = is_option or not self.rate(product)
        is_modelled = needs_array and not given_array(self.array_of, series, product)
        if is_modelled and not is_option:
            yield Gap("no margin on", series, _give_rate(product))
            return
        if is_modelled and isinstance(lacking := self.formula(series), list):
            yield Gap("no margin on", series, f"give a risk array, or for Black's formula {_listed(lacking)}")
            return
        if (is_modelled or covers_value or is_stressed) and not self.conversion_of(product):
            yield Gap("no currency conversion for", series, f"give a conversion rate for {product.code}")
        if covers_value and not self.price_of(series):
            yield Gap("no market value for", series, "give a closing price")
        if is_stressed and not self.price_of(underlying := black.underlying_of(self.market, series, self.day)):
            yield Gap("no stress loss on", series, f"give a price for {underlying}")

    def delivery_gaps(self, series: str) -> Iterator[Gap]:
        """A delivery is margined by its product's rate alone."""
        product = terms_of(self.market, series, self.day)
        if not self.rate(product):
            yield Gap("no margin on the delivery of", series, _give_rate(product))


def _give_rate(product: Product) -> str:
    return f"give a margin rate for {group_of(product)}"


def _listed(names: list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
