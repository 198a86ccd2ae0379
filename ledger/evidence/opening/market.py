"""The lines that give the house's own reference data, and the figures and prices in force."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Literal, cast

from msgspec import structs

from ledger.clearing.calendar.reference import HOUSE_DECISION
from ledger.clearing.core.figures import Figures
from ledger.evidence.opening.closing import Closing, Heading, command_behind
from ledger.model.calendar import DeclareHoliday, DefineProduct, ParameterSet, Set, WithdrawHoliday
from ledger.model.command import Command
from ledger.model.delivery.deliveries import Deliverable
from ledger.model.event import E, Event, Record
from ledger.model.margin import MarginRate, RiskArray, Stress
from ledger.model.money.collateral import Valuation
from ledger.model.oversight.approvals import SECOND_OPERATOR
from ledger.model.pricing import ConversionRate, Price, Quote, Volatility
from ledger.model.series import parse_series
from ledger.model.times import NEVER, on
from ledger.model.trades.capital_adjustments import AdjustContracts, ContractsAdjusted
from ledger.model.weather.warnings import OverrideService, Service, WeatherWarning


def reference_data(closing: Closing) -> Iterator[Command]:
    """What the catalogue brought is not here, since the new ledger has a catalogue of its own."""
    by_the_house = (change for change, _ in closing.state.market.changes if change.rule == HOUSE_DECISION)
    for number, change in enumerate(by_the_house, 1):
        heading = closing.heading("calendar", change.changed, number)
        if change.status == "business day":
            yield WithdrawHoliday(change.changed, **heading)
        else:
            yield DeclareHoliday(change.changed, change.status == "half day", **heading)
    yield from _bank_days(closing)
    yield from _products_and_parameters(closing)
    yield from _weather(closing)


def _bank_days(closing: Closing) -> Iterator[Command]:
    """The house's own changes to a currency's holidays, where they differ from what was published."""
    market = closing.state.market
    for currency, changed in sorted(market.bank_changes.items()):
        for day, is_holiday in sorted(changed.items()):
            if is_holiday != (day in market.bank_holidays.get(currency, ())):
                change = DeclareHoliday if is_holiday else WithdrawHoliday
                yield change(day, currency=currency, **closing.heading("banks", currency, day))


def _products_and_parameters(closing: Closing) -> Iterator[Command]:
    """As they were given, since terms can be copied from another product's, and a parameter can take effect later."""
    decided = (each for each in closing.log.stream("market") if each.command and each.seq <= closing.state.seq)
    last_by_command = {record.command: record for record in decided if not _is_superseded(closing, record)}
    for record in last_by_command.values():
        command = command_behind(closing.log, record)
        if isinstance(command, AdjustContracts) and isinstance(record.event, ContractsAdjusted):
            command = structs.replace(command, strikes=record.event.strikes)  # each gives its series' size
        if isinstance(command, DefineProduct | Set | AdjustContracts):
            name = command.name if isinstance(command, Set) else command.product
            yield structs.replace(command, **closing.heading(name, record.seq, at=command.at, seq=record.seq))


def _is_superseded(closing: Closing, record: Record[Event]) -> bool:
    start, event = on(closing.day, "00:00"), record.event
    if isinstance(event, ParameterSet) and event.name == SECOND_OPERATOR:
        start = NEVER  # only the last setting goes, since a later one would wait for approval
    if not isinstance(event, ParameterSet) or event.since > start:
        return False
    return event != closing.state.market.setting(event.name, start)


def _weather(closing: Closing) -> Iterator[Command]:
    weather, start = closing.state.market.weather, on(closing.day, "00:00")
    for spell in sorted(weather.spells, key=lambda each: each.start):
        name = "warning", spell.kind, f"{spell.start:%Y%m%dT%H%M%S}"
        if spell.in_force or spell.end >= start:
            yield WeatherWarning(spell.kind, "issued", **closing.heading(*name, at=spell.start))
        if not spell.in_force and spell.end >= start:
            yield WeatherWarning(spell.kind, "cancelled", **closing.heading(*name, "end", at=spell.end))
    for day, overrides in sorted(weather.overrides.items()):
        for key, hours in overrides.items() if day >= closing.day else ():
            service, _, product = key.partition("/")
            heading = closing.heading("service", day, service, product or "all")
            named = cast("Service | Literal['delivery']", service)
            yield OverrideService(day, named, "" if hours == "normal" else hours, product, **heading)


