"""FIX trade capture reports (35=AE) and execution reports (35=8) into commands. docs/fix.md is the manual.

Bytes become a `message` (`framing`, `tags`). A message becomes a `report`: its `standing`, and its `terms`
(`instrument`, `contract`, `sides`, `times`). `plans` sets it beside the file's other reports (`deals`, `leg_reports`,
`executions`) to decide what is booked and cancelled, under which `ids`, and `commands` builds that, with its `fees`.
`reader` runs these steps.
"""

from collections.abc import Iterator

from ledger.readers.fix.framing import recognises
from ledger.readers.source import Item, Source

__all__ = ["read", "recognises"]


def read(source: Source) -> Iterator[Item]:
    from ledger.readers.fix.reader import items  # every load asks `recognises`, and few need the rest

    return items(source)
