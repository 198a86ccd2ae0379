"""One reading of a file, message by message."""

import sqlite3
from collections.abc import Iterator

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.readers.fix import framing, others, standing
from ledger.readers.fix.awaited import Awaited
from ledger.readers.fix.commands import Commands
from ledger.readers.fix.deals import Deals
from ledger.readers.fix.known import Known
from ledger.readers.fix.leg_reports import LegReports
from ledger.readers.fix.memory import scratch
from ledger.readers.fix.message import Message, parse
from ledger.readers.fix.plans import Planner
from ledger.readers.fix.report import report_in
from ledger.readers.fix.tags import Tag
from ledger.readers.source import Item, Source

MAX_NAMED = 20  # unknown tags in a warning


def items(source: Source) -> Iterator[Item]:
    with scratch(source.name) as connection:
        yield from _Reader(source, connection).items()


class _Reader:
    def __init__(self, source: Source, connection: sqlite3.Connection) -> None:
        self._source = source
        self._known = Known(source.reading, source.name)
        deals = Deals(connection, self._known)
        self._planner = Planner(connection, deals, LegReports(source, connection, self._known), self._known)
        self._awaited = Awaited(connection, deals)
        self._commands = Commands(source.reading.values, source.name)
        self._unknown: set[int] = set()
        self._reports = self._ignored = 0
        self._first_fill = 0  # its line

    def items(self) -> Iterator[Item]:
        source = self._source
        encoding = framing.encoding_of(source)
        with source.opened() as file:
            for line, frame in framing.frames(source, file):
                try:
                    commands = self._take(parse(frame, encoding), line)
                except Refusal as refusal:
                    yield refusal, source.name, line
                else:
                    yield from ((each, source.name, line) for each in commands)
        yield from ((refusal, source.name, line) for refusal, line in self._left_open())
        self._warn()

    def _take(self, message: Message, line: int) -> list[Command]:
        if message.get(Tag.MsgType) != others.REPORT:
            self._note_other(message, line)
            return []
        self._reports += 1
        if len(self._unknown) <= MAX_NAMED:
            self._unknown.update(message.unknown)
        report = report_in(message, self._known)
        if report.unconfirmed:
            self._awaited.confirmation(report, report.unconfirmed, line, is_resent=standing.is_resent(message))
            self._planner.hold(report)
            return []
        return self._commands.of(report, self._planner.plan(report))

    def _note_other(self, message: Message, line: int) -> None:
        bearing = others.bearing_of(message)
        if bearing == "replace" or bearing == "cancel":
            self._awaited.correction(message, bearing, line)
        if bearing == "fill":
            self._first_fill = self._first_fill or line
        if bearing in ("fill", "ignored"):
            self._ignored += 1

    def _left_open(self) -> Iterator[tuple[Refusal, int]]:
        yield from self._awaited.refusals()
        if self._first_fill and not self._reports:
            cause = "an execution report has one side, and the ledger needs a trade capture report with two sides"
            yield Refusal("invalid", cause, Tag.MsgType.label), self._first_fill

    def _warn(self) -> None:
        if self._ignored:
            self._known.warn(f"{self._ignored} messages that are not trade capture reports were ignored")
        if self._unknown:
            named = ", ".join(map(str, sorted(self._unknown)[:MAX_NAMED]))
            more = " and others" if len(self._unknown) > MAX_NAMED else ""
            self._known.warn(f"the ledger does not know what these tags mean, and ignored them: {named}{more}")
