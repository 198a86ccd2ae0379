"""Rows under a header, whether they come from CSV or a worksheet."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from ledger.model.refusal import Refusal
from ledger.readers.notation import Notation, quoted, tidy
from ledger.readers.source import Reading, Source
from ledger.readers.tables import lexicon
from ledger.readers.tables.cells import is_blank, key, words
from ledger.readers.tables.headings import IGNORE, has_scenarios, scenario_in
from ledger.readers.tables.settings import Settings

Rows: TypeAlias = Iterator[tuple[int, Sequence[Any]]]  # each with its line
IsHeader: TypeAlias = Callable[[set[str]], bool]

TITLE_ROWS = 30  # how far down a header is looked for
MAX_HEADINGS = 200  # that are looked at to recognise a header
NUMERIC = words(
    "price amount balance credit debit bid ask per_lot per_spread value haircut factor accrued delta losses"
    " closing_price previous_price market_price closing_balance opening_balance"
)
DATED = words("at reported_at day date time as_of value_date expiry due clearing_day trade_date")
FIGURE = re.compile(r"\s*-?\d[-\d\s.,:/T]*")


class Sheet:
    """Rows that can be read more than once, with a header somewhere near the top."""

    def __init__(
        self, name: str, rows: Callable[[bool], Rows], reading: Reading, delimiter: str, is_header: IsHeader
    ) -> None:
        self.name = name
        self.rows = rows
        self.reading = reading
        self.settings = Settings(reading, name)
        self.is_header = is_header
        self.is_text = bool(delimiter)
        self.notation = Notation(
            reading.decimal_mark,
            reading.date_order,
            None if delimiter == ";" else ".",
            lambda: self._cells(NUMERIC),
            lambda: self._cells(DATED),
            warn=None if delimiter == "," else self.warn,
        )

    def warn(self, text: str) -> None:
        self.reading.warn(f"{self.name}: {text}")

    def names_in(self, cells: Sequence[Any]) -> list[str]:
        header = [self.settings.heading(cell, self.settings.kind) for cell in cells[:MAX_HEADINGS]]
        is_of_arrays = any(each.name for each in header) and has_scenarios(header)
        return ["losses" if is_of_arrays and scenario_in(each) else each.name for each in header]

    def heads(self, cells: Sequence[Any]) -> bool:
        names = set(self.names_in(cells)) - {"", IGNORE}
        if self.is_header(names):
            return True
        if not self.settings.values or not self.is_header(names | self.settings.values.keys()):
            return False
        # With --set, little is asked of the names, so a title or a row of data must be told by its form.
        filled = [cell for cell in cells if not is_blank([cell])]
        has_figures = any(not isinstance(cell, str) or FIGURE.fullmatch(cell) for cell in filled)
        is_whole_row = len(cells) == len(names) == 1 and not names & lexicon.SECOND_NAMES.keys()
        return not has_figures and (len(names) > 1 or is_whole_row)

    def header_line(self) -> int | None:
        return next((line for line, cells in islice(self.rows(False), TITLE_ROWS) if self.heads(cells)), None)

    def body(self, *, watched: bool = True) -> tuple[int, Sequence[Any], Rows]:
        """The header's line, the header, and the rows after it."""
        rows = self.rows(watched)
        for line, cells in rows:
            if self.heads(cells):
                return line, cells, rows
            if watched and sum(not is_blank([cell]) for cell in cells) > 1:
                self.reading.warn(f"{self.name}, line {line}: ignored, because it is above the header")
        raise Refusal("unreadable", "there is no header row", file=self.name)

    def titles(self) -> Iterator[tuple[int, str]]:
        """The lines above the header, as text."""
        for line, cells in islice(self.rows(False), TITLE_ROWS):
            if self.heads(cells):
                return
            yield line, tidy(" ".join(map(str, cells)))

    def _cells(self, wanted: frozenset[str]) -> Iterator[str]:
        _, header, rows = self.body(watched=False)
        places = [place for place, name in enumerate(self.names_in(header)) if name in wanted]
        for _, cells in rows:
            for place in places:
                if place < len(cells) and isinstance(cells[place], str):
                    yield cells[place]

    def warn_of_absent_headings(self, header: Sequence[Any]) -> None:
        """It is only a warning, because the heading may be in another file of the same load."""
        present = {key(str(cell)) for cell in header}
        for heading in self.reading.columns:
            if key(heading) not in present:
                self.warn(f"--column was not used here, because there is no heading {quoted(heading)}")


def delimited(source: Source, is_header: IsHeader) -> Sheet | None:
    # A table of one column has no separator; --set can give all the rest.
    delimiters = [each for each in ",;\t|" if each in source.opening] or [","]
    for delimiter in delimiters:
        sheet = Sheet(source.name, partial(_csv_rows, source, delimiter), source.reading, delimiter, is_header)
        if sheet.header_line():
            return sheet
    return None


def _csv_rows(source: Source, delimiter: str, watched: bool) -> Rows:
    """Strict when it is read in earnest: otherwise a stray quotation mark takes the rows after it into one cell."""
    padding = re.compile(rf'(?<!")((?:"")*") +(?=[{delimiter}\r\n]|$)')  # after a closing quotation mark
    lines = (padding.sub(r"\1", each) if '" ' in each else each for each in source.lines(watched=watched))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=watched)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise Refusal("unreadable", f"{error}; is a quotation mark left open?", file=source.name, line=line) from None
