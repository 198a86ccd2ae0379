"""The rows of someone else's table, read as a load would read them. A row that cannot be read refuses the file."""

import re
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import partial
from itertools import combinations, islice
from typing import Any, Generic, TypeVar

from msgspec import structs

from ledger.disputes.reconciling.forms import CellReader, Form
from ledger.model.refusal import Refusal
from ledger.readers.fields import Field
from ledger.readers.notation import CLOCK, Notation
from ledger.readers.tables import planning
from ledger.readers.tables.cells import is_blank, key, word_in
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.headings import CHOSEN
from ledger.readers.tables.rows import BLOCK
from ledger.readers.tables.sheet import Sheet
from ledger.readers.tables.statuses import Omissions
from ledger.readers.tables.steps import LeftOut, Plan, Step, Values
from ledger.readers.tables.totals import Totals
from ledger.views.asking import Asking
from ledger.views.catalogue import VIEWS

T = TypeVar("T")

MAX_FAULTS = 50
DATES = ("day", "as_of", "date", "at")  # the first of these that a table has is the day of its rows
FIGURE, LINE = "the figure", "the line"  # among a row's values: the column that gave its `amount`, and its line
NUMBER = re.compile(r"[-(]?[\d,]*\.?\d+\)?")


def _renamed(column: Column, name: str) -> Column:
    return structs.replace(column, heading=structs.replace(column.heading, name=name))


class Table:
    """One sheet, with its header."""

    def __init__(self, asking: Asking, sheet: Sheet, form: Form) -> None:
        self.name, self.form, self._asking, self._sheet = sheet.name, form, asking, sheet
        line, self._header, _ = sheet.body()
        self.columns = Columns(sheet, line, self._header)
        self._drop_the_views_own()
        self.has_times = "at" in form.fields and self._gives_times()
        if form.view not in ("positions", "balances"):  # the planner finds their dates itself
            self._settle_dates()
        self.figures = self.columns.named(*form.figures)
        self._require_distinct_figures()

    def has(self, *names: str) -> bool:
        return bool(self.columns.named(*names))

    def _drop_the_views_own(self) -> None:
        """The ledger's own output has columns that are not compared, and that need no warning."""
        own = {key(name) for name in VIEWS[self.form.view].columns.split()}

        def is_idle(column: Column) -> bool:
            is_unread = not column.name or column.name in self.form.unread
            return is_unread and key(column.heading.text) in own and column.heading.rank != CHOSEN

        self.columns.all = [column for column in self.columns.all if not is_idle(column)]

    def _gives_times(self) -> bool:
        """A time of day places a trade only beside its date."""
        if self.has("time") and self.has("date"):
            return True
        cells = (cell for column in self.columns.own("at", "date", "time") for cell in self.columns.sample(column))
        with_clock = (found for cell in cells if (found := CLOCK.search(str(cell))))
        return any(found.start() and found[0].strip(" T0:") for found in with_clock)

    def _settle_dates(self) -> None:
        """Unless its rows have times, one column is their day, and other dates and times are left aside."""
        kept = [column for column in self.columns.all if column.name not in (*DATES, "time")]
        if self.has_times:
            kept += self.columns.named("at", "date", "time")
        dates = self.columns.named(*(("day", "as_of") if self.has_times else DATES))
        chosen = [*dates[:1], *(column for column in dates[1:] if column.is_set)]
        self.columns.all = [*kept, *(_renamed(column, "day") for column in chosen)]

    def _require_distinct_figures(self) -> None:
        """Two columns can give one figure only if each is for its own currency."""
        for first, second in combinations(self.figures, 2):
            currencies = {first.heading.currency, second.heading.currency} - {""}
            if first.name == second.name and len(currencies) < 2:
                raise self.columns.rivalry(first, second)

    def read(self, convert: Callable[[Values], T]) -> list[T]:
        """What `convert` makes of each row's values. It may refuse the row."""
        found: list[T] = []
        used = set[object]()
        figures: Sequence[Column | None] = self.figures
        for figure in figures or [None]:
            columns, plan = self._planned(figure)
            found += _Pass(columns, self._header, plan, figure.name if figure else "", convert).rows()
            used.update(place for step in plan.steps if step.name for place in step.inputs)
        if self.form.view not in ("positions", "balances"):
            self._name_figures_not_compared(used)
        return found

    def _planned(self, figure: Column | None) -> tuple[Columns, Plan]:
        form, columns = self.form, copy(self.columns)
        columns.all = [column for column in columns.all if column.name not in (*form.figures, *form.extras)]
        columns.all += [_renamed(figure, "amount")] if figure else []
        fields = {name: field for name, field in form.fields.items() if name != "at" or self.has_times}
        if len(self.figures) == 1:
            fields["amount"] = Field("amount", "amount", "signed", required=True)
        kind = "fill" if form.view == "contracts" else form.view
        plan = planning.plan(columns, kind, fields, self._asking.day or self._asking.at.date())
        plan.steps = [*plan.steps, *self._extra_steps()]
        return columns, plan

    def _extra_steps(self) -> Iterator[Step]:
        for name, reader in self.form.extras.items():
            if found := self.columns.named(name):
                read = partial(_agreed, found, reader, self._sheet.notation)
                yield Step(name, [column.place for column in found], read, repeats=self._sheet.is_text)

    def _name_figures_not_compared(self, used: set[object]) -> None:
        """A load ignores a column such as Commission in silence, since it books nothing. Here it could be a break."""
        for column in self.columns.all:
            if column.place in used or column.is_set or any(column.label in note for note in self._asking.notes):
                continue
            if any(NUMBER.fullmatch(str(cell).strip()) for cell in self.columns.sample(column)):
                self._sheet.warn(f"{column.label} was not compared")


