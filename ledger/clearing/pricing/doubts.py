"""Slips in prices and market data."""

from collections.abc import Iterator
from datetime import date, datetime

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.timetable import FRIDAY
from ledger.clearing.core.context import Context, Slip
from ledger.clearing.core.doubts import Figure, Given, doubts, figure, gives, may_have, product_rates, same_day
from ledger.clearing.core.figures import Figures
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.core.terms import canonical
from ledger.clearing.pricing import ranges
from ledger.clearing.pricing.prices import NIGHT, earlier_price, kind_and_day, not_its_own
from ledger.model.event import E, Event, Record
from ledger.model.pricing import ConversionRate, Price, PriceCorrected, PriceGiven, PriceKind, Volatility, VolatilitySet
from ledger.model.series import parse_series
from ledger.model.times import DAY, spell


@doubts(Price)
def _far(context: Context, command: Price) -> Iterator[Slip]:
    series = canonical(context.market, command.series)
    kind, day = kind_and_day(context, series, command)
    if parse_series(series).right and day >= timetable.series_days(context.market, series).expiry_day:
        return  # it is marked to zero, whatever is published
    if source := ranges.far_from(ranges.ranges(context, series, day, is_trade=False), command.price):
        yield Slip("price", f"the {kind} price of {series} for {day}, {command.price:f}, is far from {source}")


@gives(Price)
def _price(context: Context, command: Price) -> Figure:
    series = canonical(context.market, command.series)
    kind, day = kind_and_day(context, series, _with_its_day(command))
    name = f"the {kind} price of {series}" + (f" at {spell(command.at)}" if kind == "intraday" else "")
    known = _standing_price(context, series, kind, day, command.at)
    standing = Given(known.seq, {"price": known.price}, _note_of(context, series, known, command)) if known else None
    return Figure(name, day, {"price": command.price}, standing)


def _note_of(context: Context, series: str, known: KnownPrice, command: Price) -> str:
    """It matters only beside another note, so the usual price needs no look-up."""
    records: list[Record[Event]] = []
    if command.note:
        records += context.about(series, known.day, known.day, PriceGiven, PriceCorrected)
    return next((each.note for each in records if each.seq == known.seq), "")


def _with_its_day(command: Price) -> Price:
    """A price that was given at a weekend was Friday's, though Friday may have been closed since."""
    day = (command.at - NIGHT).date()
    if command.day or command.final or day.weekday() <= FRIDAY:
        return command
    return structs.replace(command, day=day - (day.weekday() - FRIDAY) * DAY)


def _standing_price(context: Context, series: str, kind: PriceKind, day: date, at: datetime) -> KnownPrice | None:
    """The one that another would replace."""
    prices = context.state.prices
    if kind == "intraday":
        known = prices.intraday.get(series)
        return known if known and known.at == at else None
    known = earlier_price(context, series, day, kind)
    if known and kind == "closing":
        is_final = series in prices.final and prices.final[series].seq == known.seq
        if is_final or not_its_own(context, series, known):
            return None
    return known


def series_data(context: Context, figures: Figures[E], kind: type[E], series: str, at: datetime) -> list[Record[E]]:
    """The same day's volatilities or risk arrays. Like a price, one of the day session holds only for its moment."""
    day = at.date()
    if not may_have(figures, series, day):
        return []
    session = timetable.day_session(context.market, series, day)

    def is_intraday(moment: datetime) -> bool:
        return bool(session and session[0] <= moment < session[1])

    given = same_day(context, at, context.about(series, day, day, kind))
    return [each for each in given if each.event.at == at or not (is_intraday(each.event.at) or is_intraday(at))]


@gives(Volatility)
def _volatility(context: Context, command: Volatility) -> Figure:
    series = canonical(context.market, command.series)
    rivals = series_data(context, context.state.prices.volatilities, VolatilitySet, series, command.at)
    return figure(f"the volatility of {series}", command.at.date(), command, ("value",), rivals)


@gives(ConversionRate)
def _conversion_rate(context: Context, command: ConversionRate) -> Figure:
    rates = context.state.prices.conversion_rates
    rivals = product_rates(context, rates, command.product, command.at)
    return figure(f"the conversion rate of {command.product}", command.at.date(), command, ("rate",), rivals)
