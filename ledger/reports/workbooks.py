"""Answers as the sheets of an Excel workbook."""

import io
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from xlsxwriter import Workbook

from ledger.model.refusal import Refusal
from ledger.reports.cells import plain_text, readable
from ledger.views.asking import Answer

# Excel's own limits.
MAX_ROWS = 1_048_575
MAX_DIGITS = 15


def as_workbook(sheets: Mapping[str, Answer]) -> bytes:
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        styles = {
            name: book.add_format({"num_format": name})
            for name in ("yyyy-mm-dd hh:mm:ss", "yyyy-mm-dd", "#,##0.00", "General")
        }
        for name, answer in sheets.items():
            if len(answer.rows) > MAX_ROWS:
                cause = f"{len(answer.rows):,} rows are more than a worksheet holds; filter them, or use CSV"
                raise Refusal("invalid", cause)
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for place, column in enumerate(answer.columns):
                sheet.set_column(place, place, _width(answer, column))
                sheet.write_string(0, place, column, book.add_format({"bold": True}))
                for number, row in enumerate(answer.rows, 1):
                    _write(sheet, (number, place), row[column], styles)
    return content.getvalue()


def _width(answer: Answer, column: str) -> int:
    """Excel shows #### for a figure or a time that does not fit."""
    cells = [column, *(row[column] for row in answer.rows[:200])]
    widest = max(19 if isinstance(each, datetime) else len(readable(each)) for each in cells)
    return min(60, widest + 3)


def _significant_digits(number: int | Decimal) -> int:
    return len(Decimal(number).normalize().as_tuple().digits)


def _write(sheet: Any, cell: tuple[int, int], value: object, styles: Mapping[str, object]) -> None:
    """Text is always written as text, and so is a figure with more digits than Excel keeps."""
    if isinstance(value, bool):
        sheet.write_boolean(*cell, value)
    elif isinstance(value, int | Decimal) and _significant_digits(value) <= MAX_DIGITS:
        has_cents = Decimal(value).as_tuple().exponent == -2
        sheet.write_number(*cell, value, styles["#,##0.00" if has_cents else "General"])
    elif isinstance(value, datetime) and value.year > 1900:
        sheet.write_datetime(*cell, value.replace(tzinfo=None), styles["yyyy-mm-dd hh:mm:ss"])
    elif isinstance(value, date) and value.year > 1900:
        sheet.write_datetime(*cell, value, styles["yyyy-mm-dd"])
    elif text := plain_text(value):
        sheet.write_string(*cell, text)
