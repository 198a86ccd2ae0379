"""The verbs for disputes and regulators."""

from pathlib import Path

from ledger.api import Ledger
from ledger.cli.verbs import DB, OUTPUT, Flag, Options, Verb, flag, progress_bar, show, tell
from ledger.cli.viewing import DATE, FILTERS, POINT, TIME, filters_in
from ledger.views.asking import Answer, Filters
from ledger.views.catalogue import VIEWS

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


def _diff(options: Options) -> None:
    before: Filters = {"at": options.from_at, "day": options.from_day, "known_at": options.from_known_at}
    if not any(before.values()):
        options.wrong("say what to compare with: --from-at, --from-day or --from-known-at")
    filters = filters_in(options)
    with Ledger(options.db) as ledger:
        show(options, ledger.diff(options.view, before, **filters))


def _replay(options: Options) -> int:
    from ledger.disputes.replay import is_explained

    with Ledger(options.db) as ledger, progress_bar(" events") as progress:
        answer = ledger.replay(
            amendments=options.amendments or (),
            without=options.without or (),
            from_day=options.from_day,
            progress=progress,
            **filters_in(options),
        )
    show(options, answer)
    is_what_if = options.amendments or options.without
    return 0 if is_what_if or is_explained(answer) else 1


def _drill(options: Options) -> None:
    with Ledger(options.db) as ledger:
        show(options, ledger.drill(*options.participants, shock=options.shock, at=options.at))


def _keygen(options: Options) -> None:
    from ledger.evidence.signing import keygen

    private, public = keygen(options.name)
    tell(f"Wrote {private}, which stays with you, and {public}, which goes to whoever will verify")


def _checkpoint(options: Options) -> None:
    with Ledger(options.db) as ledger:
        size = ledger.checkpoint(key=options.key, out=options.out)
    tell(f"Signed the head at event {size} in {options.out}; keep a copy out of the operator's reach")


def _reconstruct(options: Options) -> None:
    filters = filters_in(options)
    subjects = filters.keys() & {"participant", "account", "series", "trade"}
    if len(subjects) != 1:
        options.wrong("give one of --participant, --account, --series and --trade")
    with Ledger(options.db) as ledger:
        known = ledger.reconstruct(first=options.first, last=options.last, key=options.key, out=options.out, **filters)
    tell(f"Wrote {options.out}, as known at event {known}")


def _filters(names: str) -> list[Flag]:
    return [FILTERS[each] for each in names.split()]


def _out(what: str) -> Flag:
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
        "diff",
        "a view at two moments, or in two states of knowledge, with the events between",
        "my.db positions --day 2024-04-24 --from-known-at 2024-04-24T22:00",
        _diff,
        (
            DB,
            flag("view", "the view to compare", metavar="VIEW", choices=list(VIEWS)),
            flag("--from-at", "the earlier moment; by default the same as the later", metavar="TIME", type=TIME),
            flag("--from-day", "the earlier clearing day", metavar="DATE", type=DATE),
            flag("--from-known-at", "the earlier state of knowledge", metavar="SEQ|TIME", type=POINT),
            *_filters("at day known_at account participant series product"),
            *OUTPUT,
        ),
    ),
    Verb(
        "replay",
        "recalculate every command, and show what would have been different",
        "my.db --with other-price.jsonl --without T2",
        _replay,
        (
            DB,
            flag(
                "--with",
                "commands that replace those of the same id, or are added",
                metavar="FILE",
                dest="amendments",
                action="append",
            ),
            flag("--without", "leave this command out", metavar="ID", action="append"),
            flag("--from-day", "start from the snapshot of that day's close", metavar="DATE", type=DATE),
            *_filters("known_at account participant"),
            *OUTPUT,
        ),
    ),
    Verb(
        "drill",
        "rehearse a default: the waterfall and each survivor's loss, with nothing written",
        "my.db --participant A --participant B --at 2024-04-25T10:00 --shock -0.15",
        _drill,
        (
            DB,
            flag(
                "--participant",
                "who defaults; give it again for more",
                metavar="P",
                dest="participants",
                action="append",
                required=True,
            ),
            flag("--shock", "the move in every price: -0.15 is a fall of 15%%", metavar="FRACTION", required=True),
            FILTERS["at"],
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
        (DB, KEY, _out("checkpoint")),
    ),
    Verb(
        "reconstruct",
        "make a signed pack for a participant, account, series or trade",
        "my.db --participant A --from 2024-04-01 --to 2024-04-30 --key house.key --out A.zip",
        _reconstruct,
        (
            DB,
            *_filters("participant account series trade known_at"),
            flag("--from", "the first clearing day; by default the beginning", metavar="DATE", dest="first", type=DATE),
            flag("--to", "the last clearing day; by default the end", metavar="DATE", dest="last", type=DATE),
            KEY,
            _out("zip"),
        ),
    ),
]
