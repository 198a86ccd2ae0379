"""A row's time, from one column or from a date and a time, in the time zone that the table gives."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache
from typing import Any

from ledger.model.refusal import Refusal
from ledger.model.times import HONG_KONG
from ledger.readers.fields import Convert, Field, converter
from ledger.readers.notation import CLOCK, Notation, tidy
from ledger.readers.tables.cells import is_empty, require_read, text_of, word_in
from ledger.readers.tables.columns import Column
from ledger.readers.tables.steps import NOTHING, Input, Step
from ledger.readers.units import required_zone

LOCAL_TIME = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?", re.ASCII)
ZONE = "the time zone"


def zone_step(columns: Sequence[Column]) -> Step:
    def read(*cells: object) -> tzinfo | None:
        zones = {required_zone(_zone_text(cell)) for cell in cells if word_in(cell)}
        if len(zones) > 1:
            raise Refusal("conflict", f"{' and '.join(each.label for each in columns)} give different time zones")
        return next(iter(zones), None)

    return Step(ZONE, [column.place for column in columns], read, field="timezone")


def _zone_text(cell: object) -> str:
    """A spreadsheet turns +8 into the number 8."""
    text = text_of(cell)
    return f"+{text}" if text.isdigit() else text


def time_step(name: str, kind: str, field: Field, parts: Sequence[Column], notation: Notation, *, zoned: bool) -> Step:
    """`parts` are one column, or a date and then a time. `zoned` says whether a step gives the row's ZONE."""

    @cache
    def converter_in(zone: tzinfo | None) -> Convert:
        return converter(kind, field, notation.in_zone(zone) if zone else notation)

    def read(row_zone: tzinfo | None, *cells: Any) -> Any:
        value, first_used = (cells[0], 0) if len(cells) == 1 else _joined(cells)
        require_read(value)
        if is_empty(value):
            return None
        return converter_in(_zone_of(parts[first_used:], row_zone))(value)

    def short_cut(zones: Sequence[tzinfo | None], *columns: Sequence[Any]) -> list[datetime] | None:
        """Times seldom repeat, so their usual form gets a short cut instead of a cache."""
        if len(set(zones)) > 1 or not isinstance(columns[0][0], str) or not isinstance(columns[-1][0], str):
            return None
        texts = columns[0] if len(columns) == 1 else list(map(" ".join, zip(*columns, strict=True)))
        if not all(map(LOCAL_TIME.fullmatch, texts)):
            return None
        zone = _zone_of(parts, zones[0]) or HONG_KONG
        if zone == HONG_KONG:
            # Times that share one zone object compare many times faster than those that each have their own.
            return [datetime.combine(each, each.time(), HONG_KONG) for each in map(datetime.fromisoformat, texts)]
        return [datetime.fromisoformat(text).replace(tzinfo=zone).astimezone(HONG_KONG) for text in texts]

    inputs: list[Input] = [ZONE if zoned else NOTHING, *(part.place for part in parts)]
    return Step(name, inputs, read, repeats=False, short_cut=short_cut, field=field.name)


def _zone_of(parts: Sequence[Column], row_zone: tzinfo | None) -> tzinfo | None:
    zone = row_zone
    for part in parts:
        if zone and part.heading.zone and part.heading.zone != zone:
            raise Refusal("conflict", f"{part.label} has a different time zone from the rest of the row")
        zone = zone or part.heading.zone
    return zone


def _joined(halves: Sequence[Any]) -> tuple[str, int]:
    """A date cell and a time cell as one, and the place of the first of them that was used."""
    texts = []
    for place, text in enumerate(map(_half, halves)):
        clock = CLOCK.search(text)
        date_length = clock.start() if clock else 0
        if date_length and place > 0:
            return text, place  # the time cell has its own date
        texts.append(text[:date_length] if date_length else text)
    return " ".join(filter(None, texts)), 0


def _half(cell: object) -> str:
    require_read(cell)
    if isinstance(cell, timedelta) and not cell.days:
        cell = (datetime.min + cell).time()
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    if isinstance(cell, date | time):
        return cell.isoformat()
    return tidy(f"{cell:.0f}" if isinstance(cell, float) and cell > 1 else str(cell))


def has_date(cell: object) -> bool:
    clock = CLOCK.search(_half(cell))
    return bool(clock and clock.start())


def moment_in(cell: object, notation: Notation, bare_date: time) -> datetime:
    return notation.moment(_half(cell), bare_date)


def day_in(cell: object, notation: Notation) -> date:
    """The date of a cell that may also have a time of day."""
    return moment_in(cell, notation, time()).date()
