"""Prices, and the market data from which a missing one is derived."""

from datetime import date
from decimal import Decimal
from typing import Literal, TypeAlias

from ledger.model.command import Command, Figure, SeriesName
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
