"""Views of reference data, read through the calendar rules."""

from collections.abc import Iterator
from datetime import datetime, time

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import normal_windows
from ledger.clearing.core.terms import adjusted_from, canonical
from ledger.model.calendar import CommandRefused
from ledger.model.series import parse_series
from ledger.model.times import HONG_KONG, ORIGIN, end_of
from ledger.model.weather.warnings import SERVICES
from ledger.views.asking import Asking
from ledger.views.filters import Span
from projections import accounts, positions, selections, services
from projections.table import Row


def _series_named(asking: Asking) -> list[str]:
    names = (canonical(asking.market, each) for each in asking.question.series or ())
    return list(filter(asking.question.has_series, dict.fromkeys(names)))


def series(asking: Asking) -> Iterator[Row]:
    """The series asked about, or else every series held. With accounts named too, it is those that they hold."""
    market, question = asking.market, asking.question
    names = _series_named(asking)
    if asking.names_holders or not question.series:
        names = sorted({row["series"] for row in positions.rows(asking.db, question)})
    for name in names:
        days = timetable.series_days(market, name)
        terms = timetable.month_terms(market, name, days.last_trading_day)
        before = adjusted_from(market, parse_series(name), asking.at.date()) if terms.standard else None
        lineage = {"series": name, "adjusted_from": before.name() if before else ""}
        yield structs.asdict(terms) | structs.asdict(days) | lineage


def products(asking: Asking) -> Iterator[Row]:
    wanted = asking.question.products
    for terms in asking.market.listed(asking.at.date()):
        if wanted is None or terms.code in wanted:
            yield structs.asdict(terms) | {"product": terms.code}


def parameters(asking: Asking) -> Iterator[Row]:
    market = asking.market
    for name in market.parameter_names():
        setting = market.setting(name, asking.at)
        yield {"name": name, "value": setting.value, "source": setting.rule}


def participants(asking: Asking) -> Iterator[Row]:
    rows = list(accounts.rows(asking.db, asking.question))
    names = sorted({name for row in rows for name in (row["participant"], row["ncp"]) if name})
    for name in names:
        if asking.question.has_participant(name) and (found := asking.participant(name)):
            yield structs.asdict(found) | {"participant": name}


def refusals(asking: Asking) -> Iterator[Row]:
    if asking.viewer:
        return
    for record in asking.records(selections.touching(["refusal:"], asking.point, topics=[CommandRefused.topic])):
        if isinstance(record.event, CommandRefused):
            yield {"seq": record.seq, "stored": record.stored, "place": record.note} | structs.asdict(record.event)


def open_services(asking: Asking) -> Iterator[Row]:
    """Normal hours come from the catalogue, and any departure from them from the event that announced it."""
    if not asking.day and asking.at == ORIGIN:
        asking.note("nothing has been booked yet, so there is no current day; ask for one with --day")
        return
    market, day = asking.market, asking.day or asking.at.date()
    if asking.question.series:
        of_series = (timetable.month_terms(market, name, day) for name in _series_named(asking))
        chosen = list({(terms.code, terms.kind): terms for terms in of_series}.values())
    else:
        chosen = [market.main_product(code, day) for code in asking.question.products or market.products]
    announced = services.announced(asking.db, asking.point, day)
    for terms in (each for each in chosen if normal_windows(market, "trading", each, day)):
        for service in SERVICES:
            own = terms if service in ("trading", "clearing") else None
            normal = normal_windows(market, service, own, day)
            product = f"{terms.code}/{terms.kind}" if own else ""
            windows, rule = announced.get((service, product), (normal, ""))
            for opens, closes in windows:
                yield {
                    "product": terms.code,
                    "service": service,
                    "opens": opens,
                    "closes": closes,
                    "rule": "" if windows == normal else rule,
                }


def warnings(asking: Asking) -> Iterator[Row]:
    """Those in force at any time in the day or the range. The weather's days run from midnight to midnight."""
    span = Span(asking.day, asking.day) if asking.day else asking.span
    since = span.since or datetime.combine(span.first, time.min, HONG_KONG)
    until = span.until or end_of(span.last)
    for each in sorted(asking.market.weather.spells, key=lambda each: each.start):
        if each.start <= until and since <= each.end:
            yield {
                "kind": each.kind,
                "issued": each.start,
                "cancelled": None if each.in_force else each.end,
                "in_force": each.in_force,
            }
