"""Take commands into the ledger: all or nothing, and safe to repeat."""

import gc
import sqlite3
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from msgspec import Struct, json, structs

from ledger.books import undoing
from ledger.books.archive import Past, StoredArchive
from ledger.books.books import Books, now
from ledger.books.doubts import Doubts, Place
from ledger.books.loading import Intake, storable
from ledger.books.storing import StoredTooSoon, Storing, is_soon_folded
from ledger.clearing.core.market import Market
from ledger.clearing.engine import Engine, State
from ledger.clearing.oversight import approvals
from ledger.model.calendar import Refused
from ledger.model.closing.close import CloseDay
from ledger.model.command import Command
from ledger.model.event import Event, Record
from ledger.model.oversight.approvals import Approve, RequestUndo
from ledger.model.oversight.disputes import Dispute, DisputeDecided, Replay
from ledger.model.refusal import Refusal
from ledger.model.times import HONG_KONG, ORIGIN
from ledger.model.trades.registration import Trade
from ledger.model.vocabulary import command_in, streams_of_ids
from ledger.readers import identity
from ledger.readers.source import Item
from ledger.readers.spilling import blocks
from ledger.store import delegation, snapshots
from ledger.store.log import Head, Log
from projections import worker
from projections.worker import Projecting, Worker

CHUNK = 2048  # commands read, looked up and written together
BYTES_AN_EVENT = 40  # of a file of trades, roughly
MAX_REFUSALS = 50  # reported by a load that is refused as a whole


class Loaded(Struct, frozen=True):
    """What a load did."""

    accepted: int
    repeated: int  # already in the ledger, so nothing changed
    refused: tuple[Refusal, ...]  # only with `keep_going`
    events: int
    seq: int  # the head afterwards
    warnings: tuple[str, ...]


Known: TypeAlias = dict[str, list[Record[Event]]]  # by id, events among which is the one that records the command
Check: TypeAlias = Callable[[int, Loaded], None]  # given the head before a load, and what the load would do


def starting_at(head: int) -> Check:
    """For a load that was agreed to when the log ended at `head`."""
    return lambda before, _: undoing.require_head(before, head)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A snapshot or a close makes a million objects at once. Searching them for cycles would find none."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


class _Kept(NamedTuple):
    """Where the last load ended."""

    head: Head
    state: State
    snapshot: int  # the event at which the latest snapshot was taken


class _DryRun(Exception):
    """Leaves the transaction without committing it."""


class _ReadAgain(Exception):
    """Leaves the transaction too, so that the load can start again."""


class _UndoApproved(Exception):
    """Leaves it as well: what is written is the undo, and that would only take the approval back."""

    def __init__(self, approval: Approve, place: Place) -> None:
        self.approval, self.place = approval, place


