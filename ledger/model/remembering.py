"""A cache for a function of one argument, where even `lru_cache` would cost too much."""

from collections.abc import Callable
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")

WHOLE_MARKET = 1 << 16  # series


class Remembered(dict[K, V]):
    """It works each distinct key out once: a million trades have few accounts, series and prices."""

    def __init__(self, work: Callable[[K], V], most: int = 20_000) -> None:
        self._work, self._most = work, most

    def __missing__(self, key: K) -> V:
        if len(self) > self._most:
            self.clear()
        self[key] = found = self._work(key)
        return found


def remembered_by_name(work: Callable[[str], V]) -> Callable[[str], V]:
    """For a function of a series' name alone."""
    return Remembered(work, WHOLE_MARKET).__getitem__
