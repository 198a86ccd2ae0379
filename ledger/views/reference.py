"""Views of reference data, read through the calendar rules."""

from collections.abc import Iterator

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import normal_windows
from ledger.clearing.core.terms import adjusted_from, canonical
from ledger.model.calendar import CommandRefused
from ledger.model.series import parse_series
from ledger.model.times import ORIGIN
from ledger.model.weather.warnings import SERVICES
from ledger.views.asking import Asking
from projections import accounts, positions, services, touches
from projections.table import Row


def series(asking: Asking) -> Iterator[Row]:
    """The series asked about, or else every series held."""
    market, question = asking.market, asking.question
    held = (row["series"] for row in positions.rows(asking.db, question))
    names = [canonical(market, question.series[0])] if question.series else sorted(set(held))
    for name in names:
        days = timetable.series_days(market, name)
        terms = timetable.month_terms(market, name, days.last_trading_day)
        before = adjusted_from(market, parse_series(name), asking.at.date()) if terms.standard else None
        lineage = {"series": name, "adjusted_from": before.name() if before else ""}
        yield structs.asdict(terms) | structs.asdict(days) | lineage


def products(asking: Asking) -> Iterator[Row]:
    wanted = (asking.filters.get("product") or "").upper()
    for terms in asking.market.listed(asking.at.date()):
        if wanted in ("", terms.code):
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
        if asking.question.participant in (None, name) and (found := asking.participant(name)):
            yield structs.asdict(found) | {"participant": name}


def refusals(asking: Asking) -> Iterator[Row]:
    if asking.viewer:
        return
    for record in asking.books.log.get(touches.events(asking.db, "refusal:", asking.point)):
        if isinstance(record.event, CommandRefused):
            yield {"seq": record.seq, "stored": record.stored, "place": record.note} | structs.asdict(record.event)


def open_services(asking: Asking) -> Iterator[Row]:
    """Normal hours come from the catalogue, and any departure from them from the event that announced it."""
    if not asking.day and asking.at == ORIGIN:
        asking.note("nothing has been booked yet, so there is no current day; ask for one with --day")
        return
    market, day = asking.market, asking.day or asking.at.date()
    wanted = (asking.filters.get("product") or "").upper()
    if asking.question.series:
        chosen = [timetable.month_terms(market, asking.question.series[0], day)]
    else:
        chosen = [market.main_product(code, day) for code in ([wanted] if wanted else market.products)]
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
    for each in sorted(asking.market.weather.spells, key=lambda each: each.start):
        if not asking.day or each.start.date() <= asking.day <= each.end.date():
            yield {
                "kind": each.kind,
                "issued": each.start,
                "cancelled": None if each.in_force else each.end,
                "in_force": each.in_force,
            }