class Writer:
    """It keeps the state from one load to the next, so that single commands do not each have to recalculate it."""

    def __init__(self, books: Books, replay: Callable[[Past, Dispute], Replay]) -> None:
        """`replay` works out what a dispute's claim would change, for its decision to record."""
        self.books, self._replay = books, replay
        self._kept: _Kept | None = None
        self.market = Market()  # of the load in progress, for readers that need the calendar

    def write(
        self,
        intake: Intake,
        *,
        keep_going: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        check: Check | None = None,
    ) -> Loaded:
        """`check` has the last word: if it raises, nothing is written."""
        books = self.books
        may_store_early = True

        def attempt() -> Loaded:
            with suppress(_DryRun), ExitStack() as projecting:
                with delegation.writing(books.log, intake.size // BYTES_AN_EVENT):
                    head = books.follow()
                    state, snapshot = self._start(head)
                    self.market = state.market
                    items = iter(intake)
                    opening = list(islice(items, CHUNK))
                    projections = worker.for_events(books.projections, _events_expected(intake, opening, state))
                    projecting.enter_context(projections.writing())
                    load = _Load(books.log, projections, state, snapshot, intake, keep_going=keep_going)
                    load.replay_with(partial(self._replay, Past(books.name, books.log, projections)))
                    if may_store_early and isinstance(projections, Worker):
                        load.engine.on_many_records = load.storing.add_early
                    load.take(chain(opening, items))
                    tip = load.finish()
                    if strict:
                        _refuse_all(load.doubts.as_refusals(intake.warnings))
                    loaded = Loaded(
                        load.accepted,
                        load.repeated,
                        tuple(load.refused),
                        tip.seq - head.seq,
                        head.seq if dry_run else tip.seq,
                        (*intake.warnings, *load.doubts.warnings),
                    )
                    if check:
                        check(head.seq, loaded)
                    if dry_run:
                        raise _DryRun
                self._kept = _Kept(tip, load.engine.state, load.storing.snapshot)
                with suppress(sqlite3.Error):  # the log has it; the next reader brings the projections up
                    projecting.close()
            return loaded

        while True:  # each reason to start again can arise only once
            try:
                return books.healing(attempt)
            except _ReadAgain:
                continue
            except StoredTooSoon:
                may_store_early = False
            except _UndoApproved as approved:
                return self._undo(approved.approval, approved.place, dry_run=dry_run)

    def _undo(self, approval: Approve, place: Place, *, dry_run: bool) -> Loaded:
        try:
            cut = undoing.undo_approved(self.books, approval, dry_run=dry_run)
        except Refusal as refusal:
            raise refusal.place(*place) from None
        if dry_run:
            return Loaded(1, 0, (), 1, cut.head, (f"this approves an undo of every load after event {cut.to}",))
        return Loaded(1, 0, (), 1, cut.head + 1, ())

    @_collector_paused()
    def _start(self, head: Head) -> tuple[State, int]:
        log = self.books.log
        kept, self._kept = self._kept, None
        if kept and self._is_shortly_before(kept.head, head):
            return snapshots.advanced(log, kept.state, head.seq), kept.snapshot
        state = snapshots.nearest(log, head.seq)
        snapshot = state.seq
        return snapshots.advanced(log, state, head.seq), snapshot

    def _is_shortly_before(self, earlier: Head, head: Head) -> bool:
        is_near = is_soon_folded(head.seq - earlier.seq) and self.books.log.undos.stands(earlier.seq)
        return earlier == head or (is_near and self.books.is_past_head(earlier))


class _Load:
    def __init__(
        self, log: Log, projections: Projecting, state: State, snapshot: int, intake: Intake, *, keep_going: bool
    ) -> None:
        self._log, self._intake, self._keep_going = log, intake, keep_going
        self._began = state.clock.astimezone(HONG_KONG)  # as commands have it
        self._approved_undo: _UndoApproved | None = None
        self._just_taken: Known = {}
        self._noted: Counter[str] = Counter()
        self.storing = storing = Storing(log, projections, state.seq, snapshot, intake.provenance)
        self.engine = Engine(state, StoredArchive(log, projections, storing.flush), storing.restore)
        self.accepted = self.repeated = 0
        self.refused: list[Refusal] = []
        self.doubts = Doubts(self.engine)

    def replay_with(self, replay: Callable[[Dispute], Replay]) -> None:
        def once_written(dispute: Dispute) -> Replay:
            self.storing.require_none_early()
            self.storing.flush()
            return replay(dispute)

        self.engine.context.replay = once_written

    def take(self, items: Iterator[Item]) -> None:
        try:
            for chunk, recorded in self._looked_up(items):
                with _collector_paused():
                    self._take_chunk(chunk, _by_id(recorded()))
                    self.storing.flush()
                self._intake.tick()
                if len(self.refused) >= MAX_REFUSALS and not self._keep_going:
                    break
        except Refusal as fatal:
            self.refused.append(fatal)
            self._keep_going = False
        if self._intake.needs_another_reading(self.engine.state.market):
            raise _ReadAgain
        if not self._keep_going:
            _refuse_all(self.refused)
        if approved := self._approved_undo:
            if self.accepted > 1 or self.refused:
                cause = "the approval of an undo must be loaded alone, since it would take back whatever came with it"
                raise Refusal("order", cause, "request").place(*approved.place)
            raise approved

    def _looked_up(self, items: Iterator[Item]) -> Iterator[tuple[list[Item], Callable[[], list[Record[Event]]]]]:
        """Each chunk, with those of its commands that the log has. A second process is asked one chunk early."""
        waiting = deque[tuple[list[Item], Callable[[], list[Record[Event]]]]]()
        for chunk in blocks(items, CHUNK):
            ids = [command.id for command, _, _ in chunk if not isinstance(command, Refusal)]
            waiting.append((chunk, self._log.openings_ahead(streams_of_ids(ids))))
            if len(waiting) > 1 or not self._log.delegate:
                yield waiting.popleft()
        yield from waiting

    def _take_chunk(self, chunk: list[Item], known: Known) -> None:
        commands = [command for command, _, _ in chunk if not isinstance(command, Refusal)]
        # The look-up may have come before the last chunk was written.
        known |= {each.id: self._just_taken[each.id] for each in commands if each.id in self._just_taken}
        self._just_taken = known
        known |= self._respelled([each for each in commands if each.at <= self._began and each.id not in known])
        engine, storing = self.engine, self.storing
        file_numbers = self._intake.file_numbers
        stored = now()
        for command, file, line in chunk:
            try:
                if isinstance(command, Refusal):
                    raise command
                if command.id in known:
                    self._repeat(known[command.id], command, (file, line))
                    continue
                if type(command) is not Trade and approvals.needs_name(engine.state.market, command):
                    if self._is_of_past_undo(command):
                        self.repeated += 1
                        continue
                    command = self._intake.named(command)
                records = engine.run(command, stored, file_numbers.get(file, 0))
            except Refusal as refusal:
                self._refuse(refusal.place(file, line), command)
                continue
            storing.add(records)
            known[command.id] = records
            self.accepted += 1
            if engine.context.warnings or not engine.context.routine:
                known |= _ordered(records)
                self._note_outcome(command, (file, line))

    def _is_of_past_undo(self, command: Command) -> bool:
        """Such an approval is not kept as a command, so its id cannot tell that it is sent again."""
        if not isinstance(command, Approve) or self.engine.context.stream(f"command/{command.request}"):
            return False
        return any(each.event.request == command.request for each in self._log.undos.records)

    def _recorded(self, ids: list[str]) -> Known:
        return _by_id(self._log.openings(streams_of_ids(ids)))

    def _respelled(self, commands: list[Command]) -> Known:
        """Those that an earlier load has, on the same terms, under another spelling of their ids."""
        sent = {spelling: each for each in commands for spelling in identity.other_spellings(each.id)}
        return {
            sent[spelling].id: [record]
            for spelling, (record,) in self._recorded(list(sent)).items()
            if record.seq < self.storing.first
            and (known := command_in(record.event))
            and identity.is_same_but_for_id(self.engine.state, known, sent[spelling])
        }

    def _repeat(self, records: list[Record[Event]], sent: Command, place: Place) -> None:
        recorded, known = next((each, found) for each in records if (found := command_in(each.event)))
        if self._intake.is_timeless(sent):
            sent = structs.replace(sent, at=known.at)
        if sent.id == known.id:
            identity.require_same(self.engine.state, known, sent)
        else:
            self.doubts.after_other_spelling(sent.id, known.id, place)
        self.repeated += 1
        self.doubts.after_repeat(recorded, place)

    def _note_outcome(self, command: Command, place: Place) -> None:
        self.doubts.after_command(command, place)
        context = self.engine.context
        if isinstance(command, Approve) and isinstance(approvals.held_back(context, command.request), RequestUndo):
            self._approved_undo = _UndoApproved(command, place)
        if isinstance(command, CloseDay):
            self.storing.save(self.engine.state, keep=True)

    def _refuse(self, refusal: Refusal, command: Command | Refusal) -> None:
        if refusal.reason == "damaged":
            raise refusal
        self.storing.require_none_early()
        if refusal.reason == "unknown":
            from ledger.books.upgrading import advise  # it reads the catalogue, which few loads need

            advise(refusal, self.engine.state.market)
        refusal.others = []
        self.refused.append(refusal.with_traceback(None))
        if self._keep_going:
            self._record_refusal(refusal, command)

    def _record_refusal(self, refusal: Refusal, command: Command | Refusal) -> None:
        """Once, however often the file is loaded. It is booked at the clock, which a bad time must not move."""
        cause = storable(str(Refusal(refusal.reason, refusal.cause, refusal.field, refusal.rule)))
        given = "" if isinstance(command, Refusal) else storable(json.encode(command).decode())
        content = identity.fingerprint(Refused("" if given else cause, given, at=ORIGIN))
        self._noted[content] += 1
        name = f"refused-{content}-{self._noted[content]}"
        if not self._recorded([name]):
            file_name = refusal.file.replace("\\", "/").rpartition("/")[2]
            place = storable(f"{file_name}, line {refusal.line}")
            refused = Refused(cause, given, at=self.engine.state.clock, id=name, note=place)
            file = self._intake.file_numbers.get(refusal.file, 0)
            records = self._just_taken[name] = self.engine.run(refused, now(), file)
            self.storing.add(records)

    def finish(self) -> Head:
        tip = self.storing.finish(self.engine.state)
        self.doubts.at_end()
        return tip


def _events_expected(intake: Intake, opening: list[Item], state: State) -> int:
    """Roughly. A close is one line of a file, but it marks every position."""
    closes = sum(type(command) is CloseDay for command, _, _ in opening)
    return intake.size // BYTES_AN_EVENT + closes * sum(map(len, state.positions.values()))


def _by_id(openings: list[Record[Event]]) -> Known:
    return {command.id: [record] for record in openings if (command := command_in(record.event))}


def _ordered(records: list[Record[Event]]) -> Known:
    """The commands that a decision brought after it. An export has them too, and they are then repeats."""
    ids = [name for each in records if type(each.event) is DisputeDecided for name in each.event.corrections]
    return {name: [each for each in records if each.command == name] for name in ids}


def _refuse_all(refusals: Sequence[Refusal]) -> None:
    if refusals:
        first, *others = refusals[:MAX_REFUSALS]
        first.others = others
        raise first
