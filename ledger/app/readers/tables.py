"""Commands from rows under a header, whether they come from CSV or a worksheet."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any, TypeAlias

from ledger.app.readers import headings
from ledger.app.readers.fields import Convert, Remembered, command_type, converter, fields_of, finished
from ledger.app.readers.headings import DATE, TIME
from ledger.app.readers.notation import CLOCK, Notation, quoted, tidy
from ledger.app.readers.source import Item, Reading, Source
from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import COMMANDS

Rows: TypeAlias = Iterator[tuple[int, Sequence[Any]]]  # each with its line
IsHeader: TypeAlias = Callable[[set[str]], bool]

TITLE_ROWS = 30  # how far down a header is looked for
NUMERIC = frozenset(
    {"price", "amount", "bid", "ask", "per_lot", "per_spread", "value", "haircut", "factor", "accrued", "delta"}
)
DATED = frozenset({"at", "reported_at", "day", DATE, TIME})


def of_commands(names: set[str]) -> bool:
    return ("type" in names and len(names) > 1) or {"buyer", "seller"} <= names or {"series", "price"} <= names


def names_in(cells: Sequence[Any]) -> list[str | None]:
    return [headings.column(cell) for cell in cells[:200]]


def is_blank(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, str) and not tidy(cell).strip("\x1a") for cell in cells)


class Sheet:
    """Rows that can be read more than once, with a header somewhere near the top."""

    def __init__(
        self, name: str, rows: Callable[[bool], Rows], reading: Reading, delimiter: str, is_header: IsHeader
    ) -> None:
        self.name, self.rows, self.reading, self.is_header = name, rows, reading, is_header
        self.notation = Notation(
            reading.decimal_mark,
            reading.date_order,
            None if delimiter == ";" else ".",
            lambda: self._cells(NUMERIC),
            lambda: self._cells(DATED),
            commas_group=delimiter == ",",
        )

    def heads(self, cells: Sequence[Any]) -> bool:
        return self.is_header(set(filter(None, names_in(cells))))

    def header_line(self) -> int | None:
        return next((line for line, cells in islice(self.rows(False), TITLE_ROWS) if self.heads(cells)), None)

    def body(self, *, watched: bool = True) -> tuple[int, Sequence[Any], Rows]:
        """The header's line, the header, and the rows after it."""
        rows = self.rows(watched)
        for line, cells in rows:
            if self.heads(cells):
                return line, cells, rows
            if watched and sum(not is_blank([cell]) for cell in cells) > 1:
                self.reading.warn(f"{self.name}, line {line}: passed over, as it is above the header")
        raise Refusal("unreadable", "there is no header row", file=self.name)

    def _cells(self, wanted: frozenset[str]) -> Iterator[str]:
        _, header, rows = self.body(watched=False)
        places = [place for place, name in enumerate(names_in(header)) if name in wanted]
        return (
            cells[place]
            for _, cells in rows
            for place in places
            if place < len(cells) and isinstance(cells[place], str)
        )


def delimited(source: Source, is_header: IsHeader) -> Sheet | None:
    def rows(delimiter: str, watched: bool) -> Rows:
        reader = csv.reader(
            source.lines(watched=watched), delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=False
        )
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise Refusal(
                "unreadable", f"{error}; is a quotation mark left open?", file=source.name, line=line
            ) from None

    for delimiter in ",;\t|":
        sheet = Sheet(
            source.name, lambda watched, each=delimiter: rows(each, watched), source.reading, delimiter, is_header
        )  # type: ignore[misc]
        if delimiter in source.opening and sheet.header_line():
            return sheet
    return None


