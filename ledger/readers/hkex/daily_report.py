"""HKEX's futures daily market report, as text or in the HTML in which it is served."""

import html
import re

from ledger.model.refusal import Refusal
from ledger.readers.hkex.figures import Figures
from ledger.readers.hkex.names import ABBREVIATIONS, future_name
from ledger.readers.notation import Notation
from ledger.readers.source import Source

PRODUCT = re.compile(r"\s*([A-Z][A-Z0-9]{2}) - .*Futures")
DAY = re.compile(r"(\d{1,2} [A-Z]{3} \d{4}), [A-Z]+DAY")
MONTH = re.compile(r"\s*([A-Z]{3})-(\d\d)\s")


def recognises(opening: str) -> bool:
    return "DAILY MARKET REPORT" in opening.upper() and bool(re.search(r"Settle-|Trading Day of the Exchange", opening))


def _settlement_price(line: str) -> str | None:
    """None if the line does not have the three panels of a month."""
    match [panel.split() for panel in line.split("|")]:
        case [_after_hours, [_, _, _, _, price, _], _combined]:
            return price
    return None


def figures(source: Source) -> list[Figures]:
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
            items.append(
                Figures(line=number, day=day, product=product, series=series, price=Notation(".").number(price))
            )
    if not items or not ended:
        cause = "the report is cut short" if items else "the report has no futures settlement prices"
        raise Refusal("unreadable", cause, file=source.name)
    return items
