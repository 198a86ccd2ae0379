"""What a rule is given, and how it is registered.

A rule is a generator of events. Each event is folded into the state before the generator goes on, so a later step
sees what an earlier one did. Raising `Refusal` at any point undoes the whole command.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, TypedDict, TypeVar, cast

from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.model.aggregate import A, folded
from ledger.model.command import Command
from ledger.model.event import E, Event, Record, stream_of, subjects
from ledger.model.money.aggregate import ClearingAccount
from ledger.model.oversight.disputes import Dispute, Replay
from ledger.model.pricing import PriceKind
from ledger.model.times import DAY, end_of, on

Events: TypeAlias = Iterator[Event]
C = TypeVar("C", bound=Command)

AHEAD = 7 * DAY  # a T+1 session can lie a long weekend before its clearing day
MAX_ALIKE = 10  # series that one command names, for one finding


class Archive(Protocol):
    """Indexed look-ups in what earlier commands recorded, for the rare decision that the state cannot serve."""

    def stream(self, name: str) -> list[Record[Event]]: ...

    def about(self, subject: str, first: date, last: date, topics: Sequence[str]) -> list[Record[Event]]: ...

    def moved(self, account: str, series: str, since: datetime) -> list[Record[Event]]: ...

    def falling_due(self, since: datetime, until: datetime) -> list[Record[Event]]: ...

    def traded(self, since: datetime, until: datetime) -> list[Record[Event]]: ...

    def last_trade(self, series: str, day: date, until: datetime) -> tuple[int, datetime, Decimal] | None: ...


class Stamp(TypedDict):
    at: datetime
    day: date
    rule: str


# A correction is one of a closed day's prices or rates. `reassess` shows that it was meant.
SlipKind: TypeAlias = Literal[
    "price", "date", "clock", "replacement", "correction", "order", "repeat", "spelling", "fee", "month"
]


class Slip(NamedTuple):
    """What is probably a mistake in a command. It is told to whoever sent it, and never recorded."""

    kind: SlipKind
    text: str


def _not_replayed(dispute: Dispute) -> Replay:
    return Replay()


class Context:
    def __init__(self, state: State, archive: Archive) -> None:
        self.state, self.archive = state, archive
        self.replay: Callable[[Dispute], Replay] = _not_replayed  # it needs the log, so whoever has that sets it
        self.orders: list[Command] = []  # commands that a decision brings after it, and that stand or fall with it
        self.now = state.clock  # when the command is booked, or the deadline falls
        self.closing: date | None = None  # the day being closed
        self.given_at = self.now  # a close's own time, which can be before it is booked
        self.command = ""
        self.seed = ""  # what the close adds to the seeds of its draws
        self.records: list[Record[Event]] = []  # of this command so far, which the archive does not have yet
        self.routine = (
            False  # set by a trade or market data that can need no follow-up, and of which there is nothing to tell
        )
        self.warnings: dict[str, None] = {}
        self._alike: dict[str, set[str]] = {}  # by finding, the series that have been warned about
        self.reminders: list[str] = []  # of ordinary work ahead: a close records them, and its load does not warn
        self.slips: list[Slip] = []
        # What doubts have looked up. Any command but a trade can change it, and so empties it.
        self.rate_streams: dict[str, list[Record[Event]]] = {}
        self.last_priced: tuple[Command | None, tuple[PriceKind, date]] = None, ("closing", date.min)
        self.usual_prices: dict[tuple[str, date], tuple[Decimal, Decimal]] = {}  # of trades, by series and day

    @property
    def market(self) -> Market:
        return self.state.market

    @property
    def day(self) -> date:
        return self.closing or self.now.date()

    @property
    def as_of(self) -> datetime:
        """The moment whose parameters and margin rates apply. However late a day is closed, they are that day's."""
        return min(self.given_at, end_of(self.closing)) if self.closing else self.now

    @property
    def data_as_of(self) -> datetime:
        """The moment whose market data apply. A day's can come after midnight, so the close's own time counts."""
        return self.given_at if self.closing else self.now

    def decided(self, rule: str, day: date | None = None) -> Stamp:
        """A decision takes effect when it is booked."""
        return {"at": self.now, "day": day or self.day, "rule": rule}

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    def warn_about(self, series: str, finding: str) -> None:
        """For what can be true of a whole market at once. The first series are named, and the rest are counted."""
        alike = self._alike.setdefault(finding, set())
        if series in alike:
            return
        alike.add(series)
        more = len(alike) - MAX_ALIKE
        if more <= 0:
            self.warn(f"{series} {finding}")
        else:
            self.warnings.pop(f"each of {more - 1:,} more series {finding}", None)
            self.warn(f"each of {more:,} more series {finding}")

    def forget_warnings(self) -> None:
        self.warnings.clear()
        self._alike.clear()

    def stream(self, name: str) -> list[Record[Event]]:
        own = [each for each in self.records if stream_of(each.event) == name]
        return self.archive.stream(name) + own

    def aggregate(self, kind: type[A], name: str) -> A | None:
        """One that the state does not keep, such as a trade, folded from its stream."""
        return folded(kind, self.stream(f"{kind.family}/{name}"))

    def account_record(self, account: str) -> ClearingAccount:
        """An account's aggregate. Its stream is long, so only the events that it reads are fetched."""
        stream = f"{ClearingAccount.family}/{account}"
        touching = self.about(account, date.min, date.max, *ClearingAccount.reads)
        own = (each for each in touching if stream_of(each.event) == stream)
        return folded(ClearingAccount, own) or ClearingAccount(id=stream, account=account)

    def about(self, subject: str, first: date, last: date, *kinds: type[E]) -> list[Record[E]]:
        """Events of these kinds that touch a subject, on clearing days `first` to `last`."""
        own = [
            each
            for each in self.records
            if isinstance(each.event, kinds) and first <= each.event.day <= last and subject in subjects(each.event)
        ]
        found = self.archive.about(subject, first, last, [kind.topic for kind in kinds]) + own
        return cast("list[Record[E]]", found)

    def moved(self, account: str, series: str, since: datetime) -> list[Record[Event]]:
        """Events that move a position at or after a moment."""
        own = [
            each
            for each in self.records
            if each.event.at >= since and any((m.account, m.series) == (account, series) for m in each.event.moves)
        ]
        return self.archive.moved(account, series, since) + own

    def total_on(
        self, account: str, series: str, day: date, leaving_out: tuple[type[Event], ...] = ()
    ) -> tuple[int, int]:
        """The sums of a position's moves up to any clearing day, closed or not, as they are now known."""
        long, short = self.state.position(account, series).total()
        for event in (each.event for each in self.moved(account, series, on(day, "00:00") - AHEAD)):
            if event.day > day or isinstance(event, leaving_out):
                for move in (each for each in event.moves if (each.account, each.series) == (account, series)):
                    long, short = long - move.long, short - move.short
        return long, short


