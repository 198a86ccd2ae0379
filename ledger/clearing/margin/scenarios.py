"""What one long lot of each series loses in each of the sixteen scenarios."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Self

from msgspec import Struct

from ledger.clearing.core.context import Context
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.core.terms import remembered_by_expiry, terms_of
from ledger.clearing.margin.inputs import Inputs, Rated, given_array, group_of, in_force
from ledger.clearing.pricing import black
from ledger.clearing.pricing.market_data import conversion_rate
from ledger.clearing.pricing.prices import last_closing_price
from ledger.clearing.trades.positions import pays_premium
from ledger.model.amounts import ONE, ZERO
from ledger.model.calendar import Product
from ledger.model.margin import RiskArraySet
from ledger.model.pricing import VolatilitySet
from ledger.model.series import parse_series
from ledger.model.times import DAY

THIRDS = 3  # losses are kept three times over, so that a third of a scan range is exact
# Price moves in thirds of the scan range, each with volatility up and then down. The two extreme moves follow them.
ORDINARY_MOVES = (0, 0, 1, 1, -1, -1, 2, 2, -2, -2, 3, 3, -3, -3)
VOLATILITY_MOVES = (1, -1) * 7 + (0, 0)
SCENARIOS = len(VOLATILITY_MOVES)
NO_LOSS = (ZERO,) * SCENARIOS


class LotRisk(Struct, frozen=True, eq=False, gc=False):
    group: str  # the full-size product with which it is margined
    currency: str
    month: str
    right: str
    losses: tuple[Decimal, ...]  # in thirds
    delta: Decimal  # in full-size lots
    per_spread: Decimal = ZERO
    short_minimum: Decimal = ZERO
    value: Decimal = ZERO  # the market value that a writer must also cover
    basis: tuple[int, ...] = ()


def known_price(state: State, series: str, day: date) -> KnownPrice | None:
    return last_closing_price(state, series, day + DAY)


@remembered_by_expiry
def _month_of(market: Market, series: str, day: date) -> str:
    """That of its underlying, without the product."""
    return black.underlying_of(market, series, day).partition("-")[2]


class Deltas(Struct, frozen=True):
    """The delta of each series on a day, from the figures that these functions look up."""

    market: Market
    day: date
    array_of: black.Latest[RiskArraySet]
    volatility_of: black.Latest[VolatilitySet]
    closing_price_of: Callable[[str], Decimal | None]

    @classmethod
    def in_state(cls, state: State, day: date) -> Self:
        def closing_price_of(series: str) -> Decimal | None:
            known = known_price(state, series, day)
            return known.price if known else None

        return cls(
            state.market, day, state.risk.arrays.latest.get, state.prices.volatilities.latest.get, closing_price_of
        )

    def of(self, series: str) -> Decimal | None:
        """From the risk array, or else from Black's formula at the last closing price."""
        market, day = self.market, self.day
        if not parse_series(series).right:
            return ONE
        if array := given_array(self.array_of, series, terms_of(market, series, day)):
            return array[1].delta
        option = black.modelled(market, self.volatility_of, series, day)
        future = self.closing_price_of(black.underlying_of(market, series, day))
        if isinstance(option, str) or future is None:
            return None
        _, delta = option.value_and_delta(float(future))
        return round(black.as_decimal(delta), 4)


