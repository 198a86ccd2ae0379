"""Changing keys: the old key signs a statement that names the new, and a verifier follows the chain."""

import os
from datetime import datetime
from pathlib import Path

from msgspec import Struct

from ledger.books.books import now
from ledger.evidence import signing
from ledger.model.refusal import Refusal
from ledger.reports.output import replace_file

KIND = "rotation"


class Rotation(Struct, frozen=True):
    successor: signing.Hex32
    signed_at: datetime


def rotate_key(key: signing.PrivateKey, *, to: signing.Location, out: signing.Location) -> None:
    """Sign, with the old private key, a statement that the public key in `to` follows it."""
    successor, *others = signing.public_key(to)
    if others:
        raise Refusal("invalid", "it holds several keys; give the new key's own .pub file", file=os.fspath(to))
    if Path(out).exists():
        raise Refusal("conflict", f"{os.fspath(out)} already exists; a rotation is written to a new file")
    signer = signing.private_key(key)
    if successor == signing.public_half(signer):
        raise Refusal("invalid", "this is the old key; `clearledger keygen` makes a new one", file=os.fspath(to))
    with replace_file(os.fspath(out)) as draft:
        draft.write_bytes(signing.sign(KIND, Rotation(successor, now()), signer))


def trust_keys(rotations: signing.Locations, *, public_key: signing.Locations, out: signing.Location) -> list[str]:
    """Follow rotations, in any order, from a trusted key. Writes all the keys in one file, and returns them in hex.

    Each key comes after the one that it follows.
    """
    chain = sorted(signing.public_key(public_key))
    paths = signing.paths_of(rotations)
    signing.keep_apart(os.fspath(out), paths)
    unreached = _successors(paths)
    for key in chain:  # which grows as it is read
        if key in unreached:
            successor, _ = unreached.pop(key)
            if successor not in chain:
                chain.append(successor)
    for signer, (_, path) in unreached.items():
        cause = f"it is signed by key {signer[:16]}, which is not trusted and which no rotation given leads to"
        raise Refusal("damaged", cause, file=path)
    with replace_file(os.fspath(out)) as draft:
        draft.write_bytes(b"".join(map(signing.public_pem, chain)))
    return chain


def _successors(paths: list[str]) -> dict[str, tuple[str, str]]:
    """For each signer, its successor and the file that says so."""
    found: dict[str, tuple[str, str]] = {}
    for path in paths:
        rotation, signer = signing.opened(signing.read_small(path), KIND, Rotation, None, path)
        successor, other_path = found.setdefault(signer, (rotation.successor, path))
        if successor != rotation.successor:
            cause = f"key {signer[:16]} names another successor in {other_path}: it may be stolen, so ask its owner"
            raise Refusal("conflict", cause, file=path)
    return found
