"""Turn what a user asks into a point on both time axes, and filters."""

import sqlite3
from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime
from functools import cached_property
from typing import cast

from msgspec import structs

from ledger.books.books import Books
from ledger.books.loads import FileNames
from ledger.clearing.core.market import Market
from ledger.model.aggregate import folded
from ledger.model.amounts import ONE
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.closing.close import DayClosed
from ledger.model.command import Written
from ledger.model.event import MARKET, TOPICS, E, Event, Record, owner, stream_of
from ledger.model.participants.aggregate import Participant
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import NEVER, end_of
from ledger.model.undo import Undos
from ledger.model.wording import can_be_name
from ledger.readers.fields import from_hkats, series_name
from ledger.readers.notation import tidy
from ledger.readers.spilling import blocks
from ledger.views.answer import Answer as Answer
from ledger.views.cursors import Key
from ledger.views.filters import ALWAYS, HOLDERS, read_span, values_of
from ledger.views.filters import Filters as Filters
from ledger.views.filters import read_day as read_day
from ledger.views.filters import read_time as read_time
from ledger.views.privacy import Viewer
from projections import accounts, positions, postings, selections, touches
from projections.table import DayEnd, Question, Row, Terms

READ_AT_ONCE = 256  # events
MOST_FOLLOW_UPS = 100_000  # events of a close after its `day.closed`


def is_event_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 19


def known_point(books: Books, head: int, known_at: int | datetime | str | None) -> int:
    if known_at is None or known_at == "":
        return head
    if isinstance(known_at, int) or (isinstance(known_at, str) and is_event_number(known_at)):
        if not 0 <= int(known_at) <= head:
            raise Refusal("unknown", f"there is no event {known_at}; the log ends at {head}", "known_at")
        return int(known_at)
    return books.log.booked_by(read_time(known_at, "known_at"), head)


