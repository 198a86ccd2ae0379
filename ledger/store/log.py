"""The append-only log: events in one order, on their aggregates' streams, under one Merkle tree.

Whatever gives records by stream or by range leaves out those that were undone, unless it says otherwise.
`scan`, `rows` and `get` give them all.
"""

import re
import sqlite3
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from eventsourcing.persistence import PersistenceError, StoredEvent

from ledger.model.calendar import LedgerOpened
from ledger.model.event import COMMAND_STREAM, Event, Record
from ledger.model.refusal import Refusal
from ledger.model.trades.registration import TradeRegistered
from ledger.model.undo import UNDO_STREAM, Undos
from ledger.model.upgrade import UPGRADE_STREAM
from ledger.model.vocabulary import SELF_RECORDING, CommandRecorded
from ledger.store import disk, mapper, merkle, packing
from ledger.store.backend import COLUMNS, Backend, NewEvent, Placing, Row
from ledger.store.read_only import ReadOnlyBackend
from ledger.store.sqlite import SQLiteBackend

if TYPE_CHECKING:
    from ledger.store.child import Child

STORED_HEIGHT = 4  # lower nodes are worked out from their sixteen leaves
OPENING_TOPICS = frozenset(each.topic for each in (TradeRegistered, CommandRecorded, *SELF_RECORDING.values()))
SHORT_PAGE = 64
PAGE = 4096
STORAGE_ERRORS = (sqlite3.Error, PersistenceError)
SELECT = f"SELECT {COLUMNS['stored_events']} FROM stored_events"
VERSION = "SELECT max(originator_version) FROM stored_events WHERE originator_id = ?"


class Head(NamedTuple):
    seq: int
    root: bytes


def is_url(target: str) -> bool:
    return target.startswith(("postgresql://", "postgres://"))


def public_name(target: str) -> str:
    """A ledger's name with no password in it."""
    if "://" not in target:
        return target
    scheme, _, rest = target.partition("://")
    rest = re.sub("(?<=[?&])password=[^&]*", "", rest)  # it can hold an @ of its own
    credentials, at, place = rest.rpartition("@")
    user = re.split("[:?]", credentials)[0]
    place, _, query = place.partition("?")
    kept = "&".join(each for each in query.split("&") if each.partition("=")[0] in ("host", "port", "dbname", "user"))
    name = f"{scheme}://{user}{at}{place}"
    return f"{name}?{kept}" if kept else name


def connect(target: str, *, create: bool = False) -> Backend:
    if "://" not in target:
        path = Path(target)
        if path.is_file() and not disk.can_write(path):
            return ReadOnlyBackend(path)
        return SQLiteBackend(path, create=create)
    if not is_url(target):
        raise Refusal("invalid", f"{public_name(target)} is neither a path nor a postgresql:// URL")
    try:
        from ledger.store.postgres import PostgresBackend
    except ImportError:
        raise Refusal("missing", 'PostgreSQL needs the extra: pip install ".[postgres]" in a checkout') from None
    return PostgresBackend(target, public_name(target), create=create)


def decoded(rows: Iterable[Row]) -> list[Record[Event]]:
    return [mapper.decode(topic, state, seq) for seq, _, _, topic, state, _ in rows]


def _opens(topic: str, stream: str) -> bool:
    """Whether an event records a command, and so starts a stream of its own."""
    return topic == TradeRegistered.topic or stream.startswith(COMMAND_STREAM)


