"""The Hong Kong Observatory's own files: tc.dat, of cyclone signals, and rstorm.dat, of rainstorm warnings."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from msgspec import Struct

from ledger.model.refusal import Refusal
from ledger.model.times import HONG_KONG, HOUR
from ledger.model.weather.warnings import WarningKind, WeatherWarning
from ledger.readers.source import Item, Source

CYCLONE = re.compile(r"\A\W*\d+\t\w*\t[^\t\n]*\t\d+\t\w+\t\d{1,4}\t\d\d?\t\d\d?\t\d{4}\t")
RAINSTORM = re.compile(r"\A\W*[ARB]\t\d{4}(\t\d\d?){4}\t")
INTENSITY, SIGNAL = 1, 3  # positions in a row of tc.dat, from zero
SEVERE_SIGNAL = 8
END_MARKS = ("UUUU", "\x1a")
UNREADABLE = "this is not a warning with a start and a later end, in the Observatory's columns"


class Spell(Struct):
    line: int
    kind: WarningKind
    start: datetime
    end: datetime | None  # None while it is in force


def recognises(opening: str) -> bool:
    return bool(CYCLONE.match(opening) or RAINSTORM.match(opening))


def _moment(year: str, month: str, day: str, hour: int, minute: int, *, summer: bool = False) -> datetime:
    """Hour 24 occurs. Until 1979 Hong Kong kept summer time, which the file flags."""
    if not (0 <= hour <= 24 and 0 <= minute < 60 and 1900 < int(year) < 3000):
        raise ValueError
    moment = datetime(int(year), int(month), int(day), tzinfo=HONG_KONG) + timedelta(hours=hour, minutes=minute)
    return moment - HOUR if summer else moment


def _cyclone(line: int, cells: list[str]) -> Spell | None:
    def moment(clock: str, day: str, month: str, year: str, flag: str) -> datetime:
        hour, minute = divmod(int(clock), 100)
        return _moment(year, month, day, hour, minute, summer=flag == "S")

    if cells[INTENSITY] == "MSN" or int(cells[SIGNAL]) < SEVERE_SIGNAL:
        return None
    start, end = cells[5:10], cells[10:15]
    has_ended = any(end[:4])  # the summer time flag alone is not an end
    return Spell(line, "typhoon", moment(*start), moment(*end) if has_ended else None)


def _rainstorm(line: int, cells: list[str]) -> Spell | None:
    def moment(year: str, month: str, day: str, hour: str, minute: str) -> datetime:
        return _moment(year, month, day, int(hour), int(minute))

    colour, start, end = cells[0], cells[1:6], cells[6:11]
    if colour not in ("A", "R", "B"):
        raise ValueError
    if colour != "B":  # amber and red suspend nothing
        return None
    return Spell(line, "black_rain", moment(*start), moment(*end) if any(end) else None)


def _spell(parse: Callable[[int, list[str]], Spell | None], line: int, text: str) -> Spell | None:
    try:
        spell = parse(line, [cell.strip() for cell in text.split("\t")])
    except (ValueError, IndexError, TypeError, OverflowError):
        raise Refusal("unreadable", UNREADABLE) from None
    if spell and spell.end and spell.end < spell.start:
        raise Refusal("unreadable", UNREADABLE)
    return spell


def _merged(spells: list[Spell]) -> list[Spell]:
    """Signals 8, 9 and 10 in a row are one spell."""
    merged: list[Spell] = []
    for spell in sorted(spells, key=lambda each: each.start):
        previous = merged[-1] if merged else None
        if previous and previous.end and spell.start <= previous.end:
            previous.end = max(previous.end, spell.end) if spell.end else None
        else:
            merged.append(spell)
    return merged


def read(source: Source) -> Iterator[Item]:
    """A spell that is still in force has no cancellation."""
    parse = _cyclone if CYCLONE.match(source.opening) else _rainstorm
    spells = []
    for number, line in enumerate(source.lines(), 1):
        text = line.strip().lstrip("?\ufffd")
        if not text or text in END_MARKS:
            continue
        try:
            if spell := _spell(parse, number, text):
                spells.append(spell)
        except Refusal as refusal:
            yield refusal, source.name, number
    for spell in _merged(spells):
        yield WeatherWarning(spell.kind, "issued", at=spell.start), source.name, spell.line
        if spell.end:  # it names its start, because a newer copy can add a later signal to the same spell
            yield WeatherWarning(spell.kind, "cancelled", issued=spell.start, at=spell.end), source.name, spell.line
