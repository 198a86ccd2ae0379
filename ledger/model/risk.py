"""Margin parameters, valuations, intraday calls and limits."""

from decimal import Decimal

from ledger.model.command import Code, Command, Figure
from ledger.model.event import Event, event
from ledger.model.money import ZERO


class MarginRate(Command, frozen=True, tag="margin_rate"):
    """Set a product's margin. `per_lot` is also the price scan range of its options."""

    product: Code
    per_lot: Figure
    per_spread: Figure = ZERO
    short_option_minimum: Figure = ZERO
    volatility_range: Figure | None = None


@event("margin.rate_set/1", "margin", "Margin for {product} was set to {per_lot} a lot and {per_spread} a spread")
class MarginRateSet(Event, frozen=True):
    product: str
    per_lot: Decimal
    per_spread: Decimal
    short_option_minimum: Decimal
    volatility_range: Decimal | None = None
