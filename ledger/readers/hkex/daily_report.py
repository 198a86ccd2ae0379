"""HKEX's futures daily market report, as text or in the HTML in which it is served."""

import html
import re
from collections.abc import Iterator
from datetime import date, datetime

from ledger.model.refusal import Refusal
from ledger.readers.fields import Builder
from ledger.readers.notation import MONTHS, Notation
from ledger.readers.source import Calendar, Item, Source

PRODUCT = re.compile(r"\s*([A-Z][A-Z0-9]{2}) - .*Futures")
DAY = re.compile(r"(\d{1,2} [A-Z]{3} \d{4}), [A-Z]+DAY")
MONTH = re.compile(r"\s*([A-Z]{3})-(\d\d)\s")
ABBREVIATIONS = [name[:3].upper() for name in MONTHS]


def recognises(opening: str) -> bool:
    return "DAILY MARKET REPORT" in opening.upper() and bool(re.search(r"Settle-|Trading Day of the Exchange", opening))


def future_name(product: str, year: str, month: str) -> str:
    """HSI, 24 and MAY give HSI-2024-05."""
    return f"{product}-20{year}-{ABBREVIATIONS.index(month) + 1:02}"


def published(source: Source, calendar: Calendar, line: int, series: str, day: date, price: str) -> Item:
    """A publisher's price is stamped at the session's end, and is final for an expiring future."""
    try:
        is_future = series.count("-") == 2
        final = is_future and calendar.expires(series, day)
        given = {"type": "price", "series": series, "price": price, "day": day, "final": final}
        return Builder()(given | {"at": calendar.session_end(series, day)}), source.name, line
    except Refusal as refusal:
        return refusal, source.name, line


def in_time_order(items: list[Item]) -> list[Item]:
    """Refusals have no time, so they come first."""

    def order(item: Item) -> tuple[int] | tuple[int, datetime]:
        command, _, _ = item
        return (0,) if isinstance(command, Refusal) else (1, command.at)

    return sorted(items, key=order)


def _settlement_price(line: str) -> str | None:
    """None if the line does not have the three panels of a month."""
    match [panel.split() for panel in line.split("|")]:
        case [_after_hours, [_, _, _, _, price, _], _combined]:
            return price
    return None


def read(source: Source) -> Iterator[Item]:
    calendar = source.reading.calendar()
    product = ""
    day = None
    items = []
    ended = False
    for number, raw in enumerate(source.lines(), 1):
        line = html.unescape(re.sub(r"<[^<>]*>", "", raw))
        ended = ended or "END OF REPORT" in line
        if found := PRODUCT.match(line):
            product, ended = found[1], False
        elif days := DAY.findall(line):
            try:
                day = Notation().day(days[-1])  # the first is the evening before
            except Refusal as refusal:
                raise refusal.place(source.name, number) from None
        elif (found := MONTH.match(line)) and "EXPIRED" not in line.upper():
            month, year = found.groups()
            price = _settlement_price(line)
            if not (product and day and month in ABBREVIATIONS and price):
                cause = "expected a month's after-hours, day and combined figures, under a futures product and a day"
                raise Refusal("unreadable", cause, file=source.name, line=number)
            series = future_name(product, year, month)
            items.append(published(source, calendar, number, series, day, price))
    if not items or not ended:
        cause = "the report is cut short" if items else "the report has no futures settlement prices"
        raise Refusal("unreadable", cause, file=source.name)
    yield from in_time_order(items)
