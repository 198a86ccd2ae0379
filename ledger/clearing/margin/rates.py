"""The figures from which margin is computed. Of two for the same thing, the one dated later holds."""

from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import canonical, terms_of
from ledger.clearing.core.state import State
from ledger.clearing.margin.scenarios import MOVES
from ledger.model.amounts import BASE_CURRENCY
from ledger.model.event import Event
from ledger.model.margin import MarginRate, MarginRateSet, RiskArray, RiskArraySet, Stress, StressSet
from ledger.model.money.collateral import Valuation, Valued
from ledger.model.pricing import Volatility, VolatilitySet
from ledger.model.refusal import Refusal

RULE = "HKCC Rule 402; Proc. 2.2"
MAX_VOLATILITY = 5
BOOKS: dict[type[Event], tuple[str, str]] = {  # where the state keeps each, and by which field
    MarginRateSet: ("rates", "product"),
    StressSet: ("stresses", "product"),
    RiskArraySet: ("arrays", "series"),
    VolatilitySet: ("volatilities", "series"),
    Valued: ("valuations", "security"),
}


@evolves(MarginRateSet, StressSet, RiskArraySet, VolatilitySet, Valued)
def _keep(state: State, event: Event) -> None:
    name, field = BOOKS[type(event)]
    book, key = getattr(state.risk, name), getattr(event, field)
    if key not in book or book[key][1].at <= event.at:
        book[key] = state.seq, event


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
    if len(command.losses) != len(MOVES):
        raise Refusal("invalid", f"a risk array has {len(MOVES)} losses, not {len(command.losses)}", "losses")
    if abs(command.delta) > 1:
        raise Refusal("invalid", "a delta lies between -1 and 1", "delta")
    yield RiskArraySet(series, command.losses, command.delta, **happened(command.at, context.state.cite(RULE)))


@decides(Volatility)
def set_volatility(context: Context, command: Volatility) -> Events:
    if command.value > MAX_VOLATILITY:
        raise Refusal(
            "invalid", f"a volatility is a fraction, such as 0.22, and {command.value} is too large for one", "value"
        )
    series = canonical(context.market, command.series)
    yield VolatilitySet(series, command.value, **happened(command.at, context.state.cite("HKCC Proc. 2.3.2")))


@decides(Valuation)
def set_valuation(context: Context, command: Valuation) -> Events:
    if command.asset == BASE_CURRENCY and command.price != 1:
        raise Refusal("invalid", "prices are in HKD, whose own is 1", "price")
    yield Valued(
        command.asset, command.price, command.haircut, **happened(command.at, context.state.cite("HKCC Proc. 2.6"))
    )
