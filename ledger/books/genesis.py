"""A new ledger's first events. Everything a decision can use is copied into the log, so no upgrade changes history."""

import csv
import tomllib
from collections.abc import Iterator
from datetime import date, datetime
from importlib import resources
from importlib.metadata import version
from typing import Any

from msgspec import convert

from ledger.clearing.core.context import happened
from ledger.model.calendar import (
    BankHolidaysPublished,
    CalendarPublished,
    LedgerOpened,
    ParameterSet,
    Product,
    ProductDefined,
)
from ledger.model.event import Event, Record
from ledger.model.times import ORIGIN, on
from ledger.store.mapper import FORMAT

BANK_CALENDARS = {"USD": "US", "JPY": "JP", "EUR": "XECB"}  # CNH settles in Hong Kong
BANK_YEARS = range(2000, 2100)
FINEST_TICK = "0.001"
SOURCES = {"R": "Rule text", "P": "Public information", "A": "Assumption"}


def data(name: str) -> dict[str, Any]:
    return tomllib.loads(resources.files("ledger").joinpath("data", name).read_text("utf-8"))


def records(house: str, stored: datetime) -> list[Record[Event]]:
    events = [LedgerOpened(house, FORMAT, **happened(ORIGIN, "")), *_calendars(), *_products(house), *_parameters()]
    return [Record(seq, ORIGIN, stored, "", event) for seq, event in enumerate(events, 1)]


def _calendars() -> Iterator[Event]:
    import holidays

    def weekdays(days: holidays.HolidayBase) -> tuple[date, ...]:
        return tuple(sorted(day for day in days if day.weekday() < 5))

    origin = f"the holidays package {version('holidays')}"
    stamp = happened(ORIGIN, SOURCES["P"])
    covered = holidays.country_holidays("HK")
    years = range(covered.start_year, covered.end_year + 1)
    # "optional" is the general holidays. The exchange's own calendar has past typhoons in it, which nobody knew ahead.
    general = holidays.country_holidays("HK", categories=("optional",), years=years)
    half_days = holidays.financial_holidays("XHKG", categories=("half_day",), years=years)
    yield CalendarPublished(origin, years[0], years[-1], weekdays(general), weekdays(half_days), **stamp)
    for currency, code in BANK_CALENDARS.items():
        if code == "XECB":
            closed = holidays.financial_holidays(code, years=BANK_YEARS)
        else:
            categories = ("public", "bank" if code == "JP" else "government")
            closed = holidays.country_holidays(code, years=BANK_YEARS, categories=categories)
        yield BankHolidaysPublished(origin, currency, weekdays(closed), **stamp)


def _products(house: str) -> Iterator[Event]:
    latest: dict[tuple[str, str], dict[str, Any]] = {}
    versions: dict[tuple[str, str, date], dict[str, Any]] = {}
    for entry in [*data("products.toml")[house], *(_stock_options() if house == "SEOCH" else ())]:
        changes = {name: value for name, value in entry.items() if name not in ("kinds", "like")}
        for kind in entry["kinds"]:
            base = latest.get((entry.get("like", entry["code"]), kind), {"since": ORIGIN.date()})
            terms = latest[entry["code"], kind] = base | changes | {"kind": kind}
            versions[terms["code"], kind, terms["since"]] = terms
    for terms in versions.values():
        yield ProductDefined(convert(terms, Product), **happened(ORIGIN, "The catalogue"))


def _stock_options() -> Iterator[dict[str, Any]]:
    """The table's classes, as entries of the catalogue. A class that has an entry of its own keeps that."""
    catalogue = data("products.toml")["SEOCH"]
    named = {entry["code"] for entry in catalogue}
    lines = resources.files("ledger").joinpath("data", "stock_options.csv").read_text("utf-8").splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        if row["code"] not in named:
            terms = {"name": f"Stock {row['stock']}", "size": row["size"], "tick": row["tick"] or FINEST_TICK}
            yield {"code": row["code"], "kinds": ["option"], "like": catalogue[0]["code"]} | terms


def _parameters() -> Iterator[Event]:
    for name, (form, value, source, _, *later) in data("parameters.toml").items():
        yield ParameterSet(name, value, ORIGIN, form, **happened(ORIGIN, SOURCES[source]))
        for day, changed in later:
            yield ParameterSet(name, changed, on(day, "00:00"), form, **happened(ORIGIN, SOURCES["P"]))
