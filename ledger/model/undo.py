"""Taking loads back. An undo only ever cuts the log's tail, so what stands is always a log that once was whole."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from ledger.model.event import Event, Record, event
from ledger.model.times import spell

UNDO_STREAM = "undo"
Span: TypeAlias = tuple[int, int]  # a first and a last event


@event("load.undone/1", UNDO_STREAM, "Events {which} were undone, back to event {to}{approval}: {reason}")
class LoadUndone(Event, frozen=True):
    """Everything between event `to` and this one is void. It is booked at the clock as that was at `to`."""

    to: int
    spans: tuple[Span, ...]  # the events that still stood, and that no earlier undo had taken back
    reason: str
    request: str = ""  # if it waited for a second operator
    approved_by: str = ""

    @property
    def approval(self) -> str:
        return f", with the approval of {self.approved_by}" if self.approved_by else ""

    @property
    def which(self) -> str:
        return " and ".join(f"{first} to {last}" for first, last in self.spans)


def told(undo: Record[LoadUndone]) -> str:
    """What was undone, when, by whom and why."""
    by = f" by {undo.by}" if undo.by else ""
    when = spell(undo.stored.replace(microsecond=0))
    done = f"events {undo.event.which} were undone{by} on {when}"
    return f"{done}, as event {undo.seq}{undo.event.approval}: {undo.event.reason}"


class Undos:
    """Which events are void, given a log's undos in order."""

    def __init__(self, records: Iterable[Record[Event]] = ()) -> None:
        self.records: list[Record[LoadUndone]] = [
            each  # type: ignore[misc]
            for each in records
            if isinstance(each.event, LoadUndone)
        ]
        self.void: list[Span] = []
        for record in self.records:
            to = record.event.to
            self.void = [*(span for span in self.void if span[0] <= to), (to + 1, record.seq - 1)]
        self._firsts = [first for first, _ in self.void]

    def __len__(self) -> int:
        return len(self.records)

    def up_to(self, seq: int) -> "Undos":
        """As they were known at an event."""
        return Undos(each for each in self.records if each.seq <= seq)

    def after(self, seq: int) -> list[Record[LoadUndone]]:
        return [each for each in self.records if each.seq > seq]

    def stands(self, seq: int) -> bool:
        place = bisect_right(self._firsts, seq)
        return not place or seq > self.void[place - 1][1]

    def of(self, seq: int) -> Record[LoadUndone] | None:
        """The undo that took an event back. An undo itself is never taken back: a later one only reaches further."""
        for record in self.after(seq):
            if any(first <= seq <= last for first, last in record.event.spans):
                return record
        return None

    def covering(self, seq: int) -> Record[LoadUndone] | None:
        """The undo that stands in the place of a void event."""
        if self.stands(seq):
            return None
        return next(each for each in self.after(seq) if self.stands(each.seq))

    def renumbered(self, seq: int) -> int:
        """The number that a standing event would have if nothing had been undone, and so there were no undos."""
        return seq - sum(last - first + 2 for first, last in self.void if last < seq)

    def standing(self, after: int, until: int) -> Iterator[Span]:
        """The runs of events that stand, from the one after `after` to `until`."""
        start = after + 1
        for first, last in self.void:
            if start < first and start <= until:
                yield start, min(first - 1, until)
            start = max(start, last + 1)
        if start <= until:
            yield start, until
