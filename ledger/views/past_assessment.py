"""One assessment of margin, with the positions and figures as it had them. Nothing that came later counts."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import TypeVar, cast

from msgspec import structs

from ledger.books.archive import StoredArchive
from ledger.books.books import Books
from ledger.clearing.calendar.timetable import month_terms
from ledger.clearing.closing.intraday_prices import has_morning_call
from ledger.clearing.core.context import Context
from ledger.clearing.core.figures import Figures
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.margin.inputs import Gap, Inputs, group_of, in_force
from ledger.clearing.margin.stress import counts_stress_losses
from ledger.clearing.trades.positions import pays_premium
from ledger.model.amounts import ONE
from ledger.model.calendar import Product
from ledger.model.closing.close import CloseDay, DayClosed, Reassess
from ledger.model.command import Command
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import DeliveryCompensated, DeliveryDisputed, DeliverySettled, DeliveryTerminated
from ledger.model.event import MARKET, E, Event, Record
from ledger.model.margin import MarginRateSet, RiskArraySet, StressSet
from ledger.model.money.marking import PositionMarked
from ledger.model.pricing import ConversionRateSet, VolatilitySet
from ledger.model.series import renamed
from ledger.model.trades.opening import PositionTakenOn
from projections import deliveries, positions, prices, touches
from projections.table import Question, Row

OfProduct = TypeVar("OfProduct", MarginRateSet, StressSet)

ENDINGS = (DeliverySettled, DeliveryDisputed, DeliveryCompensated, DeliveryTerminated)


class PastAssessment:
    """`record` is any event that the assessment's command brought, once its inputs were in."""

    def __init__(self, books: Books, record: Record[Event], command: Command | None) -> None:
        self.record, self._command = record, command
        self._books, self._db = books, books.projections.db
        self._point = Question(record.booked, record.seq)
        self._gaps_of = cache(self._position_gaps)

    @property
    def is_complete(self) -> bool:
        """A close warns of every input that it lacks, so one with no warning need not be looked into."""
        return isinstance(self.record.event, DayClosed) and not self.record.event.warnings

    def has_morning_call(self, series: str) -> bool:
        return has_morning_call(self._context, series)

    def held(self, account: str, day: date) -> list[Row]:
        return list(positions.rows(self._db, structs.replace(self._point, day=day, accounts=[account])))

    def gaps(self, account: str, held: list[Row]) -> Iterator[tuple[str, Gap]]:
        """Of an account's positions and deliveries, each with the currency of its margin."""
        for row in held:
            covers_value = bool(row["short"]) and pays_premium(self._context.state)
            yield from self._gaps_of(row["series"], covers_value)
        for row in deliveries.rows(self._db, structs.replace(self._point, accounts=[account]), self._books.house):
            if row["status"] in ("matched", "failed") and account in (row["seller"], row["buyer"]):
                gaps = list(self._inputs.delivery_gaps(row["series"]))
                if gaps and self._is_open(row["delivery"]):
                    yield from ((row["currency"], gap) for gap in gaps)

    def _is_open(self, name: str) -> bool:
        """A failed delivery is margined until it is made good, and its status does not show that."""
        records = self._books.log.stream(f"{Delivery.family}/{name}")
        return not any(isinstance(each.event, ENDINGS) for each in records if each.seq <= self.record.seq)

    def _position_gaps(self, series: str, covers_value: bool) -> list[tuple[str, Gap]]:
        context = self._context
        product = terms_of(context.market, series, context.day)
        is_stressed = group_of(product) in self._stressed
        gaps = self._inputs.gaps(series, covers_value=covers_value, is_stressed=is_stressed)
        return [(product.currency, gap) for gap in gaps]

    @cached_property
    def _context(self) -> Context:
        """It has the market and the assessment's times, and none of the rest of the state."""
        books, record, command = self._books, self.record, self._command
        market = Market.of(books.log.get(touches.events(self._db, MARKET, self._point)))
        state = State(clock=record.booked, market=market)
        context = Context(state, StoredArchive(books.log, books.projections, lambda: record.seq))
        if isinstance(command, CloseDay):
            context.closing, context.given_at = record.event.day, command.at
        elif isinstance(command, Reassess):
            context.closing = state.closed = record.event.day
        return context

    @cached_property
    def _inputs(self) -> Inputs:
        return Inputs(
            self._context.market,
            self._context.day,
            rate_of=self._of_products(MarginRateSet).get,
            array_of=cache(partial(self._latest, RiskArraySet)),
            volatility_of=cache(partial(self._latest, VolatilitySet)),
            price_of=cache(self._price),
            conversion_of=cache(self._conversion_rate),
        )

    @cached_property
    def _stressed(self) -> Mapping[str, object]:
        return self._of_products(StressSet) if counts_stress_losses(self._context) else {}

    def _of_products(self, kind: type[OfProduct]) -> Mapping[str, tuple[int, OfProduct]]:
        figures: Figures[OfProduct] = Figures()
        for record in self._books.log.stream("margin"):
            if record.seq <= self.record.seq and isinstance(record.event, kind):
                figures.add(record.event.product, record.seq, record.event)
        return in_force(self._context, figures)

    def _latest(self, kind: type[E], series: str) -> tuple[int, E] | None:
        found = touches.last(self._db, series, self._point, kind.topic)
        return (found.seq, cast("E", self._books.log.get([found.seq])[0].event)) if found else None

    def _price(self, series: str) -> KnownPrice | None:
        """A closing price; or else that of an opening position, or the one at which a morning call marked it."""
        market, day = self._context.market, self._context.day
        full_size = month_terms(market, series, day).full_size
        for name in (series, renamed(series, full_size)) if full_size else (series,):
            price = prices.last(self._db, self._point, name, day)
            if price is None:
                price = self._price_without_close(name)
            if price is not None:
                return KnownPrice(price, day, self.record.booked, self.record.seq)
        return None

    def _price_without_close(self, series: str) -> Decimal | None:
        if taken_on := self._latest(PositionTakenOn, series):
            return taken_on[1].price
        marked = self._latest(PositionMarked, series)
        return marked[1].price if marked and marked[1].intraday else None

    def _conversion_rate(self, product: Product) -> Decimal | None:
        if not product.contract_currency:
            return ONE
        known = (each.event for each in self._books.log.backwards("valuations") if each.seq <= self.record.seq)
        rates = (each for each in known if isinstance(each, ConversionRateSet))
        return next((each.rate for each in rates if each.product == product.code), None)
