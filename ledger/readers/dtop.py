"""HKCC's Daily Trading Activity and Open Positions file, as a source of settlement prices."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.readers.daily_report import ABBREVIATIONS, in_time_order, published
from ledger.readers.notation import Notation
from ledger.readers.source import Item, Source

COLUMNS = 21  # seven that name the series, then seven for calls and seven for puts
PRICES = {"C": 12, "P": 19}


def recognises(opening: str) -> bool:
    return bool(re.match(r'\s*"?H"?,"?DTOP"?,', opening))


def read(source: Source) -> Iterator[Item]:
    calendar = source.reading.calendar()
    items = list[Item]()
    unlisted = Counter[str]()
    day = None
    count = 0
    declared = None
    line = 0
    try:
        reader = csv.reader(source.lines())
        for cells in filter(lambda each: "".join(each).strip(" \x1a"), reader):
            line = reader.line_num
            if cells[0] == "H" and len(cells) > 3:
                day = Notation().day(cells[3])
            elif cells[0] == "T" and len(cells) > 1 and cells[1].isdecimal():
                declared = (declared or 0) + int(cells[1][:12])
            elif cells[0] == "01" and day and len(cells) == COLUMNS and cells[4] in ABBREVIATIONS:
                count += 1
                for series, price in _prices(cells):
                    if not calendar.is_listed(series):
                        unlisted[cells[3]] += 1
                    elif Notation(".").number(price):  # an expiring series, or a side that is not listed, shows 0
                        items.append(published(source, calendar, line, series, day, price))
            else:
                raise Refusal("unreadable", f"expected a DTOP header, a trailer, or a row of {COLUMNS} columns")
    except csv.Error as error:
        raise Refusal("unreadable", str(error), file=source.name, line=line + 1) from None
    except Refusal as refusal:
        raise refusal.place(source.name, line) from None
    if declared != count:
        trailer = "it has no trailer" if declared is None else f"its trailer says {declared}"
        raise Refusal(
            "unreadable",
            f"the file is cut short or altered: it has {count} rows, and {trailer}",
            file=source.name,
            line=line,
        )
    if unlisted:
        source.reading.warn(
            f"{source.name}: products that are not listed were passed over: {', '.join(sorted(unlisted))}"
        )
    yield from in_time_order(items)


def _prices(cells: list[str]) -> list[tuple[str, str]]:
    month = f"{cells[3]}-20{cells[5]}-{ABBREVIATIONS.index(cells[4]) + 1:02}"
    if not cells[6].strip("0. "):  # a future has no strike, and its figures stand where a call's would
        return [(month, cells[PRICES["C"]])]
    return [(parse_series(f"{month}-{cells[6]}-{right}").name(), cells[place]) for right, place in PRICES.items()]
