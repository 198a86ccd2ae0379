"""Which execution reports (35=8) are booked. Where a trade capture report tells of the same trade, that one is."""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property

from ledger.model.refusal import Refusal
from ledger.model.times import DAY
from ledger.readers.fix import framing
from ledger.readers.fix.known import Known
from ledger.readers.fix.memory import Table
from ledger.readers.fix.message import Message, parse
from ledger.readers.fix.report import Report, report_in
from ledger.readers.fix.tags import Tag
from ledger.readers.fix.terms import Terms
from ledger.readers.sessions import session_of
from ledger.readers.source import Source

SHARED_IDS = (Tag.ExecID, Tag.TradeID, Tag.TrdMatchID)
NEAR = timedelta(minutes=1)  # how far apart two reports of one fill can be, if each has its own ExecID


class Executions:
    def __init__(self, source: Source, connection: sqlite3.Connection, known: Known) -> None:
        self._source, self._known = source, known
        self._ids = Table(connection, "captured_ids", bool)
        self._terms = Table(connection, "captured_terms", bool)  # whether its report has an ExecID
        self._has_captures = False

    @cached_property
    def are_read(self) -> bool:
        """In a file of two-sided reports, an execution report is only one firm's view of one of them."""
        has_any = False
        for message in self._captures():
            if len(message.entries(Tag.NoSides)) > 1:
                return False
            has_any = True
            with suppress(Refusal):
                self._note(report_in(message, self._known))
        return self._has_captures or not has_any

    def _captures(self) -> Iterator[Message]:
        encoding = framing.encoding_of(self._source)
        for frame in framing.ahead(self._source):
            if framing.CAPTURE in frame:
                with suppress(Refusal):
                    yield parse(frame, encoding)

    def _note(self, capture: Report) -> None:
        for terms in capture.terms:
            self._has_captures = True
            self._terms[_key(terms, capture.at)] = Tag.ExecID in capture.marks
        for name in _ids_of(capture) if capture.terms else ():
            self._ids[name] = True

    def is_captured(self, execution: Report) -> bool:
        """Whether a trade capture report anywhere in the file tells of the fill that this is about."""
        if not self._has_captures:
            return False
        is_captured = any(map(self._ids.get, _ids_of(execution)))
        if not is_captured and execution.action == "new" and any(self._is_alike(execution)):
            self._known.warn("an execution report was matched to a trade capture report by its time and terms only")
            is_captured = True
        if is_captured:
            self._ids[f"{Tag.ExecID}={execution.name}"] = True  # for a correction that quotes it
        return is_captured

    def _is_alike(self, execution: Report) -> Iterator[bool]:
        """The quantity is left out, because one trade capture report can sum several fills."""
        at = execution.at
        for terms in execution.terms:
            yield any(True for _ in self._terms.between(_key(terms, at, -NEAR), _key(terms, at, NEAR)))
            yield not all(self._terms.between(_key(terms, at, -DAY), _key(terms, at, DAY)))


def _ids_of(report: Report) -> list[str]:
    names = [f"{tag}={report.marks[tag]}" for tag in SHARED_IDS if tag in report.marks]
    if report.is_execution and report.quoted:
        names.append(f"{Tag.ExecID}={report.quoted}")
    return names


def _key(terms: Terms, at: datetime, shift: timedelta = timedelta()) -> str:
    """Keys sort by time within one session, series, side and price."""
    moment = (at + shift).isoformat(timespec="microseconds")
    return f"{session_of(at)} {terms.series} {terms.side} {terms.price} {moment}"
