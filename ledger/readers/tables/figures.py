"""A column of numbers, with the multiple that its heading gives, and the currency and percent signs in its cells."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ledger.model.refusal import Refusal
from ledger.readers.fields import Field, converter
from ledger.readers.notation import Notation, tidy
from ledger.readers.quantities import exact
from ledger.readers.tables.cells import Percent, is_empty, key, require_read, text_of, word_in, words
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.steps import Step, as_written
from ledger.readers.units import PERCENT, without_sign

SORTS = words("lots count amount figure signed share")
WHOLE = words("lots count")
FRACTIONS = words("rate delta usd_cnh_delta factor ratio")  # with every field of the sort `share`
FRACTIONS_OF = {("volatility", "value"), ("valuation", "price"), ("set", "value")}
PLAIN = re.compile(r"[-+\d., ]*", re.ASCII)
BRACKETED = re.compile(r"\((\d[\d., ]*)\)", re.ASCII)  # how accounts show a negative
AROUND_DIGITS = re.compile(r"(\D*)(\d(?:.*\d)?)(\D*)")
SIGN_MARK = re.compile(r"[-+()]|(?<![a-z])[dc]r(?![a-z])\.?", re.IGNORECASE)
# The ways in which accounts show a sign, each as its marks in alphabetical order.
SIGNS = dict.fromkeys(("+", "cr"), "+") | dict.fromkeys(("-", "()", "dr", "-dr", "()dr"), "-")


class Figures:
    def __init__(self, kind: str, field: Field, column: Column, notation: Notation) -> None:
        self._field, self._column, self._notation = field, column, notation
        self._convert = converter(kind, field, notation)
        self._is_fraction = field.sort == "share" or field.name in FRACTIONS or (kind, field.name) in FRACTIONS_OF

    def read(self, cell: Any) -> Any:
        if is_empty(cell):
            return None
        require_read(cell)
        multiple = self._column.heading.multiple
        if isinstance(cell, str) and not PLAIN.fullmatch(cell):
            if self._field.sort == "signed" and (bracketed := BRACKETED.fullmatch(tidy(cell))):
                return -self.read(bracketed[1])
            cell = cell if self._field.sort in WHOLE else without_sign(cell)[0]
            if tidy(cell).endswith("%"):
                return self._percentage(self._number(tidy(cell).removesuffix("%")))
        if isinstance(cell, Percent):
            return self._percentage(exact(cell) / PERCENT)
        if multiple is None:
            return self._convert(cell)
        if self._field.name == "percent" or self._is_percent_heading():
            return self._percentage(self._number(cell) * multiple / PERCENT)
        return self._convert(self._number(cell) * multiple)

    def _is_percent_heading(self) -> bool:
        """Cents are a hundredth too."""
        return bool(re.search(r"%|pct|percent|百分比|bp|基[點点]", tidy(self._column.heading.text).lower()))

    def _number(self, cell: Any) -> Decimal:
        if isinstance(cell, str):
            return self._notation.number(cell)
        if isinstance(cell, bool) or not isinstance(cell, int | float | Decimal):
            raise Refusal("invalid", f"{cell} is not a number")
        return exact(cell)

    def _percentage(self, hundredths: Decimal) -> Any:
        if self._field.name == "percent":
            return self._convert(hundredths)
        if self._is_fraction:
            return self._convert(hundredths * PERCENT)
        raise Refusal("invalid", f"{hundredths:f}% is a percentage, and `{self._field.name}` is a plain number")


def split_sign(cell: Any) -> tuple[Any, str]:
    """A figure without its sign, and that sign: -5, 5-, (5) and 5 Dr are all negative. The sign can be empty."""
    if isinstance(cell, int | float) and cell < 0:
        return -cell, "-"
    found = AROUND_DIGITS.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    if not found:
        return cell, ""
    before, digits, after = found.groups()
    marks = "".join(sorted(SIGN_MARK.findall(f"{before} {after}".lower()))).replace(".", "")
    if marks not in SIGNS:
        return cell, ""
    return (SIGN_MARK.sub("", before) + digits + SIGN_MARK.sub("", after)).strip(), SIGNS[marks]


def sign_in(cell: object) -> str:
    return split_sign(cell)[1]


def is_nonzero(cell: object) -> bool:
    return (
        bool(re.search("[1-9]", tidy(cell))) if isinstance(cell, str) else isinstance(cell, int | float) and cell != 0
    )


def signed_step(columns: Columns, column: Column, field: str, sort: str) -> Step:
    """It gives the column's figure as it is written. `sort` is that of the figure without its sign."""
    unsigned = Figures(columns.kind, Field(field, field, sort, False), column, columns.sheet.notation)

    def read(cell: Any) -> Any:
        # A dash is no figure. N/A or NaN is one that was lost, which matters unless it is only compared.
        if key(text_of(cell)) in ("", "nil") or (field == "fee" and not word_in(cell)):
            return None
        if sort in WHOLE and (column.heading.currency or re.search("[dc]r", text_of(cell).lower())):
            raise column.refusal(text_of(cell), f"but `{field}` is a number of lots, and not money", "")
        figure, sign = split_sign(cell)
        number = unsigned.read(figure)
        return -number if sign == "-" and number else number

    return Step(as_written(column.place), [column.place], read, repeats=columns.sheet.is_text, field=field)


def currency_in(cell: object) -> str:
    return without_sign(split_sign(cell)[0])[1] if isinstance(cell, str) and not PLAIN.fullmatch(cell) else ""


def have_no_signs(cells: Sequence[Any]) -> bool:
    return bool(PLAIN.fullmatch("".join([cell for cell in set(cells) if isinstance(cell, str)])))
