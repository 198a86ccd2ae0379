"""Signed tree heads, as checkpoints or as notes, and the proof that today's log extends one."""

import re
from base64 import b64decode, b64encode
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec import Meta, Struct, structs

from ledger.books.books import Books, now, storage
from ledger.evidence import notes, signing
from ledger.model.refusal import Refusal
from ledger.reports.output import replace_file
from ledger.store import merkle
from ledger.store.backend import Row
from ledger.store.integrity import TreeCheck
from ledger.store.log import Head, Log

KIND = "checkpoint"
MAX_MARKS, MARK_BYTES = 1 << 16, 8
ONE_BLOCK = 64  # a height at which every log is less than a block, and so has no marks
DEFAULT_ORIGIN = re.compile(r"clearledger/(?P<house>[A-Z]+)/(?P<ledger>[0-9a-f]{16})")
NOTE_TEXT = re.compile(r"(?P<origin>.+)\n(?P<size>0|[1-9][0-9]{0,18})\n(?P<root>[A-Za-z0-9+/]{43}=)\n(.+\n)*")


class Consistency(Struct, frozen=True):
    """A proof by RFC 9162, section 2.1.4. It is checked against the roots that were signed, so it has none."""

    old_size: int
    new_size: int
    proof: tuple[signing.Hex32, ...]


class TreeHead(Struct, frozen=True, omit_defaults=True):
    """What a checkpoint or a note says. The root alone decides; `house`, `ledger` and `marks` explain a difference."""

    house: str  # empty if a note's origin does not tell
    size: Annotated[int, Meta(ge=0)]
    root: signing.Hex32
    height: Annotated[int, Meta(ge=0, le=ONE_BLOCK)]
    marks: str  # one for each full block of 2**height events
    ledger: str = ""  # see `_identity`; empty if it is not known
    origin: str = ""  # only a note has one
    since: Consistency | None = None

    def of_another_ledger(self, house: str, ledger: str) -> str:
        """Says so, if this is known not to be of that ledger."""
        if self.house and house and self.house != house:
            return f"the checkpoint is of another ledger: one of {self.house}, not of {house}"
        if self.ledger and ledger and self.ledger != ledger:
            return f"the checkpoint is of another ledger, {self.ledger} and not {ledger}: they differ at event 1"
        return ""


class Checkpoint(TreeHead, frozen=True, kw_only=True):
    clock: datetime
    signed_at: datetime


def _identity(first_leaf: bytes) -> str:
    """The first event holds the microsecond at which the ledger was made, so its hash tells ledgers apart."""
    return first_leaf[:MARK_BYTES].hex()


def checkpoint(
    books: Books, key: signing.PrivateKey, out: str, since: str | None, *, note: bool, origin: str | None
) -> int:
    if origin is not None and not notes.is_name(origin):
        raise Refusal("invalid", "an origin is a name with no space or +, such as example.com/hkcc", "origin")
    signer, log = signing.private_key(key), books.log
    with storage(books.name):
        old = None if since is None else read_own(books, since)
        head = log.head()
        if log.root(head.seq) != head.root:
            raise Refusal("damaged", "the log does not match its own tree head; run `clearledger verify`")
        if note or origin:
            content = _note(books, head, origin, signer)
        else:
            content = signing.sign(KIND, _statement(books, head, old), signer)
    with replace_file(out) as draft:
        draft.write_bytes(content)
    return head.seq


def _statement(books: Books, head: Head, old: TreeHead | None) -> Checkpoint:
    log, nodes = books.log, books.log.nodes()
    height = ((head.seq - 1) // MAX_MARKS).bit_length()
    return Checkpoint(
        house=books.house,
        size=head.seq,
        root=head.root.hex(),
        height=height,
        marks=b"".join(nodes(height, place)[:MARK_BYTES] for place in range(head.seq >> height)).hex(),
        ledger=_identity(log.root(1)),
        since=consistency(log, old, head.seq) if old else None,
        clock=log.clock(head.seq),
        signed_at=now(),
    )


def _note(books: Books, head: Head, origin: str | None, signer: Ed25519PrivateKey) -> bytes:
    """By c2sp.org/tlog-checkpoint, which advises against any line beyond these three."""
    default = f"clearledger/{books.house}/{_identity(books.log.root(1))}"
    origin = origin or default
    if origin != default and DEFAULT_ORIGIN.fullmatch(origin):
        raise Refusal("invalid", f"that is the origin of another ledger; this one's is {default}", "origin")
    return notes.sign(f"{origin}\n{head.seq}\n{b64encode(head.root).decode()}\n", origin, signer)


def consistency(log: Log, old: TreeHead, size: int) -> Consistency:
    proof = merkle.consistency_proof(log.nodes(), old.size, size)
    return Consistency(old.size, size, tuple(each.hex() for each in proof))


def read(path: str, public_key: signing.Locations | None) -> tuple[TreeHead, str]:
    """A checkpoint or a note, and its signer's key. With no public key, a note's signer is unknown, and empty."""
    return opened(path, signing.public_key(public_key) if public_key else None)


def opened(path: str, trusted: signing.Trusted | None) -> tuple[TreeHead, str]:
    content = signing.read_small(path)
    if f"\n{notes.DASH} ".encode() in content:  # JSON has no line that starts so
        text, signer = notes.opened(content, trusted, path)
        return _head_in_note(text, path), signer
    head, signer = signing.opened(content, KIND, Checkpoint, trusted, path)
    if not head.ledger and not head.height:  # release 1 did not name the ledger, but here its first mark does
        head = structs.replace(head, ledger=head.marks[: 2 * MARK_BYTES])
    return head, signer


def _head_in_note(text: str, path: str) -> TreeHead:
    found = NOTE_TEXT.fullmatch(text)
    if not found:
        cause = "this note is not a checkpoint, whose lines are an origin, a size, and a root in base64"
        raise Refusal("unreadable", cause, file=path)
    named = DEFAULT_ORIGIN.fullmatch(found["origin"])
    house, ledger = named.groups() if named else ("", "")
    return TreeHead(house, int(found["size"]), b64decode(found["root"]).hex(), ONE_BLOCK, "", ledger, found["origin"])


def read_own(books: Books, path: str) -> TreeHead:
    """A checkpoint that the log extends; any other is refused. Its root shows that, whoever signed it."""
    signed, _ = read(path, None)
    log = books.log
    size = log.head().seq
    if stranger := signed.of_another_ledger(books.house, _identity(log.root(1))):
        raise Refusal("conflict", stranger, file=path)
    if size < signed.size:
        cause = f"the log does not extend this checkpoint, which has {signed.size} events: it has only {size}"
        raise Refusal("damaged", cause, file=path)
    if log.root(signed.size).hex() != signed.root:
        cause = f"the log does not extend this checkpoint: its first {signed.size} events give another root"
        raise Refusal("damaged", f"{cause}; run `clearledger verify` with --checkpoint", file=path)
    return signed


class CheckpointCheck(TreeCheck):
    """It compares leaves worked out from the stored bytes, so recomputing the stored hashes hides nothing."""

    def __init__(self, books: Books, signed: TreeHead) -> None:
        super().__init__(books.log)
        self._house = books.house
        self._ledger = ""
        self._signed = signed
        self._prefix = merkle.Frontier()
        self._first_wrong: int | None = None  # the first block that does not match its mark

    def saw(self, rows: Sequence[Row], leaves: Sequence[bytes]) -> None:
        signed = self._signed
        self._ledger = self._ledger or _identity(leaves[0])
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
        if stranger := signed.of_another_ledger(self._house, self._ledger):
            return [stranger]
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
