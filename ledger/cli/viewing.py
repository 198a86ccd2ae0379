"""The verbs that print a view."""

from typing import Literal, cast

from ledger.api import Ledger
from ledger.cli.verbs import DB, OUT, OUTPUT, Flag, Options, Verb, checked, emit, flag, format_for, show
from ledger.reports.formats import FORMATS, turned
from ledger.views.asking import Filters, read_day, read_time
from ledger.views.catalogue import COMMON, VIEWS
from projections.obligations import STATUSES

TIME = checked(lambda text: read_time(text, "at"))
DATE = checked(lambda text: read_day(text, "day"))
POINT = checked(lambda text: text.isdigit() or read_time(text, "known_at"))
FILTERS = {
    "at": flag("--at", "the moment asked about, inclusive; by default the ledger's clock", metavar="TIME", type=TIME),
    "day": flag("--day", "a clearing day", metavar="DATE", type=DATE),
    "known_at": flag("--known-at", "use only what had been booked by then", metavar="SEQ|TIME", type=POINT),
    "account": flag("--account", "one account, such as A/omnibus", metavar="A"),
    "participant": flag("--participant", "one participant's accounts", metavar="P"),
    "series": flag("--series", "one series, such as HSI-2024-05", metavar="S"),
    "limit": flag("--limit", "at most this many rows", metavar="N", type=int),
    "offset": flag("--offset", "skip this many rows first", metavar="N", type=int),
    "trade": flag("--trade", "one trade", metavar="ID"),
    "product": flag("--product", "one product, such as HSI", metavar="P"),
    "delivery": flag("--delivery", "one delivery", metavar="ID"),
    "status": flag("--status", "only obligations of this status; outstanding is open or overdue", choices=STATUSES),
    "kind": flag("--kind", "only rows of this kind"),
    "after": flag("--after", "only events after this one", metavar="SEQ", type=int),
    "topic": flag("--topic", "only events whose topic starts with this, such as price."),
    "seq": flag("--seq", "one event", metavar="N", type=int),
}
EXAMPLES = {
    "positions": "--day 2024-04-24 --known-at 2024-04-25T10:30 --participant A",
    "postings": "--day 2024-04-24 --account A/house",
    "contracts": "--trade T1",
    "series": "--series HSI-2024-05",
    "services": "--day 2023-09-01 --product HSI",
    "explain": "--account A/house --day 2024-04-24",
    "history": "--trade T1",
}


def filters_in(options: Options) -> Filters:
    if getattr(options, "at", None) and getattr(options, "day", None):
        options.wrong("give --at or --day, not both")
    given = {name: getattr(options, name, None) for name in FILTERS}
    return cast("Filters", {name: value for name, value in given.items() if value is not None})


def _required(optional: Flag) -> Flag:
    name, settings = optional
    return name, settings | {"required": True}


def _view(options: Options) -> None:
    filters = filters_in(options)
    with Ledger(options.db) as ledger:
        show(options, ledger.view(options.verb, **filters))


def _statement(options: Options) -> None:
    with Ledger(options.db) as ledger:
        form: Literal["html", "xlsx"] = "xlsx" if format_for(options, ("html", "xlsx")) == "xlsx" else "html"
        emit(options, ledger.statement(options.participant, options.day, known_at=options.known_at, format=form))


def _aggregate(options: Options) -> None:
    with Ledger(options.db) as ledger:
        answer = ledger.aggregate(options.stream, options.version)
    if format_for(options, list(FORMATS)) == "table":
        answer = turned(answer)
    show(options, answer)


VERBS = [
    Verb(
        name,
        view.summary,
        f"my.db {EXAMPLES.get(name, '--at 2024-04-24T22:00')}",
        _view,
        (DB, *(FILTERS[each] for each in (*COMMON, *view.extra)), *OUTPUT),
    )
    for name, view in VIEWS.items()
]
VERBS.append(
    Verb(
        "statement",
        "a participant's daily statement: trades, positions, cash, margin, and what is due",
        "my.db --participant A --day 2024-04-24 --out A.xlsx",
        _statement,
        (
            DB,
            _required(FILTERS["participant"]),
            _required(FILTERS["day"]),
            FILTERS["known_at"],
            flag("--format", "by default html, or what the name in --out ends with", choices=["html", "xlsx"]),
            OUT,
        ),
    )
)


VERBS.append(
    Verb(
        "aggregate",
        "a trade, account, participant, delivery, default or day, the weather or the fund, as its own stream leaves it",
        "my.db trade/T1 --version 1",
        _aggregate,
        (
            DB,
            flag("stream", "such as trade/T1, account/A/house, day/2024-04-24 or weather", metavar="STREAM"),
            flag("--version", "take only the stream's first N events", metavar="N", type=int),
            *OUTPUT,
        ),
    )
)
