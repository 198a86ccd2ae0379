"""A table of a daily report, in text or in CSV. Its columns are found by their headings."""

import csv
import re
import unicodedata
from decimal import Decimal
from functools import cached_property
from itertools import dropwhile
from typing import NamedTuple

from ledger.model.refusal import Refusal

START = re.compile(r'[ "]*(CONTRACT|EXPIRY|合约|到期)[^\d=]*$')
MIN_COLUMNS = 5
# A heading's words on one line. Headings can touch, as in *Contract*Contract, or be only one space apart.
WORDS = re.compile(r"[^\s*#]+(?: (?:IN|MONTH|WEEK|INTEREST|OI|HIGH|LOW|PRICE)\b)*")
OF_CONTRACT = re.compile(
    r"$|(CONTRACT|EXPIRY)(MONTH|WEEK|DAY|DATE)*$|STRIKE|C/P|合约(月|周|到期|$)|到期|行使价|认[购沽]"
)
CHANGE = re.compile(r"CHANGE|CHG|变|升跌|增减")
PRICE = re.compile(r"SETTLE|OQP|.*结算|正式[报牌]价")
CLOSE = re.compile(r".*收[市盘]")
VOLATILITY = re.compile(r"IV|.*波幅")
OPEN_INTEREST = re.compile(r"OPENINT|未平仓")
NUMBER = re.compile(r"(\d{1,3}(,\d{3}){1,3}|\d{1,12})(\.\d{1,8})?", re.ASCII)
NO_FIGURE = ("", "-", "--", "N/A")


class Place(NamedTuple):
    panel: int  # in text, a bar divides the evening's figures from the day's, and those from the totals
    column: int


class Columns(NamedTuple):
    price: Place
    volatility: Place | None
    open_interest: Place | None


class Row(NamedTuple):
    price: Decimal | None = None
    volatility: Decimal | None = None
    open_interest: int | None = None


class Table:
    @classmethod
    def starting_at(cls, line: str) -> "Table | None":
        if not START.match(line):
            return None
        table = CsvTable(line) if line.count(",") >= MIN_COLUMNS else TextTable(line)
        return table if table.width >= MIN_COLUMNS else None

    def headings(self) -> list[list[str]]:
        """Of the figures, by panel."""
        raise NotImplementedError

    def cells(self, line: str, start: int) -> list[list[str]]:
        """A row's figures, by panel. They begin at `start`, after the contract."""
        raise NotImplementedError

    def continue_headings(self, line: str) -> None:
        """Take a line that stands between the first line of the headings and the first row."""

    @cached_property
    def widths(self) -> list[int]:
        return [len(panel) for panel in self.headings()]

    @property
    def width(self) -> int:
        return sum(map(len, self.headings()))

    @cached_property
    def columns(self) -> Columns:
        names = {
            Place(panel, column): name
            for panel, headings in enumerate(self.headings())
            for column, name in enumerate(headings)
        }

        def headed(pattern: re.Pattern[str]) -> list[Place]:
            return [place for place, name in names.items() if pattern.match(name) and not CHANGE.search(name)]

        # The evening has a close too, but only the day's is followed by its change.
        closes = [each for each in headed(CLOSE) if CHANGE.search(names.get(Place(each.panel, each.column + 1), ""))]
        prices = headed(PRICE) or closes
        if len(prices) != 1:
            cause = "this layout is not known: exactly one heading above this row must be of a settlement price"
            raise Refusal("unreadable", cause)
        return Columns(prices[0], _only(headed(VOLATILITY)), _only(headed(OPEN_INTEREST)))

    def row(self, line: str, start: int) -> Row:
        """A figure is taken only from a panel that has one figure for each heading."""
        columns, widths, panels = self.columns, self.widths, self.cells(line, start)
        found = [len(panel) for panel in panels]
        if len(found) != len(widths) or found[columns.price.panel] != widths[columns.price.panel]:
            counts = (" + ".join(map(str, each)) for each in (widths, found))
            raise Refusal("unreadable", "the headings are of {} figures, and this row has {}".format(*counts))
        price, volatility, interest = (
            number(panels[place.panel][place.column]) if place and found[place.panel] == widths[place.panel] else None
            for place in columns
        )
        return Row(price or None, volatility / 100 if volatility else None, None if interest is None else int(interest))


class CsvTable(Table):
    def __init__(self, line: str) -> None:
        names = [_key(cell) for cell in _split(line)]
        while names and not names[-1]:
            names.pop()
        self._headings = _of_figures(names)
        self._first, self._end = len(names) - len(self._headings), len(names)

    def headings(self) -> list[list[str]]:
        return [self._headings]

    def cells(self, line: str, start: int) -> list[list[str]]:
        cells = _split(line)
        while len(cells) > self._end and not cells[-1]:  # a spreadsheet pads every row to the longest
            cells.pop()
        return [cells[self._first :]]


class _Word(NamedTuple):
    text: str
    left: int
    right: int


class TextTable(Table):
    """The first line of the headings says what columns there are. A word below it belongs to the nearest of them."""

    def __init__(self, line: str) -> None:
        self._tops = _words(line)
        self._names = {top: top.text for panel in self._tops for top in panel}

    def continue_headings(self, line: str) -> None:
        for word in (word for panel in _words(line) for word in panel):
            nearest = max(self._names, key=lambda top: min(top.right, word.right) - max(top.left, word.left))
            self._names[nearest] += word.text

    def headings(self) -> list[list[str]]:
        first, *others = ([_key(self._names[top]) for top in panel] for panel in self._tops)
        return [_of_figures(first), *others]

    def cells(self, line: str, start: int) -> list[list[str]]:
        return [panel.split() for panel in line[start:].split("|")]


def number(cell: str) -> Decimal | None:
    """A sign is refused: it would mean that a change had been taken for a price."""
    if cell in NO_FIGURE:
        return None
    if not NUMBER.fullmatch(cell):
        raise Refusal("unreadable", f"{cell[:40]!r} is not a number such as 17,842 or 0.25")
    return Decimal(cell.replace(",", ""))


def _only(places: list[Place]) -> Place | None:
    return places[0] if len(places) == 1 else None


def _key(heading: str) -> str:
    return re.sub(r"[^\w/]", "", heading)


def _of_figures(names: list[str]) -> list[str]:
    return list(dropwhile(OF_CONTRACT.match, names))


def _split(line: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line]))]
    except csv.Error as error:
        raise Refusal("unreadable", str(error)) from None


def _words(line: str) -> list[list[_Word]]:
    """By panel, with their places on the page, where a Chinese character is two wide."""
    places = [0]
    for character in line:
        places.append(places[-1] + (2 if unicodedata.east_asian_width(character) == "W" else 1))
    return [
        [_Word(each[0], places[each.start()], places[each.end()]) for each in WORDS.finditer(line, *panel.span())]
        for panel in re.finditer(r"(?:^|(?<=\|))[^|]*", line)
    ]
