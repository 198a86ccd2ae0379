"""Signed tree heads, and the proof that today's log extends one."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from ledger.books.books import Books, now, storage
from ledger.evidence import signing
from ledger.model.refusal import Refusal
from ledger.reports.output import replace_file
from ledger.store import merkle
from ledger.store.backend import Row
from ledger.store.integrity import TreeCheck
from ledger.store.log import Log

MAX_MARKS, MARK_BYTES = 1 << 16, 8


class Checkpoint(Struct, frozen=True):
    """The root alone decides. `marks` only locate a difference: one for each full block of 2**`height` events."""

    house: str
    size: int
    root: str
    clock: datetime
    signed_at: datetime
    height: int
    marks: str


def checkpoint(books: Books, key: str, out: str) -> int:
    signer, log = signing.private_key(key), books.log
    with storage(books.name):
        head = log.head()
        nodes = log.nodes()
        if log.root(head.seq) != head.root:
            raise Refusal("damaged", "the log does not match its own tree head; run `clearledger verify`")
        height = ((head.seq - 1) // MAX_MARKS).bit_length()
        marks = b"".join(nodes(height, place)[:MARK_BYTES] for place in range(head.seq >> height))
        statement = Checkpoint(books.house, head.seq, head.root.hex(), log.clock(head.seq), now(), height, marks.hex())
    with replace_file(out) as draft:
        draft.write_bytes(signing.sign("checkpoint", statement, signer))
    return head.seq


def read(path: str, public_key: str | None) -> tuple[Checkpoint, str]:
    return signing.opened(
        signing.read_small(path), "checkpoint", Checkpoint, public_key and signing.public_key(public_key), path
    )


class CheckpointCheck(TreeCheck):
    """It compares leaves worked out from the stored bytes, so recomputing the stored hashes hides nothing."""

    def __init__(self, log: Log, signed: Checkpoint) -> None:
        super().__init__(log)
        self._signed = signed
        self._prefix = merkle.Frontier()
        self._first_wrong = -1

    def saw(self, rows: Sequence[Row], leaves: Sequence[bytes]) -> None:
        signed, width = self._signed, 2 * MARK_BYTES
        for height, place, digest in self._prefix.extend(
            leaves[: max(0, signed.size - self._prefix.size)], signed.height
        ):
            if (
                height == signed.height
                and self._first_wrong < 0
                and digest.hex()[:width] != signed.marks[place * width : (place + 1) * width]
            ):
                self._first_wrong = place

    def departures(self) -> list[str]:
        signed, size, found = self._signed, self._prefix.size, []
        if size == signed.size and self._prefix.root().hex() == signed.root:
            return []
        if self._first_wrong >= 0 or size == signed.size:
            place = self._first_wrong if self._first_wrong >= 0 else signed.size >> signed.height
            first = (place << signed.height) + 1
            last = min(signed.size, (place + 1) << signed.height)
            where = f"at event {first}" if first >= last else f"within events {first} to {last}"
            found.append(
                f"the log first departs from the checkpoint {where}: an event was edited, removed or reordered"
            )
        if size < signed.size:
            found.append(
                f"the checkpoint has {signed.size} events and the log only {size}"
                + ("" if found else f": it was truncated, from event {size + 1}")
            )
        return found
