"""A series from the columns that name it, in full or in parts. Whatever they say twice must agree."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, TypeAlias

from msgspec import structs

from ledger.model.amounts import plain
from ledger.model.refusal import Refusal
from ledger.model.remembering import Remembered
from ledger.model.series import PATTERN, Series, parse_series
from ledger.readers import expiries
from ledger.readers.fields import FLAGS, HKATS, from_hkats, series_name
from ledger.readers.months import RIGHTS, day_spelled, month_in
from ledger.readers.notation import quoted
from ledger.readers.quantities import exact
from ledger.readers.source import lists_product
from ledger.readers.tables.cells import key, text_of, word_in, words
from ledger.readers.tables.columns import Column
from ledger.readers.tables.moments import day_in
from ledger.readers.tables.sheet import Sheet

# Some of: product, year, month, kind, strike, right; weekly, which is true or false; day, from a weekly's name;
# expiry, a date that the calendar has yet to place; first, a date that stands for its month.
Parts: TypeAlias = dict[str, Any]

NAMES = ("series", "product", "month", "expiry", "year", "strike", "right", "weekly")
CODE = re.compile(r"[A-Z][A-Z0-9]{0,11}", re.ASCII)
PRODUCT_NAMES = {
    "HSI": "恒指 恆指 恒生指數 恆生指數 恒生指数 hangsengindex",
    "MHI": "小恒指 小恆指 小型恒指 小型恆指 小型恒生指數 小型恒生指数 minihsi minihangseng minihangsengindex",
}
PRODUCTS = {name: code for code, names in PRODUCT_NAMES.items() for name in names.split()}
KINDS = {"future": re.compile(r"\bFUT(URES?)?\b|期[貨货]"), "option": re.compile(r"\b(OPT(IONS?)?|OO[PF])\b|期[權权]")}
CYCLES = {True: re.compile(r"\b(WEEKLY|WKLY)\b|每[周週]|[周週](?=期[權权])"), False: re.compile(r"\bMONTHLY\b|每月")}
IS_WEEKLY = FLAGS | {"w": True, "m": False, "standard": False, "quarterly": False}  # under a heading such as Weekly
SAYS_NOTHING = words("standard european american spot front near next 即月 現月 现月 下月 歐式 欧式 美式")
NEITHER_RIGHT = ("F", "N", "X", "0")
WEEKLY_DAYS = (3, 4)  # a weekly option expires on a Friday, or on the day before if that is a holiday


def parts_of(name: str) -> Parts:
    series = parse_series(name)
    parts = {"product": series.product, "year": series.year, "month": series.month, "kind": series.kind}
    if series.day:
        parts |= {"weekly": True, "day": series.day}
    return ({"strike": series.strike, "right": series.right, "weekly": False} if series.right else {}) | parts


def in_full(text: str, day: date) -> Parts | None:
    """HSI-2024-05 is the name of a month too, so another column may make an option of it. HSIK4 is only a future."""
    try:
        name = series_name(text)
        parts = parts_of(from_hkats(name, day))
    except Refusal:
        return None
    if "-" in name and "right" not in parts and not kind_in(text):
        del parts["kind"]
    if "day" in parts and not _is_exact(text):  # HSI 27JUN24 18200 C can be the monthly
        del parts["weekly"]
        parts["expiry"] = date(parts["year"], parts["month"], parts.pop("day"))
    return parts


def _is_exact(text: str) -> bool:
    return bool(PATTERN.fullmatch(text.upper()) or HKATS.fullmatch(text.upper()))


def cycle_in(text: str) -> tuple[Parts, str]:
    """What a word such as Weekly tells, and the text without it."""
    said = [is_weekly for is_weekly, pattern in CYCLES.items() if pattern.search(text)]
    if len(said) != 1:
        return {}, text
    return {"weekly": said[0]}, " ".join(CYCLES[said[0]].sub("", text).replace("()", "").split())


def kind_in(text: str) -> Parts:
    """What a description such as "Index futures" tells."""
    kinds = [kind for kind, pattern in KINDS.items() if pattern.search(text)]
    return {"kind": kinds[0]} if len(kinds) == 1 else {}


def right_in(text: str) -> Parts:
    right = RIGHTS.get(re.sub(r" ?(OPTIONS?|期[權权])$", "", text))
    return {"kind": "option", "right": right} if right else kind_in(text)


def month_parts(text: str, day: date) -> Parts:
    year, month = month_in(text) or ("", 0)
    if len(year) == 1:
        return {"year": parse_series(from_hkats(f"HSIF{year}", day)).year, "month": month}
    return {name: int(value) for name, value in (("year", year), ("month", month)) if value}


class SeriesReader:
    def __init__(self, sheet: Sheet, columns: Sequence[Column]) -> None:
        self._sheet, self._columns = sheet, columns
        self._seen = Remembered(self._answer)  # a list of many series has few months and strikes

    def read(self, day: date | None, *cells: Any) -> str | None:
        given = [(column, cell) for column, cell in zip(self._columns, cells, strict=True) if word_in(cell)]
        if day is None or not given:
            return None if day else ""  # without a day, the row is refused for its time
        if len(given) == 1 and given[0][0].name == "series" and not cycle_in(text := text_of(given[0][1]).upper())[0]:
            whole = from_hkats(series_name(text), day)
            if _is_exact(text) or not parse_series(whole).day:
                return whole
        parts: Parts = {}
        sources: dict[str, str] = {}
        for column, cell in given:
            for name, value in self._seen[column, type(cell), cell, day, parts.get("product")].items():
                if parts.setdefault(name, value) != value:
                    raise column.refusal(text_of(cell), f"which does not agree with {sources[name]}", "")
                sources.setdefault(name, f"{quoted(text_of(cell))} in {column.label}")
        filled = {column.name for column, _ in given}
        blank = {column.name: column.label for column in self._columns if column.name not in filled}
        series = _month_series(parts, sources, blank)
        if "right" not in parts and not parts.get("weekly") and in_full(text_of(given[0][1]), day):
            return series.name()  # a future that is named in full needs no date
        return self._with_day(series, parts, sources).name()

    def _answer(self, question: tuple[Column, type, Any, date, str | None]) -> Parts:
        """The cell's type is part of the question because, in a workbook, 1 and TRUE are equal."""
        column, _, cell, day, product = question
        return self._parts_in(column, cell, day, {"product": product} if product else {})

    def _parts_in(self, column: Column, cell: Any, day: date, known: Parts) -> Parts:
        text = text_of(cell).upper()
        if column.heading.multiple:
            raise column.refusal(text, "which the ledger cannot read as a part of a series", "")
        if column.name == "weekly" and key(text) in IS_WEEKLY:
            return {"weekly": IS_WEEKLY[key(text)]}
        cycle, rest = cycle_in(text)
        if column.name == "weekly" and not cycle:
            raise column.refusal(text, "which is neither weekly nor monthly", "")
        if not cycle:
            return self._plain_parts(column, cell, day, known)
        # The word outranks a spelling such as HSI JUN-24 18200 C, but not a code that is the monthly's own.
        found = self._plain_parts(column, rest, day, known) if rest and column.name != "weekly" else {}
        if _is_exact(rest) and found.get("weekly", cycle["weekly"]) != cycle["weekly"]:
            raise column.refusal(text, "which is both weekly and monthly", "")
        return found | cycle

    def _plain_parts(self, column: Column, cell: Any, day: date, known: Parts) -> Parts:
        text = text_of(cell).upper()
        if key(text) in SAYS_NOTHING:
            return {}
        match column.name:
            case "series" | "product":
                return in_full(text, day) or self._product(column, text, day, known)
            case "strike":
                return self._strike(cell)
            case "right":
                found, example = {"kind": "future"} if text in NEITHER_RIGHT else right_in(text), "C, P or F"
            case "year":
                found, example = _year(text), "a year"
            case _:
                found, example = month_parts(text, day) or self._dated(column, cell), "a month such as 2024-06"
        if not found and text != "0":
            raise column.refusal(text, f"which is not {example}")
        return found

    def _product(self, column: Column, text: str, day: date, known: Parts) -> Parts:
        """Beside a product that is already known, only a listed code can contradict it: the rest is description."""
        bare = re.sub("|".join(each.pattern for each in KINDS.values()), "", text).strip()
        code = PRODUCTS.get(key(bare), bare)
        if "product" not in known and (month := month_parts(text, day)).keys() == {"year", "month"}:
            return month  # as under a heading such as Contract
        if "product" not in known:
            if CODE.fullmatch(code):
                return {"product": code} | kind_in(text)
            if column.name == "series" and re.search(r"\d", text):
                series_name(text)  # refuses it, and says how a series is spelled
        elif CODE.fullmatch(code) and (code == known["product"] or lists_product(self._sheet.reading.calendar(), code)):
            return {"product": code} | kind_in(text)
        return kind_in(text)

    def _strike(self, cell: Any) -> Parts:
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        strike = exact(cell) if is_number else plain(self._sheet.notation.number(text_of(cell)))
        return {"kind": "option", "strike": strike} if strike else {"kind": "future"}

    def _dated(self, column: Column, cell: Any) -> Parts:
        """A spreadsheet stores a month as its first day."""
        text = text_of(cell).upper()
        if text.isalnum() and not text.isdigit() and (day := day_spelled(text)):  # no spreadsheet writes 01NOV24
            return {"year": day.year, "month": day.month, "expiry": day}
        try:
            day = day_in(cell, self._sheet.notation)
        except Refusal as refusal:
            if "--date-order" in refusal.cause:
                raise
            return {}
        is_month = day.day == 1 and (column.name == "month" or day.weekday() not in WEEKLY_DAYS)
        return {"year": day.year, "month": day.month, "first" if is_month else "expiry": day}

    def _with_day(self, series: Series, parts: Parts, sources: dict[str, str]) -> Series:
        weekly, expiry = parts.get("weekly"), parts.get("expiry")
        if "day" in parts:
            if expiry and expiry.day != parts["day"]:
                raise Refusal("doubtful", f"{sources['expiry']} does not agree with {sources['day']}")
            return structs.replace(series, day=parts["day"])
        if weekly and not expiry:
            if "first" not in parts:
                cause = f"{sources['weekly']} makes it a weekly option, but no column gives its expiry day"
                raise Refusal("missing", cause)
            expiry = parts["first"]
        found = self._expiring(series, expiry, weekly, sources.get("expiry") or sources["first"]) if expiry else series
        if series.right and weekly is None:
            self._warn_of_first_day(found, parts, sources)
        return found

    def _expiring(self, series: Series, expiry: date, weekly: bool | None, source: str) -> Series:
        calendar = self._sheet.reading.calendar()
        is_future = not (series.right or weekly)
        if is_future and 1 in (expiry.day, (expiry + timedelta(1)).day):
            return series
        if not weekly and expiries.is_monthly_day(calendar, series, expiry) is None:
            if is_future or weekly is False:
                return series
            if expiry.weekday() not in WEEKLY_DAYS:
                self._sheet.warn(f"{source} was read as a monthly expiry; the ledger has no dates yet to check it by")
                return series
        try:
            return expiries.expiring_on(calendar, series, expiry, weekly=weekly)
        except Refusal as refusal:
            remedy = "" if weekly else f"; if the monthly series is meant, give its month, as in {expiry:%Y-%m}"
            raise Refusal("doubtful", f"{source} {refusal.cause}{remedy}") from None

    def _warn_of_first_day(self, series: Series, parts: Parts, sources: dict[str, str]) -> None:
        """The first of a month can be the month or a weekly's day, and only the heading has told which."""
        calendar, first = self._sheet.reading.calendar(), series.first_day
        if series.day == 1:
            doubt = f"was read as the day of a weekly option; if it is a month, write {first:%Y-%m}"
            self._sheet.warn(f"{sources['expiry']} {doubt}")
        elif "first" in parts and "expiry" not in parts and expiries.is_weekly_day(calendar, series, first):
            doubt = "was read as a month; if it is the day of a weekly option, add a column Weekly"
            self._sheet.warn(f"{sources['first']} {doubt}")


