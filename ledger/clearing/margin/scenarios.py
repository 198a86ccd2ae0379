"""What one long lot of each series loses in each of the sixteen scenarios."""

from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct

from ledger.clearing.context import Context
from ledger.clearing.market import terms_of
from ledger.clearing.state import KnownPrice
from ledger.model.market import Product
from ledger.model.money import ONE, ZERO
from ledger.model.series import parse_series

THIRDS = 3  # losses are kept three times over, so that a third of a scan range is exact
# Price moves in thirds of the scan range; each of the first seven comes with volatility up, then down.
MOVES = (0, 0, 1, 1, -1, -1, 2, 2, -2, -2, 3, 3, -3, -3, 6, -6)
NO_LOSS = (ZERO,) * len(MOVES)


class LotRisk(Struct, frozen=True):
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


def group_of(product: Product) -> str:
    return product.full_size or (product.underlying if product.settlement == "future" else product.code)


class Scenarios:
    """The risk of each series at one assessment, worked out once."""

    def __init__(self, context: Context, prices: Mapping[str, KnownPrice]) -> None:
        self.context, self.prices = context, prices
        weight = context.market.number("margin.extreme_weight", context.now)
        self.weights = (ONE,) * 14 + (weight,) * 2
        self._known: dict[str, LotRisk] = {}

    def of(self, series: str) -> LotRisk:
        return self._known.get(series) or self._known.setdefault(series, self._work_out(series))

    def _work_out(self, series: str) -> LotRisk:
        context, parsed = self.context, parse_series(series)
        product, rates = terms_of(context.market, series, context.day), context.state.risk.rates
        group, month = group_of(product), f"{parsed.year}-{parsed.month:02}"
        own, shared = rates.get(product.code), rates.get(group)
        found = own or shared
        if not found:
            context.warn(f"{group} has no margin rate, so its margin is 0")
            return LotRisk(group, product.currency, month, parsed.right, NO_LOSS, ZERO)
        seq, rate = found
        scale = ONE if own else product.ratio
        per_spread = shared[1].per_spread if shared else rate.per_spread / product.ratio
        losses, delta = (
            tuple(-move * weight * rate.per_lot * scale for move, weight in zip(MOVES, self.weights, strict=True)),
            product.ratio,
        )
        if parsed.right:
            context.warn(f"{series} has no risk array")
            losses, delta = NO_LOSS, ZERO
        return LotRisk(
            group,
            product.currency,
            month,
            parsed.right,
            losses,
            delta,
            per_spread,
            rate.short_option_minimum * scale,
            ZERO,
            (seq,),
        )
