"""The figures from which margin is computed."""

from ledger.clearing.context import Context, Events, decides, happened
from ledger.clearing.folding import evolves
from ledger.clearing.state import State
from ledger.model.refusal import Refusal
from ledger.model.risk import MarginRate, MarginRateSet

RULE = "HKCC Rule 402; Proc. 2.2"


@evolves(MarginRateSet)
def _rate(state: State, event: MarginRateSet) -> None:
    known = state.risk.rates.get(event.product)
    if not known or known[1].at <= event.at:
        state.risk.rates[event.product] = state.seq, event


def require_product(context: Context, code: str) -> None:
    if code not in context.market.products:
        raise Refusal("unknown", f"{code} is not listed at {context.market.house}", "product")


@decides(MarginRate)
def set_rate(context: Context, command: MarginRate) -> Events:
    require_product(context, command.product)
    yield MarginRateSet(
        command.product,
        command.per_lot,
        command.per_spread,
        command.short_option_minimum,
        command.volatility_range,
        **happened(command.at, context.state.cite(RULE)),
    )
