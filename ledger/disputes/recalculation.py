"""One pass over a part of the log: each decision is made again in a scratch ledger, and the sums of both are kept."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from msgspec import Struct, json, structs

from ledger.books.archive import Past
from ledger.clearing.money.obligations import CALLS
from ledger.disputes.scratch import Scratch, forked
from ledger.model.command import Command, booking_time, type_of
from ledger.model.event import Event, Obligation, Record, describe, is_house
from ledger.model.money.discretion import Adjust, CancelObligation
from ledger.model.oversight.disputes import DisputeDecided
from ledger.model.refusal import Refusal
from ledger.model.undo import LoadUndone
from ledger.model.upgrade import LedgerUpgraded
from ledger.model.vocabulary import command_in
from ledger.store.log import Log

Key: TypeAlias = tuple[str, date, str, str]  # account, day, kind and asset
Totals: TypeAlias = defaultdict[Key, Decimal]
Decision: TypeAlias = Command | LedgerUpgraded

READS_PRICES = ("close_day", "intraday_call", "terminate")  # a new command of the same moment goes before these
# The fields that tell how a decision was reached, and not what it was, each with its blank.
WORDING = {"formula": "", "working": "", "workings": (), "warnings": (), "cause": "", "obstacle": "", "basis": ()}


class Amendment(NamedTuple):
    """What a what-if changes."""

    in_place: Mapping[str, Command] = {}  # by the id of the command that each replaces
    inserted: Sequence[Command] = ()  # in order of time
    left_out: frozenset[str] = frozenset()


class Finding(NamedTuple):
    """A decision that does not come out as it was recorded."""

    verdict: str
    name: str
    detail: str

    def __str__(self) -> str:
        return f"{self.verdict}: {self.name}{self.detail}"


def decisions(log: Log, after: int, until: int) -> Iterator[tuple[Decision, list[Record[Event]]]]:
    """Each command with its events, and with those of the deadlines that fired on the way to it; and each upgrade."""
    decision: Decision | None = None
    records: list[Record[Event]] = []
    for page in log.read(after, until):
        for record in (each for each in page if not isinstance(each.event, LoadUndone)):
            found = record.event if type(record.event) is LedgerUpgraded else command_in(record.event)
            # An upgrade's events have no command, as a deadline's have none, so it ends where the next load begins.
            ends = record.load if type(decision) is LedgerUpgraded else not record.command
            if decision and (found or ends):
                yield decision, records
                decision, records = None, []
            records.append(record)
            decision = decision or found
    if decision:
        yield decision, records


def add_up(totals: Totals, records: Iterable[Record[Event]]) -> None:
    for event in (record.event for record in records):
        for each in event.postings:
            for account, amount in ((each.account, each.amount), (each.contra, -each.amount)):
                if not is_house(account):
                    totals[account, event.day, each.kind, each.asset] += amount
        for due in event.dues:
            if due.step == "raised":
                owed = due.obligation
                totals[owed.account, event.day, sum_of(owed), owed.asset] += owed.amount


def sum_of(obligation: Obligation) -> str:
    """The kind of sum in which an obligation counts."""
    is_call = obligation.kind in CALLS and obligation.direction == "pay"  # a payout has a call's kind
    return obligation.kind if is_call else f"{obligation.kind}_{obligation.direction}"


class Recalculation:
    def __init__(self, log: Log, scratch: Scratch, *, compares: bool) -> None:
        self._log, self._scratch, self._compares = log, scratch, compares
        self.recorded: Totals = defaultdict(Decimal)
        self.replayed: Totals = defaultdict(Decimal)
        self.findings: list[Finding] = []

    def run(self, decision: Decision, recorded: Sequence[Record[Event]] = (), *, is_recorded: bool = False) -> None:
        try:
            if isinstance(decision, LedgerUpgraded):
                records = self._scratch.upgrade(decision)
            else:
                records = self._scratch.run(self._renumbered(decision, recorded), is_recorded=is_recorded)
        except Refusal as refusal:
            self.findings.append(Finding("would be refused", name_of(decision), f": {refusal}"))
            return
        add_up(self.replayed, records)
        if self._compares and (difference := _first_difference(recorded, records)):
            self.findings.append(Finding("decided differently", name_of(decision), f", {difference}"))

    def _renumbered(self, command: Command, recorded: Sequence[Record[Event]]) -> Command:
        """Ids of obligations come from the numbers of events, which differ once anything else does."""
        state = self._scratch.engine.state
        if isinstance(command, Adjust) and recorded and (command.event or 0) > state.seq:
            return structs.replace(command, event=None)
        if not (isinstance(command, CancelObligation) and (was := self._as_recorded(command.obligation, recorded))):
            return command
        alike = [each.obligation for each in state.owed(was.account) if _nature(each.obligation) == _nature(was)]
        if not alike:
            raise Refusal("unknown", f"{was.account} would have had no such obligation as {was.id}", "obligation")
        nearest = min(alike, key=lambda each: (each.id != was.id, abs(each.amount - was.amount)))
        return structs.replace(command, obligation=nearest.id)

    def _as_recorded(self, name: str, recorded: Sequence[Record[Event]]) -> Obligation | None:
        """The obligation that the recorded command cancelled, or asked a second operator to cancel."""
        commands = (command_in(each.event) for each in recorded)
        if not any(isinstance(each, CancelObligation) and each.obligation == name for each in commands):
            return None
        (raising,) = self._log.get([int(name.partition(".")[0])])
        return next((due.obligation for due in raising.event.dues if due.obligation.id == name), None)


def name_of(decision: Decision) -> str:
    if isinstance(decision, LedgerUpgraded):
        return f"the upgrade to release {decision.release}"
    return f"{type_of(type(decision))} {decision.id}"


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


def recalculate(
    past: Past, after: int, until: int, reached: Callable[[int], None], amendment: Amendment | None = None
) -> Recalculation:
    """It starts from the state as recorded at event `after`. With no amendment, each decision is compared too."""
    in_place, new_commands, omitted = amendment or Amendment()
    inserted, left_out = deque(new_commands), set(omitted)
    undos = {each.seq for each in past.log.undos.records}
    with forked(past, after) as scratch:
        run = Recalculation(past.log, scratch, compares=amendment is None)
        for decision, records in decisions(past.log, after, until):
            booked = records[-1].booked
            while inserted and _goes_before(inserted[0], decision, booked):
                run.run(inserted.popleft())
            if records[0].seq - 1 in undos:
                scratch.skip_to(records[0].seq - 1)
            add_up(run.recorded, records)
            if isinstance(decision, LedgerUpgraded) or not (decision.id in left_out or decision.id in in_place):
                run.run(decision, records, is_recorded=True)
            else:
                left_out.update(_ordered_by(records))
                if decision.id not in left_out:
                    run.run(in_place[decision.id], records)
            # Trades are many and have two events each, so only about one in a thousand reports progress.
            if len(records) > 2 or records[0].seq % 2048 < 2:
                reached(records[-1].seq)
        for command in inserted:
            run.run(command)
    return run


def _ordered_by(records: Iterable[Record[Event]]) -> Iterator[str]:
    for record in records:
        if isinstance(record.event, DisputeDecided):
            yield from record.event.corrections


def _goes_before(new: Command, recorded: Decision, booked: datetime) -> bool:
    if booking_time(new) == booked:
        return isinstance(recorded, Command) and type_of(type(recorded)) in READS_PRICES
    return booking_time(new) < booked