class Asking:
    """One question to one view. `viewer` is a participant that may see only its own accounts.

    `close` is a closed day at whose end the question stops, for when `at` is a moment that other events share.
    """

    def __init__(
        self,
        books: Books,
        filters: Filters,
        *,
        by_day: bool = False,
        viewer: str | None = None,
        close: date | None = None,
    ) -> None:
        books = books.latest
        self.known = known_point(books, books.follow().seq, filters.get("known_at"))
        self.books, self.filters, self.viewer = books.as_known(self.known), filters, viewer
        self.clock = books.log.clock(max(1, self.known))
        at = filters.get("at")
        day = filters.get("day")
        if at and day and not by_day:
            raise Refusal("invalid", "give a moment or a day, not both", "day")
        self.day = read_day(day, "day") if day else None
        self.span = read_span(filters.get("first"), filters.get("last"))
        if self.day and self.span != ALWAYS:
            raise Refusal("invalid", "give a day or a range, not both", "day")
        if at:
            self.at = read_time(at, "at")
        elif self.day and not by_day:
            self.at = self.close_of(self.day)
            close = self.day
        else:
            self.at = self.clock
        end = self.day_end(close) if close else None
        self.point = Question(self.at, self.known, end=end if end and end.at == self.at else None)
        self.notes: list[str] = []
        self.start: Key = ()  # of the first row that is wanted. A view may leave out those before it
        self._offset = filters.get("offset") or 0
        question = structs.replace(self.point, day=self.day if by_day else None, span=self.span)
        self.question = self._of_series(self._of_holders(question))

    @property
    def db(self) -> sqlite3.Connection:
        return self.books.projections.db

    @cached_property
    def undos(self) -> Undos:
        return self.books.log.undos.up_to(self.known)

    def values(self, name: str) -> tuple[str, ...]:
        """Of a repeatable filter."""
        return values_of(self.filters, name)

    @property
    def names_holders(self) -> bool:
        """Whether a filter chooses accounts, beyond what the viewer is limited to."""
        return any(map(self.values, HOLDERS))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @property
    def after(self) -> int:
        """For a view whose key is an event's number: the last event that is not wanted."""
        (first,) = self.start or (1,)
        return max(0, int(first) - 1)

    def take_offset(self) -> int:
        """How many rows to skip. Whoever calls this first, skips them: a view may know a quicker way."""
        offset, self._offset = self._offset, 0
        return offset

    def shown(self, record: Record[Event]) -> Record[Event] | None:
        """As much of a record as the viewer may see."""
        if not self._viewer:
            return record
        return self._viewer.seen(record) if self._viewer.sees(record.event) else None

    def file_of(self, record: Record[Event]) -> str:
        """The file that an event's command came from. Its name can tell of anyone, so a viewer is not given it."""
        return "" if self.viewer else self._file_names.of(record)

    @cached_property
    def _file_names(self) -> FileNames:
        return FileNames(self.books.log)

    def name_of(self, account: str) -> str:
        """An account as the viewer may know it."""
        return self._viewer.name(account) if self._viewer else account

    def written(self, command: Written, *, is_own: bool = False) -> Written:
        """A command's fields as the viewer may know them."""
        return self._viewer.written(command, is_own=is_own) if self._viewer else command

    @cached_property
    def _viewer(self) -> Viewer | None:
        if not self.viewer:
            return None
        return Viewer(self.viewer, [row["account"] for row in accounts.of(self.db, self.viewer)])

    def last_close(self, day: date = date.max, at: datetime = NEVER) -> touches.Touch | None:
        """The last known close, up to a day and a moment."""
        return touches.last(self.db, "day:", Question(at, self.known), DayClosed.topic, day)

    def close_on(self, day: date) -> touches.Touch | None:
        close = self.last_close(day)
        return close if close and close.day == day else None

    def close_of(self, day: date) -> datetime:
        close = self.close_on(day)
        return close.at if close else end_of(day)

    def day_end(self, day: date) -> DayEnd | None:
        """Where a day ends in the log, if it is closed. What follows up the close belongs to it too."""
        if not (close := self.close_on(day)):
            return None
        log = self.books.log
        command = log.get([close.seq])[0].command
        moment_ends = log.booked_by(close.at, self.known)
        later = range(close.seq + 1, min(moment_ends, close.seq + MOST_FOLLOW_UPS) + 1)
        follow_ups = bisect_left(later, True, key=lambda seq: log.get([seq])[0].command != command)
        return DayEnd(day, close.at, close.seq + follow_ups, moment_ends)

    def at_close(self) -> Question:
        """The question with its day standing for that day's close, and not for a choice of rows."""
        question = structs.replace(self.question, day=None)
        if not self.day:
            return question
        if end := self.day_end(self.day):
            return question.until(end)
        return structs.replace(question, at=min(self.at, end_of(self.day)))

    def _of_series(self, question: Question) -> Question:
        series = [spelling for name in self.values("series") for spelling in self.spellings(name)]
        products = list(dict.fromkeys(tidy(each).upper() for each in self.values("product")))
        for code in products:
            if not can_be_name(code):
                raise Refusal("invalid", "it has a control character", "product")
            if code not in self.market.products:
                self.note(f"there is no product {code}")
        return structs.replace(question, series=series or None, products=products or None)

    def _of_holders(self, question: Question) -> Question:
        """An account must pass every filter, by any one of that filter's values."""
        viewers = [self.viewer] if self.viewer else []
        participants, named_accounts, clients = map(self.values, ("participant", "account", "client"))
        passing = [
            [row for name in viewers for row in self._accounts_of(name, "participant")],
            [row for name in participants for row in self._accounts_of(name, "participant")],
            [self.account(tidy(name)) for name in named_accounts],
            [row for name in clients for row in self._accounts_of_client(name)],
        ]
        given = (viewers, participants, named_accounts, clients)
        chosen = [{row["account"]: row for row in rows} for rows, names in zip(passing, given, strict=True) if names]
        if not chosen:
            return question
        rows = [chosen[0][name] for name in sorted(set(chosen[0]).intersection(*chosen))]
        named = participants or viewers or named_accounts or [row["participant"] for row in rows]
        holders = {accounts.holder_named(rows, owner(tidy(name))) for name in named}
        return structs.replace(
            question,
            accounts=[row["account"] for row in rows],
            collateral=sorted({row["collateral"] for row in rows}),
            participants=sorted(each for each in holders if each and self.viewer in (None, each)),
        )

    def _accounts_of_client(self, client: str) -> list[Row]:
        """A viewer is told the same of another's client as of one that does not exist."""
        name = tidy(client)
        found = accounts.of_client(self.db, name) if name and can_be_name(name) else []
        if visible := [row for row in found if self.viewer in (None, row["participant"], row["ncp"])]:
            return visible
        raise Refusal("unknown", f"no account is kept for a client {name}", "client")

    def _accounts_of(self, participant: str, field: str) -> list[Row]:
        name, house = tidy(participant), self.books.house
        if name.upper() == house and not self.viewer:
            return self._house_accounts()
        found = accounts.of(self.db, name) if can_be_name(name) else []
        if self.viewer and name.casefold() != self.viewer.casefold():
            found = [row for row in found if self.viewer in (row["participant"], row["ncp"])]
            if not found:
                raise Refusal("barred", f"this token sees only the accounts of {self.viewer}", field)
        if not found:
            raise Refusal("unknown", f"{name} is not a participant", field)
        return found

    def _house_accounts(self) -> list[Row]:
        house = self.books.house
        touched = touches.starting_with(self.db, f"{house}/")
        holding = (each for book in (postings, positions) for each in book.TOTALS.accounts(self.db))
        names = sorted({*touched, *(each for each in holding if owner(each) == house)})
        return [{"account": each, "collateral": each, "participant": house, "ncp": ""} for each in names]

    def account(self, name: str) -> Row:
        holder = owner(name)
        rows = self._accounts_of(holder, "account")
        if "/" not in name and (kept := [row for row in rows if row["ncp"].casefold() == holder.casefold()]):
            return self._account_of_ncp(name, kept)
        wanted = (name if "/" in name else f"{name}/house").casefold()
        for row in rows:
            if row["account"].casefold() == wanted:
                return row
        if self.viewer and holder.casefold() != self.viewer.casefold():
            raise Refusal("barred", f"this token sees only the accounts of {self.viewer}", "account")
        raise Refusal("unknown", f"there is no account {name}", "account")

    def _account_of_ncp(self, name: str, kept: list[Row]) -> Row:
        """Several GCPs may have kept an account for one NCP. Prefer one already opened, whose agreement stands."""
        candidates = [row for row in kept if row["seq"] <= self.known] or kept
        if len(candidates) > 1:
            standing = [row for row in candidates if row["participant"] in self._clearers(row["ncp"])]
            candidates = standing or candidates
        if len(candidates) > 1:
            choices = " or ".join(row["account"] for row in candidates)
            raise Refusal("conflict", f"{name} is ambiguous: say {choices}", "account")
        return candidates[0]

    def _clearers(self, ncp: str) -> list[str]:
        """The GCPs whose agreements with an NCP stand."""
        found = self.participant(ncp)
        return found.parties("clearing") if found else []

    def spellings(self, name: str) -> list[str]:
        """A strike is stored to its product's step, as in 6.90. A HKATS code is read as on the day asked about."""
        series = parse_series(from_hkats(series_name(name), self.day or self.at.date()))
        steps = (ONE / 10**places for places in range(1, 5))
        return [series.name(), *(series.name(step) for step in steps if series.right and not series.strike % step)]

    def stream(self, name: str) -> list[Record[Event]]:
        """As much of a stream as was known and in effect at the point, and as the viewer may see."""
        records = (each for each in self.books.log.stream(name) if self.point.counts(self.db, each))
        return list(filter(None, map(self.shown, records)))

    def records(self, query: Terms) -> Iterator[Record[Event]]:
        """A selection of events, in order and a few at a time, for a view whose key is an event's number."""
        for seqs in blocks(selections.in_order(self.db, query, self.after), READ_AT_ONCE):
            yield from self.books.log.get(seqs)

    def participant(self, name: str) -> Participant | None:
        """Its particulars and agreements. The daily assessments, which are most of its stream, are not read."""
        topics = [each for each in TOPICS if each.startswith(("participant.", "agreement."))]
        touching = self.books.log.get(touches.events(self.db, f"participant:{name}", self.point, topics=topics))
        return folded(Participant, (each for each in touching if stream_of(each.event) == f"participant/{name}"))

    def clearing_day(self, day: date) -> ClearingDay | None:
        """As known, whatever moment is asked about."""
        records = self.books.log.stream(f"{ClearingDay.family}/{day}")
        return folded(ClearingDay, (each for each in records if each.seq <= self.known))

    def latest(self, kind: type[E], subject: str) -> tuple[int, E] | None:
        """The event of a kind about a subject that took effect last, with its number."""
        if found := touches.last(self.db, subject, self.point, kind.topic):
            (record,) = self.books.log.get([found.seq])
            return record.seq, cast("E", record.event)
        return None

    @cached_property
    def market(self) -> Market:
        market = Market.of(self.books.log.get(touches.events(self.db, MARKET, self.point)))
        if not market.parameters:
            raise Refusal("unknown", f"the catalogue was not yet in the log at event {self.known}", "known_at")
        return market
