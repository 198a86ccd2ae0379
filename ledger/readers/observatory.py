"""The Hong Kong Observatory's own files: tc.dat, of cyclone signals, and rstorm.dat, of rainstorm warnings."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

from ledger.model.refusal import Refusal
from ledger.model.times import HONG_KONG, HOUR
from ledger.model.weather.warnings import WarningKind, WeatherWarning
from ledger.readers.source import Item, Source

CYCLONE = re.compile(r"\A\W*\d+\t\w*\t[^\t\n]*\t\d+\t\w+\t\d{1,4}\t\d\d?\t\d\d?\t\d{4}\t")
RAINSTORM = re.compile(r"\A\W*[ARB]\t\d{4}(\t\d\d?){4}\t")
SEVERE_SIGNAL = 8
END_MARKS = ("UUUU", "\x1a")
UNREADABLE = "this is not a warning with a start and a later end, in the Observatory's columns"

Row = tuple[WarningKind, datetime, datetime | None]
Numbered = tuple[int, WarningKind, datetime, datetime | None]  # with its line


def recognises(opening: str) -> bool:
    return bool(CYCLONE.match(opening) or RAINSTORM.match(opening))


def _moment(year: str, month: str, day: str, hour: int, minute: int, *, summer: bool = False) -> datetime:
    """Hour 24 occurs. Until 1979 Hong Kong kept summer time, which the file flags."""
    if not (0 <= hour <= 24 and 0 <= minute < 60 and 1900 < int(year) < 3000):
        raise ValueError
    return (
        datetime(int(year), int(month), int(day), tzinfo=HONG_KONG)
        + timedelta(hours=hour, minutes=minute)
        - summer * HOUR
    )


def _cyclone(cells: list[str]) -> Row | None:
    def moment(clock: str, day: str, month: str, year: str, flag: str) -> datetime:
        return _moment(year, month, day, *divmod(int(clock), 100), summer=flag == "S")

    if cells[1] == "MSN" or int(cells[3]) < SEVERE_SIGNAL:
        return None
    return "typhoon", moment(*cells[5:10]), moment(*cells[10:15]) if any(cells[10:14]) else None


def _rainstorm(cells: list[str]) -> Row | None:
    def moment(year: str, month: str, day: str, hour: str, minute: str) -> datetime:
        return _moment(year, month, day, int(hour), int(minute))

    if cells[0] not in ("A", "R", "B"):
        raise ValueError
    if cells[0] != "B":  # amber and red suspend nothing
        return None
    return "black_rain", moment(*cells[1:6]), moment(*cells[6:11]) if any(cells[6:11]) else None


def _row(parse: Callable[[list[str]], Row | None], text: str) -> Row | None:
    try:
        row = parse([cell.strip() for cell in text.split("\t")])
    except (ValueError, IndexError, TypeError, OverflowError):
        raise Refusal("unreadable", UNREADABLE) from None
    if row and row[2] and row[2] < row[1]:
        raise Refusal("unreadable", UNREADABLE)
    return row


def _spells(rows: list[Numbered]) -> list[Numbered]:
    """Signals 8, 9 and 10 in a row are one spell."""
    spells: list[Numbered] = []
    for number, kind, start, end in sorted(rows, key=lambda each: each[2]):
        if spells and (last := spells[-1][3]) and start <= last:
            spells[-1] = (*spells[-1][:3], end and max(last, end))
        else:
            spells.append((number, kind, start, end))
    return spells


def read(source: Source) -> Iterator[Item]:
    """A spell that is still in force has no cancellation."""
    parse, rows = _cyclone if CYCLONE.match(source.opening) else _rainstorm, []
    for number, line in enumerate(source.lines(), 1):
        if (text := line.strip().lstrip("?\ufffd")) and text not in END_MARKS:
            try:
                if row := _row(parse, text):
                    rows.append((number, *row))
            except Refusal as refusal:
                yield refusal, source.name, number
    for number, kind, start, end in _spells(rows):
        yield WeatherWarning(kind, "issued", at=start), source.name, number
        if end:  # it names its start, because a newer copy can add a later signal to the same spell
            yield WeatherWarning(kind, "cancelled", issued=start, at=end), source.name, number
