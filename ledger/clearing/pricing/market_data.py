"""Quotes, volatilities and conversion rates (HKCC Proc. 2.3.1.1, 2.3.2 and 2.6A)."""

from decimal import Decimal

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves, unexpired
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import canonical
from ledger.clearing.pricing.prices import is_routine
from ledger.model.amounts import ONE
from ledger.model.calendar import Product
from ledger.model.closing.close import DayClosed
from ledger.model.pricing import ConversionRate, ConversionRateSet, Quote, Quoted, Volatility, VolatilitySet
from ledger.model.refusal import Refusal

MAX_VOLATILITY = 5
CONVERSION = "HKCC Proc. 2.6A; HKFE Currency Options Reg. 027 and 028"


@evolves(VolatilitySet)
def _volatility_set(state: State, event: VolatilitySet) -> None:
    state.prices.volatilities.add(event.series, state.seq, event.figure_alone())


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    prices = state.prices
    prices.quotes = {day: each for day, each in prices.quotes.items() if day > event.day}
    prices.volatilities.latest = unexpired(prices.volatilities.latest, event.day)
    prices.volatilities.tidy(event.day)
    prices.conversion_rates.tidy(event.day)


@evolves(Quoted)
def _quoted(state: State, event: Quoted) -> None:
    quotes = state.prices.quotes.setdefault(event.day, {})
    if event.day > state.closed and event.at >= quotes.get(event.series, (0, event))[1].at:
        quotes[event.series] = state.seq, event


@decides(Quote)
def quote(context: Context, command: Quote) -> Events:
    series = canonical(context.market, command.series)
    bid = command.bid
    ask = command.ask
    if (bid is None and ask is None) or (bid is not None and ask is not None and bid > ask):
        raise Refusal("invalid", "a quote needs a bid or an ask, and the bid cannot be above the ask", "bid")
    session = timetable.day_session(context.market, series, command.at.date())
    if session and session[0] <= command.at <= session[1]:
        yield Quoted(series, bid, ask, **happened(command.at, context.state.cite("HKCC Proc. 2.3")))
    else:
        context.warn(f"a quote for {series} outside its day session has no bearing on its closing price")


@decides(Volatility)
def set_volatility(context: Context, command: Volatility) -> Events:
    if command.value > MAX_VOLATILITY:
        raise Refusal(
            "invalid", f"a volatility is a fraction, such as 0.22, and {command.value} is too large for one", "value"
        )
    series = canonical(context.market, command.series)
    context.routine = is_routine(context, series, command.at.date())
    yield VolatilitySet(series, command.value, **happened(command.at, context.state.cite("HKCC Proc. 2.3.2")))


@evolves(ConversionRateSet)
def _conversion_rate_set(state: State, event: ConversionRateSet) -> None:
    state.prices.conversion_rates.add(event.product, state.seq, event)


@decides(ConversionRate)
def set_conversion_rate(context: Context, command: ConversionRate) -> Events:
    context.market.main_product(command.product, context.day)  # it must be listed
    versions = (terms for kind in context.market.products[command.product].values() for terms in kind)
    if not any(terms.contract_currency for terms in versions):
        cause = f"{command.product} has no contract_currency, so nothing in it is converted"
        raise Refusal("invalid", cause, "product", CONVERSION)
    yield ConversionRateSet(command.product, command.rate, **happened(command.at, CONVERSION))


def conversion_rate(state: State, product: Product) -> Decimal | None:
    """From the currency of a product's size to the one in which it settles; None until it is published."""
    if not product.contract_currency:
        return ONE
    _, published = state.prices.conversion_rates.latest.get(product.code, (0, None))
    return published.rate if published else None
