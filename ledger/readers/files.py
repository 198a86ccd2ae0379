"""Read commands from files. A file's format is told by its content, never by its name."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from ledger.model.refusal import Refusal
from ledger.model.wording import some_of
from ledger.readers import archives, fix, json_lines, observatory, ordering
from ledger.readers.identity import identified
from ledger.readers.source import START_BYTES, Item, Reading, Source, place_in_time
from ledger.readers.tables import workbook
from ledger.readers.tables.sheet import IsHeader, Sheet, delimited

LOOK_AHEAD = 512  # commands
MOST_NAMED = 3  # files in a warning

T = TypeVar("T")

# The readers of tables and of HKEX's files are imported where they are used, so that a small load starts quickly.


class _Run(NamedTuple):
    """The commands of a file, or of one sheet."""

    name: str
    items: Iterable[Item]
    is_table: bool = False


class Files:
    """Several files as one run of commands: merged by time, with ties in the order given."""

    def __init__(self, names: Iterable[str | tuple[str, Path]], reading: Reading, stack: ExitStack) -> None:
        """A file that is not kept under its own name comes with its path."""
        places = ((each, None) if isinstance(each, str) else each for each in names)
        self.sources = [Source(name, reading, stack, path) for name, path in places]
        self._members = [archives.unpacked(source) for source in self.sources]
        self.size = sum(member.size for member in chain(*self._members))
        self.numbers: dict[str, int] = {}  # by the name that an item gives, the place of its file
        self._disordered: set[int] = set()  # the places of the runs that are sorted, and not trusted to be in order

    @property
    def done(self) -> int:
        return sum(member.done for member in chain(*self._members))

    def in_order(self, take: Callable[[], T]) -> T:
        """Run something that reads these files, and that can be started again.

        A long file that begins in order is trusted to stay so, and is not read twice unless that proves wrong.
        """
        try:
            return take()
        except Refusal:  # whatever it says, it can come from disorder that had not been reached
            if not self._finds_more_disorder():
                raise
        return take()

    def _finds_more_disorder(self) -> bool:
        known = len(self._disordered)
        with suppress(Refusal):
            for place, (items, is_sortable) in enumerate(self._all_runs()):
                if is_sortable and place not in self._disordered and not ordering.is_in_order(items):
                    self._disordered.add(place)
        return len(self._disordered) > known

    def __iter__(self) -> Iterator[Item]:
        runs = [
            self._ordered(place, items) if is_sortable else items
            for place, (items, is_sortable) in enumerate(self._all_runs())
        ]
        return runs[0] if len(runs) == 1 else heapq.merge(*runs, key=place_in_time)

    def as_written(self) -> Iterator[Item]:
        """File after file and sheet after sheet, with nothing merged or sorted."""
        return chain.from_iterable(items for items, _ in self._all_runs())

    def _all_runs(self) -> Iterator[tuple[Iterator[Item], bool]]:
        """Each with whether it may be sorted. A log that is loaded alone tells the order in which things were known."""
        is_alone = sum(map(len, self._members)) == 1
        for number, members in enumerate(self._members):
            for member in _wanted(self.sources[number], members):
                seen = Counter[str]()  # a workbook's sheets are one file
                for run in _runs(member):
                    self.numbers.setdefault(run.name, number)
                    yield identified(run.items, seen), run.is_table or not is_alone

    def _ordered(self, place: int, items: Iterator[Item]) -> Iterator[Item]:
        start = list(islice(items, LOOK_AHEAD))
        if len(start) < LOOK_AHEAD:
            self._disordered.add(place)
            return iter(ordering.few_in_order(start))
        if not ordering.is_in_order(start):
            self._disordered.add(place)
        arrange = ordering.many_in_order if place in self._disordered else ordering.watched
        return arrange(chain(start, items))


def sheets(source: Source, is_header: IsHeader) -> list[Sheet]:
    if workbook.recognises(source):
        return workbook.sheets(source, is_header)
    sheet = delimited(source, is_header)
    return [sheet] if sheet else []


def _wanted(source: Source, members: list[Source]) -> list[Source]:
    """HKEX packs its files with copies that are laid out for print, and those are of no known format."""
    if len(members) < 2 or not any(map(_is_from_hkex, members)):
        return members
    from ledger.readers.hkex import rp006

    unknown = [member for member in members if not _is_from_hkex(member) and _known_runs(member) is None]
    if unknown:
        names = some_of([member.name.removeprefix(f"{source.name}, ") for member in unknown], MOST_NAMED)
        source.reading.warn(f"{source.name}: files of no known format were ignored: {names}")
    left_out = [*unknown, *rp006.superseded(list(filter(_is_from_hkex, members)))]
    return [member for member in members if member not in left_out]


def _is_from_hkex(source: Source) -> bool:
    from ledger.readers.hkex import formats

    return not workbook.recognises(source) and formats.reader_of(source) is not None


def _published(source: Source) -> Iterator[Item] | None:
    from ledger.readers.hkex import formats, prices

    if reader := formats.reader_of(source):
        return prices.commands(source, reader.figures(source))
    return observatory.read(source) if observatory.recognises(source.opening) else None


def _known_runs(source: Source) -> list[_Run] | None:
    if fix.recognises(source):
        return [_Run(source.name, fix.read(source))]
    is_text = not workbook.recognises(source)
    if is_text and not source.opening.strip() and source.size < START_BYTES:
        source.reading.warn(f"{source.name} is empty")
        return []
    if is_text and json_lines.recognises(source.opening):
        return [_Run(source.name, json_lines.read(source))]
    if is_text and (items := _published(source)):
        if source.reading.values or source.reading.columns:
            source.reading.warn(f"{source.name} is a publisher's file, so --set and --column do not apply to it")
        return [_Run(source.name, items)]
    from ledger.readers.tables import rows

    found = sheets(source, rows.of_commands)
    return [_Run(sheet.name, rows.commands(sheet), is_table=True) for sheet in found] or None


def _runs(source: Source) -> list[_Run]:
    if (runs := _known_runs(source)) is not None:
        return runs
    cause = (
        "this is not JSON Lines, a publisher's file, or a table of commands. A table needs a `type` column (admit,"
        " deposit, ...), or else `buyer` and `seller`, or `series` and `price`; `clearledger template TYPE` shows one."
        " For positions or balances to start from, give --set type=opening_position or --set type=opening_balance"
    )
    raise Refusal("unreadable", cause, file=source.name, line=1)
