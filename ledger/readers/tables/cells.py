"""What a table's cell can hold besides text, numbers and dates, and the first look at any cell."""

import re
from collections.abc import Iterable

from ledger.model.refusal import Refusal
from ledger.readers.notation import tidy

PLACEHOLDERS = frozenset({"", "na", "#na", "nil", "none", "null", "nan", "不適用", "不适用", "無", "无"})


class Unread:
    """A workbook's cell whose value cannot be trusted. It is refused only if its column is read."""

    def __init__(self, cause: str) -> None:
        self.cause = cause


class Percent(float):
    """A number that a workbook shows as a percentage: 0.15 for 15%."""


class Padded(float):
    """A whole number that a workbook shows with leading zeros or letters, as ids are."""

    shown = ""


def require_read(cell: object) -> None:
    if isinstance(cell, Unread):
        raise Refusal("invalid", cell.cause)


def is_empty(cell: object) -> bool:
    return isinstance(cell, str) and (not cell or cell.isspace())


def is_blank(cells: Iterable[object]) -> bool:
    return all(isinstance(cell, str) and not tidy(cell).strip("\x1a") for cell in cells)


def text_of(cell: object) -> str:
    require_read(cell)
    return tidy(f"{cell:.15g}" if isinstance(cell, float) else str(cell))


def key(text: str) -> str:
    """Text without its case, spaces and punctuation, as it is looked up in a list of words."""
    return re.sub(r"[\s_./\-–—]", "", tidy(text).lower())


def word_in(cell: object) -> str:
    """A cell's key. It is empty for a dash, N/A and the like."""
    word = key(text_of(cell))
    return "" if word in PLACEHOLDERS else word


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())