class Log:
    def __init__(self, backend: Backend, last: int | None = None) -> None:
        """With `last`, it is the log as it was then, and no later undo counts."""
        self.backend = backend
        self.delegate: Child | None = None  # the process that holds the open transaction, if this one does not
        self._last = last
        self._frontier = merkle.Frontier()
        self._undos: Undos | None = None

    @property
    def undos(self) -> Undos:
        """As they were when `head` or `refresh_undos` was last called."""
        return self.refresh_undos() if self._undos is None else self._undos

    def refresh_undos(self) -> Undos:
        if self._undos is None or (self._last is None and self._version(UNDO_STREAM) != len(self._undos)):
            undos = Undos(self.whole_stream(UNDO_STREAM))
            self._undos = undos if self._last is None else undos.up_to(self._last)
        return self._undos

    def opening(self) -> LedgerOpened:
        """The first event, once it is known that this version can read the rest."""
        name = self.backend.name
        if not self.backend.exists():
            raise Refusal("unreadable", f"{name} is not a ledger; `clearledger init` makes one")
        rows = self.rows([1])
        found = mapper.format_of(rows[0][4]) if rows else None
        if found is not None and found > mapper.FORMAT:
            cause = f"{name} is in format {found}, which is newer than this version's format {mapper.FORMAT}"
            raise Refusal("unreadable", f"{cause}; upgrade clearledger")
        event = self.get([1])[0].event
        if not isinstance(event, LedgerOpened):
            raise Refusal("damaged", f"event 1 of {name} does not open a ledger")
        return event

    def head(self) -> Head:
        """It also brings `undos` up to date."""
        statement = f"SELECT size, root, ({VERSION}) FROM tree_heads ORDER BY size DESC LIMIT 1"
        ((size, root, undos),) = self.backend.sql(statement, [UNDO_STREAM]) or [(0, merkle.EMPTY, 0)]
        if self._undos is None or len(self._undos) != (undos or 0):
            self.refresh_undos()
        return Head(size, root)

    def commits(self, after: int, until: int) -> list[int]:
        """The last event of each transaction: the ledger's opening, a load or an undo."""
        statement = "SELECT size FROM tree_heads WHERE size > ? AND size <= ? ORDER BY size"
        return [size for (size,) in self.backend.sql(statement, [after, until])]

    def commit_of(self, seq: int) -> int:
        """The last event of the transaction that wrote an event."""
        return int(self.backend.sql("SELECT min(size) FROM tree_heads WHERE size >= ?", [seq])[0][0] or 0)

    def commit_before(self, seq: int) -> int:
        """The last event of the transaction before the one that wrote an event."""
        return int(self.backend.sql("SELECT max(size) FROM tree_heads WHERE size < ?", [seq])[0][0] or 0)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All that is appended inside commits together, or not at all."""
        with self.backend.writing():
            head = self.head()
            if self.tip() != head:  # otherwise this writer was also the last, and has the tree's edge already
                self._frontier = merkle.Frontier(head.seq, self.nodes())
            if self._frontier.root() != head.root:
                raise Refusal("damaged", "the log does not match its own tree head; run `clearledger verify`")
            yield
            if self._frontier.size > head.seq:
                self.backend.insert("tree_heads", [self.tip()])

    def tip(self) -> Head:
        """The head as it will be when the open transaction commits."""
        if self.delegate:
            return Head(*self.delegate.ask("tip", (), {}))
        return Head(self._frontier.size, self._frontier.root())

    def append(self, records: Sequence[Record[Event]]) -> list[tuple[str, bytes]]:
        """Returns each record's topic and bytes. It works a column at a time, to loop little in Python."""
        events = [record.event for record in records]
        kinds = [type(event) for event in events]
        topics = [kind.topic for kind in kinds]
        streams = [kind.stream_of(event) for kind, event in zip(kinds, events, strict=True)]
        states = list(map(mapper.encode, records))
        if self.delegate:
            self.delegate.tell("store", (records[0].seq, streams, topics, states), {})
        else:
            self.store(records[0].seq, streams, topics, states)
        return list(zip(topics, states, strict=True))

    def store(self, first: int, streams: Sequence[str], topics: Sequence[str], states: Sequence[bytes]) -> None:
        """Give encoded events their versions and hashes, and insert them."""
        seqs = range(first, first + len(states))
        versions, latest = [], self._reopened(topics, streams) | self._continued(topics, streams)
        for stream in streams:
            latest[stream] = version = latest.get(stream, 0) + 1
            versions.append(version)
        leaves = merkle.leaf_hashes(zip(seqs, streams, versions, topics, states, strict=True))
        self._insert(list(map(NewEvent, streams, versions, topics, states)), Placing(seqs, leaves))

    def _continued(self, topics: Sequence[str], streams: Sequence[str]) -> dict[str, int]:
        """The last versions of the streams that these events do not start. A close has one for every series held."""
        first_topics = dict(zip(reversed(streams), reversed(topics), strict=True))
        names = [stream for stream, topic in first_topics.items() if not _opens(topic, stream)]
        last = "SELECT coalesce(max(originator_version), 0) FROM stored_events WHERE originator_id = wanted.column1"
        found: dict[str, int] = {}
        for start in range(0, len(names), SHORT_PAGE):
            part = names[start : start + SHORT_PAGE]
            wanted = ",".join(["(?)"] * len(part))
            found.update(self.backend.sql(f"SELECT column1, ({last}) FROM (VALUES {wanted}) AS wanted", part))
        return found

    def _reopened(self, topics: Sequence[str], streams: Sequence[str]) -> dict[str, int]:
        """The last versions of streams that start again: an undo frees an id, and its events stay on its stream."""
        if not self.undos:
            return {}
        opened = [stream for topic, stream in zip(topics, streams, strict=True) if _opens(topic, stream)]
        statement = "SELECT originator_id, originator_version FROM stored_events WHERE originator_id IN"
        return dict(sorted(self._among(statement, opened)))

    def append_rows(self, rows: Sequence[Row], heads: Sequence[Head]) -> None:
        """Rows as another log stored them, with no gap between them, and the heads that it had among them."""
        placing = Placing(range(rows[0][0], rows[-1][0] + 1), [row[5] for row in rows])
        self._insert([StoredEvent(*row[1:5]) for row in rows], placing)
        self.backend.insert("tree_heads", heads)

    def _insert(self, events: Sequence[StoredEvent], placing: Placing) -> None:
        if packing.is_worthwhile(events) and self._is_format_2():
            events = list(map(packing.packed, events))
        self.backend.events.insert_events(events, placing=placing)
        self.backend.insert("tree_nodes", self._frontier.extend(placing.leaves, STORED_HEIGHT))

    def _is_format_2(self) -> bool:
        """It is, if it was made so or has been upgraded. Until then, the release that made it can still read it."""
        opening = self.rows([1])
        return bool(opening) and (mapper.format_of(opening[0][4]) != 1 or self._version(UPGRADE_STREAM) > 0)

    def _version(self, stream: str) -> int:
        found = self.backend.sql(VERSION, [stream])
        return int(found[0][0] or 0)

    def scan(self, after: int, until: int) -> Iterator[list[Row]]:
        """Stored rows in order, a page at a time."""
        statement = f"{SELECT} WHERE notification_id > ? AND notification_id <= ? ORDER BY notification_id LIMIT {PAGE}"
        while after < until:
            # Until it has statistics of a new load, PostgreSQL sorts the whole range. So only a gap widens that.
            page_end = min(after + PAGE, until)
            rows = self.backend.sql(statement, [after, page_end]) or self.backend.sql(statement, [after, until])
            if not rows:
                return
            yield packing.unpacked_rows(rows)
            after = rows[-1][0]

    def read(self, after: int, until: int) -> Iterator[list[Record[Event]]]:
        """The records that stood when the log ended at `until`, in order, a page at a time."""
        for first, last in self.undos.up_to(until).standing(after, until):
            yield from (records for records, _ in self.read_stored(first - 1, last))

    def read_stored(self, after: int, until: int) -> Iterator[tuple[list[Record[Event]], list[tuple[str, bytes]]]]:
        """Every record, undone or not, a page at a time, and also as topics and bytes. A gap stops the reader."""
        for rows in self.scan(after, until):
            if rows[-1][0] != after + len(rows):
                after = next(seq for seq, row in enumerate(rows, after) if row[0] != seq + 1)
                break
            after = rows[-1][0]
            yield decoded(rows), [(topic, state) for _, _, _, topic, state, _ in rows]
        if after < until:
            raise Refusal("damaged", f"event {after + 1} is missing from the log")

    def rows(self, seqs: Iterable[int]) -> list[Row]:
        return sorted(self._rows_among("notification_id IN", sorted(set(seqs))))

    def get(self, seqs: Iterable[int]) -> list[Record[Event]]:
        wanted = set(seqs)
        rows = self.rows(wanted)
        if len(rows) < len(wanted):
            raise Refusal("damaged", f"event {min(wanted - {row[0] for row in rows})} is missing from the log")
        return decoded(rows)

    def stream(self, name: str) -> list[Record[Event]]:
        """An aggregate's events, oldest first."""
        return [record for _, record in self.versions(name)]

    def versions(self, name: str) -> list[tuple[int, Record[Event]]]:
        """A stream's events, each with its version. Undone events leave gaps among the versions."""
        return [
            (version, record) for version, record in enumerate(self.whole_stream(name), 1) if self._stands(record.seq)
        ]

    def backwards(self, name: str) -> Iterator[Record[Event]]:
        """A stream's events, latest first. Only as many are read as are taken."""
        upto = None
        while stored := self.backend.events.select_events(name, lte=upto, desc=True, limit=SHORT_PAGE):
            yield from (record for record in map(mapper.decode_stored, stored) if self._stands(record.seq))
            upto = stored[-1].originator_version - 1

    def whole_stream(self, name: str) -> list[Record[Event]]:
        """With the events that were undone."""
        return list(map(mapper.decode_stored, self.backend.events.select_events(name)))

    def _stands(self, seq: int) -> bool:
        return self.undos.stands(seq) and (self._last is None or seq <= self._last)

    def openings(self, streams: Sequence[str]) -> list[Record[Event]]:
        """The event that records the command, for each of these streams that has one."""
        return decoded(self.opening_rows(streams))

    def openings_ahead(self, streams: Sequence[str]) -> Callable[[], list[Record[Event]]]:
        """Those that have been appended by now. A delegate looks them up while this process goes on."""
        if not self.delegate:
            return self.openings(streams).copy
        rows = self.delegate.ask_ahead("opening_rows", (streams,), {})
        return lambda: decoded(rows())

    def opening_rows(self, streams: Sequence[str]) -> list[Row]:
        if not self.undos and self._last is None:
            return self._rows_among("originator_version = 1 AND originator_id IN", streams)
        rows = self._rows_among("originator_id IN", streams)
        return [row for row in rows if row[3] in OPENING_TOPICS and self._stands(row[0])]

    def _rows_among(self, condition: str, keys: Sequence[object]) -> list[Row]:
        return packing.unpacked_rows(list(self._among(f"{SELECT} WHERE {condition}", keys)))

    def _among(self, statement: str, keys: Sequence[object]) -> Iterator[Any]:
        for start in range(0, len(keys), PAGE):
            part = keys[start : start + PAGE]
            yield from self.backend.sql(f"{statement} ({','.join('?' * len(part))})", part)

    def clock(self, seq: int) -> datetime:
        return self.get([seq])[0].booked

    def booked_by(self, moment: datetime, head: int) -> int:
        """The last standing event booked at or before a moment. Among those the clock never goes back."""
        for first, last in reversed(list(self.undos.up_to(head).standing(0, head))):
            if booked := bisect_right(range(first, last + 1), moment, key=self.clock):
                return first + booked - 1
        return 0

    def opening_end(self) -> int:
        """The last of the events with which the ledger was made. No command caused them."""
        end = int(self.backend.sql("SELECT min(size) FROM tree_heads")[0][0])
        for records, _ in self.read_stored(0, end):
            for record in records:
                if record.command:  # a copy made by release 1 is all one transaction
                    return record.seq - 1
        return end

    def root(self, size: int) -> bytes:
        return merkle.range_root(self.nodes(), 0, size)

    def nodes(self) -> merkle.Nodes:
        """A reader of the stored tree, with a cache of its own for a run of proofs."""

        @lru_cache(maxsize=1 << 14)
        def node(height: int, place: int) -> bytes:
            if height >= STORED_HEIGHT:
                found = self.backend.sql("SELECT hash FROM tree_nodes WHERE height = ? AND place = ?", [height, place])
            elif height:
                return merkle.node_hash(node(height - 1, 2 * place), node(height - 1, 2 * place + 1))
            else:
                found = self.backend.sql("SELECT leaf FROM stored_events WHERE notification_id = ?", [place + 1])
            if not found:
                cause = f"the tree has no hash for event {(place << height) + 1}; run `clearledger verify`"
                raise Refusal("damaged", cause)
            return bytes(found[0][0])

        return node
