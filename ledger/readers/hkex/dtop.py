"""HKCC's Daily Trading Activity and Open Positions file, as a source of settlement prices."""

import csv
import re

from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.readers.hkex.figures import Figures
from ledger.readers.hkex.names import ABBREVIATIONS, future_name
from ledger.readers.notation import Notation
from ledger.readers.source import Source

COLUMNS = 21  # seven that name the series, then seven for calls and seven for puts
HEADER, ROW, TRAILER = "H", "01", "T"  # the first cell of a record

# The positions of cells, from zero.
HEADER_DAY = 3
TRAILER_COUNT = 1
PRODUCT, MONTH, YEAR, STRIKE = 3, 4, 5, 6
PRICES = {"C": 12, "P": 19}


def recognises(opening: str) -> bool:
    return bool(re.match(r'\s*"?H"?,"?DTOP"?,', opening))


def figures(source: Source) -> list[Figures]:
    found = list[Figures]()
    day = None
    count = 0
    declared = None
    line = 0
    try:
        reader = csv.reader(source.lines())
        for cells in reader:
            if not "".join(cells).strip(" \x1a"):
                continue
            line = reader.line_num
            record = cells[0]
            if record == HEADER and len(cells) > HEADER_DAY:
                day = Notation().day(cells[HEADER_DAY])
            elif record == TRAILER and len(cells) > TRAILER_COUNT and cells[TRAILER_COUNT].isdecimal():
                declared = (declared or 0) + int(cells[TRAILER_COUNT][:12])
            elif record == ROW and day and len(cells) == COLUMNS and cells[MONTH] in ABBREVIATIONS:
                count += 1
                for series, price in _prices(cells):
                    value = Notation(".").number(price) or None  # an expiring series, or a side not listed, shows 0
                    found.append(Figures(line=line, day=day, product=cells[PRODUCT], series=series, price=value))
            else:
                raise Refusal("unreadable", f"expected a DTOP header, a trailer, or a row of {COLUMNS} columns")
    except csv.Error as error:
        raise Refusal("unreadable", str(error), file=source.name, line=line + 1) from None
    except Refusal as refusal:
        raise refusal.place(source.name, line) from None
    if declared != count:
        trailer = "it has no trailer" if declared is None else f"its trailer says {declared}"
        cause = f"the file is cut short or altered: it has {count} rows, and {trailer}"
        raise Refusal("unreadable", cause, file=source.name, line=line)
    return found


def _prices(cells: list[str]) -> list[tuple[str, str]]:
    future = future_name(cells[PRODUCT], cells[YEAR], cells[MONTH])
    strike = cells[STRIKE]
    if not strike.strip("0. "):  # a future has no strike, and its figures stand where a call's would
        return [(future, cells[PRICES["C"]])]
    return [(parse_series(f"{future}-{strike}-{right}").name(), cells[place]) for right, place in PRICES.items()]
