"""The verbs for keys and checkpoints, and `verify`."""

from pathlib import Path

from ledger.api import Ledger
from ledger.cli.verbs import DB, OUTPUT, Flag, Options, Verb, flag, progress_bar, show, tell
from ledger.views.asking import Answer

KEY = flag("--key", "the private key, from keygen", metavar="FILE", required=True)


def _is_zip(name: str) -> bool:
    named_zip = name.lower().endswith(".zip")
    if not Path(name).is_file():
        return named_zip
    with Path(name).open("rb") as file:
        start = file.read(6)
    return start.startswith(b"PK") or (named_zip and start != b"SQLite")


def _verify(options: Options) -> int:
    if _is_zip(options.db):
        from ledger.evidence.pack_check import verify_pack

        if not options.public_key:
            options.wrong("a pack is verified against its signer's key: give --public-key")
        verdict = verify_pack(options.db, options.public_key, options.checkpoint)
    else:
        if options.public_key and not options.checkpoint:
            options.wrong("--public-key goes with a pack or with --checkpoint")
        with Ledger(options.db) as ledger, progress_bar(" events") as progress:
            verdict = ledger.verify(checkpoint=options.checkpoint, public_key=options.public_key, progress=progress)
    rows = [
        {"check": each.check, "result": "ok" if each.passed else "FAILED", "detail": each.detail}
        for each in verdict.checks
    ]
    show(options, Answer(None, verdict.seq, ("check", "result", "detail"), rows))
    return 0 if verdict.passed else 1


def _keygen(options: Options) -> None:
    from ledger.evidence.signing import keygen

    private, public = keygen(options.name)
    tell(f"Wrote {private}, which stays with you, and {public}, which goes to whoever will verify")


def _checkpoint(options: Options) -> None:
    with Ledger(options.db) as ledger:
        size = ledger.checkpoint(key=options.key, out=options.out)
    tell(f"Signed the head at event {size} in {options.out}; keep a copy out of the operator's reach")


def out_flag(what: str) -> Flag:
    return flag("--out", f"the {what} to write", metavar="FILE", required=True)


VERBS = [
    Verb(
        "verify",
        "check a ledger's hashes, sums, snapshots and projections, or a pack",
        "my.db --checkpoint june.checkpoint --public-key house.pub",
        _verify,
        (
            flag("db", "a ledger, or a pack", metavar="DB|PACK"),
            flag("--checkpoint", "also prove that the log extends this checkpoint", metavar="FILE"),
            flag("--public-key", "the key that must have signed the pack or checkpoint", metavar="FILE"),
            *OUTPUT,
        ),
    ),
    Verb(
        "keygen",
        "make an Ed25519 key pair, NAME.key and NAME.pub",
        "house",
        _keygen,
        (flag("name", "the files' name", metavar="NAME"),),
    ),
    Verb(
        "checkpoint",
        "sign the tree's head",
        "my.db --key house.key --out june.checkpoint",
        _checkpoint,
        (DB, KEY, out_flag("checkpoint")),
    ),
]
