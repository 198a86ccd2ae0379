"""Check a ledger against itself: its hashes, its sums, its snapshots and its projections."""

import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from decimal import localcontext
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

from ledger.books.books import Books, Progress, storage
from ledger.clearing.core import invariants
from ledger.clearing.engine import State, evolve
from ledger.model.amounts import EXACT
from ledger.model.event import Event, Record, stream_of
from ledger.model.refusal import Refusal
from ledger.model.trades.registration import TradeNovated, TradeRegistered
from ledger.model.undo import LoadUndone, Undos, told
from ledger.model.vocabulary import CommandRecorded
from ledger.store import snapshots
from ledger.store.backend import Row
from ledger.store.integrity import TreeCheck
from ledger.store.log import Head, decoded
from projections import worker
from projections.database import NOWHERE, Projections

if TYPE_CHECKING:
    from ledger.evidence.signing import Locations


class Check(Struct, frozen=True):
    check: str
    passed: bool
    detail: str


class Verdict(Struct, frozen=True):
    """What was checked, in a ledger or a pack, and what was found."""

    seq: int
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.checks)


def checked(name: str, faults: Sequence[str], success: str) -> Check:
    return Check(name, not faults, "; ".join(faults[:5]) or success)


class _Fold:
    """The state recalculated from the log, with the invariants checked after every command."""

    def __init__(self, books: Books, undos: Undos) -> None:
        self.state, self._log = State(), books.log
        self.undos = undos
        self._command: list[Record[Event]] = []
        self._snapshots = set(snapshots.places(books.log))
        self.compared = 0
        self.faults: list[str] = []
        self.stale: list[str] = []

    def take(self, records: Sequence[Record[Event]]) -> None:
        state, command, places = self.state, self._command, self._snapshots
        for record in [each for each in records if self.undos.stands(each.seq)] if self.undos else records:
            event = record.event
            kind = type(event)
            if command and (kind is TradeRegistered or kind is CommandRecorded or getattr(event, "sent", None)):
                self._check()
            if kind is not TradeRegistered and not (kind is TradeNovated and _balances(event)):
                command.append(record)
            if record.booked < state.clock:
                self.faults.append(f"the clock goes back at event {record.seq}")
            if isinstance(event, LoadUndone) and (event.to, record.booked) != (state.seq, state.clock):
                self.faults.append(f"the undo at event {record.seq} does not go back to an event that stood")
            evolve(state, record)
            if record.seq in places:
                self._compare()

    def _check(self) -> None:
        try:
            invariants.check(self.state, self._command)
        except Refusal as refusal:
            self.faults.append(refusal.cause)
        self._command.clear()

    def _compare(self) -> None:
        seq = self.state.seq
        snapshot = next(snapshots.stored(self._log, seq), None)
        if snapshot and snapshot.originator_version == seq:  # a writer may have replaced it since
            self.compared += 1
            if snapshots.unpack(snapshot, snapshot.state[: snapshots.ROOT_BYTES]) != self.state:
                fault = f"the snapshot at event {seq} differs from the state recalculated from the log"
                self.stale.append(f"{fault}; `clearledger rebuild` replaces it")

    def finish(self) -> None:
        self._check()
        try:
            invariants.check_books(self.state)
        except Refusal as refusal:
            self.faults.append(refusal.cause)


def _balances(novation: Event) -> bool:
    if len(novation.moves) != 2 or novation.postings:
        return False
    buy, sell = novation.moves
    return buy.long - buy.short == sell.short - sell.long and buy.series == sell.series


def verify(
    books: Books, progress: Progress, checkpoint: str | None = None, public_key: "Locations | None" = None
) -> Verdict:
    with storage(books.name), localcontext(EXACT), tempfile.TemporaryDirectory() as folder:
        tree = TreeCheck(books.log)
        if checkpoint:
            from ledger.evidence import checkpoints  # cryptography is slow to import

            signed, signer = checkpoints.read(checkpoint, public_key)
            if not signer:
                raise Refusal("missing", "a note does not hold its key: give the public key", file=checkpoint)
            tree = against = checkpoints.CheckpointCheck(books, signed)
        recalculated = Path(folder, "projections")
        fold = _recalculate(books, tree, recalculated, progress)
        checks = [
            checked("hashes", tree.faults, f"{tree.head.seq} events give root {tree.head.root.hex()}"),
            checked("guards", list(books.log.backend.faults()), "the database refuses updates and deletes"),
        ]
        if checkpoint:
            whose = "the key given" if public_key else f"key {signer[:16]}; --public-key would show whose that is"
            extends = f"the log extends the {signed.size} events signed by {whose}"
            checks.append(checked("checkpoint", against.departures(), extends))
        elif public_key:
            checks.append(checked("checkpoint", [], "none was given, so the public key was not used"))
        if not tree.faults:
            differences = list(_projection_faults(books, tree.head, recalculated))
            checks += [
                checked("sums", fold.faults, "after every command, money sums to zero and longs equal shorts"),
                checked("snapshots", fold.stale, f"{fold.compared} equal the state recalculated from the log"),
                checked("projections", differences, "they equal those recalculated from the log"),
                *(Check("undo", True, told(each)) for each in fold.undos.records),
            ]
    return Verdict(tree.head.seq, tuple(checks))


def _recalculate(books: Books, tree: TreeCheck, path: Path, progress: Progress) -> _Fold:
    """One pass over the log checks the tree, recalculates the state, and writes new projections at `path`."""
    with closing(Projections(path, scratch=True)) as scratch:
        projections = worker.for_events(scratch, tree.head.seq)
        with projections.writing():
            projections.reset()
            fold = _Fold(books, books.log.undos.up_to(tree.head.seq))
            for rows in tree.pages():
                if not tree.faults:
                    _fold_page(tree, rows, fold, projections)
                progress(rows[-1][0], tree.head.seq)
            fold.finish()
            projections.reach(tree.head)
    return fold


def _fold_page(tree: TreeCheck, rows: Sequence[Row], fold: _Fold, projections: worker.Projecting) -> None:
    try:
        records = decoded(rows)
        for (seq, stream, _, _, _, _), record in zip(rows, records, strict=True):
            if record.seq != seq or stream_of(record.event) != stream:
                cause = f"event {seq} on {stream} is out of place: it was written as event {record.seq}"
                raise Refusal("damaged", cause)
        fold.take(records)
        projections.apply(records, [(topic, state) for _, _, _, topic, state, _ in rows])
    except Refusal as refusal:
        tree.faults.append(refusal.cause)
    except (LookupError, ValueError, sqlite3.IntegrityError):
        tree.faults.append(f"event {fold.state.seq} does not fit the events before it")


def _projection_faults(books: Books, head: Head, recalculated: Path) -> Iterator[str]:
    remedy = "; `clearledger rebuild` makes them again"
    try:
        position = books.projections.position()
        if position != NOWHERE and not books.is_past_head(position):
            yield f"they reflect {position.seq} events of another log, or of this one before it was altered{remedy}"
            return
        books.follow()
        with closing(Projections(books.path)) as stored:
            yield from (difference + remedy for difference in stored.differences(recalculated, head.seq))
    except sqlite3.DatabaseError as error:
        yield f"their file is damaged ({error}){remedy}"
