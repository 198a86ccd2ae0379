"""The figures from which margin is computed. Of two for the same thing, the one dated later holds."""

from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves, unexpired
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.margin.scenarios import SCENARIOS
from ledger.clearing.pricing.prices import is_routine
from ledger.model.closing.close import DayClosed, DayReassessed
from ledger.model.event import Event
from ledger.model.margin import MarginRate, MarginRateSet, RiskArray, RiskArraySet, Stress, StressSet
from ledger.model.refusal import Refusal

RULE = "HKCC Rule 402; Proc. 2.2"


@evolves(MarginRateSet)
def _rate_set(state: State, event: MarginRateSet) -> None:
    state.risk.rates.add(event.product, state.seq, event)


@evolves(StressSet)
def _stress_set(state: State, event: StressSet) -> None:
    state.risk.stresses.add(event.product, state.seq, event)


@evolves(RiskArraySet)
def _array_set(state: State, event: RiskArraySet) -> None:
    state.risk.arrays.add(event.series, state.seq, event.figure_alone())


@evolves(MarginRateSet, RiskArraySet)
def _backdated(state: State, event: Event) -> None:
    state.risk.backdated |= event.at < state.closed_at and event.day <= state.closed


@evolves(DayClosed, DayReassessed)
def _assessed(state: State, event: Event) -> None:
    state.risk.backdated = False


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    risk = state.risk
    risk.arrays.latest = unexpired(risk.arrays.latest, event.day)
    for figures in (risk.rates, risk.stresses, risk.arrays):
        figures.tidy(event.day)


def _require_product(context: Context, code: str) -> None:
    if code not in context.market.products:
        raise Refusal("unknown", f"{code} is not listed at {context.market.house}", "product")


@decides(MarginRate)
def set_rate(context: Context, command: MarginRate) -> Events:
    _require_product(context, command.product)
    rates = command.per_lot, command.per_spread, command.short_option_minimum, command.volatility_range
    yield MarginRateSet(command.product, *rates, **happened(command.at, context.state.cite(RULE)))


@decides(Stress)
def set_stress(context: Context, command: Stress) -> Events:
    _require_product(context, command.product)
    yield StressSet(
        command.product, command.move, **happened(command.at, context.state.cite("HKCC Proc. 2.2.7 and 2.2.8"))
    )


@decides(RiskArray)
def set_array(context: Context, command: RiskArray) -> Events:
    series = canonical(context.market, command.series)
    terms_of(context.market, series, context.day)
    if len(command.losses) != SCENARIOS:
        raise Refusal("invalid", f"a risk array has {SCENARIOS} losses, not {len(command.losses)}", "losses")
    if abs(command.delta) > 1:
        raise Refusal("invalid", "a delta lies between -1 and 1", "delta")
    context.routine = is_routine(context, series, command.at.date())
    yield RiskArraySet(series, command.losses, command.delta, **happened(command.at, context.state.cite(RULE)))
