"""What each account's margin leaves out, as at the assessment on which it stands."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from ledger.books.books import Books
from ledger.clearing.margin.inputs import Gap
from ledger.clearing.margin.rates import RULE
from ledger.model.closing.close import CloseDay, DayClosed, DayReassessed, Reassess
from ledger.model.closing.intraday import IntradayCall
from ledger.model.command import Command
from ledger.model.default.declaration import AccountPorted
from ledger.model.default.termination import STREAM, TerminationDeclared
from ledger.model.event import Event, Record, is_house, owner
from ledger.model.margin import MarginAssessed
from ledger.model.vocabulary import command_in
from ledger.model.wording import some_of
from ledger.views.past_assessment import PastAssessment
from projections import margin, touches
from projections.table import Question, Row

NAMED = 3  # series in one clause
CLAUSES = 3


class Gaps(NamedTuple):
    assessed: Record[Event]  # an event of the assessment
    by_asset: dict[str, list[Gap]]


def in_words(gaps: Iterable[Gap]) -> str:
    """Series that lack the same thing share a clause."""
    names = defaultdict[tuple[str, str], list[str]](list)
    for gap in dict.fromkeys(gaps):
        names[gap.left_out, gap.remedy].append(gap.name)
    clauses = [f"{left_out} {some_of(each, NAMED)}: {remedy}" for (left_out, remedy), each in names.items()]
    untold = sum(map(len, list(names.values())[CLAUSES:]))
    return "; ".join(clauses[:CLAUSES]) + (f"; and {untold:,} more" if untold else "")


class GapFinder:
    """At one point on both time axes. An account whose margin is zero has no event to say that it was assessed."""

    def __init__(self, books: Books, point: Question) -> None:
        self._books, self._db, self._point = books, books.projections.db, point
        self._command = cache(self._command_named)
        self._assessments: dict[str | int, PastAssessment] = {}
        self._close = self._last(DayClosed)
        self._reassessment = self._last(DayReassessed)
        counted = (each.event for each in books.log.stream(STREAM) if point.counts(self._db, each))
        self._terminations = [each for each in counted if isinstance(each, TerminationDeclared)]

    def of(self, account: str) -> Gaps | None:
        """A ported account's margin has gone with it, and a termination leaves none."""
        if is_house(account) or any(each.covers(owner(account)) for each in self._terminations):
            return None
        found = self._with_predecessors(account)
        if not found or any(each.source == account for each in self._portings(account)):
            return None
        by_asset = defaultdict[str, list[Gap]](list)
        for _, asset, gap in found:
            by_asset[asset].append(gap)
        return Gaps(found[0][0], by_asset)

    def _with_predecessors(self, account: str) -> list[tuple[Record[Event], str, Gap]]:
        found = list(self._own(account))
        for porting in self._portings(account):
            if porting.target == account:
                found += self._with_predecessors(porting.source)
        return found

    def _portings(self, account: str) -> list[AccountPorted]:
        """Since the last close, which has margined earlier ones' positions where they now are."""
        seqs = touches.events(self._db, account, self._point, self._closed, topics=[AccountPorted.topic])
        return [each.event for each in self._books.log.get(seqs) if isinstance(each.event, AccountPorted)]

    @property
    def _closed(self) -> date:
        return self._close.event.day if self._close else date.min

    def _own(self, account: str) -> Iterator[tuple[Record[Event], str, Gap]]:
        record, morning = self._standing(account)
        if record and not (standing := self._assessment(record)).is_complete:
            for asset, gap in standing.gaps(account, self._held(account, standing, morning)):
                yield record, asset, gap

    def _held(self, account: str, standing: PastAssessment, morning: date | None) -> list[Row]:
        """As at the close; but in the markets that a morning call has margined since, as on that day."""
        is_closing = isinstance(self._command(standing.record.command), CloseDay)
        as_closed = standing.held(account, standing.record.event.day if is_closing else self._closed)
        if is_closing or not morning:
            return as_closed
        called = [row for row in standing.held(account, morning) if standing.has_morning_call(row["series"])]
        return called + [row for row in as_closed if not standing.has_morning_call(row["series"])]

    def _standing(self, account: str) -> tuple[Record[Event] | None, date | None]:
        """An event of the account's last whole assessment, and the day of any morning call that it takes in."""
        after = self._close.seq if self._close else 0
        since = self._books.log.get(margin.assessed_or_marked(self._db, self._point, account, self._closed, after))
        if self._reassessment and self._reassessment.seq > after:
            since.append(self._reassessment)
        standing, morning = self._close, None
        for record in sorted(since, key=lambda each: each.seq):
            command = self._command(record.command)
            if isinstance(command, IntradayCall) and command.mandatory:
                morning = record.event.day
                standing = record if self._was_called(account, record) else standing
            elif isinstance(record.event, DayReassessed):
                standing = record
            elif isinstance(record.event, MarginAssessed) and record.event.account == account:
                if isinstance(command, CloseDay | Reassess):
                    standing = record
                elif record.event.rule == RULE:  # after a late netting; other rules revise only their own part
                    standing, morning = record, None
        return standing, morning

    def _was_called(self, account: str, record: Record[Event]) -> bool:
        call = self._assessment(record)
        return any(call.has_morning_call(row["series"]) for row in call.held(account, record.event.day))

    def _assessment(self, record: Record[Event]) -> PastAssessment:
        """Accounts that one command assessed share its look-ups."""
        key = record.command or record.seq
        if key not in self._assessments:
            self._assessments[key] = PastAssessment(self._books, record, self._command(record.command))
        return self._assessments[key]

    def _command_named(self, name: str) -> Command | None:
        recorded = self._books.log.openings([f"command/{name}"]) if name else []
        return command_in(recorded[0].event) if recorded else None

    def _last(self, kind: type[Event]) -> Record[Event] | None:
        found = touches.last(self._db, "day:", self._point, kind.topic)
        return self._books.log.get([found.seq])[0] if found else None
