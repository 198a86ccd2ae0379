"""Numbers, dates and times as people write them. What reads two ways is settled by the rest of the file, or refused."""

import copy
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cached_property

from ledger.model.refusal import Refusal
from ledger.model.times import HONG_KONG

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
ABBREVIATIONS = [name[:3].upper() for name in MONTHS]
GROUPED = {
    mark: re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(\{mark}\d*)?|[-+]?\{mark}\d+", re.ASCII)
    for mark, group in ((".", ","), (",", "."))
}
EXPONENT = re.compile(r"[-+]?\d(?:[.,]\d{1,20})?E[-+]?\d{1,2}", re.ASCII | re.IGNORECASE)
ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[-+]\d\d:?\d\d)?", re.ASCII)
CLOCK = re.compile(
    r"(?:^|[ T,]+|(?<=日))(?P<half>上午|下午)? ?(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<part>\d{1,9}))?)?"
    r" ?(?P<suffix>[AP]\.?M\.?|上午|下午)? ?(?P<zone>Z|UTC|GMT|HKT|[-+]\d\d(?::?\d\d)?)?$",
    re.ASCII | re.IGNORECASE,
)
YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d{1,2})[-/.月] ?(\d{1,2})日?|(\d\d)(\d\d))", re.ASCII)
YEAR_LAST = re.compile(r"(?P<first>\d{1,2})[-/.](?P<second>\d{1,2})[-/.](?P<year>\d{4}|\d\d)(?!\d)", re.ASCII)
SERIAL = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)
NAMED = re.compile(
    r"(?:[a-z]+day,? )?"
    r"(?:(?P<day_first>\d{1,2})[-/ ]?(?P<month_second>[a-z]{3,9})\.?"
    r"|(?P<month_first>[a-z]{3,9})\.? (?P<day_second>\d{1,2}))"
    r"[-/, ]+(?P<year>\d{4}|\d\d)",
    re.ASCII,
)


def tidy(text: str) -> str:
    """Full-width forms as ASCII, with no stray or invisible spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x200B: None, 0xFEFF: None})
    return " ".join(text.split())


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Notation:
    """How one file writes numbers and dates.

    `numbers` and `dates` give all its cells of each sort, and are read only if one cell is ambiguous. Failing that
    evidence, 1.234 and 1,234 are read with the `usual_mark` of the file's format; `warn` is then told of the comma.
    """

    def __init__(
        self,
        decimal: str | None = None,
        date_order: str | None = None,
        usual_mark: str | None = ".",
        numbers: Callable[[], Iterable[str]] = tuple,
        dates: Callable[[], Iterable[str]] = tuple,
        *,
        warn: Callable[[str], object] | None = None,
    ) -> None:
        self.decimal_mark, self._date_order, self._usual_mark = decimal, date_order, usual_mark
        self._numbers, self._dates, self._warn = numbers, dates, warn
        self.zone: tzinfo = HONG_KONG  # of a time that names none

    def in_zone(self, zone: tzinfo) -> "Notation":
        other = copy.copy(self)
        other.zone = zone
        return other

    def number(self, text: str, *, whole: bool = False) -> Decimal:
        text = tidy(text)
        allowed = [self.decimal_mark] if self.decimal_mark else [".", ","]
        marks = [mark for mark in allowed if GROUPED[mark].fullmatch(text)]
        if not marks and _loses_nothing(text):
            return Decimal(text.replace(",", "."))
        if not marks or len(text) > 40:
            raise Refusal("invalid", f"{quoted(text)} is not a number{self._hint(text)}")
        readings = {mark: Decimal(re.sub(rf"[^-+\d{mark}]", "", text).replace(",", ".")) for mark in marks}
        if len(set(readings.values())) == 1:
            return readings[marks[0]]
        return self._choose_reading(text, readings, whole=whole)

    def _choose_reading(self, text: str, readings: dict[str, Decimal], *, whole: bool) -> Decimal:
        """`readings` has the number that `text` would be with each decimal mark."""
        if mark := self._mark_shown():
            return readings[mark]
        if self._usual_mark:
            if self._warn and "," in text and not whole:
                self._warn(
                    "commas in numbers were read as thousands separators;"
                    " if they are decimal marks, give --decimal comma"
                )
            return readings[self._usual_mark]
        integers = [each for each in readings.values() if each == each.to_integral_value()]
        if whole and len(integers) == 1:
            return integers[0]
        first, second = readings.values()
        cause = f"{quoted(text)} can be {first} or {second}; say which with --decimal point or --decimal comma"
        raise Refusal("invalid", cause)

    def _hint(self, text: str) -> str:
        if re.fullmatch(r"[\d.,]+E[-+]?\d+", text, re.IGNORECASE):
            return "; a spreadsheet may have rounded it, so save it in full"
        return f" with {self.decimal_mark!r} as the decimal mark" if self.decimal_mark else ""

    def _mark_shown(self) -> str | None:
        if len(self._marks) > 1:
            raise Refusal("invalid", "the file has both decimal points and decimal commas; say which with --decimal")
        return next(iter(self._marks), None)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of the numbers that read only one way."""
        marks = set()
        for text in set(self._numbers()):
            fitting = [mark for mark in ".," if GROUPED[mark].fullmatch(tidy(text))]
            if len(fitting) == 1:
                marks.update(fitting)
        return marks

    def day(self, text: str) -> date:
        text = tidy(text)
        clock = CLOCK.search(text)
        if clock and not any(int(clock[part] or 0) for part in ("hour", "minute", "second")):
            text = text[: clock.start()]  # a spreadsheet's midnight
        try:
            if found := YEAR_FIRST.fullmatch(text):
                return date(*(int(part) for part in found.groups() if part))
            if found := YEAR_LAST.fullmatch(text):
                return self._year_last(text, *found.groups())
            if found := NAMED.fullmatch(text.lower()):
                month = _month(found["month_first"] or found["month_second"])
                day = int(found["day_first"] or found["day_second"])
                return date(_year(found["year"]), month, day)
        except ValueError:
            pass
        hint = "; if it is a spreadsheet's day number, format the cell as a date" if SERIAL.fullmatch(text) else ""
        raise Refusal("invalid", f"{quoted(text)} is not a date such as 2024-04-24{hint}")

    def _year_last(self, text: str, first: str, second: str, year: str) -> date:
        order = self._date_order
        if len(year) == 2 and order == "ymd":
            return date(_year(first), int(second), int(year))
        if len(year) == 4 and not order:
            order = self._order_shown() or _evident_order(int(first), int(second))
        if order not in ("dmy", "mdy"):
            choices = "dmy or mdy" if len(year) == 4 else "dmy, mdy or ymd"
            raise Refusal("invalid", f"{quoted(text)} can be more than one date; say which with --date-order {choices}")
        day, month = (first, second) if order == "dmy" else (second, first)
        return date(_year(year), int(month), int(day))

    def _order_shown(self) -> str | None:
        if len(self._orders) > 1:
            raise Refusal("invalid", "the file has both day-first and month-first dates; say which with --date-order")
        return next(iter(self._orders), None)

    @cached_property
    def _orders(self) -> set[str]:
        """The orders of the dates that read only one way."""
        orders = set()
        for text in self._dates():
            if found := YEAR_LAST.match(tidy(text)):
                if int(found["first"]) > 12:
                    orders.add("dmy")
                if int(found["second"]) > 12:
                    orders.add("mdy")
        return orders

    def moment(self, text: str, bare_date: time | None = None) -> datetime:
        """A time in Hong Kong. A date alone is refused, unless `bare_date` says what time of day it stands for."""
        try:
            found = datetime.fromisoformat(text) if ISO.fullmatch(text) else self._spelled(tidy(text), bare_date)
            return in_hong_kong(found, self.zone)
        except (ValueError, OverflowError):
            raise Refusal("invalid", f"{quoted(text)} is not a time such as 2024-04-24T10:00") from None

    def _spelled(self, text: str, bare_date: time | None) -> datetime:
        clock = CLOCK.search(text)
        if not clock:
            if not text[:1].isalnum() or not re.search(r"[-/. 年]|^\d{8}$", text):
                raise ValueError
            day = self.day(text)
            if bare_date is None:
                raise Refusal("invalid", f"{quoted(text)} has no time of day")
            return datetime.combine(day, bare_date, HONG_KONG)
        if not clock.start():
            raise Refusal("invalid", f"{quoted(text)} has no date")
        hour, minute, second, microsecond = _clock_parts(clock)
        day = self.day(text[: clock.start()])
        zone = _zone(clock["zone"].upper()) if clock["zone"] else self.zone
        return datetime.combine(day, time(hour, minute, second, microsecond), zone)


