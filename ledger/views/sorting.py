"""Rows in the order of one column."""

import heapq
import tempfile
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from ledger.readers.spilling import blocks, merged
from projections.table import Row

IN_MEMORY = 5000  # rows; more are sorted through a temporary file
BLOCK = 8  # rows that are read back together


def in_order(rows: Iterable[Row], column: str, *, descending: bool = False, top: int | None = None) -> Iterator[Row]:
    """Equal rows keep their order, and empty cells come last either way. With `top`, only so many are given."""

    def key(row: Row) -> tuple[Any, ...]:
        value = row[column]
        is_empty = value in (None, "", [], ())
        return (is_empty != descending, *(() if is_empty else _comparable(value)))

    if top is not None and top <= IN_MEMORY:
        yield from (heapq.nlargest if descending else heapq.nsmallest)(top, rows, key=key)
        return
    runs = blocks(rows, IN_MEMORY)
    first = next(runs, [])
    if len(first) < IN_MEMORY:
        yield from sorted(first, key=key, reverse=descending)
        return
    with tempfile.TemporaryFile() as file:
        yield from islice(merged(chain([first], runs), file, BLOCK, key, reverse=descending), top)


def _comparable(value: object) -> tuple[str, Any]:
    """A column can hold values of several types, so each is ranked within its own."""
    if isinstance(value, int | Decimal):
        return "number", value
    if isinstance(value, date):
        return type(value).__name__, value
    if isinstance(value, list | tuple):
        return "list", [_comparable(each) for each in value]
    return "text", str(value)
