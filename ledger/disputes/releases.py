"""Which release decided which part of the log."""

from typing import NamedTuple

from ledger.books import loads
from ledger.model.provenance import RELEASE
from ledger.store.log import Log


class Stretch(NamedTuple):
    """Loads that stand, follow one another, and were decided by one release."""

    after: int
    until: int
    release: str

    @property
    def is_earlier(self) -> bool:
        return self.release != RELEASE


def is_made_by_this_release(log: Log) -> bool:
    """No earlier release can read such a ledger's catalogue, so none has written to it."""
    (opening,) = log.get([1])
    return opening.load is not None and opening.load.release == RELEASE


def stretches(log: Log, after: int, until: int) -> list[Stretch]:
    """They cover the range with no gap. It can begin and end inside a load."""
    if after >= until or is_made_by_this_release(log):
        return [Stretch(after, until, RELEASE)]
    starts: list[tuple[int, str]] = []
    committed = log.commit_of(until) or log.commit_before(until)  # the last load can be the one in progress
    for load in loads.between(log, log.commit_before(after + 1), committed):
        release = load.provenance.release
        if not load.undo and not (starts and starts[-1][1] == release):
            starts.append((load.first - 1 if starts else after, release))
    if not starts:
        return [Stretch(after, until, RELEASE)]
    ends = [*(start for start, _ in starts[1:]), until]
    return [Stretch(start, end, release) for (start, release), end in zip(starts, ends, strict=True)]


def earlier_ones(found: list[Stretch]) -> str:
    """Such as "release 1.0.0", or nothing if this release decided them all."""
    return " and ".join(dict.fromkeys(f"release {each.release}" for each in found if each.is_earlier))
