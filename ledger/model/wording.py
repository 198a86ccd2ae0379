"""Phrases that refusals, warnings and notes share."""

from collections.abc import Sequence


def some_of(names: Sequence[str], most: int) -> str:
    """The first few, and a count of the rest: "A, B and 3 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
