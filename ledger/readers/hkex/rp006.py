"""RP006, the clearing houses' file of settlement prices and implied volatilities. It has no open interest."""

import re
from datetime import date
from functools import partial

from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.readers.fields import HKATS, from_hkats
from ledger.readers.hkex import dcass
from ledger.readers.hkex.figures import Figures
from ledger.readers.notation import quoted
from ledger.readers.source import Calendar, Source, lists_product

COLUMNS = 11
CODE, MARKET, MARKET_NAME, CLASS, PRICE, VOLATILITY = 1, 2, 3, 4, 7, 10  # positions of cells, from zero
SHARE = "SP"  # after a class, the code of its share
HOUSES = ("HKCC", "SEOCH")
ANY_MONTH = "2000-01"


def recognises(opening: str) -> bool:
    return bool(re.match(r'\s*"?H"?,"?RP006(-[A-Z]+)?"?,', opening))


def _header(source: Source) -> str:
    return source.opening.lstrip().partition("\n")[0]


def _is_final(source: Source) -> bool:
    return "RP006-FINAL" in _header(source)


def superseded(sources: list[Source]) -> list[Source]:
    """Of HKEX's files in one zip. An early RP006 must not replace the prices of its day's final one."""

    def house_and_day(source: Source) -> tuple[str, ...]:
        cells = [cell.strip('" \r') for cell in _header(source).split(",")]
        return *cells[dcass.HEADER_DAY : dcass.HEADER_DAY + 1], *(cell for cell in cells if cell in HOUSES)

    reports = [each for each in sources if recognises(each.opening)]
    settled = {house_and_day(each) for each in reports if _is_final(each)}
    return [each for each in reports if not _is_final(each) and house_and_day(each) in settled]


def figures(source: Source) -> list[Figures]:
    if not _is_final(source):
        source.reading.warn(f"{source.name} is not the final RP006, so its prices may still change")
    return dcass.figures(source, partial(_of_row, source.reading.calendar()))


def _of_row(calendar: Calendar, cells: list[str], line: int, day: date) -> list[Figures]:
    if len(cells) != COLUMNS:
        raise Refusal("unreadable", f"a row of RP006 has {COLUMNS} columns, and this has {len(cells)}")
    code, product = cells[CODE], cells[CLASS]
    price = dcass.number(cells[PRICE] or "0", "settlement price") or None
    if code == product + SHARE:
        is_index = calendar.is_listed(f"{product}-{ANY_MONTH}")  # its level must not become the price of its futures
        return [] if is_index else [Figures(line=line, day=day, product=product, series=product, price=price)]
    if not HKATS.fullmatch(code):
        if lists_product(calendar, product):  # an odd code in any other is no reason to refuse the file
            raise Refusal("unreadable", f"{quoted(code)} is not a HKATS code such as TCH500.00G5 or HSIN5")
        return [Figures(line=line, day=day, product=product, series=product)]
    series = parse_series(from_hkats(code, day))
    if dcass.is_weekly(cells[MARKET], cells[MARKET_NAME]) and not series.day:
        raise Refusal("unreadable", f"{code} is in a weekly market, and has no expiry day such as W11")
    percent = dcass.number(cells[VOLATILITY] or "0", "implied volatility")
    volatility = percent / 100 if percent and series.right else None
    return [
        Figures(line=line, day=day, product=series.product, series=series.name(), price=price, volatility=volatility)
    ]
