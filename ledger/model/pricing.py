"""Prices, and the market data from which a missing one is derived."""

from datetime import date
from decimal import Decimal
from typing import ClassVar, Literal, TypeAlias

from ledger.model.command import Amount, Code, Command, Figure, SeriesName
from ledger.model.event import Event, event
from ledger.model.market_data import MarketData

PriceKind: TypeAlias = Literal["closing", "final", "intraday"]


class Price(Command, frozen=True, tag="price"):
    """Give a closing, final or intraday price. Another for the same day corrects the first.

    A price is intraday if it is given during the day session, or at any hour with `intraday`.
    """

    series: SeriesName
    price: Figure
    day: date | None = None
    final: bool = False
    intraday: bool = False


class PriceEvent(MarketData, frozen=True):
    """A series has a price for the event's day."""

    corrects: ClassVar[bool] = False

    series: str
    price: Decimal

    @property
    def how(self) -> str:
        """Its kind, if it was given; otherwise the method by which it was derived."""
        raise NotImplementedError


@event("price.given/1", "series/{series}", "The {kind} price of {series} for {day} was given as {price}")
class PriceGiven(PriceEvent, frozen=True):
    given_by = Price

    kind: PriceKind

    @property
    def how(self) -> str:
        return self.kind


@event(
    "price.corrected/1",
    "series/{series}",
    "The {kind} price of {series} for {day} was corrected from {previous} to {price}",
)
class PriceCorrected(PriceEvent, frozen=True):
    """It takes effect when the price that it corrects did."""

    corrects = True

    kind: PriceKind
    previous: Decimal

    @property
    def how(self) -> str:
        return self.kind


@event("price.derived/1", "series/{series}", "The price of {series} for {day} was fixed at {price}: {working}")
class PriceDerived(PriceEvent, frozen=True):
    method: str
    working: str

    @property
    def how(self) -> str:
        return self.method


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
class VolatilitySet(MarketData, frozen=True):
    given_by = Volatility

    series: str
    value: Decimal


class ConversionRate(Command, frozen=True, tag="conversion_rate"):
    """Publish what a unit of a product's `contract_currency` is worth in the currency in which it settles."""

    product: Code
    rate: Amount


@event("risk.conversion_rate_set/1", "valuations", "Amounts in {product} are converted at {rate}")
class ConversionRateSet(Event, frozen=True):
    product: str
    rate: Decimal
