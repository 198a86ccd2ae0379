"""Files and commands that a question is asked with, and that are never loaded."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import partial

from ledger.books.loading import MarketCalendar, Submission
from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import command_in, streams_of_ids
from ledger.readers.files import Files
from ledger.readers.source import Item, Reading
from ledger.views.asking import Asking


def reading_for(asking: Asking) -> Reading:
    """For files that are read but not loaded. Warnings go to the answer's notes."""
    return Reading(lambda: MarketCalendar(asking.market, asking.books.log), asking.note)


def _timed(given: Mapping[str, object], asking: Asking) -> Mapping[str, object]:
    """A command that gives a known id and no time keeps the recorded times."""
    if not given.get("at"):
        for record in asking.books.log.openings(streams_of_ids([str(given.get("id") or "")])):
            if known := command_in(record.event):
                return {"reported_at": known.reported_at, **given, "at": known.at}
    return given


def commands_in(given: Iterable[str | os.PathLike[str] | Mapping[str, object]], asking: Asking) -> list[Command]:
    """Every command in some files and mappings, or the first refusal."""
    commands = []
    with ExitStack() as stack:
        for each in given:
            if isinstance(each, Mapping):
                items = list(Submission([_timed(each, asking)], None))
            else:
                files = Files([os.fspath(each)], reading_for(asking), stack)
                items = files.in_order(partial(list[Item], files))
            for command, file, line in items:
                if isinstance(command, Refusal):
                    raise command.place(file, line)
                commands.append(command)
    return commands
