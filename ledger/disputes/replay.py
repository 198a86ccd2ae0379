"""Recalculate every recorded command, as it was or with amendments, and report what comes out differently."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any, TypeAlias

from msgspec import Struct, json, structs

from ledger.books.books import Books, Progress
from ledger.clearing.money.obligations import CALLS
from ledger.disputes.scratch import Scratch, forked
from ledger.model.amounts import ZERO, rounded
from ledger.model.command import Command, booking_time, type_of
from ledger.model.event import Event, Obligation, Record, describe, is_house
from ledger.model.money.discretion import Adjust, CancelObligation, ObligationWaived
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.model.undo import LoadUndone
from ledger.model.vocabulary import command_in
from ledger.store.log import Log
from ledger.views.asking import Answer, Asking

Totals: TypeAlias = defaultdict[tuple[str, date, str, str], Decimal]

COLUMNS = ("account", "day", "kind", "asset", "recorded", "replayed", "difference")
MAX_NOTES = 200
READS_PRICES = ("close_day", "intraday_call", "terminate")  # a new command of the same moment goes before these
# The fields that tell how a decision was reached, and not what it was, each with its blank.
WORDING = {"formula": "", "working": "", "workings": (), "warnings": (), "cause": "", "basis": ()}


def decisions(log: Log, after: int, until: int) -> Iterator[tuple[Command, list[Record[Event]]]]:
    """Each command with its events, and with those of the deadlines that fired on the way to it."""
    command, records = None, list[Record[Event]]()
    for page in log.read(after, until):
        for record in (each for each in page if not isinstance(each.event, LoadUndone)):
            found = command_in(record.event)
            if command and (found or not record.command):
                yield command, records
                command, records = None, []
            records.append(record)
            command = command or found
    if command:
        yield command, records


def _fork(asking: Asking, from_day: date | None) -> int:
    if from_day is None:
        return min(asking.books.log.opening_end(), asking.known)
    if not (end := asking.day_end(from_day)):
        raise Refusal("unknown", f"{from_day} was not closed, so it has no snapshot", "from_day")
    return end.seq


def _add(totals: Totals, records: Iterable[Record[Event]]) -> None:
    for event in (record.event for record in records):
        for each in event.postings:
            for account, amount in ((each.account, each.amount), (each.contra, -each.amount)):
                if not is_house(account):
                    totals[account, event.day, each.kind, each.asset] += amount
        for due in event.dues:
            if due.step == "raised":
                owed = due.obligation
                is_call = owed.kind in CALLS and owed.direction == "pay"  # a payout has a call's kind
                kind = owed.kind if is_call else f"{owed.kind}_{owed.direction}"
                totals[owed.account, event.day, kind, owed.asset] += owed.amount


class _Replay:
    def __init__(self, scratch: Scratch, *, amended: bool) -> None:
        self._scratch, self._amended = scratch, amended
        self.recorded: Totals = defaultdict(Decimal)
        self.replayed: Totals = defaultdict(Decimal)
        self.notes: list[str] = []

    def run(self, command: Command, recorded: Sequence[Record[Event]] = ()) -> None:
        name = f"{type_of(type(command))} {command.id}"
        try:
            records = self._scratch.run(self._renumbered(command, recorded))
        except Refusal as refusal:
            self.notes.append(f"would be refused: {name}: {refusal}")
            return
        _add(self.replayed, records)
        if not self._amended and (difference := _first_difference(recorded, records)):
            self.notes.append(f"decided differently: {name}, {difference}")

    def _renumbered(self, command: Command, recorded: Sequence[Record[Event]]) -> Command:
        """Ids of obligations come from the numbers of events, which differ once anything else does."""
        state = self._scratch.engine.state
        if isinstance(command, Adjust) and recorded and (command.event or 0) > state.seq:
            return structs.replace(command, event=None)
        waived = next((each.event for each in recorded if isinstance(each.event, ObligationWaived)), None)
        if not (waived and isinstance(command, CancelObligation) and command.obligation == waived.obligation):
            return command
        was = waived.dues[0].obligation
        alike = [each.obligation for each in state.owed(was.account) if _nature(each.obligation) == _nature(was)]
        if not alike:
            raise Refusal("unknown", f"{was.account} would have had no such obligation as {was.id}", "obligation")
        nearest = min(alike, key=lambda each: (each.id != was.id, abs(each.amount - was.amount)))
        return structs.replace(command, obligation=nearest.id)


def _nature(obligation: Obligation) -> tuple[object, ...]:
    return obligation.kind, obligation.direction, obligation.asset, obligation.day, obligation.nominal


def _first_difference(recorded: Sequence[Record[Event]], replayed: Sequence[Record[Event]]) -> str:
    pairs = zip_longest((each.event for each in recorded), (each.event for each in replayed))
    for seq, (was, now) in enumerate(pairs, recorded[0].seq):
        if was != now and _unworded(was) != _unworded(now):
            return f"event {seq}: recorded: {_told(was, now)}; replayed: {_told(now, was)}"
    return ""


def _unworded(value: Any) -> Any:
    """An event, or a part of one, with its wording blanked. A later version may tell the same decision better."""
    if isinstance(value, tuple):
        return tuple(map(_unworded, value))
    if not isinstance(value, Struct):
        return value
    fields = structs.asdict(value).items()
    blanked = {name: WORDING[name] if name in WORDING else _unworded(each) for name, each in fields}
    return structs.replace(value, **blanked)


def _told(event: Event | None, other: Event | None) -> str:
    """An event's sentence; and where the other's is the same, the fields in which they differ."""
    if not event:
        return "nothing"
    own, others = _unworded(event), _unworded(other)
    if type(own) is not type(others) or describe(own) != describe(others):
        return describe(event)
    differing = (name for name, value in structs.asdict(own).items() if value != getattr(others, name))
    fields = {name: getattr(event, name) for name in differing}
    return f"{describe(event)}, with {json.encode(fields).decode()[:600]}"


def replay(
    asking: Asking, amendments: Sequence[Command], without: Collection[str], from_day: date | None, progress: Progress
) -> Answer:
    books, fork = asking.books, _fork(asking, from_day)
    known = _recorded(books, [*without, *(each.id for each in amendments)], fork, asking.known)
    if unknown := [each for each in without if each not in known]:
        raise Refusal("unknown", f"no command has the id {unknown[0]}", "without")
    # A replacement at another time is taken out of its old place and put in at its new one.
    in_place = {
        each.id: each for each in amendments if each.id in known and booking_time(known[each.id]) == booking_time(each)
    }
    inserted = deque(sorted((each for each in amendments if each.id not in in_place), key=booking_time))
    left_out = {*without, *(each.id for each in inserted)}
    undos = {each.seq for each in asking.undos.records}
    with forked(books, fork) as scratch:
        run = _Replay(scratch, amended=bool(amendments or without))
        for command, records in decisions(books.log, fork, asking.known):
            booked = records[-1].booked
            while inserted and _goes_before(inserted[0], command, booked):
                run.run(inserted.popleft())
            if records[0].seq - 1 in undos:
                scratch.skip_to(records[0].seq - 1)
            _add(run.recorded, records)
            if command.id not in left_out:
                run.run(in_place.get(command.id, command), records)
            # Trades are many and have two events each, so only about one in a thousand reports progress.
            if len(records) > 2 or records[0].seq % 2048 < 2:
                progress(records[-1].seq - fork, asking.known - fork)
        for command in inserted:
            run.run(command)
        rows = list(_differences(run, asking.question.collateral))
    at = asking.clock if asking.clock > ORIGIN else None
    return Answer(at, asking.known, COLUMNS, rows, _shortened(run.notes))


def _goes_before(new: Command, recorded: Command, booked: datetime) -> bool:
    if booking_time(new) == booked:
        return type_of(type(recorded)) in READS_PRICES
    return booking_time(new) < booked


def _shortened(notes: Sequence[str]) -> tuple[str, ...]:
    if len(notes) <= MAX_NOTES:
        return tuple(notes)
    return (*notes[:MAX_NOTES], f"and {len(notes) - MAX_NOTES} more")


def _recorded(books: Books, ids: Sequence[str], fork: int, known: int) -> dict[str, Command]:
    found = {}
    streams = [prefix + each for prefix in ("trade/", "command/") for each in ids if each.isprintable()]
    for record in books.log.openings(streams):
        if (command := command_in(record.event)) and record.seq <= known:
            if record.seq <= fork:
                cause = f"{command.id} was booked before the day from which the replay starts"
                raise Refusal("order", cause, "from_day")
            found[command.id] = command
    return found


def _differences(run: _Replay, accounts: Sequence[str] | None) -> Iterator[dict[str, object]]:
    for key in sorted({*run.recorded, *run.replayed}):
        account, _, _, asset = key
        was = rounded(run.recorded.get(key, ZERO), asset)
        now = rounded(run.replayed.get(key, ZERO), asset)
        if was != now and (accounts is None or account in accounts):
            yield dict(zip(COLUMNS, (*key, was, now, now - was), strict=True))
