"""The log as a list of loads. Each is one transaction, and its first event says where it came from."""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain, pairwise

from msgspec import Struct

from ledger.model.event import Event, Record
from ledger.model.provenance import Provenance
from ledger.model.undo import LoadUndone
from ledger.model.upgrade import LedgerUpgraded
from ledger.readers.spilling import blocks
from ledger.store.log import Log

WINDOW = 1 << 16  # events among which the ends of loads are looked for at once
READ_AT_ONCE = 256  # loads


class Load(Struct, frozen=True):
    first: int
    last: int
    stored: datetime
    provenance: Provenance
    undo: Record[LoadUndone] | None  # what took it back
    first_event: Event

    @property
    def is_upgrade(self) -> bool:
        return isinstance(self.first_event, LedgerUpgraded)


def between(log: Log, after: int, until: int) -> Iterator[Load]:
    """The loads that begin after one event and end by another, as known at that one."""
    after = max(after, log.opening_end())
    undos = log.undos.up_to(until)
    ends = (end for start in range(after, until, WINDOW) for end in log.commits(start, min(start + WINDOW, until)))
    spans = ((end + 1, next_end) for end, next_end in pairwise(chain([after], ends)))
    for lasts in map(dict, blocks(spans, READ_AT_ONCE)):
        for record in log.get(lasts):
            if not isinstance(record.event, LoadUndone):
                provenance = record.load or Provenance(record.by)  # release 1 did not record it
                yield Load(record.seq, lasts[record.seq], record.stored, provenance, undos.of(record.seq), record.event)


class FileNames:
    """The file that each event's command came from. Neighbours are mostly of one load, so the last is kept."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._known = range(0)
        self._names: list[str] = []

    def of(self, record: Record[Event]) -> str:
        if not record.command:
            return ""
        if record.seq not in self._known:
            first = self._log.commit_before(record.seq) + 1
            (opening,) = self._log.get([first])
            self._known = range(first, self._log.commit_of(record.seq) + 1)
            self._names = [each.name for each in opening.load.files] if opening.load else []
        return self._names[record.file] if record.file < len(self._names) else ""
