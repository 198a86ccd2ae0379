"""DTOP, the Daily Trading Activity and Open Positions file of HKCC and of SEOCH."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from typing import NamedTuple

from msgspec import structs

from ledger.model.refusal import Refusal
from ledger.model.series import Series, parse_series
from ledger.model.times import DAY
from ledger.readers.hkex import dcass
from ledger.readers.hkex.figures import Figures
from ledger.readers.notation import ABBREVIATIONS, quoted
from ledger.readers.source import Source


class Layout(NamedTuple):
    """Positions of cells, from zero."""

    day: int | None  # of expiry
    month: int  # the year follows it
    strike: int | None
    first: int  # of the future's or the call's figures; the put's follow them


LAYOUTS = {21: Layout(None, 4, 6, 7), 22: Layout(4, 5, 7, 8), 14: Layout(4, 5, None, 7)}  # by the number of columns
MARKET, MARKET_NAME, PRODUCT = 1, 2, 3
GROSS, PRICE, WIDTH = 0, 5, 7  # within one series' figures

# Options on futures can stand under their index's code. "FUTURES & OPTIONS" is the market of the ordinary ones.
ON_FUTURES = re.compile(r"FUTURES OPTION|OPTIONS? ON .*FUTURES")
OPTIONS_ON_FUTURES = {"HSI": "PHS", "HHI": "PHH", "HTI": "PTE"}
MOST_MOVED = 5  # days by which a holiday that only one side knows of can move an expiry


def recognises(opening: str) -> bool:
    return bool(re.match(r'\s*"?H"?,"?DTOP"?,', opening))


def figures(source: Source) -> list[Figures]:
    rows = _Rows(source)
    found = dcass.figures(source, rows.figures)
    if rows.strangers:
        cause = "these rows were left out, because the ledger's contract of that month expires on another day"
        source.reading.warn(f"{source.name}: {cause}: {'; '.join(rows.strangers)}")
    return found


class _Rows:
    def __init__(self, source: Source) -> None:
        self._calendar = source.reading.calendar()
        self._expires_about = cache(self._work_out_expires_about)
        self._markets: dict[tuple[date, str], str] = {}  # by day and series, the market that gave it
        self.strangers: dict[str, None] = {}

    def figures(self, cells: list[str], line: int, day: date) -> Iterator[Figures]:
        if not (layout := LAYOUTS.get(len(cells))):
            cause = f"a row of DTOP has 21 or 22 columns for options, or 14 for futures, and this has {len(cells)}"
            raise Refusal("unreadable", cause)
        strike = cells[layout.strike] if layout.strike else ""
        is_option = bool(strike.strip("0. "))  # in the old layout, a future's figures can stand where a call's would
        if layout.strike and layout.day and not is_option:
            raise Refusal("unreadable", "this is a row of options, and it has no strike")
        if not (expiry := self._expiry(cells, layout, is_option=is_option)):
            return
        names = [f"{expiry}-{strike}-{right}" for right in "CP"] if is_option else [expiry]
        for place, series in enumerate(map(parse_series, names)):
            self._require_one_market(series.name(), day, cells[MARKET])
            own = cells[layout.first + place * WIDTH :]
            yield Figures(
                line=line,
                day=day,
                product=series.product,
                series=series.name(),
                price=dcass.number(own[PRICE], "settlement price") or None,  # an expiring or absent series shows 0
                open_interest=dcass.lots(own[GROSS], "gross open interest"),
            )

    def _expiry(self, cells: list[str], layout: Layout, *, is_option: bool) -> str | None:
        """The name of the row's month or week. None if it is of some other contract with the same code."""
        product, market_name = cells[PRODUCT], cells[MARKET_NAME]
        if is_option and ON_FUTURES.search(market_name.upper()):
            product = OPTIONS_ON_FUTURES.get(product, product)
        expires = _expiry_day(cells, layout)
        month = Series(product, expires.year, expires.month)
        if dcass.is_weekly(cells[MARKET], market_name):
            if not layout.day:
                raise Refusal("unreadable", "a weekly option needs its expiry day, and this layout has none")
            return structs.replace(month, day=expires.day).expiry_name
        if layout.day and not self._expires_about(month.month_name + ("-1-C" if is_option else ""), expires):
            self.strangers[f"{product} {expires} in market {cells[MARKET]}"] = None
            return None
        return month.month_name

    def _work_out_expires_about(self, series: str, day: date) -> bool:
        """True also where the ledger cannot tell: for a product that it lacks, or a month beyond its calendar."""
        try:
            return any(self._calendar.expires(series, day + n * DAY) for n in range(-MOST_MOVED, MOST_MOVED + 1))
        except Refusal:
            return True

    def _require_one_market(self, series: str, day: date, market: str) -> None:
        first = self._markets.setdefault((day, series), market)
        if first != market and self._calendar.is_listed(series):
            raise Refusal("doubtful", f"markets {first} and {market} both have a row that would be {series}")


def _expiry_day(cells: list[str], layout: Layout) -> date:
    """The first of the month, in the layout that has no day."""
    day, month, year = cells[layout.day] if layout.day else "1", cells[layout.month], cells[layout.month + 1]
    with suppress(ValueError):
        if re.fullmatch(r"\d\d? \d\d", f"{day} {year}", re.ASCII):
            return date(2000 + int(year), ABBREVIATIONS.index(month) + 1, int(day))
    given = " ".join(cells[layout.day or layout.month : layout.month + 2])
    raise Refusal("unreadable", f"{quoted(given)} is not an expiry such as {'30 ' if layout.day else ''}JUL 25")
