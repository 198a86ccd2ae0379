"""Messages that are refused at the end of the file, unless some trade capture report in it has settled them."""

import sqlite3
from collections.abc import Iterator
from itertools import count

from msgspec import Struct

from ledger.model.refusal import Refusal
from ledger.readers.fix.deals import Deals
from ledger.readers.fix.memory import Table
from ledger.readers.fix.message import Message
from ledger.readers.fix.report import REFERENCES, Report, sided
from ledger.readers.fix.sides import SIDES, side_in
from ledger.readers.fix.standing import Action
from ledger.readers.fix.tags import Tag

FILL_IDS = (Tag.ExecRefID, Tag.ExecID, Tag.TradeID, Tag.TrdMatchID)


class Question(Struct, frozen=True, array_like=True):
    """How to find a message's deal, and what to say if there is none."""

    line: int
    cause: str
    field: str
    names: list[str]
    marks: list[tuple[Tag, str]]
    digest: str = ""
    action: Action = "new"  # what some report must have done to the deal


class Awaited:
    def __init__(self, connection: sqlite3.Connection, deals: Deals) -> None:
        self._deals = deals
        self._questions = Table(connection, "questions", Question)
        self._numbers = count()

    def _add(self, question: Question) -> None:
        self._questions[f"{next(self._numbers):012}"] = question

    def confirmation(self, report: Report, refusal: Refusal, line: int, *, is_resent: bool) -> None:
        """A report that calls a booked trade unmatched casts doubt on it, and is refused at once."""
        names = [report.name, report.quoted]
        cause = f"{refusal.cause}, and nothing in this file confirms the trade"
        question = Question(line, cause, refusal.field, names, list(report.marks.items()), report.digest)
        if self._is_settled(question) and not is_resent:
            raise Refusal("conflict", f"{refusal.cause}, but an earlier report has booked the trade", refusal.field)
        self._add(question)

    def correction(self, message: Message, action: Action, line: int) -> None:
        """An execution report or an acknowledgement tells of a correction, which only a report can make."""
        cause = "this message cancels or corrects a trade, and no trade capture report in the file does the same"
        names = [message[tag] for tag in (Tag.TradeReportID, Tag.TradeReportRefID) if tag in message]
        given = [(REFERENCES.get(tag, tag), message[tag]) for tag in FILL_IDS if tag in message]
        side = side_in(message)
        sides = ("", side) if side else ("", *SIDES)
        marks = [(tag, sided(value, each)) for tag, value in given for each in sides]
        self._add(Question(line, cause, Tag.MsgType.label, names, marks, action=action))

    def _is_settled(self, question: Question) -> bool:
        deals = [deal for name in question.names if (deal := self._deals.named(name))]
        deals += [deal for tag, value in question.marks for deal in self._deals.marked(tag, value, question.digest)]
        if question.action == "cancel":
            return any(not deal.stands for deal in deals)
        return any(deal.corrections or question.action == "new" for deal in deals)

    def refusals(self) -> Iterator[tuple[Refusal, int]]:
        for question in self._questions.starting():
            if not self._is_settled(question):
                yield Refusal("invalid", question.cause, question.field), question.line
