"""The dates in a broker's sheet. An after-hours fill is often dated by the day on which it is cleared."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import cache, partial
from typing import Any

from ledger.model.refusal import Refusal
from ledger.model.times import DAY
from ledger.readers import sessions
from ledger.readers.fields import BARE_DATES, FLAGS
from ledger.readers.tables import moments
from ledger.readers.tables.cells import Unread, text_of, word_in, words
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.headings import CHOSEN
from ledger.readers.tables.steps import NOTHING, Input, Step

AFTER_HOURS = re.compile(r"\bt ?\+ ?1\b|^t1$|\bahf?t\b|after.?hours?|\b(night|evening)\b|夜|收市[後后]", re.IGNORECASE)
DAY_SESSION = words("t t+0 day daysession regular am pm morning afternoon 日 日市 日盤 日盘 日間 日间")
FREE_TEXT = ("", "description", "trade_type", "note")  # columns in which a marker of the session can also stand
BY_THE_CALENDAR = re.compile(r"exec|calendar", re.IGNORECASE)
END_OF_DAY = BARE_DATES["price"]  # a sheet that is "as of" a day shows its close


def _is_marked(column: Column, cell: object) -> bool:
    if isinstance(cell, Unread):
        return False
    is_yes = column.name == "after_hours" and FLAGS.get(word_in(cell), False)
    return is_yes or bool(AFTER_HOURS.search(text_of(cell)))


def of_fill(columns: Columns) -> list[Step]:
    dates, clearing = columns.named("date")[:1], columns.named("clearing_day")[:1]
    times = columns.named("time", "at")
    if not times or not (dates or clearing):
        return []  # a date and time in one cell is by the calendar
    markers = columns.own("session", "after_hours")
    markers += [
        each for each in columns.own(*FREE_TEXT) if any(_is_marked(each, cell) for cell in columns.sample(each))
    ]
    dating = _Dating(columns, next(iter(dates), None), next(iter(clearing), None), markers)
    inputs: list[Input] = ["at", "series", clearing[0].place if clearing else NOTHING, times[0].place]
    inputs += [each.place for each in markers]
    return [Step("at", inputs, dating.read, repeats=False, short_cut=dating.short_cut)]


class _Dating:
    """It is given the time as the date and the time of day spell it."""

    def __init__(self, columns: Columns, dated: Column | None, clearing: Column | None, markers: list[Column]) -> None:
        self._sheet, self._dated, self._clearing, self._markers = columns.sheet, dated, clearing, markers
        self._day_end = cache(partial(sessions.day_end, self._sheet.reading))
        self._day_before = cache(partial(sessions.trading_day_before, self._sheet.reading))
        self._day_in = cache(partial(moments.day_in, notation=self._sheet.notation))
        self._is_marked = cache(lambda place, cell: _is_marked(markers[place], cell))

    def short_cut(self, times: Sequence[datetime], *columns: Sequence[Any]) -> Sequence[Any] | None:
        if not all(times) or not all(sessions.DAWN.hour <= each.hour < sessions.EVENING.hour for each in times):
            return None
        marked = (self._is_marked(place, cell) for place, cells in enumerate(columns[3:]) for cell in set(cells))
        return None if any(marked) else times

    def read(self, at: datetime | None, series: str, clearing: Any, clock: Any, *cells: Any) -> datetime | None:
        if at is None or not series:
            return at
        marked = [(self._markers[place], cell) for place, cell in enumerate(cells) if self._is_marked(place, cell)]
        if not self._is_after_hours(at, series):
            for column, cell in marked:
                if column.name not in FREE_TEXT:
                    raise column.refusal(text_of(cell), f"but {at:%H:%M} is in the day session", "")
            return at
        if moments.has_date(clock):
            return at
        if self._dated is None:
            return self._cleared_on(self._day_in(clearing), at, series)
        self._require_calendar_date(
            self._dated, at, series, clearing, is_marked=bool(marked) or self._has_session(cells)
        )
        return at

    def _has_session(self, cells: Sequence[Any]) -> bool:
        """Whatever a column of sessions calls the evening, as in N or 2."""
        named = (cell for column, cell in zip(self._markers, cells, strict=True) if column.name not in FREE_TEXT)
        return any(word_in(cell) and word_in(cell) not in DAY_SESSION for cell in named)

    def _is_after_hours(self, at: datetime, series: str) -> bool:
        """The day session of some products runs into the evening."""
        opened, is_evening = sessions.session_of(at)
        end = self._day_end(series, opened) if is_evening else None
        return is_evening and (end is None or at > end)

    def _cleared_on(self, day: date, at: datetime, series: str) -> datetime:
        evening = self._day_before(series, day)
        if evening is None or not self._day_end(series, day):
            raise Refusal("invalid", f"{day} is not a clearing day of {series} that follows an after-hours session")
        return datetime.combine(evening + DAY if at.time() < sessions.DAWN else evening, at.timetz())

    def _require_calendar_date(
        self, dated: Column, at: datetime, series: str, clearing: Any, *, is_marked: bool
    ) -> None:
        heading = dated.heading
        if dated.is_set or heading.rank == CHOSEN or BY_THE_CALENDAR.search(heading.text):
            return
        remedy = f'give --column "{heading.text}=date" for the first, or --column "{heading.text}=clearing_day"'
        if self._clearing and word_in(clearing):
            day = self._day_in(clearing)
            if self._day_before(series, day) != sessions.session_of(at)[0]:
                cause = f"a fill at {at:%Y-%m-%d %H:%M} is not cleared on {day}, as {self._clearing.label} says"
                raise Refusal("doubtful", f'{cause}; give --column "HEADING=ignore" for the date that is not meant')
        elif self._day_end(series, at.date()):  # any other day can only be the calendar's
            doubt = f"for an after-hours fill, {dated.label} can be the calendar date or the clearing day"
            if is_marked:
                raise Refusal("doubtful", f"{doubt}; {remedy}")
            self._sheet.warn(f"{doubt}, and it was read as the first; {remedy}")


def opening_date(columns: Columns) -> Column | None:
    """The sheet's own date, unless its rows have times."""
    if columns.own("at", "time"):
        return None
    found = columns.named("date", "as_of")
    if not found and not columns.named("at"):  # otherwise it can be the day on which each lot was traded
        found = columns.own("trade_date")
    return next(iter(found), None)


