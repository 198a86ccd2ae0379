"""Commands from the rows of a table."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import repeat
from typing import Any

from msgspec import structs

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import COMMANDS
from ledger.readers.fields import command_type, fields_of
from ledger.readers.source import Item
from ledger.readers.spilling import blocks
from ledger.readers.tables import planning
from ledger.readers.tables.brokers.layouts import implied_kind, read_as
from ledger.readers.tables.cells import is_blank, require_read
from ledger.readers.tables.columns import Columns
from ledger.readers.tables.settings import contradiction
from ledger.readers.tables.sheet import Sheet
from ledger.readers.tables.statuses import Omissions
from ledger.readers.tables.steps import LeftOut, Plan, Values, has_gaps
from ledger.readers.tables.totals import Totals

BLOCK = 512  # rows converted together
MAX_LAYOUTS = 100  # different headers that are remembered, where files were joined


def names_series(names: set[str]) -> bool:
    return "series" in names or ("product" in names and bool(names & {"month", "expiry"}))


def of_commands(names: set[str]) -> bool:
    if ("type" in names and len(names) > 1) or {"buyer", "seller"} <= names or {"series", "price"} <= names:
        return True
    if "losses" in names and names & {"series", "product", "code", "delta"}:
        return True
    # A summary by product and month has no times, and is not a table of commands.
    if not names_series(names) or not names & {"at", "date", "as_of"}:
        return False
    is_sided = bool(names & {"side", "direction"}) and bool(names & {"quantity", "filled_quantity"})
    return "price" in names or is_sided or {"account", "filled_price"} <= names


class Layout:
    """One header, and how to make a command of each row under it."""

    def __init__(self, sheet: Sheet, line: int, header: Sequence[Any]) -> None:
        as_found = Columns(sheet, line, header)
        self._set_type = sheet.settings.kind or None
        self._implied = self._set_type or implied_kind(as_found)
        self.columns = columns = read_as(as_found, self._implied)
        columns.require_distinct()
        self.totals = Totals(columns)
        self._type = next(iter(columns.own("type")), None)
        self._plans: dict[object, Plan] = {}  # by type, and by each way in which the `type` column spells it

    def block(self, rows: Sequence[Sequence[Any]]) -> list[Command] | None:
        """Rows of one type, a column at a time. None if any needs a closer look."""
        if set(map(len, rows)) != {len(rows[0])} or len(rows[0]) < self.columns.width:
            return None
        types = {cells[self._type.place] for cells in rows} if self._type else {""}
        plan = self._plans.get(types.pop())
        if types or not plan:
            return None
        columns: list[Sequence[Any]] = list(zip(*rows, strict=True))
        own, beyond = columns[: self.columns.width], columns[self.columns.width :]
        if not all(is_blank(set(each)) for each in beyond) or self.totals.may_hide_among(own):
            return None
        if self.columns.set_cells and any(map(is_blank, rows)):
            return None  # --set would make a command of a blank row
        table = plan.block([*own, *([cell] * len(rows) for cell in self.columns.set_cells)])
        if table is None:
            return None
        self.totals.add_block(table)
        return _commands_in(plan, table)

    def command(self, cells: Sequence[Any], line: int) -> Command | None:
        """None for a blank row, or a row of totals."""
        if self.columns.set_cells and is_blank(cells):
            return None
        try:
            row = self.columns.fitted(cells)
            plan = self._plan(row)
            values = plan.row(row)
        except Refusal as refusal:
            is_about_row = not refusal.file
            if is_about_row and (is_blank(cells) or self.totals.take(cells, line, is_refused=True)):
                return None
            raise
        if self.totals.take(cells, line, is_refused=False):
            return None
        self.totals.add(values)
        given = {field.attribute: value for field in plan.fields if (value := values[field.name]) is not None}
        return COMMANDS[plan.kind](**given)

    def _plan(self, cells: Sequence[Any]) -> Plan:
        spelled = cells[self._type.place] if self._type else ""
        if known := self._plans.get(spelled):
            return known
        kind = self._kind(spelled, cells)
        if kind not in self._plans:
            self._plans[kind] = planning.plan(self.columns, kind, fields_of(kind))
        if spelled or not self._type or self._set_type:
            self._plans[spelled] = self._plans[kind]
        return self._plans[kind]

    def _kind(self, spelled: Any, cells: Sequence[Any]) -> str:
        if self._type and not is_blank([spelled]):
            require_read(spelled)
            try:
                kind = command_type(spelled)
            except Refusal as refusal:
                other = f'; if the column means something else, give --column "{self._type.heading.text}=FIELD"'
                raise Refusal("unknown", refusal.cause + ("" if "?" in refusal.cause else other), "type") from None
            if self._set_type not in (None, kind):
                raise contradiction("type", kind, self._set_type)
            return kind
        if self._set_type:
            return self._set_type
        parties = [cells[column.place] for column in self.columns.named("buyer", "seller")]
        if not self._type or not is_blank(parties):
            return self._implied
        raise Refusal("missing", "a command needs a `type`", "type")


@cache
def _defaults(kind: str) -> dict[str, Any]:
    return {each.encode_name: each.default for each in structs.fields(COMMANDS[kind])}


def _commands_in(plan: Plan, table: Values) -> list[Command]:
    given = {field.name for field in plan.fields}
    by_field: list[Iterable[Any]] = []
    for name, default in _defaults(plan.kind).items():
        if name not in given:
            by_field.append(repeat(default))
        elif has_gaps(table[name]):
            by_field.append([default if value is None else value for value in table[name]])
        else:
            by_field.append(table[name])
    # The last five are the fields that every command has, and can be given only by name.
    own = zip(*by_field[:-5], strict=False) if by_field[:-5] else repeat(())
    make = COMMANDS[plan.kind]
    return [
        make(*fields, at=at, id=name, reported_at=reported_at, by=by, note=note)
        for fields, at, name, reported_at, by, note in zip(own, *by_field[-5:], strict=False)
    ]


def commands(sheet: Sheet) -> Iterator[Item]:
    line, header, rows = sheet.body()
    layout, name = Layout(sheet, line, header), sheet.name
    layouts = {tuple(header): layout}
    omissions = Omissions()
    for block in blocks(rows, BLOCK):
        if made := layout.block([cells for _, cells in block]):
            yield from zip(made, repeat(name), [line for line, _ in block])
            continue
        for line, cells in block:
            try:
                if command := layout.command(cells, line):
                    yield command, name, line
            except LeftOut as left_out:
                omissions.add(left_out, line)
            except Refusal as refusal:
                if refusal.file:  # the header is at fault, and not this row
                    raise
                if sheet.heads(cells):  # where files were joined
                    layout = layouts.get(tuple(cells)) or Layout(sheet, line, cells)
                    if len(layouts) < MAX_LAYOUTS:
                        layouts[tuple(cells)] = layout
                else:
                    yield from ((each, name, line) for each in (refusal, *refusal.others))
    if warning := omissions.warning():
        sheet.warn(warning)
