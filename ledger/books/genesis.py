"""A new ledger's first events. Everything a decision can use is copied into the log, so no upgrade changes history."""

import csv
import tomllib
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from functools import cache
from importlib import resources
from importlib.metadata import version
from typing import Any, NamedTuple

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
from ledger.model.times import DAY, ORIGIN, on
from ledger.store.mapper import FORMAT

BANK_YEARS = range(2000, 2100)
FINEST_TICK = "0.001"
SOURCES = {"R": "Rule text", "P": "Public information", "A": "Assumption"}
NOT_TERMS = ("codes", "kinds", "like", *SOURCES)  # keys of a catalogue's entry
SATURDAY, SUNDAY = 5, 6


class Listing(NamedTuple):
    terms: Product
    sources: dict[str, str]  # for each figure, a key of SOURCES


def data(name: str) -> dict[str, Any]:
    return tomllib.loads(resources.files("ledger").joinpath("data", name).read_text("utf-8"))


def records(house: str, stored: datetime) -> list[Record[Event]]:
    events = [LedgerOpened(house, FORMAT, **happened(ORIGIN, "")), *_calendars(), *_products(house), *_parameters()]
    return [Record(seq, ORIGIN, stored, "", event) for seq, event in enumerate(events, 1)]


@cache  # they take longer to work out than all the rest of a new ledger
def _calendars() -> tuple[Event, ...]:
    return tuple(_published_calendars())


def _published_calendars() -> Iterator[Event]:
    import holidays

    def weekdays(days: Iterable[date]) -> tuple[date, ...]:
        return tuple(sorted(day for day in days if day.weekday() < SATURDAY))

    origin = f"the holidays package {version('holidays')}"
    stamp = happened(ORIGIN, SOURCES["P"])
    covered = holidays.country_holidays("HK")
    years = range(covered.start_year, covered.end_year + 1)
    # "optional" is the general holidays. The exchange's own calendar has past typhoons in it, which nobody knew ahead.
    general = holidays.country_holidays("HK", categories=("optional",), years=years)
    half_days = holidays.financial_holidays("XHKG", categories=("half_day",), years=years)
    yield CalendarPublished(origin, years[0], years[-1], weekdays(general), weekdays(half_days), **stamp)
    # The Federal Reserve closes on the Monday after a Sunday holiday, but not on the Friday before a Saturday one.
    federal = holidays.country_holidays("US", years=BANK_YEARS, observed=False)
    banks_closed: dict[str, Iterable[date]] = {  # CNH settles in Hong Kong
        "USD": {day + DAY if day.weekday() == SUNDAY else day for day in federal},
        "JPY": holidays.country_holidays("JP", years=BANK_YEARS, categories=("public", "bank")),
        "EUR": holidays.financial_holidays("XECB", years=BANK_YEARS),
    }
    for currency, closed in banks_closed.items():
        yield BankHolidaysPublished(origin, currency, weekdays(closed), **stamp)


def _products(house: str) -> Iterator[Event]:
    for listing in catalogue(house):
        yield ProductDefined(listing.terms, **happened(ORIGIN, "The catalogue"))


def catalogue(house: str) -> list[Listing]:
    """Each product's terms from each day on which they change, with their sources."""
    latest: dict[tuple[str, str], tuple[dict[str, Any], dict[str, str]]] = {}
    versions: dict[tuple[str, str, date], Listing] = {}
    for entry in _entries(house):
        changes = {name: value for name, value in entry.items() if name not in NOT_TERMS}
        marks = {name: source for source in SOURCES for name in entry.get(source, "").split()}
        code = entry["code"]
        for kind in entry["kinds"]:
            base, base_sources = latest.get((entry.get("like", code), kind), ({"since": ORIGIN.date()}, {}))
            terms = base | changes | {"kind": kind}
            # A figure that is changed does not keep the source of the one it replaces.
            sources = {name: source for name, source in base_sources.items() if name not in changes} | marks
            latest[code, kind] = terms, sources
            versions[code, kind, terms["since"]] = Listing(convert(terms, Product), sources)
    return list(versions.values())


def _entries(house: str) -> Iterator[dict[str, Any]]:
    """One for each code."""
    entries = data("products.toml")[house]
    for entry in entries:
        for code in entry.get("codes") or [entry["code"]]:
            yield entry | {"code": code}
    if house == "SEOCH":
        yield from _stock_options(entries)


def _stock_options(entries: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The table's classes, as entries of the catalogue. A class that has an entry of its own keeps that."""
    named = {entry["code"] for entry in entries}
    lines = resources.files("ledger").joinpath("data", "stock_options.csv").read_text("utf-8").splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        if row["code"] not in named:
            name = row["name"] or f"Stock {row['stock']}"
            terms = {"code": row["code"], "name": name, "size": row["size"], "tick": row["tick"] or FINEST_TICK}
            marks = {"P": "size tick"} if row["tick"] else {"P": "size", "A": "tick"}
            yield {"kinds": ["option"], "like": entries[0]["code"]} | terms | marks


def _parameters() -> Iterator[Event]:
    for name, (form, value, source, _, *later) in data("parameters.toml").items():
        yield ParameterSet(name, value, ORIGIN, form, **happened(ORIGIN, SOURCES[source]))
        for day, changed in later:
            yield ParameterSet(name, changed, on(day, "00:00"), form, **happened(ORIGIN, SOURCES["P"]))
