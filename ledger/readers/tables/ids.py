"""Ids that a spreadsheet has damaged. Two fills must never become one, nor one become two."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from functools import cached_property
from typing import Any

from ledger.model.refusal import Refusal
from ledger.readers.fields import Convert
from ledger.readers.notation import MONTHS, quoted
from ledger.readers.tables.cells import Padded, is_empty, text_of
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.headings import CHOSEN

_MONTH = "|".join(name[:3].title() for name in MONTHS)
EXPONENT = r"\d(?:[.,]\d+)?[Ee]\+\d+"
AS_DATE = rf"\d\d?-(?:{_MONTH})|(?:{_MONTH})-\d\d|\d\d?月\d\d?日"
POINT_ZERO = r"\d+\.0+"
LONG = r"[1-9]\d{11,}"
PLAIN = re.compile(rf"(?!(?:{EXPONENT}|{AS_DATE}|{POINT_ZERO}|\d{{11,}}0)$)[!-~]{{1,64}}", re.ASCII)
REMEDY = "export the file again with the column as text"


def _digits_kept(digits: str) -> int:
    """How many digits are left if a long number was rounded: 6 as a spreadsheet shows it, and 15 as it keeps it."""
    significant = len(digits.rstrip("0"))
    return next((kept for kept in (6, 15) if significant <= kept < len(digits)), 0)


class Ids:
    """The reader of one column of ids. Text in a column that the user named with --column is taken as it is written."""

    def __init__(self, columns: Columns, column: Column, convert: Convert) -> None:
        self._columns, self._column, self._convert = columns, column, convert
        self._as_written = column.is_set or column.heading.rank == CHOSEN

    def short_cut(self, cells: Sequence[Any]) -> Sequence[Any] | None:
        """Ids seldom repeat, so their usual form gets a short cut instead of a cache."""
        are_text = set(map(type, cells)) == {str}
        return cells if are_text and all(map(PLAIN.fullmatch, cells)) else None

    def read(self, cell: Any) -> Any:
        if is_empty(cell):
            return None
        if isinstance(cell, str) and PLAIN.fullmatch(cell):
            return cell
        if isinstance(cell, date | time | timedelta):
            raise Refusal("invalid", f"a spreadsheet has turned this id into a date, {cell}; {REMEDY}")
        text = text_of(cell)
        name = self._convert(cell)
        if isinstance(cell, Padded):
            return self._convert(cell.shown)
        return name if self._as_written else self._undamaged(text if isinstance(cell, str) else name)

    def _undamaged(self, text: str) -> str:
        if re.fullmatch(EXPONENT, text) or (re.fullmatch(LONG, text) and self._is_rounded):
            raise self._damaged(text, "has rounded")
        if re.fullmatch(AS_DATE, text):
            raise self._damaged(text, "has turned into a date")
        if re.fullmatch(POINT_ZERO, text) and not self._has_fractions:
            self._columns.sheet.warn(f"the ids in {self._column.label} were read without their .0")
            return text.partition(".")[0]
        return text

    def _damaged(self, text: str, damage: str) -> Refusal:
        keeping = f'give --column "{self._column.heading.text}={self._column.name}" if it is right as it stands'
        return Refusal(
            "doubtful", f"{quoted(text)} looks like an id that a spreadsheet {damage}; {REMEDY}, or {keeping}"
        )

    def _matching(self, pattern: str) -> Iterator[str]:
        cells = (cells[self._column.place] for _, cells in self._columns.scan())
        texts = (text_of(cell) for cell in cells if isinstance(cell, str | float | int))
        return filter(re.compile(pattern).fullmatch, texts)

    @cached_property
    def _has_fractions(self) -> bool:
        """Beside 1001.1, the id 1001.0 is meant."""
        return any(self._matching(r"\d+\.\d*[1-9]\d*"))

    @cached_property
    def _is_rounded(self) -> bool:
        """One long id may end in zeros by chance. Rounding shows in all of them."""
        counts = Counter[str]()
        for digits in self._matching(LONG):
            if not _digits_kept(digits):
                return False
            counts[digits] += 1
        if self._column.name == "id" and any(count > 1 for count in counts.values()):
            return True
        # A round number or a time to the second, such as 20240424100000000, has zeros before the cut too.
        cut = [digits for digits in counts if digits[_digits_kept(digits) - 1] != "0"]
        zeros = sum(len(digits) - _digits_kept(digits) for digits in cut)
        if cut and zeros < 2:
            self._columns.sheet.warn(f"the long id in {self._column.label} ends in 0; has a spreadsheet rounded it?")
        return zeros >= 2
