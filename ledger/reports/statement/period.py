"""What one statement covers: a participant's accounts, from the previous close to this day's."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from ledger.model.event import Event, Record, describe
from ledger.model.money.marking import PositionMarked
from ledger.model.times import DAY
from ledger.views.asking import Answer, Asking
from ledger.views.privacy import Viewer
from projections import postings, touches
from projections.table import Row


class Entry(NamedTuple):
    """A posting, with the clearing account in which it arose."""

    account: str
    series: str
    asset: str
    kind: str
    amount: Decimal
    record: Record[Event]


class Period:
    def __init__(self, asking: Asking, day: date) -> None:
        self.asking, self.day = asking, day
        self.accounts = frozenset(asking.question.accounts or ())
        self.close = asking.close_of(day)
        self.end = asking.day_end(day)
        last_close = asking.last_close(day - DAY)
        self.previous = asking.day_end(last_close.day) if last_close else None
        self.known_before = self.previous.seq if self.previous else 0
        self.known_at_close = self.end.seq if self.end else asking.known
        self._viewer = Viewer(str(asking.question.participant), self.accounts)

    def table(self, columns: Sequence[str], rows: Iterable[Row]) -> Answer:
        cut = [{name: row[name] for name in columns} for row in rows]
        return Answer(self.close, self.asking.known, tuple(columns), cut)

    def describe(self, record: Record[Event]) -> str:
        """It names no counterparty, whoever asks for the statement."""
        return describe(self._viewer.seen(record).event)

    @cached_property
    def records(self) -> dict[int, Record[Event]]:
        """In order, the accounts' events up to this day that the previous close did not take in."""
        db, point = self.asking.db, self.asking.point
        closed = self.previous.day if self.previous else date.min
        seqs: set[int] = set()
        for account in self.accounts:
            seqs.update(touches.events(db, account, point, first=closed + DAY, last=self.day))
            seqs.update(touches.events(db, account, point, last=closed, after=self.known_before))
        return {record.seq: record for record in self.asking.books.log.get(seqs)}

    @cached_property
    def marks(self) -> list[tuple[int, PositionMarked]]:
        events = ((seq, record.event) for seq, record in self.records.items())
        return [
            (seq, each) for seq, each in events if isinstance(each, PositionMarked) and each.account in self.accounts
        ]

    def has_booked(self, seq: int, mark: PositionMarked) -> bool:
        """Whether a mark's money is on this statement. That of a ported account is on its receiver's."""
        is_own = all(each.account in (self.asking.question.collateral or ()) for each in mark.postings)
        return is_own and self.known_before < seq <= self.known_at_close and mark.at <= self.close

    @cached_property
    def postings(self) -> list[Row]:
        return postings.since(self.asking.db, self.asking.at_close(), self.previous)

    @cached_property
    def entries(self) -> list[Entry]:
        """The postings that belong to a series. Several clearing accounts can share one collateral account."""
        rows = [row for row in self.postings if row["series"]]
        records = {record.seq: record for record in self.asking.books.log.get(row["seq"] for row in rows)}
        found = []
        for row in rows:
            record = records[row["seq"]]
            posting = record.event.postings[row["part"] // 2]  # a posting has a row for each of its two legs
            named = posting.booked_for or getattr(record.event, "account", "")
            account = named if named in self.accounts else row["account"]
            found.append(Entry(account, row["series"], row["asset"], row["kind"], row["amount"], record))
        return found
