"""Run commands against the state: book, fire deadlines, decide, follow up, check."""

from collections.abc import Callable, Iterable
from datetime import datetime

from msgspec import structs

from ledger.clearing import chapters
from ledger.clearing.closing import seals
from ledger.clearing.core import doubts, invariants
from ledger.clearing.core.context import AGENDAS, DECIDERS, FOLLOW_UPS, Archive, Context, Deadline, happened
from ledger.clearing.core.folding import REMEMBERED, evolve
from ledger.clearing.core.market import Market, remembered
from ledger.clearing.core.state import State
from ledger.clearing.oversight import approvals
from ledger.model.closing.close import Sealed
from ledger.model.command import Command, type_of
from ledger.model.event import Event, Record
from ledger.model.market_data import STORED_ONCE, Sent
from ledger.model.money.marking import PositionMarked
from ledger.model.refusal import Refusal
from ledger.model.times import MINUTE, NEVER, ORIGIN, spell
from ledger.model.trades.registration import Fill, Trade
from ledger.model.vocabulary import SELF_RECORDING, CommandRecorded

__all__ = ["Engine", "State", "evolve"]

INERT = (PositionMarked, Sealed)  # nothing follows from these, and a close makes one for every position and series
MANY = 8192  # records of one command, between calls of `on_many_records`


