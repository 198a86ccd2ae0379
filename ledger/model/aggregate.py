"""An aggregate is what one stream's events add up to. Each chapter declares its own, beside its events.

The state, the rules, the console and `eventsourcing`'s repository all use these folds, so each exists once.
"""

from collections.abc import Iterable
from typing import ClassVar, Self, TypeVar

from msgspec import Struct

from ledger.model.event import Event, Record, stream_of


class Aggregate(Struct, kw_only=True):
    family: ClassVar[str]  # the first word of its streams' names, such as "trade"

    id: str  # its stream
    version: int = 0  # its place in that

    @classmethod
    def started_by(cls, first: Event) -> Self:
        """The aggregate as it is before it takes its first event."""
        return cls(id=stream_of(first))

    def take(self, record: Record[Event]) -> None:
        self.apply(record)
        self.version += 1

    def apply(self, record: Record[Event]) -> None:
        """Fold in the stream's next event. It reads nothing else, applies no rule and never refuses."""
        raise NotImplementedError


A = TypeVar("A", bound=Aggregate)


def folded(kind: type[A], records: Iterable[Record[Event]]) -> A | None:
    """The aggregate that a stream's records make, if there are any."""
    aggregate = None
    for record in records:
        aggregate = aggregate or kind.started_by(record.event)
        aggregate.take(record)
    return aggregate


def by_stream(records: Iterable[Record[Event]]) -> Iterable[list[Record[Event]]]:
    """Each stream's records, in the order in which the streams begin."""
    streams: dict[str, list[Record[Event]]] = {}
    for record in records:
        streams.setdefault(stream_of(record.event), []).append(record)
    return streams.values()
