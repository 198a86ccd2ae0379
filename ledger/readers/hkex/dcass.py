"""What the files of DCASS, HKEX's clearing system, have in common: a header, rows, and a trailer that counts them."""

import csv
import re
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal

from ledger.model.refusal import Refusal
from ledger.readers.hkex.figures import Figures
from ledger.readers.notation import Notation, quoted
from ledger.readers.source import Source

HEADER, ROW, TRAILER = "H", "01", "T"  # the first cell of a record
HEADER_DAY, TRAILER_COUNT = 3, 1  # positions of cells, from zero
PLAIN = re.compile(r"\d{1,15}(\.\d{1,15})?", re.ASCII)
WEEKLY_MARKET = re.compile(r"WSO|WK\d+")


def figures(source: Source, of_row: Callable[[list[str], int, date], Iterable[Figures]]) -> list[Figures]:
    """`of_row` is given a row's cells, its line and its day. Several files may have been joined into one."""
    found = list[Figures]()
    day = None  # None between a trailer and the next header
    count = line = 0
    try:
        reader = csv.reader(source.lines())
        for cells in reader:
            if not "".join(cells).strip(" \x1a"):
                continue
            line = reader.line_num
            record = cells[0]
            if record == ROW and day:
                count += 1
                found += of_row([cell.strip() for cell in cells], line, day)
            elif record == HEADER and len(cells) > HEADER_DAY:
                if day:
                    raise _cut_short(count, "it has no trailer")
                day, count = Notation().day(cells[HEADER_DAY]), 0
            elif record == TRAILER and day and len(cells) > TRAILER_COUNT and cells[TRAILER_COUNT].isdecimal():
                if (declared := int(cells[TRAILER_COUNT][:12])) != count:
                    raise _cut_short(count, f"its trailer says {declared}")
                if not count:
                    source.reading.warn(f"{source.name} has no rows for {day}, as on a day when the market is closed")
                day = None
            else:
                raise Refusal(
                    "unreadable", 'expected an "H" header, then "01" rows, then a "T" trailer with their count'
                )
        if day:
            raise _cut_short(count, "it has no trailer")
    except csv.Error as error:
        raise Refusal("unreadable", str(error), file=source.name, line=line + 1) from None
    except Refusal as refusal:
        raise refusal.place(source.name, line) from None
    return found


def _cut_short(count: int, trailer: str) -> Refusal:
    return Refusal("unreadable", f"the file is cut short or altered: it has {count} rows, and {trailer}")


def is_weekly(market: str, name: str) -> bool:
    """Weekly options have the code of their monthly ones, and a market of their own."""
    return bool(WEEKLY_MARKET.fullmatch(market)) or "WEEKLY" in name.upper()


def number(cell: str, what: str) -> Decimal:
    if PLAIN.fullmatch(cell):  # nearly always, and much quicker
        return Decimal(cell)
    try:
        return Notation(".").number(cell)
    except Refusal:
        raise Refusal("unreadable", f"the {what} is {quoted(cell)}, which is not a number") from None


def lots(cell: str, what: str) -> int:
    count = number(cell, what)
    if count < 0 or count != int(count):
        raise Refusal("unreadable", f"the {what} is {quoted(cell)}, which is not a number of lots")
    return int(count)
