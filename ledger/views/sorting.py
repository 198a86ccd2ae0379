"""Rows in the order of one column."""

import heapq
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from projections.table import Row


def in_order(rows: Iterable[Row], column: str, *, descending: bool = False, top: int | None = None) -> list[Row]:
    """Equal rows keep their order, and empty cells come last either way. With `top`, only so many are ever kept."""

    def key(row: Row) -> tuple[Any, ...]:
        value = row[column]
        is_empty = value in (None, "", [], ())
        return (is_empty != descending, *(() if is_empty else _comparable(value)))

    if top is None:
        return sorted(rows, key=key, reverse=descending)
    return (heapq.nlargest if descending else heapq.nsmallest)(top, rows, key=key)


def _comparable(value: object) -> tuple[str, Any]:
    """A column can hold values of several types, so each is ranked within its own."""
    if isinstance(value, int | Decimal):
        return "number", value
    if isinstance(value, date):
        return type(value).__name__, value
    if isinstance(value, list | tuple):
        return "list", [_comparable(each) for each in value]
    return "text", str(value)
