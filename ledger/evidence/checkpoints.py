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


def read(path: str, public_key: signing.Locations | None) -> tuple[Checkpoint, str]:
    content = signing.read_small(path)
    trusted = signing.public_key(public_key) if public_key else None
    return signing.opened(content, "checkpoint", Checkpoint, trusted, path)


class CheckpointCheck(TreeCheck):
    """It compares leaves worked out from the stored bytes, so recomputing the stored hashes hides nothing."""

    def __init__(self, log: Log, signed: Checkpoint) -> None:
        super().__init__(log)
        self._signed = signed
        self._prefix = merkle.Frontier()
        self._first_wrong: int | None = None  # the first block that does not match its mark

    def saw(self, rows: Sequence[Row], leaves: Sequence[bytes]) -> None:
        signed = self._signed
        still_to_see = max(0, signed.size - self._prefix.size)
        for height, block, digest in self._prefix.extend(leaves[:still_to_see], signed.height):
            if height == signed.height and self._first_wrong is None and not self._matches_mark(block, digest):
                self._first_wrong = block

    def _matches_mark(self, block: int, digest: bytes) -> bool:
        width = 2 * MARK_BYTES  # in hex digits
        return digest.hex()[:width] == self._signed.marks[block * width : (block + 1) * width]

    def departures(self) -> list[str]:
        signed, size = self._signed, self._prefix.size
        if size == signed.size and self._prefix.root().hex() == signed.root:
            return []
        block = self._first_wrong
        if block is None and size == signed.size:
            block = signed.size >> signed.height  # the last block is not full, and so has no mark
        found = []
        if block is not None:
            where = self._events_of(block)
            found.append(
                f"the log first departs from the checkpoint {where}: an event was edited, removed or reordered"
            )
        if size < signed.size:
            shorter = f"the checkpoint has {signed.size} events and the log only {size}"
            found.append(shorter if found else f"{shorter}: it was truncated, from event {size + 1}")
        return found

    def _events_of(self, block: int) -> str:
        signed = self._signed
        first = (block << signed.height) + 1
        last = min(signed.size, (block + 1) << signed.height)
        return f"at event {first}" if first >= last else f"within events {first} to {last}"
