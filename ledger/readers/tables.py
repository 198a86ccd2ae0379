"""Commands from rows under a header, whether they come from CSV or a worksheet."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice, repeat
from typing import Any, TypeAlias

from msgspec import Struct, structs

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import COMMANDS
from ledger.readers import headings
from ledger.readers.fields import Convert, Field, Remembered, command_type, converter, fields_of, finished
from ledger.readers.headings import DATE, TIME
from ledger.readers.notation import CLOCK, Notation, quoted, tidy
from ledger.readers.source import Item, Reading, Source

Rows: TypeAlias = Iterator[tuple[int, Sequence[Any]]]  # each with its line
IsHeader: TypeAlias = Callable[[set[str]], bool]

LOCAL_TIME = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?", re.ASCII)
PLAIN_ID = re.compile(r"[!-~]{1,64}")
BLOCK = 512  # rows converted together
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
        self.name = name
        self.rows = rows
        self.reading = reading
        self.is_header = is_header
        self.is_text = bool(delimiter)
        self.notation = Notation(
            reading.decimal_mark,
            reading.date_order,
            None if delimiter == ";" else ".",
            lambda: self._cells(NUMERIC),
            lambda: self._cells(DATED),
            warn=None if delimiter == "," else lambda text: reading.warn(f"{name}: {text}"),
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
                self.reading.warn(f"{self.name}, line {line}: ignored, because it is above the header")
        raise Refusal("unreadable", "there is no header row", file=self.name)

    def _cells(self, wanted: frozenset[str]) -> Iterator[str]:
        _, header, rows = self.body(watched=False)
        places = [place for place, name in enumerate(names_in(header)) if name in wanted]
        for _, cells in rows:
            for place in places:
                if place < len(cells) and isinstance(cells[place], str):
                    yield cells[place]


def delimited(source: Source, is_header: IsHeader) -> Sheet | None:
    for delimiter in ",;\t|":
        sheet = Sheet(source.name, partial(_csv_rows, source, delimiter), source.reading, delimiter, is_header)
        if delimiter in source.opening and sheet.header_line():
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


def places_in(sheet: Sheet, line: int, header: Sequence[Any]) -> dict[str, int]:
    """Where each known column stands. The others are named in a warning."""
    places, unknown = dict[str, int](), []
    for place, name in enumerate(names_in(header)):
        if name in places:
            cause = f"columns {quoted(header[places[name]])} and {quoted(header[place])} mean the same"
            raise Refusal("invalid", cause, file=sheet.name, line=line)
        if name:
            places[name] = place
        elif not is_blank([header[place]]):
            unknown.append(quoted(header[place]))
    if unknown:
        sheet.reading.warn(f"{sheet.name}: unknown columns were ignored: {', '.join(unknown)}")
    return places


def width_of(header: Sequence[Any]) -> int:
    return max(place for place, cell in enumerate(header) if not is_blank([cell])) + 1


def fitted(cells: Sequence[Any], width: int) -> Sequence[Any]:
    """A row with one cell for each heading."""
    if len(cells) == width:
        return cells
    if not is_blank(cells[width:]):
        raise Refusal("invalid", f"there are {len(cells)} cells under {width} headings; is a separator not in quotes?")
    return [*cells[:width], *[""] * (width - len(cells))]


class Layout:
    """One header, and how to make a command of each row under it."""

    def __init__(self, sheet: Sheet, line: int, header: Sequence[Any]) -> None:
        self.sheet, self.header = sheet, header
        self.places = places_in(sheet, line, header)
        self.width = width_of(header)
        self._halves = self._locate_time()
        self._type = self.places.pop("type", None)
        # Trades whose buyer and seller are under unknown headings must not pass for closing prices.
        self._implied = "trade" if self.places.keys() & {"buyer", "seller", "quantity"} else "price"
        self._plans: dict[object, _Plan] = {}

    def _locate_time(self) -> list[int]:
        """Set the place of `at`. If it is spread over columns, return them: they are joined into an extra cell."""
        halves = [self.places.pop(name) for name in (DATE, TIME) if name in self.places]
        if halves and "at" in self.places:
            halves.append(self.places.pop("at"))
        if len(halves) == 1:
            self.places["at"] = halves.pop()
        elif halves:
            self.places["at"] = self.width
        return halves

    def block(self, rows: Sequence[Sequence[Any]]) -> list[Command] | None:
        """Rows of one type, a column at a time, which is several times faster. None if any needs a closer look."""
        try:
            columns = list(zip(*rows, strict=True))
            if len(columns) != self.width:
                return None
            if self._type is not None and len(set(columns[self._type])) > 1:
                return None
            if self._halves:
                halves_by_row = zip(*(columns[place] for place in self._halves), strict=True)
                columns.append(tuple(map(_joined, halves_by_row)))
            given = "" if self._type is None else columns[self._type][0]
            plan = self._plans.get(given)
            return plan.block(columns) if plan else None
        except (Refusal, TypeError, ValueError):
            return None

    def command(self, cells: Sequence[Any]) -> Command:
        cells = fitted(cells, self.width)
        if self._halves:
            cells = [*cells, _joined([cells[place] for place in self._halves])]
        given = "" if self._type is None else cells[self._type]
        plan = self._plans.get(given) or self._plan(given, cells)
        values, faults = {}, []
        for place, field, convert in plan.steps:
            cell = cells[place]
            if cell == "" or (isinstance(cell, str) and cell.isspace()):
                continue
            try:
                values[field.attribute] = convert(cell)
            except Refusal as refusal:
                refusal.field = field.name
                faults.append(refusal)
        if faults:
            faults[0].others = faults[1:]
            raise faults[0]
        for place in plan.foreign:
            if not is_blank([cells[place]]):
                column = quoted(self.header[place])
                self.sheet.reading.warn(f"{self.sheet.name}: {plan.kind} has no field for column {column}; ignored")
        return finished(plan.kind, values)

    def _kind(self, given: Any, cells: Sequence[Any]) -> str:
        if not is_blank([given]):
            return command_type(given)
        parties = [cells[self.places[name]] for name in ("buyer", "seller") if name in self.places]
        if self._type is None or not is_blank(parties):
            return self._implied
        raise Refusal("missing", "a command needs a `type`", "type")

    def _plan(self, given: Any, cells: Sequence[Any]) -> "_Plan":
        kind = self._kind(given, cells)
        fields = fields_of(kind)
        places = dict(self.places)
        if "asset" in fields and "asset" not in places and "currency" in places:
            places["asset"] = places.pop("currency")
        steps = []
        for name, place in places.items():
            if field := fields.get(name):
                convert = converter(kind, field, self.sheet.notation)
                repeats = field.sort not in ("id", "time") and self.sheet.is_text
                steps.append((place, field, Remembered(convert).__getitem__ if repeats else convert))
        foreign = [place for name, place in places.items() if name not in fields]
        plan = _Plan(kind, steps, foreign)
        if self._type is None or given:
            self._plans[given] = plan
        return plan


class _Plan(Struct):
    """Where the fields of one type of command stand."""

    kind: str
    steps: list[tuple[int, Field, Convert]]
    foreign: list[int]  # columns that are fields of other types only

    def block(self, columns: Sequence[Sequence[Any]]) -> list[Command] | None:
        if any(any(columns[place]) for place in self.foreign):
            return None
        make = COMMANDS[self.kind]
        values: dict[str, Iterable[Any]] = {}
        defaults = {each.name: each.default for each in structs.fields(make)}
        for place, field, convert in self.steps:
            cells = columns[place]
            if "" not in cells:
                values[field.attribute] = converted = _column(field.sort, convert, cells)
            elif field.required:
                return None
            else:
                default = defaults[field.attribute]
                values[field.attribute] = converted = [default if cell == "" else convert(cell) for cell in cells]
            if field.sort == "series" and not all("-" in each for each in set(converted) if each):
                return None  # HKATS codes
        if any(field.required and field.attribute not in values for field in fields_of(self.kind).values()):
            return None
        by_field = [values.get(name) or repeat(default) for name, default in defaults.items()]
        rows = zip(*by_field, strict=False)
        # The last five are the fields that every command has, and can be given only by name.
        return [make(*row[:-5], at=row[-5], id=row[-4], reported_at=row[-3], by=row[-2], note=row[-1]) for row in rows]


def _column(sort: str, convert: Convert, cells: Sequence[Any]) -> list[Any]:
    """Ids and times seldom repeat, so their usual forms get a short cut instead of a cache."""
    if sort == "id" and all(map(PLAIN_ID.fullmatch, cells)):
        return list(cells)
    if sort == "time" and all(map(LOCAL_TIME.fullmatch, cells)):
        return [datetime.fromisoformat(cell + "+08:00") for cell in cells]
    return list(map(convert, cells))


def _joined(halves: Sequence[Any]) -> Any:
    """A date cell and a time cell as one."""
    texts = []
    for place, text in enumerate(map(_half, halves)):
        clock = CLOCK.search(text)
        date_length = clock.start() if clock else 0
        if date_length and place > 0:
            return text  # the time cell has its own date
        texts.append(text[:date_length] if date_length else text)
    return " ".join(filter(None, texts))


def _half(cell: object) -> str:
    if isinstance(cell, timedelta) and not cell.days:
        cell = (datetime.min + cell).time()
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    if isinstance(cell, date | time):
        return cell.isoformat()
    return tidy(f"{cell:.0f}" if isinstance(cell, float) and cell > 1 else str(cell))


def commands(sheet: Sheet) -> Iterable[Item]:
    line, header, rows = sheet.body()
    layout, name = Layout(sheet, line, header), sheet.name
    while block := list(islice(rows, BLOCK)):
        if made := layout.block([cells for _, cells in block]):
            yield from zip(made, repeat(name), [line for line, _ in block])
            continue
        for line, cells in block:
            try:
                yield layout.command(cells), name, line
            except Refusal as refusal:
                if sheet.heads(cells):  # where files were joined
                    layout = Layout(sheet, line, cells)
                elif not is_blank(cells):
                    yield from ((each, name, line) for each in (refusal, *refusal.others))
