"""Copies of the state, so that a writer never replays history. They are a cache: the log alone is the record."""

import zlib
from collections.abc import Iterator

from eventsourcing.persistence import StoredEvent
from msgspec import DecodeError, json

from ledger.clearing.core.state import VERSION
from ledger.clearing.engine import State, evolve
from ledger.store.log import Head, Log

STREAM = "state"
KEPT, PASSING = f"state.close/{VERSION}", f"state.latest/{VERSION}"  # one a close, and one that the next replaces
ROOT_BYTES = 32  # a snapshot starts with the root of the log that it was taken from
DELETE = "DELETE FROM snapshots WHERE originator_id = ? AND originator_version = ?"


def _is_kept(topic: str) -> bool:
    return topic.partition("/")[0] == KEPT.partition("/")[0]


def save(log: Log, state: State, *, keep: bool = False) -> None:
    content = _compressed(state)  # first, since a second process may still be writing the last events
    head = log.tip()
    latest = "SELECT originator_version, topic FROM snapshots WHERE originator_id = ? ORDER BY 1 DESC LIMIT 1"
    for seq, topic in log.backend.sql(latest, [STREAM]):
        keep = keep or (_is_kept(topic) and seq == head.seq)
        if not _is_kept(topic) or seq == head.seq:
            log.backend.sql(DELETE, [STREAM, seq])
    log.backend.snapshots.insert_events([_packed(content, head, KEPT if keep else PASSING)])


def encode(state: State) -> bytes:
    """JSON, because MessagePack would give every time back in UTC, and so on another day."""
    return json.encode(state)


def decode(encoded: bytes) -> State:
    return json.decode(encoded, type=State)


def _compressed(state: State) -> bytes:
    return zlib.compress(encode(state), 1)


def _packed(content: bytes, head: Head, topic: str) -> StoredEvent:
    return StoredEvent(STREAM, head.seq, topic, head.root + content)


def stored(log: Log, until: int) -> Iterator[StoredEvent]:
    """Snapshots of this version at or before an event, latest first."""
    while found := log.backend.snapshots.select_events(STREAM, lte=until, desc=True, limit=1):
        if found[0].topic in (KEPT, PASSING):
            yield found[0]
        until = found[0].originator_version - 1


def places(log: Log) -> list[int]:
    """The events at which there is a snapshot, of whatever version."""
    return [seq for (seq,) in log.backend.sql("SELECT originator_version FROM snapshots")]


def unpack(snapshot: StoredEvent, root: bytes) -> State | None:
    """The state, unless the snapshot is damaged or comes from another log."""
    if snapshot.state[:ROOT_BYTES] != root:
        return None
    try:
        return decode(zlib.decompress(snapshot.state[ROOT_BYTES:]))
    except (zlib.error, DecodeError):
        return None


def nearest(log: Log, seq: int) -> State:
    for snapshot in stored(log, seq):
        place = snapshot.originator_version
        if log.undos.stands(place) and (state := unpack(snapshot, log.root(place))):
            return state
    return State()


def advanced(log: Log, state: State, seq: int) -> State:
    for page in log.read(state.seq, seq):
        for record in page:
            evolve(state, record)
    return state


def state_at(log: Log, seq: int) -> State:
    return advanced(log, nearest(log, seq), seq)


def repaired(log: Log, state: State) -> StoredEvent | None:
    """What the snapshot at this state's event should be, if it is not that: it is damaged, or of another version."""
    head = Head(state.seq, log.root(state.seq))
    for found in log.backend.snapshots.select_events(STREAM, gt=state.seq - 1, lte=state.seq):
        if found.topic not in (KEPT, PASSING) or unpack(found, head.root) != state:
            return _packed(_compressed(state), head, KEPT if _is_kept(found.topic) else PASSING)
    return None


def replace(log: Log, snapshot: StoredEvent) -> None:
    with log.backend.writing():
        log.backend.sql(DELETE, [STREAM, snapshot.originator_version])
        log.backend.snapshots.insert_events([snapshot])


def discard_after(log: Log, seq: int) -> None:
    log.backend.sql("DELETE FROM snapshots WHERE originator_id = ? AND originator_version > ?", [STREAM, seq])
