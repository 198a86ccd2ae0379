"""A column of numbers, with the multiple that its heading gives, and the currency and percent signs in its cells."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ledger.model.refusal import Refusal
from ledger.readers.fields import Field, converter, exact
from ledger.readers.notation import Notation, tidy
from ledger.readers.tables.cells import Percent, is_empty, require_read, words
from ledger.readers.tables.columns import Column
from ledger.readers.units import PERCENT, without_sign

SORTS = words("lots count amount figure signed share")
WHOLE = words("lots count")
FRACTIONS = words("rate delta usd_cnh_delta factor ratio")  # with every field of the sort `share`
FRACTIONS_OF = {("volatility", "value"), ("valuation", "price"), ("set", "value")}
PLAIN = re.compile(r"[-+\d., ]*", re.ASCII)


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


def currency_in(cell: object) -> str:
    return without_sign(cell)[1] if isinstance(cell, str) and not PLAIN.fullmatch(cell) else ""


def have_no_signs(cells: Sequence[Any]) -> bool:
    return bool(PLAIN.fullmatch("".join([cell for cell in set(cells) if isinstance(cell, str)])))
