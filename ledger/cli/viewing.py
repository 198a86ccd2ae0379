"""The verbs that print a view."""

from collections.abc import Iterator
from typing import Any, Literal, cast

from ledger.api import Ledger
from ledger.cli.verbs import DB, OUT, OUTPUT, Flag, Once, Options, Verb, checked, emit, flag, format_for, say, show
from ledger.reports.formats import FORMATS, turned
from ledger.views.asking import Filters, read_day, read_time
from ledger.views.catalogue import COMMON, VIEWS, View
from ledger.views.cursors import START

TIME = checked(lambda text: read_time(text, "at"))
DATE = checked(lambda text: read_day(text, "day"))
POINT = checked(lambda text: text.isdigit() or read_time(text, "known_at"))


def _repeatable(name: str, help: str, **settings: Any) -> Flag:
    return flag(name, f"{help}; give it again for more", action="append", **settings)


FILTERS = {
    "at": flag("--at", "the moment asked about, inclusive; by default the ledger's clock", metavar="TIME", type=TIME),
    "day": flag("--day", "a clearing day", metavar="DATE", type=DATE),
    "known_at": flag("--known-at", "use only what had been booked by then", metavar="SEQ|TIME", type=POINT),
    "first": flag(
        "--from", "the first clearing day, or time", metavar="DATE|TIME", dest="first", type=TIME, action=Once
    ),
    "last": flag("--to", "the last clearing day, or time", metavar="DATE|TIME", dest="last", type=TIME, action=Once),
    "account": _repeatable("--account", "an account, such as A/omnibus", metavar="A"),
    "participant": _repeatable("--participant", "a participant's accounts", metavar="P"),
    "client": _repeatable("--client", "the accounts that are kept for a client", metavar="NAME"),
    "series": _repeatable("--series", "a series, such as HSI-2024-05", metavar="S"),
    "product": _repeatable("--product", "a product, such as HSI, with its futures and options", metavar="P"),
    "trade": _repeatable("--trade", "a trade", metavar="ID"),
    "delivery": _repeatable("--delivery", "a delivery", metavar="ID"),
    "status": _repeatable("--status", "rows of this status, where outstanding is open or overdue"),
    "kind": _repeatable("--kind", "rows of this kind"),
    "topic": _repeatable("--topic", "events whose topic starts with this, as in price.corrected or price"),
    "after": flag("--after", "only events after this one", metavar="SEQ", type=int),
    "seq": flag("--seq", "one event", metavar="N", type=int),
    "sort": flag("--sort", "sort by this column, with empty cells last", metavar="COLUMN", action=Once),
    "descending": flag("--descending", "with --sort, the largest first", action="store_true", default=None),
    "limit": flag("--limit", "at most this many rows", metavar="N", type=int),
    "offset": flag("--offset", "skip this many rows first", metavar="N", type=int),
    "cursor": flag("--cursor", f"page with --limit: give {START}, and then what each page prints", metavar="TEXT"),
}
EXAMPLES = {
    "positions": "--day 2024-06-03 --known-at 2024-06-03T22:00 --participant A",
    "postings": "--day 2024-06-03 --account A/house",
    "contracts": "--trade T1",
    "series": "--series HSI-2024-06",
    "services": "--day 2023-09-01 --product HSI",
    "explain": "--account A/house --day 2024-06-03",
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


def _flags_of(view: View) -> Iterator[Flag]:
    for each, (name, settings) in FILTERS.items():
        if each in view.filters:
            yield name, settings | ({"choices": view.statuses} if each == "status" else {})
        elif each in COMMON:
            yield name, settings | {"help": "it does not apply to this view"}


def _view(options: Options) -> None:
    filters = filters_in(options)
    with Ledger(options.db) as ledger, ledger.iterate(options.verb, **filters) as listing:
        show(options, listing)
    if listing.next and options.cursor:  # a script that gives only --limit has never been told anything
        say(f"more rows follow: --cursor {listing.next}")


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
        f"my.db {EXAMPLES.get(name, '--at 2024-06-03T22:00')}",
        _view,
        (DB, *_flags_of(view), *OUTPUT),
    )
    for name, view in VIEWS.items()
]
VERBS.append(
    Verb(
        "statement",
        "a participant's daily statement: what to pay, positions, trades with their fees, cash, margin and the fund",
        "my.db --participant A --day 2024-06-03 --out A.xlsx",
        _statement,
        (
            DB,
            flag("--participant", "whose statement it is", metavar="P", required=True),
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
            flag("stream", "such as trade/T1, account/A/house, day/2024-06-03 or weather", metavar="STREAM"),
            flag("--version", "take only the stream's first N events", metavar="N", type=int),
            *OUTPUT,
        ),
    )
)
