"""One reading of a file, message by message."""

import sqlite3
from collections.abc import Iterator

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.readers.fix import framing, others, standing
from ledger.readers.fix.awaited import Awaited
from ledger.readers.fix.commands import Commands
from ledger.readers.fix.deals import Deals
from ledger.readers.fix.executions import Executions
from ledger.readers.fix.known import Known
from ledger.readers.fix.leg_reports import LegReports
from ledger.readers.fix.memory import scratch
from ledger.readers.fix.message import parse
from ledger.readers.fix.plans import Planner
from ledger.readers.fix.report import Report, report_in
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
        self._executions = Executions(source, connection, self._known)
        self._commands = Commands(source.reading.values, source.name, self._known)
        self._unknown: set[int] = set()
        self._encoding = framing.encoding_of(source)
        self._ignored = 0

    def items(self) -> Iterator[Item]:
        source = self._source
        with source.opened() as file:
            for line, frame in framing.frames(source, file):
                try:
                    commands = self._take(frame, line)
                except Refusal as refusal:
                    yield refusal, source.name, line
                else:
                    yield from ((each, source.name, line) for each in commands)
        yield from ((refusal, source.name, line) for refusal, line in self._awaited.refusals())
        self._warn()

    def _take(self, frame: bytes, line: int) -> list[Command]:
        message = parse(frame, self._encoding)
        if message.get(Tag.MsgType) == others.REPORT:
            return self._book(report_in(message, self._known), line)
        bearing = others.bearing_of(message)
        if message.is_execution and bearing != "harmless" and self._executions.are_read:
            others.require_plain_execution(message, bearing)
            report = report_in(parse(frame, self._encoding, as_report=True), self._known)
            if not self._executions.is_captured(report):
                return self._book(report, line)
        elif bearing in ("fill", "ignored"):
            self._ignored += 1
        if bearing == "replace" or bearing == "cancel":
            self._awaited.correction(message, bearing, line)
        return []

    def _book(self, report: Report, line: int) -> list[Command]:
        message = report.message
        if len(self._unknown) <= MAX_NAMED:
            self._unknown.update(message.unknown)
        if report.unconfirmed:
            self._awaited.confirmation(report, report.unconfirmed, line, is_resent=standing.is_resent(message))
            self._planner.hold(report)
            return []
        return self._commands.of(report, self._planner.plan(report))

    def _warn(self) -> None:
        if self._ignored:
            self._known.warn(f"{self._ignored} messages that are not trade capture reports were ignored")
        if self._unknown:
            named = ", ".join(map(str, sorted(self._unknown)[:MAX_NAMED]))
            more = " and others" if len(self._unknown) > MAX_NAMED else ""
            self._known.warn(f"the ledger does not know what these tags mean, and ignored them: {named}{more}")
