"""The verbs for keys and checkpoints, and `verify`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.api import Ledger
from ledger.cli.verbs import DB, OUTPUT, Flag, Once, Options, Verb, flag, progress_bar, show, tell
from ledger.views.asking import Answer

if TYPE_CHECKING:
    from ledger.evidence.verification import Verdict

START_BYTES = 4096
SIGNED = re.compile(rb'"statement"|\s\d+\s+[\w+/]{43}=\s')  # a signed file's field, or a note's size and root
PASSPHRASE = "a passphrase, which is asked for or is in CLEARLEDGER_PASSPHRASE or CLEARLEDGER_PASSPHRASE_FILE"
KINDS = {".zip": "pack", ".checkpoint": "checkpoint", ".note": "checkpoint"}
KEY = flag("--key", "the private key, from keygen", metavar="FILE", required=True)


def _kind_of(name: str) -> str:
    """What `verify` was given, by its first bytes, or else by its name."""
    start = b""
    if Path(name).is_file():
        with Path(name).open("rb") as file:
            start = file.read(START_BYTES)
    if start.startswith(b"SQLite") or "://" in name:
        return "ledger"
    if start.startswith(b"PK"):
        return "pack"
    if SIGNED.search(start.replace(b"\0", b"")):  # even in UTF-16, so that the refusal names that
        return "checkpoint"
    return KINDS.get(Path(name).suffix.lower(), "ledger")


def _verdict(options: Options) -> "Verdict":
    kind = _kind_of(options.db)
    if options.proof and not (kind == "checkpoint" and options.checkpoint):
        options.wrong("--proof goes with two checkpoints: verify NEW --checkpoint OLD --proof FILE")
    if kind != "ledger" and not options.public_key:
        options.wrong(f"a {kind} is verified against its signer's key: give --public-key")
    if kind == "pack":
        from ledger.evidence.pack_check import verify_pack

        return verify_pack(options.db, options.public_key, options.checkpoint)
    if kind == "checkpoint":
        from ledger.evidence.consistency import verify_checkpoint

        return verify_checkpoint(options.db, options.public_key, since=options.checkpoint, proof=options.proof)
    if options.public_key and not options.checkpoint:
        options.wrong("--public-key goes with a pack or a checkpoint, or with --checkpoint")
    with Ledger(options.db) as ledger, progress_bar(" events") as progress:
        return ledger.verify(checkpoint=options.checkpoint, public_key=options.public_key, progress=progress)


def _verify(options: Options) -> int:
    verdict = _verdict(options)
    rows = [
        {"check": each.check, "result": "ok" if each.passed else "FAILED", "detail": each.detail}
        for each in verdict.checks
    ]
    show(options, Answer(None, verdict.seq, ("check", "result", "detail"), rows))
    return 0 if verdict.passed else 1


def _keygen(options: Options) -> None:
    from ledger.evidence.signing import keygen

    private, public = keygen(options.name, encrypt=options.encrypt)
    tell(f"Wrote {private}, which stays with you, and {public}, which goes to whoever will verify")


def _encrypt(options: Options) -> None:
    from ledger.evidence.signing import encrypt_key

    encrypt_key(options.key)
    tell(f"Encrypted {options.key}; older copies of it, as in backups, are still not encrypted")


def _rotate(options: Options) -> None:
    from ledger.evidence.rotation import rotate_key

    rotate_key(options.key, to=options.to, out=options.out)
    tell(f"Wrote {options.out}, which goes to whoever verifies; sign with the new key from now on")


def _trust(options: Options) -> None:
    from ledger.evidence.rotation import trust_keys

    keys = trust_keys(options.rotations, public_key=options.public_key, out=options.out)
    tell(f"Wrote {options.out}, with the keys {', '.join(key[:16] for key in keys)}")


def _checkpoint(options: Options) -> None:
    from ledger.evidence import checkpoints, notes, signing

    is_note = options.note or options.origin is not None or options.out.lower().endswith(".note")
    with Ledger(options.db) as ledger:
        key = signing.private_key(options.key)
        size = ledger.checkpoint(key=key, out=options.out, since=options.since, note=is_note, origin=options.origin)
    tell(f"Signed the head at event {size} in {options.out}; keep a copy out of the operator's reach")
    if options.since:
        proof = (
            "a note has no place for the proof, so `clearledger prove` writes it" if is_note else "it holds the proof"
        )
        tell(f"It extends {options.since}; {proof}")
    if is_note:
        written, _ = checkpoints.read(options.out, None)
        tell(f"Verifier key: {notes.verifier_key(written.origin, signing.public_half(key))}")


def _prove(options: Options) -> None:
    with Ledger(options.db) as ledger:
        old_size, new_size = ledger.prove(options.old, options.new, out=options.out)
    tell(f"Wrote {options.out}, the proof that the tree of {new_size} events extends that of {old_size}")


def _public_key_flag(what: str, *, required: bool = False) -> Flag:
    return flag("--public-key", f"{what}; give it again for more", metavar="FILE", action="append", required=required)


def out_flag(what: str) -> Flag:
    return flag("--out", f"the {what} to write", metavar="FILE", required=True)


VERBS = [
    Verb(
        "verify",
        "check a ledger's hashes, sums, snapshots and projections; or a pack, or a checkpoint",
        "my.db --checkpoint june.checkpoint --public-key house.pub",
        _verify,
        (
            flag("db", "a ledger, a pack or a checkpoint", metavar="DB|PACK|CHECKPOINT"),
            flag("--checkpoint", "also prove that it extends this checkpoint", metavar="FILE"),
            _public_key_flag("the key that must have signed the pack or checkpoint"),
            flag("--proof", "between two checkpoints, the proof that `prove` wrote", metavar="FILE", action=Once),
            *OUTPUT,
        ),
    ),
    Verb(
        "keygen",
        "make an Ed25519 key pair, NAME.key and NAME.pub",
        "house",
        _keygen,
        (
            flag("name", "the files' name", metavar="NAME"),
            flag("--encrypt", f"protect the private key with {PASSPHRASE}", action="store_true"),
        ),
    ),
    Verb(
        "encrypt",
        "protect a private key with a passphrase",
        "house.key",
        _encrypt,
        (flag("key", f"the private key to protect with {PASSPHRASE}", metavar="KEY"),),
    ),
    Verb(
        "rotate",
        "sign, with the old key, a statement that names the new",
        "--key house.key --to next.pub --out next.rotation",
        _rotate,
        (KEY, flag("--to", "the new public key", metavar="FILE", action=Once, required=True), out_flag("rotation")),
    ),
    Verb(
        "trust",
        "follow rotations from a key that you trust, and write all the keys in one public file",
        "next.rotation --public-key house.pub --out trusted.pub",
        _trust,
        (
            flag("rotations", "the files that `rotate` wrote, in any order", metavar="ROTATION", nargs="+"),
            _public_key_flag("the key that you already trust", required=True),
            out_flag("public file"),
        ),
    ),
    Verb(
        "checkpoint",
        "sign the tree's head",
        "my.db --key house.key --out june.checkpoint",
        _checkpoint,
        (
            DB,
            KEY,
            out_flag("checkpoint"),
            flag(
                "--since",
                "an older checkpoint that the log must extend; the proof is included",
                metavar="FILE",
                action=Once,
            ),
            flag(
                "--note",
                "write a C2SP signed note, as also when the name in --out ends with .note",
                action="store_true",
            ),
            flag(
                "--origin",
                "write a note with this name for the log; by default one unique to this ledger",
                metavar="NAME",
                action=Once,
            ),
        ),
    ),
    Verb(
        "prove",
        "write the proof that one checkpoint extends another",
        "my.db may.checkpoint june.checkpoint --out may-june.proof",
        _prove,
        (
            DB,
            flag("old", "the older checkpoint", metavar="OLD"),
            flag("new", "the newer", metavar="NEW"),
            out_flag("proof"),
        ),
    ),
]
