"""The proof that one checkpoint extends another: written from the ledger, and checked without it."""

import os

from msgspec import DecodeError, Struct, json

from ledger.books.books import Books, storage
from ledger.evidence import checkpoints, notes, signing
from ledger.evidence.checkpoints import Consistency, TreeHead
from ledger.evidence.verification import Check, Verdict, checked
from ledger.model.refusal import Refusal
from ledger.reports.output import replace_file
from ledger.store import merkle

KIND = "consistency"


class ProofFile(Struct, frozen=True):
    """It needs no signature: it holds between the two signed roots, or it does not."""

    kind: str
    format: int
    statement: Consistency


def prove(books: Books, old: str, new: str, out: str) -> tuple[int, int]:
    signing.keep_apart(out, [old, new])
    with storage(books.name):
        older, newer = (checkpoints.read_own(books, path) for path in (old, new))
        if newer.size < older.size:
            raise Refusal("order", f"{old} has {older.size} events and {new} only {newer.size}: give the older first")
        proof = checkpoints.consistency(books.log, older, newer.size)
    with replace_file(out) as draft:
        draft.write_bytes(json.encode(ProofFile(KIND, signing.FORMAT, proof)) + b"\n")
    return older.size, newer.size


def verify_checkpoint(
    checkpoint: signing.Location,
    public_key: signing.Locations,
    *,
    since: signing.Location | None = None,
    proof: signing.Location | None = None,
) -> Verdict:
    """Check a checkpoint's signature, and that it extends the older checkpoint `since`. It needs no ledger.

    The proof is the one in the checkpoint, or the file that `Ledger.prove` wrote.
    """
    if proof and not since:
        raise Refusal("missing", "a proof is checked against the older checkpoint", "since")
    trusted = signing.public_key(public_key)
    new, signer = checkpoints.opened(os.fspath(checkpoint), trusted)
    checks = [Check("signature", True, _described(new, signer))]
    if since is not None:
        old, old_signer = checkpoints.opened(os.fspath(since), trusted)
        link = _read_proof(os.fspath(proof)) if proof else new.since
        extends = f"the tree of {new.size} events extends the older one, of {old.size}"
        checks += [
            Check("older signature", True, _described(old, old_signer)),
            checked("consistency", _faults(old, new, link), extends),
        ]
    return Verdict(new.size, tuple(checks))


def _described(head: TreeHead, signer: str) -> str:
    signed = f"key {signer[:16]} signed {head.size} events with root {head.root}"
    if notes.is_name(head.origin):
        return f"{signed}; its verifier key is {notes.verifier_key(head.origin, signer)}"
    return signed


def _read_proof(path: str) -> Consistency:
    try:
        found = json.decode(signing.read_small(path), type=ProofFile)
        if (found.kind, found.format) != (KIND, signing.FORMAT):
            raise ValueError(f"it is not of kind {KIND}, in format {signing.FORMAT}")
    except (DecodeError, ValueError, RecursionError) as error:
        raise Refusal("unreadable", f"this is not a proof from `clearledger prove`: {error}", file=path) from None
    return found.statement


def _faults(old: TreeHead, new: TreeHead, link: Consistency | None) -> list[str]:
    if stranger := old.of_another_ledger(new.house, new.ledger):
        return [stranger]
    if new.size < old.size:
        return [
            f"it has {new.size} events, fewer than the older one's {old.size}: they are swapped, or the log was cut"
        ]
    proof: list[bytes] = []
    if 0 < old.size < new.size:
        if not link or (link.old_size, link.new_size) != (old.size, new.size):
            found = f"the proof is from {link.old_size} events to {link.new_size}" if link else "it holds no proof"
            return [f"{found}: ask for one from {old.size} to {new.size}, which `clearledger prove` writes for --proof"]
        proof = [bytes.fromhex(each) for each in link.proof]
    if merkle.is_consistent(old.size, bytes.fromhex(old.root), new.size, bytes.fromhex(new.root), proof):
        return []
    if old.origin and new.origin and old.origin != new.origin:
        return [f"it does not extend the older checkpoint, which has the origin of another ledger, {old.origin}"]
    if old.size == new.size:
        return [f"both have {old.size} events, and their roots differ: they are of two different logs"]
    return [
        f"it is not shown to extend the older checkpoint: the first {old.size} events differ, or the proof is wrong"
    ]