class Scenarios:
    """The risk of each series at one assessment, worked out once."""

    def __init__(self, context: Context, prices: Mapping[str, KnownPrice]) -> None:
        self.context, self._prices = context, prices
        weight = context.market.number("margin.extreme_weight", context.as_of)
        extreme = THIRDS * context.market.number("margin.extreme_ranges", context.as_of)
        self._moves = (*map(Decimal, ORDINARY_MOVES), extreme, -extreme)
        self._weights = (ONE,) * len(ORDINARY_MOVES) + (weight, weight)
        self._shifts = tuple(zip(map(float, self._moves), VOLATILITY_MOVES, strict=True))  # as the formula takes them
        self._decay_days = context.market.count("margin.decay_days", context.as_of)
        state = context.state
        self.stresses = in_force(context, state.risk.stresses)
        self._inputs = Inputs(
            context.market,
            context.day,
            rate_of=in_force(context, state.risk.rates).get,
            array_of=state.risk.arrays.at(context.data_as_of).get,
            volatility_of=state.prices.volatilities.at(context.data_as_of).get,
            price_of=self.price,
            conversion_of=partial(conversion_rate, state),
        )
        self._known: dict[str, LotRisk] = {}

    def of(self, series: str) -> LotRisk:
        return self._known.get(series) or self._known.setdefault(series, self._work_out(series))

    def price(self, series: str) -> KnownPrice | None:
        return self._prices.get(series) or known_price(self.context.state, series, self.context.day)

    def rate(self, product: Product) -> Rated | None:
        if not (rated := self._inputs.rate(product)):
            group = group_of(product)
            self.context.warn(f"{group} has no margin rate, so its margin is 0 wherever no risk array gives one")
        return rated

    def size(self, product: Product) -> Decimal:
        """What a point is worth a lot, in the currency in which the product settles."""
        if not (rate := self._inputs.conversion_of(product)):
            self.context.warn(f"{product.code} has no conversion rate, so its size is taken as if it needed none")
        return product.size * rate if rate and product.contract_currency else product.size

    def _work_out(self, series: str) -> LotRisk:
        context = self.context
        state = self.context.state
        parsed = parse_series(series)
        product = terms_of(context.market, series, context.day)
        group = group_of(product)
        array = given_array(self._inputs.array_of, series, product)
        rated = self._inputs.rate(product) if array else self.rate(product)  # with an array, no rate is missed
        losses = NO_LOSS
        delta = ZERO if parsed.right else ONE
        basis = [rated[0]] if rated else []
        if array:
            share = THIRDS * array[2]
            losses = tuple([share * each for each in array[1].losses])
            delta = array[1].delta
            basis.append(array[0])
        elif parsed.right:
            losses, delta = self._by_formula(series, product, basis)
        elif rated:
            weighted = zip(self._moves, self._weights, strict=True)
            losses = tuple(-move * weight * rated[1].per_lot * rated[2] for move, weight in weighted)
        shared = self._inputs.rate_of(group)
        per_spread = shared[1].per_spread if shared else rated[1].per_spread / product.ratio if rated else ZERO
        minimum = rated[1].short_option_minimum * rated[2] if rated else ZERO
        price = self.price(series) if pays_premium(state) and (rated or array) else None
        value = price.price * self.size(product) if price else ZERO
        return LotRisk(
            group,
            product.currency,
            _month_of(context.market, series, context.day),
            parsed.right,
            losses,
            delta * product.ratio,
            per_spread,
            minimum,
            value,
            tuple(basis),
        )

    def _by_formula(self, series: str, product: Product, basis: list[int]) -> tuple[tuple[Decimal, ...], Decimal]:
        formula = self._inputs.formula(series)
        if isinstance(formula, list):
            finding = f"has no risk array, and Black's formula needs {formula[0]}: its margin is zero"
            self.context.warn_about(series, finding)
            return NO_LOSS, ZERO
        option = formula.option
        basis += (option.source, formula.future.seq)
        price = float(formula.future.price)
        step = float(formula.volatility_range)
        size = self.size(product)
        third = float(formula.scan_range / size) / THIRDS
        value, delta = option.value_and_delta(price)
        decayed = option.after(self._decay_days)
        moved = (
            decayed.value_and_delta(price + move * third, option.volatility + sign * step)[0]
            for move, sign in self._shifts
        )
        losses = (
            round(black.as_decimal(value - each) * size * weight, 2)
            for each, weight in zip(moved, self._weights, strict=True)
        )
        return tuple(THIRDS * each for each in losses), round(black.as_decimal(delta), 4)
