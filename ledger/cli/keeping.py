"""The verbs that make, fill and look after a ledger."""

from typing import TYPE_CHECKING

from msgspec import json

from ledger.api import Ledger
from ledger.cli.reading import READING, reading_in
from ledger.cli.verbs import (
    DB,
    OUT,
    OUTPUT,
    Options,
    Verb,
    checked,
    emit,
    flag,
    format_for,
    progress_bar,
    say,
    show,
    tell,
)
from ledger.cli.viewing import DATE
from ledger.model.event import HOUSES
from ledger.model.provenance import RELEASE
from ledger.model.refusal import Refusal
from ledger.model.times import spell
from ledger.model.upgrade import ADDED, CHANGED
from ledger.model.vocabulary import COMMANDS
from ledger.readers.fields import command_type
from ledger.reports.formats import FORMATS
from ledger.store.log import public_name

if TYPE_CHECKING:
    from ledger.books.writer import Loaded

BY = flag("--by", "who is doing this; by default the machine's user", metavar="NAME")
DECIDING = (
    DB,
    flag("request", "its id, as `approvals` lists it", metavar="REQUEST"),
    flag("--by", "who is doing this", metavar="NAME", required=True),
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _init(options: Options) -> None:
    Ledger.init(options.db, options.house).close()
    tell(f"Made the {options.house} ledger {public_name(options.db)}")


def _load(options: Options) -> int:
    with Ledger(options.db) as ledger, progress_bar("B") as progress:
        try:
            loaded = ledger.load(
                *options.files,
                keep_going=options.keep_going,
                dry_run=options.dry_run,
                strict=options.strict,
                by=options.by,
                progress=progress,
                **reading_in(options),
            )
        except Refusal as refusal:
            refusals = (refusal, *refusal.others)
            loaded = None
    for each in loaded.refused if loaded else refusals:
        say(f"refused: {each}")
    if not loaded:
        say("Nothing was loaded.")
        return 1
    for warning in loaded.warnings:
        say(f"warning: {warning}")
    verb = "Would load" if options.dry_run else "Loaded"
    done = f"{verb} {counted(loaded.accepted, 'command')} as {counted(loaded.events, 'event')}"
    tell(f"{done}; {loaded.repeated:,} already known, {len(loaded.refused):,} refused; the head is event {loaded.seq}")
    return 1 if loaded.refused else 0


def _undo(options: Options) -> None:
    format_for(options, list(FORMATS))  # a wrong call must be found before anything is undone
    with Ledger(options.db) as ledger:
        answer = ledger.undo(options.reason, to=options.to, by=options.by, dry_run=options.dry_run)
    loads = counted(len(answer.rows), "load")
    if options.dry_run:
        say(f"Would undo {loads}")
    elif not answer.rows[0]["undone"]:
        say(f"Asked to undo {loads}; nothing is undone yet")
    else:
        clock = f"the clock is back at {spell(answer.at)}" if answer.at else "nothing is booked"
        say(f"Undid {loads}; {clock}, and the head is event {answer.known_at}")
    show(options, answer)


def _approve(options: Options) -> None:
    with Ledger(options.db) as ledger:
        loaded = ledger.approve(options.request, by=options.by, note=options.note)
    for warning in loaded.warnings:
        say(f"warning: {warning}")
    _tell_decided(options, loaded, "approved and carried out")


def _decline(options: Options) -> None:
    with Ledger(options.db) as ledger:
        loaded = ledger.decline(options.request, by=options.by, note=options.note)
    _tell_decided(options, loaded, "declined")


def _tell_decided(options: Options, loaded: "Loaded", outcome: str) -> None:
    tense = "was already" if loaded.repeated else "is"
    tell(f"Request {options.request} {tense} {outcome}; the head is event {loaded.seq}")


def _upgrade(options: Options) -> None:
    format_for(options, list(FORMATS))  # a wrong call must be found before anything is written
    with Ledger(options.db) as ledger:
        answer = ledger.upgrade(options.dry_run, by=options.by)
    show(options, answer)
    changes = counted(sum(row["outcome"] in (ADDED, CHANGED) for row in answer.rows), "change")
    if not answer.rows:
        say(f"There is nothing to bring in from release {RELEASE}")
    elif options.dry_run:
        say(f"Would upgrade to release {RELEASE} with {changes}; nothing was written")
    else:
        say(f"Upgraded to release {RELEASE} with {changes}; the head is event {answer.known_at}")


def _head(options: Options) -> None:
    with Ledger(options.db) as ledger:
        show(options, ledger.head())


def _rebuild(options: Options) -> None:
    with Ledger(options.db) as ledger, progress_bar(" events") as progress:
        events = ledger.rebuild(progress=progress)
    tell(f"Rebuilt the projections from {counted(events, 'event')}")


def _backup(options: Options) -> None:
    with Ledger(options.db) as ledger, progress_bar(" events") as progress:
        events = ledger.backup(options.out, progress=progress)
    tell(f"Copied {counted(events, 'event')} to {public_name(options.out)}, with the same root")


def _export(options: Options) -> None:
    if options.day and not options.opening:
        options.wrong("--day goes with --opening")
    warnings: list[str] = []
    with Ledger(options.db) as ledger, progress_bar(" events") as progress:
        count = ledger.export(
            options.out, opening=options.opening, day=options.day, warn=warnings.append, progress=progress
        )
    for warning in warnings:
        say(f"warning: {warning}")
    tell(f"Wrote {counted(count, 'command')} to {options.out}")


def _template(options: Options) -> None:
    from ledger.readers.vocabulary import template

    emit(options, template(options.type, format_for(options, ("csv", "jsonl"))))


def _schema(options: Options) -> None:
    from ledger.readers.vocabulary import schema

    emit(options, json.format(json.encode(schema())) + b"\n")


VERBS = [
    Verb(
        "init",
        "make a new ledger",
        "my.db --house SEOCH",
        _init,
        (DB, flag("--house", "the clearing house", choices=HOUSES, default="HKCC", type=str.upper)),
    ),
    Verb(
        "load",
        "load commands from files: all or nothing, and safe to repeat",
        "my.db participants.jsonl trades.csv",
        _load,
        (
            DB,
            flag("files", "merged by time; - is standard input", metavar="FILE", nargs="+"),
            flag("--strict", "refuse the whole load if there is any warning", action="store_true"),
            flag("--keep-going", "keep the good commands, and record and list the refused ones", action="store_true"),
            flag("--dry-run", "check every command, and write nothing", action="store_true"),
            BY,
            *READING,
        ),
    ),
    Verb(
        "undo",
        "take back the last load, or every load after an event; nothing is erased",
        'my.db --reason "May was typed for April"',
        _undo,
        (
            DB,
            flag("--reason", "why; it is shown to everyone who is shown the undo", metavar="TEXT", required=True),
            flag("--to", "the last event to keep; `loads` shows where each load ends", metavar="SEQ", type=int),
            flag("--dry-run", "list what would be undone, and write nothing", action="store_true"),
            BY,
            *OUTPUT,
        ),
    ),
    Verb(
        "approve",
        "carry out a request that waits for a second operator",
        'my.db refund-1 --by "second operator"',
        _approve,
        (*DECIDING, flag("--note", "a remark for the record", metavar="TEXT", default="")),
    ),
    Verb(
        "decline",
        "end a request that waits for a second operator, with no effect",
        'my.db refund-1 --by "second operator" --note "it was paid last week"',
        _decline,
        (*DECIDING, flag("--note", "why", metavar="TEXT", required=True)),
    ),
    Verb(
        "upgrade",
        "bring this release's products, parameters and calendars into an older ledger; safe to repeat",
        "my.db --dry-run",
        _upgrade,
        (DB, flag("--dry-run", "list what would change, and write nothing", action="store_true"), BY, *OUTPUT),
    ),
    Verb(
        "template",
        "a file to fill in, for one type of command",
        "trade > trades.csv",
        _template,
        (
            flag("type", f"one of {', '.join(COMMANDS)}", metavar="TYPE", type=checked(command_type)),
            flag("--format", "by default csv", choices=["csv", "jsonl"]),
            OUT,
        ),
    ),
    Verb("schema", "the JSON Schema of the commands", "> commands.schema.json", _schema, (OUT,)),
    Verb(
        "backup",
        "copy a ledger while it is in use, to a new file or an empty PostgreSQL database",
        "my.db --out postgresql://ledger@localhost/hkcc",
        _backup,
        (DB, flag("--out", "an SQLite path or a postgresql:// URL", metavar="DB", required=True)),
    ),
    Verb(
        "export",
        "write the commands, or with --opening the state at a close, ready to load into an empty ledger",
        "my.db --opening --out opening.jsonl",
        _export,
        (
            DB,
            flag("--out", "the JSON Lines file to write", metavar="FILE", required=True),
            flag("--opening", "only what a new ledger needs to carry on from a close", action="store_true"),
            flag("--day", "the day of that close; by default the last one closed", metavar="DATE", type=DATE),
        ),
    ),
    Verb("head", "the last event's number, the tree's root and the clock", "my.db", _head, (DB, *OUTPUT)),
    Verb("rebuild", "make the projections and snapshots again from the log", "my.db", _rebuild, (DB,)),
]
