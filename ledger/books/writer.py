"""Take commands into the ledger: all or nothing, and safe to repeat."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from datetime import timedelta
from itertools import islice
from typing import NamedTuple, TypeAlias

from msgspec import Struct, json, structs

from ledger.books.archive import StoredArchive
from ledger.books.books import Books, now
from ledger.clearing.closing.reassessment import REASSESSMENT_NEEDED
from ledger.clearing.core.market import Market
from ledger.clearing.engine import Engine, State
from ledger.model.calendar import Refused
from ledger.model.closing.close import CloseDay, Reassess
from ledger.model.command import Command
from ledger.model.event import Event, Record
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN, spell
from ledger.model.vocabulary import command_in
from ledger.readers import identity
from ledger.readers.source import Item
from ledger.store import snapshots
from ledger.store.log import Head, Log
from projections import worker
from projections.worker import Projecting

CHUNK = 512  # commands read, looked up and written together
BATCH = 2048  # events written together, when one command makes many
SNAPSHOT_AFTER = 1000  # the most events that the next writer should have to fold
BYTES_AN_EVENT = 40  # of a file of trades, roughly
LEAP = timedelta(days=60)  # of the clock with no close, which can be a mistyped date
MAX_REFUSALS = 50  # reported by a load that is refused as a whole

Place: TypeAlias = tuple[str, int]  # a file and a line
NOWHERE: Place = ("", 0)


class Loaded(Struct, frozen=True):
    """What a load did."""

    accepted: int
    repeated: int  # already in the ledger, so nothing changed
    refused: tuple[Refusal, ...]  # only with `keep_going`
    events: int
    seq: int  # the head afterwards
    warnings: tuple[str, ...]


class _Kept(NamedTuple):
    """Where the last load ended."""

    head: Head
    state: State
    snapshot: int  # the event at which the latest snapshot was taken


class _DryRun(Exception):
    """Leaves the transaction without committing it."""


class Writer:
    """It keeps the state from one load to the next, so that single commands do not each have to recalculate it."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self._kept: _Kept | None = None
        self.market = Market()  # of the load in progress, for readers that need the calendar

    def write(
        self,
        items: Iterable[Item],
        *,
        keep_going: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        size: int = 0,
        warnings: Iterable[str] = (),
        tick: Callable[[], None] = lambda: None,
        timeless: Callable[[Command], bool] = lambda _: False,
    ) -> Loaded:
        """`warnings` are the readers', read at the end; `timeless` tells a command whose `at` was not given.

        `items` is read a second time if the projections turn out to be damaged.
        """
        books = self._books

        def attempt() -> Loaded:
            with suppress(_DryRun), ExitStack() as projecting:
                with books.log.writing():
                    head = books.follow()
                    projections = worker.for_events(books.projections, size // BYTES_AN_EVENT)
                    projecting.enter_context(projections.writing())
                    load = _Load(books.log, projections, *self._start(head), keep_going=keep_going, timeless=timeless)
                    self.market = load.engine.state.market
                    load.take(iter(items), tick)
                    tip = load.finish()
                    if strict:
                        _refuse_doubts(dict.fromkeys(warnings, NOWHERE) | load.warnings)
                    loaded = Loaded(
                        load.accepted,
                        load.repeated,
                        tuple(load.refused),
                        tip.seq - head.seq,
                        head.seq if dry_run else tip.seq,
                        (*warnings, *load.warnings),
                    )
                    if dry_run:
                        raise _DryRun
                self._kept = _Kept(tip, load.engine.state, load.snapshot)
                with suppress(sqlite3.Error):  # the log has it; the next reader brings the projections up
                    projecting.close()
            return loaded

        return books.healing(attempt)

    def _start(self, head: Head) -> tuple[State, int]:
        log = self._books.log
        kept, self._kept = self._kept, None
        if kept and self._is_shortly_before(kept.head, head):
            return snapshots.advanced(log, kept.state, head.seq), kept.snapshot
        state = snapshots.nearest(log, head.seq)
        snapshot = state.seq
        return snapshots.advanced(log, state, head.seq), snapshot

    def _is_shortly_before(self, earlier: Head, head: Head) -> bool:
        return earlier == head or (head.seq - earlier.seq < SNAPSHOT_AFTER and self._books.is_past_head(earlier))


class _Load:
    def __init__(
        self,
        log: Log,
        projections: Projecting,
        state: State,
        snapshot: int,
        *,
        keep_going: bool,
        timeless: Callable[[Command], bool],
    ) -> None:
        self._log, self._projections = log, projections
        self._keep_going, self._timeless = keep_going, timeless
        self._waiting: list[Record[Event]] = []
        self._began = state.clock
        self._noted: Counter[str] = Counter()
        self.engine = Engine(state, StoredArchive(log, projections, self._flush), self._restore)
        self.snapshot, self.accepted, self.repeated = snapshot, 0, 0
        self.refused: list[Refusal] = []
        self.warnings: dict[str, Place] = {}  # each with the line that first brought it

    def take(self, items: Iterator[Item], tick: Callable[[], None]) -> None:
        try:
            while (self._keep_going or len(self.refused) < MAX_REFUSALS) and (chunk := list(islice(items, CHUNK))):
                self._take_chunk(chunk)
                self._flush()
                tick()
        except Refusal as fatal:
            self.refused.append(fatal)
            self._keep_going = False
        if self.refused and not self._keep_going:
            first, *others = self.refused[:MAX_REFUSALS]
            first.others = others
            raise first

    def _take_chunk(self, chunk: list[Item]) -> None:
        known = self._recorded([command.id for command, _, _ in chunk if not isinstance(command, Refusal)])
        engine = self.engine
        waiting = self._waiting
        stored = now()
        for command, file, line in chunk:
            try:
                if isinstance(command, Refusal):
                    raise command
                if command.id in known:
                    self._repeat(known[command.id], command)
                    continue
                waiting += engine.run(command, stored)
            except Refusal as refusal:
                self._refuse(refusal.place(file, line), command)
                continue
            known[command.id] = command
            self.accepted += 1
            if engine.context.warnings or not engine.context.routine:
                self._note_outcome(command, (file, line))

    def _recorded(self, ids: list[str]) -> dict[str, Command]:
        streams = [prefix + each for prefix in ("trade/", "command/") for each in ids]
        return {found.id: found for record in self._log.openings(streams) if (found := command_in(record.event))}

    def _repeat(self, known: Command, sent: Command) -> None:
        if self._timeless(sent):
            sent = structs.replace(sent, at=known.at)
        identity.require_same(self.engine.state, known, sent)
        self.repeated += 1

    def _note_outcome(self, command: Command, place: Place) -> None:
        for warning in self.engine.context.warnings:
            self.warnings.setdefault(warning, place)
        if isinstance(command, CloseDay | Reassess):
            self.warnings.pop(REASSESSMENT_NEEDED, None)
        if isinstance(command, CloseDay):
            self._save(self.engine.state, keep=True)

    def _refuse(self, refusal: Refusal, command: Command | Refusal) -> None:
        if refusal.reason == "damaged":
            raise refusal
        refusal.others = []
        self.refused.append(refusal.with_traceback(None))
        if self._keep_going:
            self._record_refusal(refusal, command)

    def _record_refusal(self, refusal: Refusal, command: Command | Refusal) -> None:
        """Once, however often the file is loaded. It is booked at the clock, which a bad time must not move."""
        cause = _storable(str(Refusal(refusal.reason, refusal.cause, refusal.field, refusal.rule)))
        given = "" if isinstance(command, Refusal) else _storable(json.encode(command).decode())
        content = identity.fingerprint(Refused("" if given else cause, given, at=ORIGIN))
        self._noted[content] += 1
        name = f"refused-{content}-{self._noted[content]}"
        if not self._recorded([name]):
            file_name = refusal.file.replace("\\", "/").rpartition("/")[2]
            place = _storable(f"{file_name}, line {refusal.line}")
            refused = Refused(cause, given, at=self.engine.state.clock, id=name, note=place)
            self._waiting += self.engine.run(refused, now())

    def _flush(self) -> int:
        for start in range(0, len(self._waiting), BATCH):
            records = self._waiting[start : start + BATCH]
            self._projections.apply(records, self._log.append(records))
        self._waiting.clear()
        return self._log.tip().seq

    def _restore(self) -> State:
        state = snapshots.state_at(self._log, self._flush())
        if state.seq - self.snapshot > SNAPSHOT_AFTER:
            self._save(state)
        return state

    def _save(self, state: State, *, keep: bool = False) -> None:
        self.snapshot = self._flush()
        snapshots.save(self._log, state, self._log.tip(), keep=keep)

    def finish(self) -> Head:
        if self._flush() - self.snapshot > SNAPSHOT_AFTER or not self.snapshot:
            self._save(self.engine.state)
        self._projections.reach(self._log.tip())
        self._warn_of_leap()
        return self._log.tip()

    def _warn_of_leap(self) -> None:
        began, state = self._began, self.engine.state
        is_in_use = began > ORIGIN and state.closed > ORIGIN.date()
        if is_in_use and state.clock.date() - max(began.date(), state.closed) > LEAP:
            warning = f"the ledger's clock went from {spell(began)} to {spell(state.clock)}, and never goes back"
            self.warnings[warning] = NOWHERE


def _refuse_doubts(warnings: Mapping[str, Place]) -> None:
    doubts = [
        Refusal("doubtful", f"{text} (a strict load takes no warning)").place(*place)
        for text, place in warnings.items()
    ]
    if doubts:
        doubts[0].others = doubts[1:MAX_REFUSALS]
        raise doubts[0]


def _storable(text: str) -> str:
    """Text that an export of it could load again."""
    return "".join(each if each.isprintable() else "?" for each in text[:4000]).strip()
