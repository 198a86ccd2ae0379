"""The warnings of one load, each with the line that first brought it."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from typing import TypeAlias

from ledger.clearing.closing import open_days
from ledger.clearing.closing.close import booked_late
from ledger.clearing.closing.reassessment import REASSESSMENT_NEEDED
from ledger.clearing.core.context import Slip, SlipKind
from ledger.clearing.core.doubts import never_refusing
from ledger.clearing.engine import Engine
from ledger.clearing.fund import ASSESSMENT_TRIGGERED
from ledger.clearing.money.repeats import Repeats
from ledger.clearing.oversight import approvals
from ledger.clearing.trades import opening
from ledger.model.closing.close import CloseDay, DayReassessed, Reassess
from ledger.model.command import Command
from ledger.model.event import Event, Record
from ledger.model.oversight.approvals import Approve, Decline
from ledger.model.refusal import Refusal
from ledger.model.times import MINUTE, ORIGIN, spell
from ledger.model.trades.opening import OpeningPosition

Place: TypeAlias = tuple[str, int]  # a file and a line
NOWHERE: Place = ("", 0)

MAX_SLIPS = 10  # of one kind that are told in full. One wrong column can put a slip in every row
KINDS: dict[SlipKind, str] = {
    "price": "a price far from the last close",
    "date": "a date long before the clock",
    "clock": "a close that skips many days",
    "replacement": "a second value for the same day",
    "correction": "a change to a price or rate of a closed day",
    "order": "a correction dated before what it corrects",
    "repeat": "a repeat of what no longer stands",
    "spelling": "a repeat under another spelling of its id",
    "fee": "a fee that is not the ledger's",
    "month": "a contract month that cannot be listed",
}


class Doubts:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._began = engine.state.clock
        self._in_use_since = self._began if open_days.is_in_use(engine.state) else None
        self._of_rules: dict[str, Place] = {}
        self._slips: list[tuple[Slip, Place]] = []
        self._counts: Counter[SlipKind] = Counter()
        self._repeats = Repeats[Place](engine.context)
        self._moves: list[tuple[datetime, Place]] = []  # of the clock: the first line to reach each minute
        self._next_minute = self._began
        self._taken_on: set[str] = set()  # the series of this load's opening positions
        self._caught_up: set[str] = set()  # warnings of closes that only came late within this load

    @property
    def warnings(self) -> list[str]:
        """A slip is in one line, so its warning names that line."""
        slips = (str(Refusal("doubtful", slip.text).place(*place)) for slip, place in self._slips)
        return [*self._of_rules, *slips]

    def after_command(self, command: Command, place: Place) -> None:
        """A command was accepted. A routine trade, of which there is nothing to tell, does not come here."""
        context = self._engine.context
        for warning in context.warnings:
            self._of_rules.setdefault(warning, place)
        for slip in context.slips:
            self._add(slip, place)
        if not self._in_use_since and open_days.is_in_use(context.state):
            self._in_use_since = context.now
        if context.now >= self._next_minute:
            self._moves.append((context.now, place))
            self._next_minute = context.now.replace(second=0, microsecond=0) + MINUTE
        if isinstance(command, OpeningPosition):
            self._taken_on.update(move.series for each in context.records for move in each.event.moves)
        if isinstance(command, Approve | Decline):
            self._of_rules.pop(approvals.waits(command.request), None)
        if isinstance(command, CloseDay) or any(type(each.event) is DayReassessed for each in context.records):
            self._of_rules.pop(REASSESSMENT_NEEDED, None)
        if isinstance(command, CloseDay) and command.at >= self._began:
            self._caught_up.add(booked_late(context.now))
        if isinstance(command, Reassess):
            self._slips = [(slip, where) for slip, where in self._slips if slip.kind != "correction"]
            del self._counts["correction"]

    def after_repeat(self, recorded: Record[Event], place: Place) -> None:
        """A command was sent again, and changed nothing. `recorded` is the first event that it brought."""
        self._repeats.take(recorded, place)

    def after_other_spelling(self, sent: str, known: str, place: Place) -> None:
        text = f"{sent} is taken as a repeat of {known}, which has the same time and terms; if not, give it another id"
        self._add(Slip("spelling", text), place)

    def at_end(self) -> None:
        """Some things are judged by what the whole load leaves."""
        if not self._engine.state.fund.triggered:
            self._of_rules.pop(ASSESSMENT_TRIGGERED, None)
        if self._taken_on and (imbalance := opening.imbalance(self._engine.state, self._taken_on)):
            self._of_rules[imbalance] = NOWHERE
        with never_refusing():
            self._judge_clock()
        for text, place in self._repeats.overtaken():
            self._add(Slip("repeat", text), place)
        for kind, count in self._counts.items():
            if count > MAX_SLIPS:
                self._slips.append((Slip(kind, f"and {count - MAX_SLIPS:,} more of this kind: {KINDS[kind]}"), NOWHERE))

    def _judge_clock(self) -> None:
        state = self._engine.state
        overrun = open_days.past_open_days(state, self._began)
        if not overrun and self._in_use_since:
            overrun = open_days.leap(state, self._in_use_since)
        if not overrun:
            for warning in self._caught_up:
                self._of_rules.pop(warning, None)
            return
        place = next((place for moment, place in self._moves if moment >= overrun.since), NOWHERE)
        start = "" if self._began == ORIGIN else f" from {spell(self._began)}"
        moved = f"the clock goes{start} to {spell(state.clock)}, {overrun.text}"
        self._slips.insert(0, (Slip("clock", f"{moved}; {open_days.ADVICE}"), place))

    def _add(self, slip: Slip, place: Place) -> None:
        self._counts[slip.kind] += 1
        if self._counts[slip.kind] <= MAX_SLIPS:
            self._slips.append((slip, place))

    def as_refusals(self, of_readers: Iterable[str]) -> list[Refusal]:
        """What a strict load says of these warnings, and of the readers' own."""
        warnings = dict.fromkeys(of_readers, NOWHERE) | self._of_rules
        slips = ((slip.text, place) for slip, place in self._slips)
        return [
            Refusal("doubtful", f"{text} (a strict load takes no warning)").place(*place)
            for text, place in (*warnings.items(), *slips)
        ]
