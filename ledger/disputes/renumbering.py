"""The numbers that a ledger's events would have, were its commands loaded into a new ledger of this release."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path

from msgspec import structs

from ledger.books.books import Books, initialise
from ledger.disputes import releases
from ledger.disputes.recalculation import decisions
from ledger.disputes.scratch import forked
from ledger.model.command import Command
from ledger.model.event import Event, Record, stream_of
from ledger.model.money.discretion import Adjust, CancelObligation
from ledger.model.oversight.approvals import RequestUndo
from ledger.model.refusal import Refusal
from ledger.model.upgrade import UPGRADE_STREAM


class Renumbering:
    def __init__(self, books: Books, head: int) -> None:
        self._books, self._head = books, head

    def of(self, command: Command) -> Command:
        """Few commands name a number, so nothing is worked out until one does."""
        names_number = isinstance(command, CancelObligation | RequestUndo) or (
            isinstance(command, Adjust) and command.event
        )
        return _renumbered(command, self._new_number) if names_number else command

    @cached_property
    def _new_number(self) -> Callable[[int], int | None]:
        log = self._books.log
        if not releases.is_made_by_this_release(log) or log.stream(UPGRADE_STREAM):
            return self._by_trial().get
        undos = log.undos.up_to(self._head)
        return lambda seq: undos.renumbered(seq) if undos.stands(seq) else None

    def _by_trial(self) -> dict[int, int]:
        """Another catalogue and other rules give other events, so the commands are run to see which."""
        log, numbers = self._books.log, dict[int, int]()
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, "new"))
            initialise(path, self._books.house)
            with closing(Books(path)) as new, forked(new.past, new.follow().seq) as scratch:
                for decision, recorded in decisions(log, log.opening_end(), self._head):
                    if isinstance(decision, Command):
                        with suppress(Refusal):  # loading the export will tell of it
                            places = dict(_places(scratch.run(_renumbered(decision, numbers.get), is_recorded=True)))
                            numbers |= {seq: places[place] for place, seq in _places(recorded) if place in places}
        return numbers


def _places(records: Sequence[Record[Event]]) -> Iterator[tuple[tuple[str, str, int], int]]:
    """An event is known among its command's by its topic, its stream, and how many such came before it."""
    seen = Counter[tuple[str, str]]()
    for record in records:
        kind = record.event.topic, stream_of(record.event)
        yield (*kind, seen[kind]), record.seq
        seen[kind] += 1


def _renumbered(command: Command, new_number: Callable[[int], int | None]) -> Command:
    """A command can name an event, or an obligation, whose id starts with its event's number."""
    if isinstance(command, Adjust) and command.event:
        return structs.replace(command, event=new_number(command.event))
    if isinstance(command, RequestUndo):
        return structs.replace(command, to=new_number(command.to) or 1)  # no undo goes back to event 1
    if isinstance(command, CancelObligation):
        seq, dot, rest = command.obligation.partition(".")
        number = new_number(int(seq)) or 0  # there is no event 0, so it is refused and cancels no other
        return structs.replace(command, obligation=f"{number}{dot}{rest}")
    return command