def _loses_nothing(text: str) -> bool:
    """Whether a number with an exponent is complete, as 1.82E+04 is taken to be, and 1.23457E+11 is not."""
    if not EXPONENT.fullmatch(text):
        return False
    number = Decimal(text.replace(",", "."))
    _, digits, unwritten_zeros = number.as_tuple()
    if int(unwritten_zeros) <= 0:
        return True
    is_round = len(digits) <= 2 or digits[-1] == 0
    is_short = len(digits) <= 4 and int(unwritten_zeros) <= 2
    return number.adjusted() < 11 and (is_round or is_short)  # a spreadsheet rounds from 12 digits on, unasked


def in_hong_kong(moment: datetime, zone: tzinfo = HONG_KONG) -> datetime:
    """`zone` is that of a time that has none."""
    found = (moment if moment.tzinfo else datetime.combine(moment, moment.time(), zone)).astimezone(HONG_KONG)
    if not 1900 <= found.year < 9000:
        raise ValueError
    return found


def _clock_parts(clock: re.Match[str]) -> tuple[int, int, int, int]:
    hour = int(clock["hour"])
    half = (clock["half"] or clock["suffix"] or "").upper()
    if half:
        if not 1 <= hour <= 12:
            raise ValueError
        is_afternoon = half.startswith(("P", "下"))
        hour = hour % 12 + (12 if is_afternoon else 0)
    microsecond = int((clock["part"] or "").ljust(6, "0")[:6])
    return hour, int(clock["minute"]), int(clock["second"] or 0), microsecond


def _evident_order(first: int, second: int) -> str | None:
    """The order of day and month, if one date is enough to settle it."""
    if first > 12 or first == second:
        return "dmy"
    return "mdy" if second > 12 else None


def _month(abbreviation: str) -> int:
    for number, name in enumerate(MONTHS, 1):
        if name.startswith(abbreviation):
            return number
    raise ValueError


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) <= 2 else 0)


def _zone(text: str) -> timezone:
    if text[0] not in "+-":
        return HONG_KONG if text == "HKT" else timezone(timedelta())
    digits = text[1:].replace(":", "")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-offset if text.startswith("-") else offset)
