"""A whole market's prices and arrays are much alike, so the database holds them compressed.

Nothing above the store sees that: hashes, packs and followers all have the plain JSON.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from eventsourcing.persistence import StoredEvent

from ledger.store.backend import NewEvent, Row

S = TypeVar("S", bound=StoredEvent)

TOPICS = frozenset({"price.given/1", "risk.array_set/1", "risk.volatility_set/1"})
FEWEST = 200  # in one write. Fewer stay as they are, so that a small ledger can be read with SQL alone
LONGEST = 1500  # bytes, unpacked
# These three are part of format 2, and never change. Packed bytes are the mark, and then raw DEFLATE.
MARK = b"\x01"
WINDOW_BITS = 11
DICTIONARY = (
    b'"rule":"HKCC Rule 402; Proc. 2.2""rule":"HKCC Proc. 2.3""value":"0.","command":"volatility-","by":"","note":"'
    b'","command":"price-","price":"","kind":"closing","at":"2026-01-01T16:30:00+08:00","day":"20'
    b'","command":"risk_array-","losses":["-","delta":"-0.","at":"2026-01-01T18:30:00+08:00","day":"20'
    b'","rule":"SEOCH practice, assumed to follow HKCC\'s","sent":{"id":"-1"},"idle":true}}'
    b'{"seq":1,"booked":"2026-01-01T16:30:00+08:00","stored":"2026-+08:00","command":"-1","event":{"series":"'
)

_primed = zlib.compressobj(6, zlib.DEFLATED, -WINDOW_BITS, 4, zlib.Z_DEFAULT_STRATEGY, DICTIONARY)


def is_worthwhile(events: Sequence[StoredEvent]) -> bool:
    return len(events) >= FEWEST and sum([each.topic in TOPICS for each in events]) >= FEWEST


def packed(event: StoredEvent) -> StoredEvent:
    if event.topic not in TOPICS or len(event.state) > LONGEST:
        return event
    compressor = _primed.copy()
    state = MARK + compressor.compress(event.state) + compressor.flush()
    return NewEvent(str(event.originator_id), event.originator_version, event.topic, state)


def unpacked(state: bytes) -> bytes:
    """What is damaged is given as it is, so that it fails its hash and is reported as an edit."""
    if state[:1] != MARK:
        return state
    decompressor = zlib.decompressobj(-WINDOW_BITS, DICTIONARY)
    try:
        plain = decompressor.decompress(state[1:], LONGEST + 1)
    except zlib.error:
        return state
    return plain if decompressor.eof and not decompressor.unused_data else state


def unpacked_rows(rows: list[Row]) -> list[Row]:
    return [(*row[:4], unpacked(row[4]), row[5]) if row[3] in TOPICS else row for row in rows]


def unpacked_events(events: Sequence[S]) -> list[S]:
    """As a recorder gives them to `eventsourcing`."""
    return [replace(each, state=unpacked(each.state)) if each.topic in TOPICS else each for each in events]