def opening_time(columns: Columns, kind: str) -> list[Step]:
    """A plain date is the day on which the book opens. Beside --set at, the sheet's date only has to fit."""
    dated = opening_date(columns)
    if not dated or columns.named("at", "time"):
        return []
    closing = columns.own("closing_price", "closing_balance")
    if dated.name != "as_of" and closing and not dated.is_set and dated.heading.rank != CHOSEN:
        remedy = f'if the sheet shows that day\'s close, give --column "{dated.heading.text}=as_of"'
        columns.sheet.warn(f"the book was opened at the start of the day in {dated.label}; {remedy}")
    # With only the day before's figures, it shows the start of its day.
    is_of_start = not closing and not columns.own("price", "balance", "amount", "market_price", "credit", "debit")
    is_of_close = dated.name == "as_of" and not is_of_start
    notation = columns.sheet.notation

    def read(cell: Any) -> datetime | None:
        if not word_in(cell):
            return None
        return moments.moment_in(cell, notation, END_OF_DAY if is_of_close else BARE_DATES[kind])

    return [Step("at", [dated.place], read)]


def of_opening(columns: Columns) -> list[Step]:
    dated = opening_date(columns)
    if not dated or columns.own("type"):
        return []
    sheet, days = columns.sheet, list[date]()

    def check(cell: Any, at: datetime, series: str | None) -> None:
        if not word_in(cell):
            return
        day, opens = moments.day_in(cell, sheet.notation), at.date()
        days[:] = days or [day]
        if day != days[0]:
            raise dated.refusal(text_of(cell), f"but an earlier row is of {days[0]}, and a book opens on one day", "")
        latest = sessions.trading_day_before(sheet.reading, series, opens) if series else None
        if day > opens or (latest and day < latest):
            raise dated.refusal(text_of(cell), f"so the sheet does not show what was held as {opens} began", "")

    return [Step("", [dated.place, "at", "series"], check, field="at")]
