"""A table of risk arrays, with a column for each of the sixteen losses."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from msgspec import structs

from ledger.model.refusal import Refusal
from ledger.model.vocabulary import COMMANDS
from ledger.readers.fields import Field
from ledger.readers.tables import extras, headings
from ledger.readers.tables.agreement import Check, Row
from ledger.readers.tables.cells import key, text_of
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.figures import Figures
from ledger.readers.tables.series_parts import right_in
from ledger.readers.tables.steps import Step
from ledger.readers.vocabulary import LOSSES

KIND = "risk_array"
TYPES = frozenset(map(key, COMMANDS))
# What these headings mean beside sixteen losses.
NAMES = {"code": "product", "compositedelta": "delta", "spreadcharge": "per_spread"}
NAMES |= dict.fromkeys(("riskexponent", "exponent"), "exponent")


def are_arrays(columns: Columns) -> bool:
    """Whether every row is a risk array, though none says so."""
    if any(_holds_commands(columns, each) for each in columns.own("type")):
        return False
    return bool(columns.own("losses")) or headings.has_scenarios([each.heading for each in columns.all])


def _holds_commands(columns: Columns, column: Column) -> bool:
    return any(key(str(cell)) in TYPES for cell in columns.sample(column))


def read_as_arrays(columns: Columns) -> Columns:
    return columns.replaced(columns.kind, [_renamed(columns, each) for each in columns.all])


def _renamed(columns: Columns, column: Column) -> Column:
    if column.is_set or column.heading.rank == headings.CHOSEN:
        return column
    name, rank = NAMES.get(key(column.heading.text), column.name), column.heading.rank
    if name == "type" and not _holds_commands(columns, column):  # it is the type of the contract, as FUT or Call
        is_part = all(right_in(str(cell).strip().upper()) or cell == "F" for cell in columns.sample(column))
        name, rank = "right" if is_part else "description", headings.SECOND
    if name in ("day", "as_of") and not columns.named("at", "date"):
        name = "date"
    return structs.replace(column, heading=structs.replace(column.heading, name=name, rank=rank))


def steps(columns: Columns, field: Field, losses: Sequence[Column]) -> list[Step]:
    found: list[Step] = []
    for name, column in zip(LOSSES, losses, strict=True):
        loss = structs.replace(field, sort="signed")
        read = partial(_loss, column, Figures(KIND, loss, column, columns.sheet.notation))
        found.append(Step(name, [column.place], read, repeats=columns.sheet.is_text))
        found.append(extras.currency_step(columns, KIND, loss, column))
    found.append(Step(field.name, LOSSES, lambda *figures: figures, repeats=False))
    return found + [extras.check_step(columns, KIND, each, Check(_unscaled, "")) for each in columns.own("exponent")]


def in_order(columns: Columns) -> Sequence[Column]:
    """The sixteen columns by the numbers in their headings, or none."""

    def refusal(cause: str, field: str) -> Refusal:
        return Refusal("invalid", cause, field, file=columns.sheet.name, line=columns.line)

    numbered: dict[int, Column] = {}
    for column in columns.all:
        number = headings.scenario_in(column.heading)
        if number is None:
            continue
        if not 1 <= number <= len(LOSSES):
            raise refusal(f"{column.label} is not one of the {len(LOSSES)} losses, which count from 1", "losses")
        if rival := numbered.get(number):
            raise refusal(f"{rival.label} and {column.label} are the same one of the losses", LOSSES[number - 1])
        numbered[number] = column
    if numbered and (whole := columns.named("losses")):
        raise refusal(f"{whole[0].label} and the numbered columns both give the losses", "losses")
    missing = [name for number, name in enumerate(LOSSES, 1) if number not in numbered]
    if numbered and missing:
        cause = f"a risk array has {len(LOSSES)} losses, and there is no column for {', '.join(missing)}"
        raise refusal(f'{cause}; if it has another heading, give --column "HEADING={missing[0]}"', missing[0])
    return [numbered[number] for number in sorted(numbered)]


def _loss(column: Column, figures: Figures, cell: Any) -> Decimal:
    loss: Decimal | None = figures.read(cell)
    if loss is None:
        raise Refusal("missing", f"{column.label} is empty, and all {len(LOSSES)} losses are needed; write 0 for none")
    return loss


def _unscaled(cell: Any, row: Row) -> str:
    """Some files have applied their exponent already, and some have not."""
    return "so the losses may need multiplying, which the ledger does not do" if text_of(cell).strip("0.") else ""
