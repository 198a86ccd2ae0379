"""Reference data as the rules read it: dated product terms, dated parameters and the calendar."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, wraps
from typing import Any, Self, TypeVar, TypeVarTuple

from msgspec import Struct, field, structs

from ledger.model.calendar import (
    BankDayChanged,
    BankHolidaysPublished,
    CalendarChanged,
    CalendarPublished,
    Kind,
    LedgerOpened,
    ParameterSet,
    Product,
    ProductDefined,
)
from ledger.model.event import Event, Record
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, ORIGIN, on
from ledger.model.trades.capital_adjustments import ContractsAdjusted
from ledger.model.weather.aggregate import Weather

Arguments = TypeVarTuple("Arguments")
R = TypeVar("R")


def _unless_set(name: str, form: str, value: str) -> ParameterSet:
    return ParameterSet(name, value, ORIGIN, form, at=ORIGIN, day=ORIGIN.date(), rule="Not in this ledger")


# Parameters that a ledger of an earlier release lacks. It goes on as that release did, until the house sets them.
LACKING = {
    each.name: each
    for each in (
        _unless_set("notes.instruction", "clock", "17:00"),
        _unless_set("collateral.interest_basis", "365|360", "365"),
        _unless_set("capital.notice", "clock", "12:00"),
        _unless_set("undo.hours", "number", "168"),
        _unless_set("approval.second_operator", "no|yes", "no"),
        _unless_set("log.market_data_once", "no|yes", "no"),
        _unless_set("weather.late_auction", "no|yes", "no"),
        _unless_set("margin.extreme_ranges", "number", "2"),
        _unless_set("margin.decay_days", "count", "0"),
        # These decide nothing but warnings, so an older ledger has them at once.
        _unless_set("doubt.price_move", "number", "0.15"),
        _unless_set("doubt.stock_move", "number", "0.3"),
        _unless_set("doubt.option_move", "number", "0.05"),
        _unless_set("doubt.stock_option_move", "number", "0.1"),
        _unless_set("doubt.price_factor", "lots", "5"),
        _unless_set("doubt.time_value", "number", "0.5"),
        _unless_set("doubt.days_back", "count", "14"),
        _unless_set("doubt.days_ahead", "count", "21"),
        _unless_set("doubt.months_ahead", "count", "120"),
        _unless_set("doubt.close_by", "clock", "09:00"),
        _unless_set("doubt.open_days", "count", "0"),
    )
}


class Market(Struct, dict=True):
    house: str = ""
    first_year: int = 0
    last_year: int = 0
    holidays: set[date] = set()
    half_days: set[date] = set()
    changes: list[tuple[CalendarChanged, bool]] = []  # each with whether its day was a holiday before it
    bank_holidays: dict[str, set[date]] = {}  # as published
    bank_changes: dict[str, dict[date, bool]] = {}  # the house's own, which outrank those: whether a day is a holiday
    products: dict[str, dict[Kind, list[Product]]] = {}  # oldest terms first
    parameters: dict[str, list[ParameterSet]] = {}
    adjustments: list[ContractsAdjusted] = []  # oldest first
    weather: Weather = field(default_factory=Weather)

    @classmethod
    def of(cls, records: Iterable[Record[Event]]) -> Self:
        """The market alone, from the events whose subject it is."""
        market = cls()
        for record in records:
            if record.event.family == Weather.family:
                market.weather.take(record)
            else:
                market.apply(record.event)
        return market

    def apply(self, event: Event) -> None:
        match event:
            case LedgerOpened():
                self.house = event.house
            case CalendarPublished():
                self.first_year, self.last_year = event.first_year, event.last_year
                self.holidays = set(event.holidays)
                self.half_days = set(event.half_days)
            case BankHolidaysPublished():
                self.bank_holidays[event.currency] = set(event.holidays)
            case BankDayChanged():
                self.bank_changes.setdefault(event.currency, {})[event.changed] = event.status == "bank holiday"
            case CalendarChanged():
                self.changes.append((event, event.changed in self.holidays))
                self._change_day(event.changed, event.status)
            case ProductDefined():
                self._define(event.product)
            case ContractsAdjusted():
                self.adjustments.append(event)
            case ParameterSet():
                self.parameters.setdefault(event.name, []).append(event)

    def _change_day(self, day: date, status: str) -> None:
        self.holidays.discard(day)
        self.half_days.discard(day)
        if status == "holiday":
            self.holidays.add(day)
        elif status == "half day":
            self.half_days.add(day)

    def before_changes(self, since: datetime) -> Self:
        """The market without the changes to later days that were announced after a moment."""
        later = [each for each in self.changes if each[0].at > since and each[0].changed > since.date()]
        holidays = set(self.holidays)
        for change, was_holiday in reversed(later):
            (holidays.add if was_holiday else holidays.discard)(change.changed)
        return structs.replace(self, holidays=holidays, changes=[each for each in self.changes if each not in later])

    def _define(self, terms: Product) -> None:
        kinds = self.products.setdefault(terms.code, {})
        others = [each for each in kinds.get(terms.kind, ()) if each.since != terms.since]
        kinds[terms.kind] = sorted([*others, terms], key=lambda each: each.since)

    @cached_property
    def memory(self) -> dict[Any, Any]:
        """What `remembered` functions have worked out. Whatever changes the market empties it."""
        return {}

    def product(self, code: str, kind: Kind, day: date) -> Product:
        """The terms on a day; before the product was listed, its first."""
        versions = self.products.get(code, {}).get(kind)
        if not versions:
            listed = f"{code} {kind}s are" if code in self.products else f"{code} is"
            raise Refusal("unknown", f"{listed} not listed at {self.house}; define_product lists a product", "series")
        for terms in reversed(versions):
            if terms.since <= day:
                return terms
        return versions[0]

    def main_product(self, code: str, day: date) -> Product:
        """A product's futures, or its options if it has no futures."""
        return self.product(code, "future" if "future" in self.products.get(code, ()) else "option", day)

    def listed(self, day: date) -> list[Product]:
        found = (self.product(code, kind, day) for code, kinds in self.products.items() for kind in kinds)
        return [terms for terms in found if terms.since <= day]

    def parameter_names(self) -> list[str]:
        return list({**self.parameters, **LACKING})

    def settings(self, name: str) -> list[ParameterSet]:
        """Every value that a parameter has been given, oldest first."""
        given = self.parameters.get(name, [])
        return [LACKING[name], *given] if name in LACKING else given

    def setting(self, name: str, at: datetime) -> ParameterSet:
        """A parameter at a moment. What the house has set outranks the catalogue's later entries."""
        in_force = [each for each in reversed(self.settings(name)) if each.since <= at]
        return max(in_force, key=lambda each: (each.at > ORIGIN, each.since))

    def text(self, name: str, at: datetime) -> str:
        return self.setting(name, at).value

    def number(self, name: str, at: datetime) -> Decimal:
        return Decimal(self.text(name, at))

    def count(self, name: str, at: datetime) -> int:
        return int(self.text(name, at))

    def time_on(self, name: str, day: date) -> datetime:
        """A time-of-day parameter as a moment on `day`."""
        return on(day, self.text(name, on(day, "12:00")))

    def covers(self, day: date) -> bool:
        return self.first_year <= day.year <= self.last_year

    def is_business_day(self, day: date) -> bool:
        if not self.covers(day):
            raise Refusal("unknown", f"{day} is beyond the calendar, which runs {self.first_year} to {self.last_year}")
        return day.weekday() < 5 and day not in self.holidays

    def is_bank_holiday(self, currency: str, day: date) -> bool:
        """In the currency's own country."""
        published = day in self.bank_holidays.get(currency, ())
        return self.bank_changes.get(currency, {}).get(day, published)

    def business_day(self, day: date, count: int = 1) -> date:
        """The `count`th business day after `day`, or before it if negative."""
        for _ in range(abs(count)):
            day = first_day(day, self.is_business_day, backwards=count < 0)
        return day

    def is_trading_day(self, code: str, kind: Kind, day: date) -> bool:
        """HKCC Rules 320-322: some products also trade on weekday holidays, New Year's Day aside."""
        if self.is_business_day(day):
            return True
        new_year = day.month == 1 and (day.day == 1 or (day.day == 2 and day.weekday() == 0))
        return day.weekday() < 5 and not new_year and self.product(code, kind, day).holiday_trading

    def next_trading_day(self, product: Product, day: date) -> date:
        return first_day(day, lambda each: self.is_trading_day(product.code, product.kind, each))

    def previous_trading_day(self, product: Product, day: date) -> date:
        return first_day(day, lambda each: self.is_trading_day(product.code, product.kind, each), backwards=True)

    def is_clearing_day(self, day: date) -> bool:
        """Whether anything trades."""
        return self.is_business_day(day) or any(
            self.is_trading_day(terms.code, terms.kind, day) for terms in self.listed(day)
        )


def first_day(after: date, wanted: Callable[[date], bool], *, backwards: bool = False) -> date:
    step = -DAY if backwards else DAY
    day = after + step
    while not wanted(day):
        day += step
    return day


def remembered(work: Callable[[Market, *Arguments], R]) -> Callable[[Market, *Arguments], R]:
    """Cache a function of the market until the market changes."""

    @wraps(work)
    def recall(market: Market, /, *args: *Arguments) -> R:
        key = (work, args)
        try:
            found: R = market.memory[key]
        except KeyError:
            found = market.memory[key] = work(market, *args)
        return found

    return recall
