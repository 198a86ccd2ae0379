"""Answers as the sheets of an Excel workbook."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from tempfile import TemporaryDirectory
from typing import IO, Any, TypeAlias

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from ledger.model.refusal import Refusal
from ledger.reports.cells import plain_text, readable
from ledger.views.asking import Answer
from projections.table import Row

# Excel's own limits.
MAX_ROWS = 1_048_575
MAX_DIGITS = 15

SIZING_ROWS = 200
MOST_KNOWN = 4096  # values

Writing: TypeAlias = tuple[Callable[..., object], object, object]  # a sheet's method, the value and its format


def as_workbook(sheets: Mapping[str, Answer], *, hide_empty: bool = False, opens_at: str = "") -> bytes:
    """With `hide_empty`, a person sees no empty sheet and no column of zeros, and a program still finds them."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        styles = _styles(book)
        for name, answer in sheets.items():
            sheet = book.add_worksheet(name)
            if name == opens_at:
                sheet.activate()
            elif hide_empty and not answer.rows:
                sheet.hide()
            shown = filled_columns(answer) if hide_empty and answer.rows else answer.columns
            _fill(sheet, answer.columns, shown, _at_most(MAX_ROWS, answer.rows), styles)
    return content.getvalue()


def write_long_sheet(file: IO[bytes], columns: Sequence[str], rows: Iterable[Row], most: int | None) -> None:
    """A workbook of one sheet, whose rows go to a temporary file as they come."""
    try:
        with (
            TemporaryDirectory() as folder,
            Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as book,
        ):
            _fill(book.add_worksheet("rows"), columns, columns, _at_most(most or MAX_ROWS, rows), _styles(book))
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps


def _at_most(most: int, rows: Iterable[Row]) -> Iterator[Row]:
    rest = iter(rows)
    yield from islice(rest, most)
    if next(rest, None) is not None:
        raise Refusal(
            "invalid", f"there are more than {most:,} rows, too many for a worksheet; filter them, or use CSV"
        )


def _styles(book: Any) -> dict[str, object]:
    numbers = ("yyyy-mm-dd hh:mm:ss", "yyyy-mm-dd", "#,##0.00", "General")
    return {name: book.add_format({"num_format": name}) for name in numbers} | {"bold": book.add_format({"bold": True})}


def _fill(
    sheet: Any, columns: Sequence[str], shown: Sequence[str], rows: Iterable[Row], styles: Mapping[str, object]
) -> None:
    rows = iter(rows)
    first = list(islice(rows, SIZING_ROWS))
    sheet.freeze_panes(1, 0)
    for place, column in enumerate(columns):
        sheet.set_column(place, place, _width(first, column), None, {"hidden": column not in shown})
        sheet.write_string(0, place, column, styles["bold"])
    known: dict[str, Writing | None] = {}  # values repeat, so how to write each is worked out once
    for number, row in enumerate(chain(first, rows), 1):
        if len(known) > MOST_KNOWN:
            known.clear()
        for place, column in enumerate(columns):
            if (key := repr(value := row[column])) not in known:
                known[key] = _writing(sheet, value, styles)
            if writing := known[key]:
                write, stored, style = writing
                write(number, place, stored, style)


def filled_columns(answer: Answer) -> list[str]:
    """Those that are not all zeros or empty. A "no" says something."""
    return [column for column in answer.columns if any(row[column] or row[column] is False for row in answer.rows)]


def _width(rows: Sequence[Row], column: str) -> int:
    """Excel shows #### for a figure or a time that does not fit."""
    cells = [column, *(row[column] for row in rows)]
    widest = max(19 if isinstance(each, datetime) else len(readable(each)) for each in cells)
    return min(60, widest + 3)


def _significant_digits(number: int | Decimal) -> int:
    return len(Decimal(number).normalize().as_tuple().digits)


def _writing(sheet: Any, value: object, styles: Mapping[str, object]) -> Writing | None:
    """Text is always written as text, and so is a figure with more digits than Excel keeps."""
    if isinstance(value, bool):
        return sheet.write_boolean, value, None
    if isinstance(value, int | Decimal) and _significant_digits(value) <= MAX_DIGITS:
        has_cents = Decimal(value).as_tuple().exponent == -2
        return sheet.write_number, value, styles["#,##0.00" if has_cents else "General"]
    if isinstance(value, datetime) and value.year > 1900:
        return sheet.write_datetime, value.replace(tzinfo=None), styles["yyyy-mm-dd hh:mm:ss"]
    if isinstance(value, date) and value.year > 1900:
        return sheet.write_datetime, value, styles["yyyy-mm-dd"]
    text = plain_text(value)
    return (sheet.write_string, text, None) if text else None
