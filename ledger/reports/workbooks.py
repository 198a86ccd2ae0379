"""Answers as the sheets of an Excel workbook."""

import io
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeAlias

from xlsxwriter import Workbook

from ledger.model.refusal import Refusal
from ledger.reports.cells import plain_text, readable
from ledger.views.asking import Answer

# Excel's own limits.
MAX_ROWS = 1_048_575
MAX_DIGITS = 15

Writing: TypeAlias = tuple[Callable[..., object], object, object]  # a sheet's method, the value and its format


def as_workbook(sheets: Mapping[str, Answer], *, hide_empty: bool = False, opens_at: str = "") -> bytes:
    """With `hide_empty`, a person sees no empty sheet and no column of zeros, and a program still finds them."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        styles = {
            name: book.add_format({"num_format": name})
            for name in ("yyyy-mm-dd hh:mm:ss", "yyyy-mm-dd", "#,##0.00", "General")
        }
        bold = book.add_format({"bold": True})
        for name, answer in sheets.items():
            if len(answer.rows) > MAX_ROWS:
                cause = f"{len(answer.rows):,} rows are more than a worksheet holds; filter them, or use CSV"
                raise Refusal("invalid", cause)
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            if name == opens_at:
                sheet.activate()
            elif hide_empty and not answer.rows:
                sheet.hide()
            shown = filled_columns(answer) if hide_empty and answer.rows else answer.columns
            for place, column in enumerate(answer.columns):
                sheet.set_column(place, place, _width(answer, column), None, {"hidden": column not in shown})
                sheet.write_string(0, place, column, bold)
                _write_column(sheet, place, [row[column] for row in answer.rows], styles)
    return content.getvalue()


def filled_columns(answer: Answer) -> list[str]:
    """Those that are not all zeros or empty. A "no" says something."""
    return [column for column in answer.columns if any(row[column] or row[column] is False for row in answer.rows)]


def _width(answer: Answer, column: str) -> int:
    """Excel shows #### for a figure or a time that does not fit."""
    cells = [column, *(row[column] for row in answer.rows[:200])]
    widest = max(19 if isinstance(each, datetime) else len(readable(each)) for each in cells)
    return min(60, widest + 3)


def _significant_digits(number: int | Decimal) -> int:
    return len(Decimal(number).normalize().as_tuple().digits)


def _write_column(sheet: Any, place: int, values: Iterable[object], styles: Mapping[str, object]) -> None:
    """A long column has few different values, so how to write each is worked out once."""
    known: dict[str, Writing | None] = {}
    for number, value in enumerate(values, 1):
        if (key := repr(value)) not in known:
            known[key] = _writing(sheet, value, styles)
        if writing := known[key]:
            write, stored, style = writing
            write(number, place, stored, style)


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
