"""The verbs for disputes and regulators."""

from ledger.api import Ledger
from ledger.cli.proving import KEY, out_flag
from ledger.cli.verbs import DB, OUTPUT, Flag, Options, Verb, flag, progress_bar, show, tell
from ledger.cli.viewing import DATE, FILTERS, POINT, TIME, filters_in
from ledger.views.asking import Filters
from ledger.views.catalogue import VIEWS

SCOPE = "participant account client series product trade"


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
            dispute=options.dispute,
            progress=progress,
            **filters_in(options),
        )
    show(options, answer)
    is_what_if = options.amendments or options.without or options.dispute
    return 0 if is_what_if or is_explained(answer) else 1


def _drill(options: Options) -> None:
    with Ledger(options.db) as ledger:
        show(options, ledger.drill(*options.participants, shock=options.shock, at=options.at))


def _reconstruct(options: Options) -> None:
    filters = filters_in(options)
    if not (filters.keys() & set(SCOPE.split()) or options.dispute):
        options.wrong("give --dispute, or any of --participant, --account, --client, --series, --product and --trade")
    with Ledger(options.db) as ledger:
        known = ledger.reconstruct(
            key=options.key, out=options.out, dispute=options.dispute, since=options.since, **filters
        )
    tell(f"Wrote {options.out}, as known at event {known}")


def _filters(names: str) -> list[Flag]:
    return [FILTERS[each] for each in names.split()]


VERBS = [
    Verb(
        "diff",
        "a view at two moments, or in two states of knowledge, with the events between",
        "my.db positions --day 2024-06-03 --from-known-at 2024-06-03T22:00",
        _diff,
        (
            DB,
            flag("view", "the view to compare", metavar="VIEW", choices=list(VIEWS)),
            flag("--from-at", "the earlier moment; by default the same as the later", metavar="TIME", type=TIME),
            flag("--from-day", "the earlier clearing day", metavar="DATE", type=DATE),
            flag("--from-known-at", "the earlier state of knowledge", metavar="SEQ|TIME", type=POINT),
            *_filters("at day known_at account participant client series product"),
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
            flag("--dispute", "replay this dispute's claim, on the log as it was when that was opened", metavar="ID"),
            flag("--from-day", "start from the snapshot of that day's close", metavar="DATE", type=DATE),
            *_filters("known_at account participant client kind first last"),
            *OUTPUT,
        ),
    ),
    Verb(
        "drill",
        "rehearse a default: the waterfall and each survivor's loss, with nothing written",
        "my.db --participant A --participant B --at 2024-06-04T10:00 --shock -0.15",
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
        "reconstruct",
        "make a signed pack for some participants, accounts, clients, series, products or trades",
        "my.db --participant A --from 2024-06-03 --to 2024-06-04 --key house.key --out A.zip",
        _reconstruct,
        (
            DB,
            *_filters(f"{SCOPE} known_at first last"),
            flag("--since", "add the proof that the pack's tree extends this checkpoint", metavar="CHECKPOINT"),
            KEY,
            flag("--dispute", "a dispute's pack, with its replay and a letter to its participant", metavar="ID"),
            out_flag("zip"),
        ),
    ),
]