def _year(text: str) -> Parts:
    found = re.fullmatch(r"(?:20)?(\d\d)年?", text)
    return {"year": 2000 + int(found[1])} if found else {}


def _month_series(parts: Parts, sources: dict[str, str], blank: dict[str, str]) -> Series:
    """The series but for a weekly's day. A weekly expiry with no strike is where its final price is given."""
    is_expiry = parts.get("weekly") and not parts.keys() & {"strike", "right"}
    is_option = parts.get("kind") == "option" and not is_expiry
    if parts.get("weekly") and parts.get("kind") == "future":
        raise Refusal("doubtful", f"{sources['weekly']} makes it a weekly option, but {sources['kind']} a future")
    for part in ("product", "month", "year", *(("strike", "right") if is_option else ())):
        if part not in parts:
            what = {"product": "product code", "right": "call or put"}.get(part, part)
            remedy = f'name its column with --column "HEADING={part}", or give --set {part}=VALUE'
            if part in blank:
                remedy = f"{blank[part]} is empty, and each row is for one series"
            reason = f"{sources['kind']} makes it an option, but " if part in ("strike", "right") else ""
            raise Refusal("missing", f"{reason}the series has no {what}; {remedy}")
    option = f"-{parts['strike']:f}-{parts['right']}" if is_option else ""
    return parse_series(f"{parts['product']}-{parts['year']}-{parts['month']:02}{option}")
