"""HKEX's futures daily market report, as text or in the HTML in which it is served."""

import html
import re
from collections.abc import Iterator
from datetime import date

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


def published(source: Source, calendar: Calendar, line: int, series: str, day: date, price: str) -> Item:
    """A publisher's price is stamped at the session's end, and is final for an expiring future."""
    try:
        final = series.count("-") == 2 and calendar.expires(series, day)
        given = {"type": "price", "series": series, "price": price, "day": day, "final": final}
        return Builder()(given | {"at": calendar.session_end(series, day)}), source.name, line
    except Refusal as refusal:
        return refusal, source.name, line


def in_time_order(items: list[Item]) -> list[Item]:
    return sorted(items, key=lambda item: (0,) if isinstance(item[0], Refusal) else (1, item[0].at))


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
            panels = [panel.split() for panel in line.split("|")]
            if not (product and day and found[1] in ABBREVIATIONS and len(panels) == 3 and len(panels[1]) == 6):
                cause = "expected a month's after-hours, day and combined figures, under a futures product and a day"
                raise Refusal("unreadable", cause, file=source.name, line=number)
            series = f"{product}-20{found[2]}-{ABBREVIATIONS.index(found[1]) + 1:02}"
            items.append(published(source, calendar, number, series, day, panels[1][4]))
    if not items or not ended:
        raise Refusal(
            "unreadable",
            "the report is cut short" if items else "the report has no futures settlement prices",
            file=source.name,
        )
    yield from in_time_order(items)
