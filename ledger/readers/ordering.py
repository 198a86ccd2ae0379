"""Put one file's commands in order of time, in bounded memory.

Only plain facts move. Any other command, such as a close, keeps its place between them: a fact that a file gives after
a close is a late fact, and is meant as one. A file that runs newest first from end to end is simply turned round.
"""

import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from operator import itemgetter
from typing import TypeAlias

from ledger.model.command import Command, booking_time, type_of
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.readers.source import Item
from ledger.readers.spilling import blocks, merged, spilled

Placed: TypeAlias = tuple[datetime, int, Item]  # its time, and its rank among those of that time

CORRECTS = {"cancel_trade": "trade", "reverse_deposit": "deposit"}  # the field that names what each one corrects
MOVABLE = frozenset(
    {
        "trade",
        "fill",
        "deposit",
        "withdraw",
        "price",
        "quote",
        "volatility",
        "valuation",
        "risk_array",
        "margin_rate",
        *CORRECTS,
    }
)
IN_MEMORY = 50_000  # commands sorted at once
BLOCK = 256  # commands written and read back together
STEPS_DOWN = 2  # a file is newest first only if its time falls so often; one fall can be a late fact


class OutOfOrder(Refusal):
    """A file that began in order did not stay so. It is then sorted, so a user sees this only if it changed."""

    def __init__(self, file: str, line: int) -> None:
        super().__init__("order", "the file changed while it was being read", file=file, line=line)


def watched(items: Iterable[Item]) -> Iterator[Item]:
    """The items as they come, for as long as they are in order."""
    latest = ORIGIN
    for item in items:
        command = item[0]
        if not isinstance(command, Refusal):
            moment = booking_time(command) if command.reported_at else command.at
            if moment < latest:
                raise OutOfOrder(*item[1:])
            latest = moment
        yield item


def is_in_order(items: Iterable[Item]) -> bool:
    """As far as they can be read."""
    try:
        for _ in watched(items):
            pass
    except Refusal as refusal:
        return not isinstance(refusal, OutOfOrder)
    return True


def _corrected(command: Command) -> str:
    field = CORRECTS.get(type_of(type(command)))
    return str(getattr(command, field)) if field else ""


class _Survey:
    """What must be known of a whole file before its first command can be placed."""

    def __init__(self) -> None:
        self.corrected: set[str] = set()
        self._rises = self._falls = 0

    def of(self, items: Iterable[Item]) -> Iterator[Item]:
        previous = None
        for item in items:
            if not isinstance(command := item[0], Refusal):
                moment = booking_time(command)
                self._rises += previous is not None and moment > previous
                self._falls += previous is not None and moment < previous
                previous = moment
                if name := _corrected(command):
                    self.corrected.add(name)
            yield item

    @property
    def is_newest_first(self) -> bool:
        return self._falls >= STEPS_DOWN and not self._rises


def _placed(items: Iterable[Item], survey: _Survey) -> Iterator[Placed]:
    turned = survey.is_newest_first
    floor = latest = moment = ORIGIN  # nothing goes before the last command that keeps its place
    originals: dict[str, datetime] = {}
    for rank, item in enumerate(items):
        command = item[0]
        if not isinstance(command, Refusal):  # which stays beside the row before it
            original = originals.get(_corrected(command), ORIGIN)
            moment = max(booking_time(command), floor, original)
            latest = max(latest, moment)
            if not turned and type_of(type(command)) not in MOVABLE:
                floor = moment = latest
            if command.id in survey.corrected:
                originals[command.id] = moment
        # A correction that is dated before its original must still follow it.
        follows = not isinstance(command, Refusal) and _corrected(command) in originals
        yield moment, -rank if turned and not follows else rank, item


def few_in_order(items: list[Item]) -> list[Item]:
    survey = _Survey()
    surveyed = list(survey.of(items))
    return [item for _, _, item in sorted(_placed(surveyed, survey), key=itemgetter(0, 1))]


def many_in_order(items: Iterable[Item]) -> Iterator[Item]:
    survey = _Survey()
    with tempfile.TemporaryFile() as file:
        placed = _placed(spilled(survey.of(items), file, BLOCK), survey)
        yield from (item for _, _, item in merged(blocks(placed, IN_MEMORY), file, BLOCK, itemgetter(0, 1)))
