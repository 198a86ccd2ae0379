"""The warnings of one load, each with the line that first brought it."""

from collections.abc import Iterable
from datetime import timedelta
from typing import TypeAlias

from ledger.clearing.closing.reassessment import REASSESSMENT_NEEDED
from ledger.clearing.engine import Engine
from ledger.model.closing.close import CloseDay, Reassess
from ledger.model.command import Command
from ledger.model.event import Event, Record
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN, spell

LEAP = timedelta(days=60)  # of the clock with no close, which can be a mistyped date

Place: TypeAlias = tuple[str, int]  # a file and a line
NOWHERE: Place = ("", 0)


class Doubts:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._began = engine.state.clock
        self.warnings: dict[str, Place] = {}

    def after_command(self, command: Command, place: Place) -> None:
        """A command was accepted. A routine trade that brought no warning does not come here."""
        for warning in self._engine.context.warnings:
            self.warnings.setdefault(warning, place)
        if isinstance(command, CloseDay | Reassess):
            self.warnings.pop(REASSESSMENT_NEEDED, None)

    def after_repeat(self, recorded: Record[Event], place: Place) -> None:
        """A command was sent again, and changed nothing. `recorded` is the first event that it brought."""

    def at_end(self) -> None:
        began, state = self._began, self._engine.state
        is_in_use = began > ORIGIN and state.closed > ORIGIN.date()
        if is_in_use and state.clock.date() - max(began.date(), state.closed) > LEAP:
            warning = f"the ledger's clock went from {spell(began)} to {spell(state.clock)}, and never goes back"
            self.warnings[warning] = NOWHERE

    def as_refusals(self, of_readers: Iterable[str]) -> list[Refusal]:
        """What a strict load says of these warnings, and of the readers' own."""
        warnings = dict.fromkeys(of_readers, NOWHERE) | self.warnings
        return [
            Refusal("doubtful", f"{text} (a strict load takes no warning)").place(*place)
            for text, place in warnings.items()
        ]