class Layout:
    """One header, and how to make a command of each row under it."""

    def __init__(self, sheet: Sheet, line: int, header: Sequence[Any]) -> None:
        self.sheet, self.header = sheet, header
        self.places: dict[str, int] = {}
        unknown = []
        for place, name in enumerate(names_in(header)):
            if name in self.places:
                raise Refusal(
                    "invalid",
                    f"columns {quoted(header[self.places[name]])} and {quoted(header[place])} mean the same",
                    file=sheet.name,
                    line=line,
                )
            if name:
                self.places[name] = place
            elif not is_blank([header[place]]):
                unknown.append(quoted(header[place]))
        if unknown:
            sheet.reading.warn(f"{sheet.name}: unknown columns were passed over: {', '.join(unknown)}")
        self.width = max(place for place, cell in enumerate(header) if not is_blank([cell])) + 1
        self._halves = [self.places.pop(name) for name in (DATE, TIME) if name in self.places]
        if self._halves and "at" in self.places:
            self._halves.append(self.places.pop("at"))
        if len(self._halves) == 1:
            self.places["at"] = self._halves.pop()
        elif self._halves:
            self.places["at"] = self.width
        self._type = self.places.pop("type", None)
        self._implied = "trade" if "buyer" in self.places else "price"
        self._plans: dict[object, _Plan] = {}

    def command(self, cells: Sequence[Any]) -> Command:
        if len(cells) != self.width:
            if not is_blank(cells[self.width :]):
                raise Refusal(
                    "invalid",
                    f"there are {len(cells)} cells under {self.width} headings; is a separator not in quotes?",
                )
            cells = [*cells[: self.width], *[""] * (self.width - len(cells))]
        if self._halves:
            cells = [*cells, _joined([cells[place] for place in self._halves])]
        given = "" if self._type is None else cells[self._type]
        plan = self._plans.get(given) or self._plan(given, cells)
        try:
            values = {
                attribute: convert(cells[place]) for place, attribute, convert in plan.steps if cells[place] != ""
            }
            if (
                not plan.foreign
                and "-" in values.get("series", "-")
                and "against" not in values
                and plan.needed <= values.keys()
            ):
                return plan.make(**values)
        except Refusal:
            pass
        return self._carefully(plan, cells)

    def _carefully(self, plan: "_Plan", cells: Sequence[Any]) -> Command:
        """The slow way, which allows for cells of spaces and names the field at fault."""
        values, faults = {}, []
        for place, attribute, convert in plan.steps:
            try:
                if not is_blank([cells[place]]):
                    values[attribute] = convert(cells[place])
            except Refusal as refusal:
                refusal.field = next(each.name for each in fields_of(plan.kind).values() if each.attribute == attribute)
                faults.append(refusal)
        if faults:
            faults[0].others = faults[1:]
            raise faults[0]
        for place in plan.foreign:
            if not is_blank([cells[place]]):
                self.sheet.reading.warn(
                    f"{self.sheet.name}: column {quoted(self.header[place])} was passed over for {plan.kind}, which has no such field"
                )
        return finished(plan.kind, values)

    def _plan(self, given: Any, cells: Sequence[Any]) -> "_Plan":
        if not is_blank([given]):
            kind = command_type(given)
        elif self._type is None or not is_blank(
            [cells[self.places[name]] for name in ("buyer", "seller") if name in self.places]
        ):
            kind = self._implied
        else:
            raise Refusal("missing", "a command needs a `type`", "type")
        fields, places = fields_of(kind), dict(self.places)
        if "asset" in fields and "asset" not in places and "currency" in places:
            places["asset"] = places.pop("currency")
        steps = []
        for name, place in places.items():
            if field := fields.get(name):
                convert = converter(kind, field, self.sheet.notation)
                steps.append((place, field.attribute, _quick(field.sort, convert)))
        plan = _Plan(kind, steps, [place for name, place in places.items() if name not in fields])
        if self._type is None or given:
            self._plans[given] = plan
        return plan


class _Plan:
    def __init__(self, kind: str, steps: list[tuple[int, str, Convert]], foreign: list[int]) -> None:
        self.kind, self.steps, self.foreign, self.make = kind, steps, foreign, COMMANDS[kind]
        self.needed = {field.attribute for field in fields_of(kind).values() if field.required}


def _quick(sort: str, convert: Convert) -> Convert:
    """Ids and times seldom repeat, so their usual forms get a short cut instead of a cache."""
    if sort == "id":
        return lambda cell: (
            cell if type(cell) is str and cell.isascii() and cell.isalnum() and len(cell) < 64 else convert(cell)
        )
    return convert if sort == "time" else Remembered(convert).__getitem__


def _joined(halves: Sequence[Any]) -> Any:
    """A date cell and a time cell as one."""
    texts = []
    for cell in halves:
        if isinstance(cell, timedelta) and not cell.days:
            cell = (datetime.min + cell).time()
        if isinstance(cell, datetime) and cell.time() == time():
            cell = cell.date()
        text = (
            cell.isoformat()
            if isinstance(cell, date | time)
            else tidy(f"{cell:.0f}" if isinstance(cell, float) and cell > 1 else str(cell))
        )
        clock = CLOCK.search(text)
        if clock and clock.start() and cell is not halves[0]:
            return text  # it has its own date
        texts.append(text[: clock.start()] if clock and clock.start() else text)
    return " ".join(filter(None, texts))


def commands(sheet: Sheet) -> Iterable[Item]:
    line, header, rows = sheet.body()
    layout, name = Layout(sheet, line, header), sheet.name
    for line, cells in rows:
        try:
            yield layout.command(cells), name, line
        except Refusal as refusal:
            if sheet.heads(cells):  # where files were joined
                layout = Layout(sheet, line, cells)
            elif not is_blank(cells):
                yield from ((each, name, line) for each in (refusal, *refusal.others))
