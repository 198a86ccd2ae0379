"""Slips in the figures from which margin is computed."""

from ledger.clearing.core.context import Context
from ledger.clearing.core.doubts import Figure, figure, gives, product_rates
from ledger.clearing.core.terms import canonical
from ledger.clearing.pricing.doubts import series_data
from ledger.model.margin import MarginRate, RiskArray, RiskArraySet, Stress

RATE_FIELDS = ("per_lot", "per_spread", "short_option_minimum", "volatility_range")


@gives(MarginRate)
def _rate(context: Context, command: MarginRate) -> Figure:
    rivals = product_rates(context, context.state.risk.rates, command.product, command.at)
    return figure(f"the margin rate of {command.product}", command.at.date(), command, RATE_FIELDS, rivals)


@gives(Stress)
def _stress(context: Context, command: Stress) -> Figure:
    rivals = product_rates(context, context.state.risk.stresses, command.product, command.at)
    return figure(f"the stress move of {command.product}", command.at.date(), command, ("move",), rivals)


@gives(RiskArray)
def _array(context: Context, command: RiskArray) -> Figure:
    series = canonical(context.market, command.series)
    rivals = series_data(context, context.state.risk.arrays, RiskArraySet, series, command.at)
    return figure(f"the risk array of {series}", command.at.date(), command, ("losses", "delta"), rivals)
