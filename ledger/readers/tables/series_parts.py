"""A series from the columns that name it, in full or in parts. Whatever they say twice must agree."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, TypeAlias

from ledger.model.amounts import plain
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.readers.fields import exact, from_hkats, series_name
from ledger.readers.months import RIGHTS, month_in
from ledger.readers.notation import quoted
from ledger.readers.tables.cells import key, text_of, word_in, words
from ledger.readers.tables.columns import Column
from ledger.readers.tables.moments import day_in
from ledger.readers.tables.sheet import Sheet

Parts: TypeAlias = dict[str, Any]  # some of: product, year, month, expiry, kind, strike, right

NAMES = ("series", "product", "month", "expiry", "year", "strike", "right")
CODE = re.compile(r"[A-Z][A-Z0-9]{0,11}", re.ASCII)
PRODUCT_NAMES = {
    "HSI": "恒指 恆指 恒生指數 恆生指數 恒生指数 hangsengindex",
    "MHI": "小恒指 小恆指 小型恒指 小型恆指 小型恒生指數 小型恒生指数 minihsi minihangseng minihangsengindex",
}
PRODUCTS = {name: code for code, names in PRODUCT_NAMES.items() for name in names.split()}
KINDS = {"future": re.compile(r"\bFUT(URES?)?\b|期[貨货]"), "option": re.compile(r"\bOPT(IONS?)?\b|期[權权]")}
WEEKLY = re.compile(r"\bWEEKLY\b|每[周週]|[周週]期[權权]")
SAYS_NOTHING = words("monthly standard european american spot front near next 即月 現月 现月 下月 歐式 欧式 美式")
NEITHER_RIGHT = ("F", "N", "X", "0")
WEEKLY_DAYS = (3, 4)  # a weekly option expires on a Friday, or on the day before if that is a holiday


def parts_of(name: str) -> Parts:
    series = parse_series(name)
    parts = {"product": series.product, "year": series.year, "month": series.month, "kind": series.kind}
    return parts | ({"strike": series.strike, "right": series.right} if series.right else {})


def in_full(text: str, day: date) -> Parts | None:
    """HSI-2024-05 is the name of a month too, so another column may make an option of it. HSIK4 is only a future."""
    try:
        name = series_name(text)
        parts = parts_of(from_hkats(name, day))
    except Refusal:
        return None
    if "-" in name and "right" not in parts and not kind_in(text):
        del parts["kind"]
    return parts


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

    def read(self, day: date | None, *cells: Any) -> str | None:
        given = [(column, cell) for column, cell in zip(self._columns, cells, strict=True) if word_in(cell)]
        if day is None or not given:
            return None if day else ""  # without a day, the row is refused for its time
        if len(given) == 1 and given[0][0].name == "series":
            return from_hkats(series_name(text_of(given[0][1])), day)
        parts: Parts = {}
        sources: dict[str, str] = {}
        for column, cell in given:
            for name, value in self._parts_in(column, cell, day, parts).items():
                if parts.setdefault(name, value) != value:
                    raise column.refusal(text_of(cell), f"which does not agree with {sources[name]}", "")
                sources.setdefault(name, f"{quoted(text_of(cell))} in {column.label}")
        name = _name_from(parts, sources)
        is_named_future = "right" not in parts and in_full(text_of(given[0][1]), day)
        if "expiry" in parts and not is_named_future:
            self._require_monthly(name, parts["expiry"], sources["expiry"])
        return name

    def _parts_in(self, column: Column, cell: Any, day: date, known: Parts) -> Parts:
        text = text_of(cell).upper()
        if column.heading.multiple or WEEKLY.search(text):
            raise column.refusal(text, "which the ledger cannot read as a part of a monthly series", "")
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
        elif CODE.fullmatch(code) and (code == known["product"] or self._is_listed(code, day)):
            return {"product": code} | kind_in(text)
        return kind_in(text)

    def _is_listed(self, code: str, day: date) -> bool:
        calendar = self._sheet.reading.calendar()
        return any(calendar.is_listed(f"{code}-{day.year}-01{option}") for option in ("", "-1-C"))

    def _strike(self, cell: Any) -> Parts:
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        strike = exact(cell) if is_number else plain(self._sheet.notation.number(text_of(cell)))
        return {"kind": "option", "strike": strike} if strike else {"kind": "future"}

    def _dated(self, column: Column, cell: Any) -> Parts:
        """A spreadsheet stores a month as its first day."""
        try:
            day = day_in(cell, self._sheet.notation)
        except Refusal as refusal:
            if "--date-order" in refusal.cause:
                raise
            return {}
        is_month = day.day == 1 and (column.name == "month" or day.weekday() not in WEEKLY_DAYS)
        return {"year": day.year, "month": day.month} | ({} if is_month else {"expiry": day})

    def _require_monthly(self, name: str, expiry: date, source: str) -> None:
        is_option = bool(parse_series(name).right)
        is_edge_of_month = 1 in (expiry.day, (expiry + timedelta(1)).day)
        if (is_edge_of_month and not is_option) or self._can_expire(name, expiry, is_option=is_option):
            return
        cause = f"{source} is not the day on which {name} expires"
        cause += ", and weekly options are not listed" if is_option else ""
        raise Refusal("doubtful", f"{cause}; if the monthly series is meant, give its month, as in {expiry:%Y-%m}")

    def _can_expire(self, name: str, day: date, *, is_option: bool) -> bool:
        try:
            return self._sheet.reading.calendar().expires(name, day)
        except Refusal:  # its product, or its year, is not yet known: the same load may bring it
            return not (is_option and day.weekday() in WEEKLY_DAYS)


def _year(text: str) -> Parts:
    found = re.fullmatch(r"(?:20)?(\d\d)年?", text)
    return {"year": 2000 + int(found[1])} if found else {}


def _name_from(parts: Parts, sources: dict[str, str]) -> str:
    is_option = parts.get("kind") == "option"
    for part in ("product", "month", "year", *(("strike", "right") if is_option else ())):
        if part not in parts:
            what = {"product": "product code", "right": "call or put"}.get(part, part)
            remedy = f'name its column with --column "HEADING={part}", or give --set {part}=VALUE'
            reason = f"{sources['kind']} makes it an option, but " if part in ("strike", "right") else ""
            raise Refusal("missing", f"{reason}the series has no {what}; {remedy}")
    option = f"-{parts['strike']:f}-{parts['right']}" if is_option else ""
    return parse_series(f"{parts['product']}-{parts['year']}-{parts['month']:02}{option}").name()
