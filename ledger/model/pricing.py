"""Prices, and the market data from which a missing one is derived."""

from datetime import date
from decimal import Decimal
from typing import Literal, TypeAlias

from ledger.model.command import Amount, Command, Figure, SeriesName
from ledger.model.event import Event, event

PriceKind: TypeAlias = Literal["closing", "final", "intraday"]


class Price(Command, frozen=True, tag="price"):
    """Give a closing, final or intraday price. Another for the same day corrects the first."""

    series: SeriesName
    price: Figure
    day: date | None = None
    final: bool = False


@event("price.given/1", "series/{series}", "The {kind} price of {series} for {day} was given as {price}")
class PriceGiven(Event, frozen=True):
    series: str
    price: Decimal
    kind: PriceKind


@event(
    "price.corrected/1",
    "series/{series}",
    "The {kind} price of {series} for {day} was corrected from {previous} to {price}",
)
class PriceCorrected(Event, frozen=True):
    """It takes effect when the price that it corrects did."""

    series: str
    price: Decimal
    kind: PriceKind
    previous: Decimal


@event("price.derived/1", "series/{series}", "The price of {series} for {day} was fixed at {price}: {working}")
class PriceDerived(Event, frozen=True):
    series: str
    price: Decimal
    method: str
    working: str


PriceEvent: TypeAlias = PriceGiven | PriceCorrected | PriceDerived


class Quote(Command, frozen=True, tag="quote"):
    """The best bid and offer, for deriving a closing price."""

    series: SeriesName
    bid: Figure | None = None
    ask: Figure | None = None


class Volatility(Command, frozen=True, tag="volatility"):
    """A yearly volatility for Black's formula, such as 0.22. One for a month serves its options that have none."""

    series: SeriesName
    value: Amount


@event("risk.quoted/1", "series/{series}", "{series} was bid {bid} and offered at {ask}")
class Quoted(Event, frozen=True):
    series: str
    bid: Decimal | None
    ask: Decimal | None


@event("risk.volatility_set/1", "series/{series}", "The volatility of {series} was set to {value}")
class VolatilitySet(Event, frozen=True):
    series: str
    value: Decimal
