"""Read commands from files. A file's format is told by its content, never by its name."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import datetime

from ledger.model.command import booking_time
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.readers import daily_report, dtop, fix, json_lines, observatory, tables, workbook
from ledger.readers.identity import identified
from ledger.readers.source import START_BYTES, Item, Reading, Source

TEXT_FORMATS = (json_lines, daily_report, dtop, observatory)


class Files:
    """Several files as one run of commands: merged by time, ties in the order given, each in its own order."""

    def __init__(self, names: Iterable[str], reading: Reading, stack: ExitStack) -> None:
        self.sources = [Source(name, reading, stack) for name in names]
        self.size = sum(source.size for source in self.sources)

    @property
    def done(self) -> int:
        return sum(source.done for source in self.sources)

    def __iter__(self) -> Iterator[Item]:
        runs = []
        for source in self.sources:
            seen = Counter[str]()  # a workbook's sheets are one file
            runs += [identified(run, seen) for run in _runs(source)]
        return runs[0] if len(runs) == 1 else heapq.merge(*runs, key=_place_in_time)


def _place_in_time(item: Item) -> datetime:
    command, _, _ = item
    return ORIGIN if isinstance(command, Refusal) else booking_time(command)


def sheets(source: Source, is_header: tables.IsHeader) -> list[tables.Sheet]:
    if workbook.recognises(source):
        return workbook.sheets(source, is_header)
    sheet = tables.delimited(source, is_header)
    return [sheet] if sheet else []


def _runs(source: Source) -> list[Iterable[Item]]:
    if fix.recognises(source):
        return [fix.read(source)]
    is_text = not workbook.recognises(source)
    if is_text and not source.opening.strip() and source.size < START_BYTES:
        source.reading.warn(f"{source.name} is empty")
        return []
    for reader in TEXT_FORMATS:
        if is_text and reader.recognises(source.opening):
            return [reader.read(source)]
    if found := sheets(source, tables.of_commands):
        return [tables.commands(sheet) for sheet in found]
    cause = (
        "this is not JSON Lines, a publisher's file, or a table of commands. A table needs a `type` column (admit,"
        " deposit, ...), or else `buyer` and `seller`, or `series` and `price`; `clearledger template TYPE` shows one"
    )
    raise Refusal("unreadable", cause, file=source.name, line=1)
