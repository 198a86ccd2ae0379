"""A replay on a page: its rows, by account, kind and day."""

from collections.abc import Sequence

from flask import request
from msgspec import Struct, structs

from ledger.views.asking import Answer
from ledger.web.grids import Grid, from_answer

MAX_SHOWN = 2000  # rows
CHOICES = {"only_account": "account", "only_kind": "kind", "only_day": "day"}  # a form's field, and its column


class Replayed(Struct, frozen=True):
    choices: dict[str, tuple[str, list[str]]]  # by field, its column and the values that the rows have
    rows: Grid
    is_empty: bool  # before any filter
    notes: Sequence[str]


def replayed(answer: Answer) -> Replayed:
    chosen = {column: value for field, column in CHOICES.items() if (value := request.args.get(field))}
    rows = [row for row in answer.rows if all(str(row[column]) == value for column, value in chosen.items())]
    narrowed = structs.replace(answer, rows=rows, notes=())
    return Replayed(
        {field: (column, sorted({str(row[column]) for row in answer.rows})) for field, column in CHOICES.items()},
        from_answer("replay", narrowed, most=MAX_SHOWN),
        not answer.rows,
        answer.notes,
    )
