"""A command that is sent again changes nothing. That can surprise, if what it gave no longer stands."""

from collections.abc import Iterator
from datetime import date
from typing import Generic, NamedTuple, TypeVar

from ledger.clearing.core.context import Context
from ledger.clearing.core.doubts import FIGURES, Figure, never_refusing
from ledger.clearing.core.terms import canonical
from ledger.model.command import Command
from ledger.model.event import Event, Record, owner
from ledger.model.money.cash import Deposit, DepositReversed, ReverseDeposit
from ledger.model.times import DAY
from ledger.model.trades.registration import CancelTrade, Fill, Trade, TradeCancelled, TradeRegistered
from ledger.model.vocabulary import command_in

Place = TypeVar("Place")

AGAIN = "give it a new `id`, and the reason in `note`"
SPAN = 31 * DAY  # of one look-up of cancellations or reversals, which then serves many repeats


class _Undoings(NamedTuple):
    """The cancellations in a series, or the reversals in an account, over some clearing days."""

    first: date
    last: date
    by_undone: dict[int, Record[Event]]


class Repeats(Generic[Place]):
    """The repeats of one load. `Place` is whatever the load knows a line by."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._began = context.state.seq
        self._undoings: dict[tuple[type[Command], str], _Undoings] = {}
        self._undone: list[tuple[Record[Event], str, Place]] = []
        self._corrections: set[str] = set()  # the ids of the cancellations and reversals that were repeated too
        self._latest: dict[tuple[str, date], int] = {}  # by figure, the last recorded of its repeats
        self._replaced: dict[tuple[str, date], tuple[Command, Place]] = {}

    def take(self, recorded: Record[Event], place: Place) -> None:
        event = recorded.event
        command = event.trade if type(event) is TradeRegistered else command_in(event)
        if isinstance(command, Trade | Fill):
            self._take_undoable(recorded, command, command.series, place)
        elif type(command) is Deposit:
            self._take_undoable(recorded, command, command.account, place)
        elif isinstance(command, CancelTrade | ReverseDeposit):
            self._corrections.add(command.id)
        elif command and (given := self._figure(command)):
            self._take_figure(recorded.seq, command, given, place)

    def _take_undoable(
        self, recorded: Record[Event], command: Trade | Fill | Deposit, subject: str, place: Place
    ) -> None:
        key, day = (type(command), subject), recorded.event.day
        found = self._undoings.get(key)
        if found is None or not found.first <= day <= found.last:
            found = self._undoings[key] = self._look_up(command, day)
        # The novation or the receipt, which is what gets undone, comes straight after the record of the command.
        if undoing := found.by_undone.get(recorded.seq + 1):
            kind, fate = ("deposit", "reversed") if type(command) is Deposit else ("trade", "cancelled")
            text = f"{kind} {command.id} has since been {fate}, in event {undoing.seq}, so this changes nothing"
            self._undone.append((undoing, f"{text}; to book it again, give it a new `id`", place))

    def _look_up(self, command: Trade | Fill | Deposit, day: date) -> _Undoings:
        context, state = self._context, self._context.state
        found = _Undoings(day - SPAN, day + SPAN, {})
        with never_refusing():
            if isinstance(command, Trade | Fill):
                subjects, topic = {canonical(state.market, command.series)}, TradeCancelled.topic
            else:  # a bare NCP may mean another account by now
                accounts = state.participant(owner(command.account)).accounts
                subjects, topic = {*accounts, *map(state.collateral_of, accounts)}, DepositReversed.topic
            for subject in subjects:
                for record in context.archive.about(subject, found.first, found.last, [topic]):
                    if isinstance(record.event, TradeCancelled | DepositReversed):
                        found.by_undone[record.event.undoes] = record
        return found

    def _figure(self, command: Command) -> Figure | None:
        with never_refusing():
            if type(command) in FIGURES:
                return FIGURES[type(command)](self._context, command)
        return None

    def _take_figure(self, seq: int, command: Command, given: Figure, place: Place) -> None:
        """Of a value and its correction, both sent again, only the correction need still stand."""
        key = given.name, given.day
        if seq < self._latest.get(key, 0):
            return
        self._latest[key] = seq
        self._replaced.pop(key, None)
        if given.standing and given.standing.seq > seq and given.difference():
            self._replaced[key] = command, place

    def overtaken(self) -> Iterator[tuple[str, Place]]:
        """At the end of the load, the repeats that were undone or replaced by something that is not in it."""
        for undoing, text, place in self._undone:
            if undoing.seq <= self._began and undoing.command not in self._corrections:
                yield text, place
        for command, place in self._replaced.values():
            given = self._figure(command)
            if given and given.standing and given.standing.seq <= self._began and (difference := given.difference()):
                standing, sent = difference
                text = f"{given.name} for {given.day} has since been replaced, so {standing} stands"
                yield f"{text} and sending {sent} again changes nothing; to bring it back, {AGAIN}", place