class Engine:
    """`restore` gives the state as of the last command accepted, for when one is refused half way."""

    def __init__(self, state: State, archive: Archive, restore: Callable[[], State]) -> None:
        self.context = Context(state, archive)
        self.stored, self.file = ORIGIN, 0
        self.on_many_records: Callable[[list[Record[Event]]], None] | None = None  # given all of the command's so far
        self.follows_orders = True  # a replay meets recorded ones in the log, and so turns this off
        self._restore = restore
        self._horizon = ORIGIN  # no deadline falls before this

    @property
    def state(self) -> State:
        return self.context.state

    def run(
        self, command: Command, stored: datetime, file: int = 0, ordering: list[Record[Event]] | None = None
    ) -> list[Record[Event]]:
        """Decide a command that has an id. `stored` and `file` are as in `Record`.

        `ordering` are the records of the command that ordered this one.
        """
        context = self.context
        state = context.state
        seq, clock = state.seq, state.clock
        booked = command.at if command.at > clock else clock
        if command.reported_at and command.reported_at > booked:
            booked = command.reported_at
        if booked > stored and booked > clock:
            raise Refusal(
                "invalid", f"{spell(booked)} is in the future", "at" if booked == command.at else "reported_at"
            )
        self.stored, self.file = stored, file
        records = context.records = ordering or []
        if context.warnings and not ordering:  # a close records its own warnings, and no earlier command's
            context.forget_warnings()
        if context.slips:
            context.slips.clear()
        is_past_horizon = booked >= self._horizon
        try:
            if is_past_horizon:
                self._fire_deadlines(booked)
            context.now, context.command, context.routine = booked, command.id, False
            context.given_at = booked
            first = len(records)
            if type(command) is Trade or type(command) is Fill:
                self._record(DECIDERS[type(command)](context, command), command)
            else:
                command = self._decide(command, first)
            if not context.routine:
                self._conclude(first, command)
                if context.orders:
                    self._follow_orders()
            elif is_past_horizon or context.slips:  # a load also follows which command took the clock to each minute
                context.routine = False
        except Refusal:
            self._undo(seq, clock)
            raise
        return records

    def _decide(self, command: Command, first: int) -> Command:
        """For any command but a trade, which does its own doubting. Returns it as its events name it."""
        context = self.context
        context.slips += doubts.slips_in(context, command)
        self._forget_look_ups()
        if type(command) in SELF_RECORDING and _stores_once(context.market):
            chapters.guard(context, command)
            self._record(_stored_once(context.state, command, list(DECIDERS[type(command)](context, command))), command)
            return command
        self._record([_recorded(command)], command)
        chapters.guard(context, command)
        if approvals.must_wait(context.market, command):
            self._try_out(command, first)
            self._record(approvals.hold_back(context, command), command)
            return command
        signed = approvals.countersigned(context, command)
        self._record(DECIDERS[type(command)](context, command), signed)
        return signed

    def _try_out(self, command: Command, first: int) -> None:
        """Decide a command and keep nothing of it, so that one which cannot be carried out is refused at once."""
        context = self.context
        records, warnings, slips = list(context.records), dict(context.warnings), list(context.slips)
        self._record(DECIDERS[type(command)](context, command), command)
        self._conclude(first, command)
        self._follow_orders()
        context.state = self._restore()
        for record in records:
            evolve(context.state, record)
        context.records[:], context.warnings, context.slips, context.command = records, warnings, slips, command.id
        self._forget_look_ups()

    def _forget_look_ups(self) -> None:
        context = self.context
        context.reminders.clear()
        context.usual_prices.clear()
        context.rate_streams.clear()

    def _conclude(self, first: int, command: Command) -> None:
        self._follow_up(first, command)
        invariants.check(self.state, self.context.records)
        self.context.closing, self._horizon = None, ORIGIN

    def _follow_orders(self) -> None:
        """Each is recorded as any other command is, so that it can be found, corrected and replayed in its turn."""
        context = self.context
        orders, context.orders = context.orders, []
        for order in orders if self.follows_orders else ():
            try:
                self.run(order, self.stored, self.file, context.records)
            except Refusal as refusal:
                cause = f"its correction, {type_of(type(order))} {order.id}, is refused: {refusal.cause}"
                raise Refusal(refusal.reason, cause, rule=refusal.rule) from None
        context.routine = False
        context.slips.clear()  # an old date or a second price is what a correction is

    def _record(self, events: Iterable[Event], command: Command | None) -> None:
        context = self.context
        state, records = context.state, context.records
        cause, by, note = (command.id, command.by, command.note) if command else ("", "", "")
        for event in events:
            record = Record(state.seq + 1, context.now, self.stored, cause, event, by, note, None, self.file)
            records.append(record)
            evolve(state, record)
            if not len(records) % MANY and self.on_many_records:
                self.on_many_records(records)

    def _follow_up(self, first: int, command: Command | None) -> None:
        """Go on until nothing more follows: a late fact can be past a deadline, and that can restate more."""
        context = self.context
        while True:
            # Deadlines that a late fact has already passed belong to the command that brought it.
            while command and (deadline := self._next_deadline())[0] <= context.now:
                self._record(deadline[1](context), command)
            if first == len(context.records):
                return
            events = [each.event for each in context.records[first:] if type(each.event) not in INERT]
            first = len(context.records)
            for _, follow_up in FOLLOW_UPS:
                self._record(follow_up(context, events), command)
            if first == len(context.records):  # so no deadline has moved
                return

    def _next_deadline(self) -> Deadline:
        deadlines = (deadline for _, source in AGENDAS for deadline in source(self.state))
        return min(deadlines, key=lambda each: each[0], default=(NEVER, lambda _: iter(())))

    def _fire_deadlines(self, until: datetime) -> None:
        context = self.context
        while (deadline := self._next_deadline())[0] <= until:
            context.now, context.command = max(deadline[0], self.state.clock), ""
            first = len(context.records)
            self._record(deadline[1](context), None)
            self._follow_up(first, None)
            self.state.clock = context.now  # so that a deadline which found nothing to do is past
        if context.records:
            invariants.check(self.state, context.records)
        # A routine trade can add a deadline, but only a cutoff, and cutoffs fall on whole minutes.
        self._horizon = min(deadline[0], until.replace(second=0, microsecond=0) + MINUTE)

    def _undo(self, seq: int, clock: datetime) -> None:
        context = self.context
        context.closing, context.orders, self._horizon = None, [], ORIGIN
        events = (each.event for each in context.records)
        if all(isinstance(each, CommandRecorded) and type(each.command) not in REMEMBERED for each in events):
            self.state.seq, self.state.clock = seq, clock
        else:
            context.state = self._restore()
        context.records = []


@remembered
def _stores_once(market: Market) -> bool:
    return market.text(STORED_ONCE, NEVER) == "yes"


def _recorded(command: Command) -> CommandRecorded:
    return CommandRecorded(command, **happened(command.at, ""))


def _stored_once(state: State, command: Command, events: list[Event]) -> list[Event]:
    """A correction, or a repeat that changes nothing, is recorded as any other command is."""
    if len(events) == 1 and isinstance(figure := events[0], SELF_RECORDING[type(command)]):
        return [structs.replace(figure, sent=Sent.of(command, figure), idle=not seals.is_in_use(state, figure.series))]
    return [_recorded(command), *events]
