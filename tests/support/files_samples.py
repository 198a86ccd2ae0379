"""Small files, and what the readers make of them."""

import io
from contextlib import ExitStack
from datetime import date, datetime, time
from functools import cache

import pytest
import simplefix
import xlsxwriter
from msgspec import to_builtins

from ledger import Refusal
from ledger.books import genesis
from ledger.books.loading import MarketCalendar
from ledger.clearing.core.market import Market
from ledger.model.times import ORIGIN
from ledger.readers.files import Files
from ledger.readers.source import Reading

ADMITTED = "2024-01-02T09:00 admit participant=A\nadmit participant=B\n"
HEADER = "id,at,series,buyer,seller,quantity,price\n"
ROW = "T1,2024-04-24T10:00,HSI-2024-05,A,B,3,17000\n"

REPORT = """HANG SENG INDEX FUTURES DAILY MARKET REPORT (Final)

HSI - Hang Seng Index Futures HK$50 per index point

          Prev. Trading Day of the Exchange                       Trading Day of the Exchange
          26 APR 2024, FRIDAY                                     29 APR 2024, MONDAY

Contract  *Open  *Daily  *Daily  *Close  Volume  |  *Open  *Daily  *Daily  Volume  Settle-  Chg in |
APR-24   17,601  17,602  17,603  17,604   1,000  | 17,605  17,606  17,607   2,000   17,842    +173 | 1 2 3 4 -5
MAY-24   17,701  17,702  17,703  17,704   1,000  | 17,705  17,706  17,707   2,000   17,750     -57 | 1 2 3 4 +5

APR-24/MAY-24    Calendar Spread          35        145         14     2,661

                             *** END OF REPORT ***
"""
DTOP = """"H","DTOP","DCASS","20240429","20240429195925","HKCC",1
"01","HSI","HANG SENG FUTURES & OPTIONS","HSI","APR","24",17000,0,0,0,0,0,0,-700,9,8,0,0,0,0,-1
"01","HSI","HANG SENG FUTURES & OPTIONS","HSI","MAY","24",17600,11,12,13,14,15,480,17,21,22,23,24,25,330,-27
"01","XHS","FLEXIBLE HANG SENG INDEX OPTIONS","XHS","JUN","24",16800,0,0,0,0,0,0,0,0,0,0,0,0,322,-19
"T",3,"EOF"
"""
TERMS = {55: "HSI-2024-05", 32: 3, 31: 17000, 60: "20240424-02:00:00"}
SIDES = [(552, 2), (54, 1), (1, "A"), (54, 2), (1, "B")]


def fix(tags, sides=SIDES, kind="AE"):
    """simplefix works out BodyLength and CheckSum."""
    message = simplefix.FixMessage()
    for tag, value in [(8, "FIX.4.4"), (35, kind), *tags.items(), *sides]:
        message.append_pair(tag, value)
    return message.encode() + b"\n"


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        forms = {datetime: "dd/mm/yyyy hh:mm", date: "d-mmm-yy", time: "hh:mm:ss"}
        styles = {kind: book.add_format({"num_format": form}) for kind, form in forms.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for place, cell in enumerate(row):
                    sheet.write(number, place, cell, styles.get(type(cell)))
    return content.getvalue()


class NewLedger(MarketCalendar):
    """What an HKCC ledger with no trades would tell a reader."""

    def __init__(self):
        super().__init__(Market.of(genesis.records("HKCC", ORIGIN)), None)

    def trades_among(self, names):
        return []


new_ledger = cache(NewLedger)


def beside(headings, *cells):
    """A table with more columns, and a trade for each of `cells`: T1, T2 and so on."""
    rows = (f"{ROW.strip().replace('T1,', f'T{number},')},{each}\n" for number, each in enumerate(cells, 1))
    return f"{HEADER.strip()},{headings}\n" + "".join(rows)


def saved(folder, content, name="given"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def read(path, warnings=None, **flags):
    """A file's commands as plain data, in the file's own order and with no ledger; or its first refusal."""
    reading, commands = Reading(new_ledger, ([] if warnings is None else warnings).append, **flags), []
    with ExitStack() as stack:
        for command, file, line in Files([str(path)], reading, stack).as_written():
            if isinstance(command, Refusal):
                raise command.place(file, line)
            commands.append(to_builtins(command))
    return commands


def refusal(folder, content, **flags):
    with pytest.raises(Refusal) as refused:
        read(saved(folder, content), **flags)
    return refused.value