def happened(at: datetime, rule: str, day: date | None = None) -> Stamp:
    """A fact takes effect when it happened."""
    return {"at": at, "day": day or at.date(), "rule": rule}


def alongside(original: Event, rule: str) -> Stamp:
    """A correction takes effect when what it corrects did."""
    return happened(original.at, rule, original.day)


Deadline: TypeAlias = tuple[datetime, Callable[[Context], Events]]
Agenda: TypeAlias = Callable[[State], Iterable[Deadline]]
FollowUp: TypeAlias = Callable[[Context, Sequence[Event]], Events]
Guard: TypeAlias = Callable[[Context, Command], None]

DECIDERS: dict[type[Command], Callable[[Context, Any], Iterable[Event]]] = {}
AGENDAS: list[tuple[int, Agenda]] = []
FOLLOW_UPS: list[tuple[int, FollowUp]] = []


def decides(
    kind: type[C],
) -> Callable[[Callable[[Context, C], Iterable[Event]]], Callable[[Context, C], Iterable[Event]]]:
    def register(decider: Callable[[Context, C], Iterable[Event]]) -> Callable[[Context, C], Iterable[Event]]:
        DECIDERS[kind] = decider
        return decider

    return register


def agenda(rank: int) -> Callable[[Agenda], Agenda]:
    """Register a source of deadlines. Each must be gone from its source once it has fired.

    Of two deadlines at one moment, that of the lower rank fires first.
    """

    def register(deadlines: Agenda) -> Agenda:
        AGENDAS.append((rank, deadlines))
        AGENDAS.sort(key=lambda each: each[0])
        return deadlines

    return register


def follows_up(rank: int) -> Callable[[FollowUp], FollowUp]:
    """Register what must be looked at after any command, given its events. Lower ranks run first."""

    def register(follow_up: FollowUp) -> FollowUp:
        FOLLOW_UPS.append((rank, follow_up))
        FOLLOW_UPS.sort(key=lambda each: each[0])
        return follow_up

    return register