def _standing(figures: Figures[E]) -> Iterator[tuple[int, E]]:
    """The state keeps the one in force at the close, and any that are dated later."""
    for key, latest in sorted(figures.latest.items()):
        yield from (*figures.replaced.get(key, ()), latest)


def figures(closing: Closing) -> Iterator[Command]:
    yield from _of_products(closing)
    yield from _of_series(closing)
    for seq, valued in _standing(closing.state.valuations):
        heading = closing.heading("valuation", valued.security, seq, at=valued.at, seq=seq)
        yield Valuation(valued.security, valued.price, valued.haircut, valued.issuer, **heading)


def _of_products(closing: Closing) -> Iterator[Command]:
    state = closing.state
    for seq, rate in _standing(state.risk.rates):
        terms = rate.per_lot, rate.per_spread, rate.short_option_minimum, rate.volatility_range
        yield MarginRate(rate.product, *terms, **closing.heading("rate", rate.product, seq, at=rate.at, seq=seq))
    for seq, stress in _standing(state.risk.stresses):
        heading = closing.heading("stress", stress.product, seq, at=stress.at, seq=seq)
        yield Stress(stress.product, stress.move, **heading)
    for seq, conversion in _standing(state.prices.conversion_rates):
        heading = closing.heading("conversion", conversion.product, seq, at=conversion.at, seq=seq)
        yield ConversionRate(conversion.product, conversion.rate, **heading)


def _of_series(closing: Closing) -> Iterator[Command]:
    state = closing.state
    for seq, volatility in _standing(state.prices.volatilities):
        if not closing.has_expired(volatility.series):
            heading = closing.heading("volatility", volatility.series, seq, at=volatility.at, seq=seq)
            yield Volatility(volatility.series, volatility.value, **heading)
    for seq, array in _standing(state.risk.arrays):
        if not closing.has_expired(array.series):
            heading = closing.heading("array", array.series, seq, at=array.at, seq=seq)
            yield RiskArray(array.series, array.losses, array.delta, **heading)
    for series, notes in sorted(state.deliveries.deliverable.items()):
        for issue, note in notes.items() if not closing.has_expired(series) else ():
            yield Deliverable(series, issue, note.factor, note.accrued, **closing.heading("deliverable", series, issue))


def closing_prices(closing: Closing) -> Iterator[Command]:
    """Of what is held, and of every month, since options are priced and margined on those."""
    prices = closing.state.prices
    held = set[str]().union(*closing.state.positions.values())
    for series, known in sorted(prices.closing.items()):
        if (series in held or not parse_series(series).right) and not closing.has_expired(series):
            yield Price(series, known.price, known.day, **closing.heading("price", series, seq=known.seq))


def later_prices(closing: Closing) -> Iterator[Command]:
    """What had already been given for the days after the close."""
    prices = closing.state.prices

    def later(kind: str, series: str, day: date, at: datetime, seq: int) -> Heading:
        return closing.heading(kind, series, day, at=at, seq=seq)

    for day, given in sorted(prices.given.items()):
        for series, known in sorted(given.items()):
            is_final = prices.final.get(series) == known
            heading = later("price", series, day, known.at, known.seq)
            yield Price(series, known.price, None if is_final else day, is_final, **heading)
    for series, known in sorted(prices.intraday.items()):
        yield Price(series, known.price, intraday=True, **later("intraday", series, known.day, known.at, known.seq))
    for day, quotes in sorted(prices.quotes.items()):
        for series, (seq, quoted) in sorted(quotes.items()):
            yield Quote(series, quoted.bid, quoted.ask, **later("quote", series, day, quoted.at, seq))