def _agreed(columns: Sequence[Column], reader: CellReader, notation: Notation, *cells: Any) -> Any:
    values = {reader(cell, notation) for cell in cells if word_in(cell)}
    if len(values) > 1:
        raise Refusal("conflict", f"{' and '.join(column.label for column in columns)} do not agree")
    return next(iter(values), None)


class _Pass(Generic[T]):
    """One reading of a sheet's rows."""

    def __init__(
        self, columns: Columns, header: Sequence[Any], plan: Plan, figure: str, convert: Callable[[Values], T]
    ) -> None:
        self._columns, self._header, self._plan, self._figure, self._convert = columns, header, plan, figure, convert
        self._totals, self._omissions = Totals(columns), Omissions()
        self._faults: list[Refusal] = []

    def rows(self) -> list[T]:
        sheet, found = self._columns.sheet, list[T]()
        _, _, rows = sheet.body()
        while len(self._faults) < MAX_FAULTS and (block := list(islice(rows, BLOCK))):
            found += self._together(block) or self._one_by_one(block)
        if self._faults:
            first, *others = self._faults[:MAX_FAULTS]
            first.others = others
            raise first
        if warning := self._omissions.warning():
            sheet.warn(warning)
        return found

    def _together(self, block: Sequence[tuple[int, Sequence[Any]]]) -> list[T]:
        """A column at a time, which is quicker. Nothing, if any row needs a closer look."""
        lines, rows = zip(*block, strict=True)
        if set(map(len, rows)) != {self._columns.width} or any(map(is_blank, rows)):
            return []
        own = list(zip(*rows, strict=True))
        given = [[cell] * len(rows) for cell in self._columns.set_cells]
        table = None if self._totals.may_hide_among(own) else self._plan.block([*own, *given])
        if table is None:
            return []
        named: Values = {name: column for name, column in table.items() if isinstance(name, str)}
        named |= {LINE: lines, FIGURE: [self._figure] * len(rows)}
        try:
            found = [self._convert(dict(zip(named, row, strict=True))) for row in zip(*named.values(), strict=True)]
        except Refusal:
            return []
        self._totals.add_block(table)
        return found

    def _one_by_one(self, block: Sequence[tuple[int, Sequence[Any]]]) -> Iterator[T]:
        for line, cells in block:
            try:
                yield from self._row(line, cells)
            except LeftOut as left_out:
                self._omissions.add(left_out, line)
            except Refusal as refusal:
                self._faults += [each.place(self._columns.sheet.name, line) for each in (refusal, *refusal.others)]

    def _row(self, line: int, cells: Sequence[Any]) -> list[T]:
        """Nothing for a blank row, a row of totals, or the header again, as on a new page."""
        if is_blank(cells):
            return []
        sheet = self._columns.sheet
        try:
            values = self._plan.row(self._columns.fitted(cells))
            made = self._convert(values | {LINE: line, FIGURE: self._figure})
        except Refusal:
            if sheet.names_in(cells) == sheet.names_in(self._header) or self._totals.take(cells, line, is_refused=True):
                return []
            raise
        if self._totals.take(cells, line, is_refused=False):
            return []
        self._totals.add(values)
        return [made]
