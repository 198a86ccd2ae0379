"""What the log needs of a database engine."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol, TypeAlias

from eventsourcing.persistence import AggregateRecorder, ApplicationRecorder, StoredEvent

from ledger.model.refusal import Refusal

Row: TypeAlias = tuple[int, str, int, str, bytes, bytes]  # seq, stream, version, topic, state, leaf hash

COLUMNS = {
    "stored_events": "notification_id, originator_id, originator_version, topic, state, leaf",
    "tree_nodes": "height, place, hash",
    "tree_heads": "size, root",
}


# Not events: tokens belong to one installation, and are neither exported nor copied.
TOKENS = (
    "CREATE TABLE tokens (id TEXT PRIMARY KEY, hash TEXT NOT NULL UNIQUE, role TEXT NOT NULL,"
    " participant TEXT NOT NULL, name TEXT NOT NULL, made TEXT NOT NULL, revoked TEXT)"
)


class NewEvent(StoredEvent):
    """One on its way to the recorder. It is not frozen, since a frozen one takes three times as long to make."""

    __setattr__, __delattr__ = object.__setattr__, object.__delattr__

    def __init__(self, stream: str, version: int, topic: str, state: bytes) -> None:
        self.originator_id, self.originator_version = stream, version  # type: ignore[misc]
        self.topic, self.state = topic, state  # type: ignore[misc]


class Placing(NamedTuple):
    """Where a run of events goes in the log and its tree. Only `Log` can know, since it holds the writer's lock."""

    seqs: range
    leaves: Sequence[bytes]


class Busy(Refusal):
    """A lock was held for longer than the caller would wait."""

    def __init__(self, name: str) -> None:
        super().__init__("storage", f"{name} is busy with another load; nothing was written, so try again")


def only_by_command() -> Refusal:
    return Refusal("barred", "events come in only through the ledger's commands; use Ledger.submit or Ledger.load")


def placing_in(options: Mapping[str, object]) -> Placing:
    if isinstance(placing := options.get("placing"), Placing):
        return placing
    raise only_by_command()


class Backend(Protocol):
    name: str  # safe to show: it holds no password
    events: ApplicationRecorder  # its `insert_events` takes a `placing`
    snapshots: AggregateRecorder
    lock_seconds: float  # how long `writing` waits for another writer; more than zero

    def create(self) -> None:
        """Make the tables, inside `writing`."""

    def exists(self) -> bool: ...

    def writing(self) -> AbstractContextManager[None]:
        """One transaction that no other writer can enter. Reads inside it see its writes."""

    def connected(self) -> AbstractContextManager[object]:
        """Keep one connection throughout. Whoever waits for a pooler's while it holds a lock can wait for ever."""

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]: ...

    def insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        """Rows of the tree. Events go through `events`."""

    def faults(self) -> Iterator[str]:
        """Damage that the engine itself can see, such as a missing guard against updates."""

    def close(self) -> None: ...
