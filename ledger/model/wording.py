"""Phrases that refusals, warnings and notes share, and what a name can hold."""

import unicodedata
from collections.abc import Sequence


def some_of(names: Sequence[str], most: int) -> str:
    """The first few, and a count of the rest: "A, B and 3 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def can_be_name(text: str) -> bool:
    """It has no control character. Much else is unprintable to Python, such as Hong Kong's private-use characters."""
    return text.isprintable() or not any(unicodedata.category(each) in ("Cc", "Cs") for each in text)


def printable(text: str, instead: str) -> str:
    """With `instead` for each character that could move a terminal's cursor, or show as nothing."""
    return text if text.isprintable() else "".join(each if each.isprintable() else instead for each in text)
