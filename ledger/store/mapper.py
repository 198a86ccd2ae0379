"""Records to bytes and back. Topics are stable names with a schema version, never import paths."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any

from eventsourcing.persistence import StoredEvent
from msgspec import DecodeError, convert, json

from ledger.model.event import Event, Record
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import TOPICS

FORMAT = 2  # of the ledger as a whole: its tables, leaves and topics

# When an event's shape changes, its topic gets a new version, and the old topic an entry here: the next topic, and a
# function from the old event's fields to the new. Stored bytes are never rewritten.
UPCASTS: dict[str, tuple[str, Callable[[dict[str, Any]], dict[str, Any]]]] = {}

encode = json.Encoder().encode


@cache
def _decoder(topic: str) -> Callable[[bytes], Record[Event]]:
    if topic in TOPICS:
        return json.Decoder(Record[TOPICS[topic]]).decode  # type: ignore[valid-type]
    if topic not in UPCASTS:
        raise DecodeError(f"its topic, {topic}, is unknown to this version of clearledger")

    def upcast(state: bytes) -> Record[Event]:
        fields, current = json.Decoder(float_hook=Decimal).decode(state), topic
        while current in UPCASTS:
            current, change = UPCASTS[current]
            fields["event"] = change(fields["event"])
        return convert(fields, Record[TOPICS[current]])  # type: ignore[valid-type]

    return upcast


def decode(topic: str, state: bytes, place: object) -> Record[Event]:
    """An unknown topic stops the reader; it is never skipped."""
    try:
        return _decoder(topic)(state)
    except (DecodeError, LookupError, TypeError, UnicodeError, RecursionError) as error:
        raise Refusal("damaged", f"event {place} cannot be read: {error}") from None


def decode_stored(stored: StoredEvent) -> Record[Event]:
    return decode(stored.topic, stored.state, f"{stored.originator_version} of {stored.originator_id}")


def format_of(opening: bytes) -> int | None:
    """The format that a ledger's first event declares. Every format keeps this one field where it is."""
    try:
        found = json.decode(opening)["event"]["format"]
    except (DecodeError, LookupError, TypeError):
        return None
    return found if isinstance(found, int) else None
