"""The columns under one header, with those that --set adds."""

import copy
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, Self

from msgspec import Struct

from ledger.model.refusal import Refusal
from ledger.readers.notation import quoted
from ledger.readers.tables.cells import is_blank, words
from ledger.readers.tables.headings import CHOSEN, IGNORE, USUAL, Heading
from ledger.readers.tables.sheet import Sheet

REPEATABLE = words("note by series product currency expiry")  # their cells are joined, or must agree
SAMPLE_ROWS = 2000  # by which an unknown column is judged
TITLE_UNIT = re.compile(
    r"['’]000(?![\d'’])|\$000|\bin (thousands|millions|cents)\b|[千萬万](港|美)?元|[單单]位 ?: ?[千萬万百]",
    re.IGNORECASE,
)
TITLE_ZONE = re.compile(
    r"(\btimes\b|\btimestamps\b|\btime ?zone|\btime (is )?in\b|時間|时间|時區|时区)\D{0,20}"
    r"\b(UTC|GMT|[ECP][SD]?T|BST|CES?T|JST|London|New York)\b(?! ?\+ ?0?8)",
    re.IGNORECASE,
)


class Column(Struct, frozen=True):
    place: int
    heading: Heading
    is_set: bool = False  # it is not in the file: --set gives its value for every row

    @property
    def name(self) -> str:
        return self.heading.name

    @property
    def label(self) -> str:
        if self.is_set:
            return f"--set {self.name}"
        return f"column {quoted(self.heading.text) if self.heading.text.strip() else self.place + 1}"

    def refusal(self, cell: object, fault: str, field: str = "FIELD") -> Refusal:
        """A refusal of one of its cells, which says how to settle it."""
        cause = f"{self.label} says {quoted(cell)}, {fault}"
        if not self.is_set:
            cause += f"; {self.remedy(field)}"
        return Refusal("doubtful", cause)

    def remedy(self, field: str = "FIELD") -> str:
        if not self.heading.text.strip():
            return "give the column a heading"
        heading = self.heading.text[:80]
        ignoring = f'give --column "{heading}=ignore" if it does not matter'
        return f'{ignoring}, or --column "{heading}={field}" to read it' if field else ignoring


class Columns:
    def __init__(self, sheet: Sheet, line: int, header: Sequence[Any]) -> None:
        self.sheet, self.line = sheet, line
        self.kind = ""  # the type of row for which the headings were read, if that matters
        self.width = max(place for place, cell in enumerate(header) if not is_blank([cell])) + 1
        own = [Column(place, sheet.settings.heading(cell)) for place, cell in enumerate(header[: self.width])]
        given = sheet.settings.values
        added = [Column(place, Heading(name, name), is_set=True) for place, name in enumerate(given, self.width)]
        self.all = [column for column in (*own, *added) if column.name != IGNORE]
        self.set_cells = list(given.values())
        self._require_plain_titles()
        sheet.warn_of_absent_headings(header)

    def named(self, *names: str) -> list[Column]:
        """In the order in which they are preferred: by name as given, then the file's own, by rank."""
        found = [column for column in self.all if column.name in names]
        return sorted(found, key=lambda column: (column.is_set, names.index(column.name), column.heading.rank))

    def own(self, *names: str) -> list[Column]:
        return [column for column in self.named(*names) if not column.is_set]

    def replaced(self, kind: str, columns: list[Column]) -> Self:
        other = copy.copy(self)
        other.kind, other.all = kind, columns
        return other

    def lacking(self, cause: str, field: str) -> Refusal:
        """A refusal of the header, which does not show where a field is."""
        remedy = f'name its column with --column "HEADING={field}", or give --set {field}=VALUE'
        return Refusal("missing", f"{cause}; {remedy}", field, file=self.sheet.name, line=self.line)

    def require_distinct(self) -> None:
        for name in dict.fromkeys(column.name for column in self.all):
            if name and name not in REPEATABLE and len(rivals := self.own(name)) > 1:
                first, second = rivals[:2]
                if first.heading.rank == second.heading.rank in (CHOSEN, USUAL):
                    raise self.rivalry(first, second)

    def rivalry(self, first: Column, second: Column) -> Refusal:
        both = f"columns {quoted(first.heading.text)} and {quoted(second.heading.text)} mean the same"
        cause = f'{both}; give --column "HEADING=ignore" for one of them'
        return Refusal("invalid", cause, file=self.sheet.name, line=self.line)

    def _require_plain_titles(self) -> None:
        """A title can give a unit or a time zone, but it does not say for which columns."""
        has_unit = any(column.heading.multiple for column in self.all)
        has_zone = any(column.heading.zone or column.name == "timezone" for column in self.all)
        for line, title in self.sheet.titles():
            if not has_unit and TITLE_UNIT.search(title):
                cause = "the title gives a unit; move it to the headings that it is for, as in Amount ('000)"
                raise Refusal("doubtful", cause, file=self.sheet.name, line=line)
            if not has_zone and TITLE_ZONE.search(title) and not self._times_have_zones():
                cause = "the title gives a time zone; say which it is, as in --set timezone=UTC"
                raise Refusal("doubtful", cause, file=self.sheet.name, line=line)

    def _times_have_zones(self) -> bool:
        cells = (str(cell) for column in self.own("at", "time") for cell in self.sample(column))
        return all(re.search(r":\d\d.*(Z|UTC|GMT|HKT|[-+]\d\d:?\d\d)\s*$", cell) for cell in cells)

    def fitted(self, cells: Sequence[Any]) -> list[Any]:
        """A row with one cell for each column."""
        if len(cells) == self.width:
            return [*cells, *self.set_cells]
        if not is_blank(cells[self.width :]):
            cause = f"there are {len(cells)} cells under {self.width} headings; is a separator not in quotes?"
            raise Refusal("invalid", cause)
        return [*cells[: self.width], *[""] * (self.width - len(cells)), *self.set_cells]

    def scan(self) -> Iterator[tuple[int, Sequence[Any]]]:
        """A look ahead at the rows under the header. What is wrong with one is left for its turn."""
        try:
            for line, cells in self.sheet.rows(False):
                if line > self.line:
                    yield line, cells if len(cells) >= self.width else [*cells, *[""] * self.width]
        except Refusal:
            return

    @cached_property
    def first_rows(self) -> list[tuple[int, Sequence[Any]]]:
        return list(islice(self.scan(), SAMPLE_ROWS))

    def sample(self, column: Column) -> set[Any]:
        """The different cells that a column starts with, blanks aside."""
        cells = {cells[column.place] for _, cells in self.first_rows}
        return {cell for cell in cells if not is_blank([cell]) and cell != column.heading.text}
