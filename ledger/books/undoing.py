"""Take loads back, with one event that makes the log's tail void."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress

from msgspec import structs

from ledger.books import loads
from ledger.books.books import Books, now
from ledger.books.loading import signer, storable
from ledger.books.loads import Load
from ledger.clearing.core.context import happened
from ledger.clearing.engine import evolve
from ledger.model.event import Record
from ledger.model.refusal import Refusal
from ledger.model.times import HOUR, spell
from ledger.model.undo import LoadUndone, Span
from ledger.store import snapshots
from ledger.store.log import Log

INSTEAD = "cancel_trade, reverse_deposit, another price or rate for the same day, or adjust; and then reassess"


def undo(books: Books, reason: str, to: int | None, by: str | None, *, dry_run: bool) -> list[Load]:
    """Returns the loads that it took back."""
    if not (reason := storable(reason)):
        raise Refusal("missing", "an undo needs a reason", "reason")
    log = books.log

    def attempt() -> list[Load]:
        with log.writing():
            head = books.follow().seq
            end = _before_last_load(log, head) if to is None else _checked(log, to, head)
            taken = [each for each in loads.between(log, end, head) if not each.undo]
            if not taken:
                raise Refusal("missing", f"no load stands after event {end}, so there is nothing to undo", "to")
            _require_recent(log, taken[0], head)
            if dry_run:
                return taken
            record = _write(log, LoadUndone(end, _spans(taken), reason, **happened(log.clock(end), "")), by)
        return [structs.replace(each, undo=record) for each in taken]

    taken = books.healing(attempt)
    with suppress(sqlite3.Error):  # the log has it; the next reader brings the projections up
        books.follow()
    return taken


def _before_last_load(log: Log, head: int) -> int:
    returns_to = {each.seq: each.event.to for each in log.undos.records}
    last = head
    while last in returns_to:
        last = returns_to[last]
    if last <= log.opening_end():
        raise Refusal("missing", "no load stands in this ledger, so there is nothing to undo")
    if not (end := log.commit_before(last)):
        cause = "this ledger is a copy that does not say where its loads began"
        raise Refusal("barred", f"{cause}; correct it instead, with {INSTEAD}")
    return end


def _checked(log: Log, to: int, head: int) -> int:
    """A load is all or nothing, and so is its undo."""
    if not 0 < to <= head:
        raise Refusal("unknown", f"there is no event {to}; the log ends at {head}", "to")
    if not log.undos.stands(to):
        raise Refusal("conflict", f"event {to} was undone, and an undo is never taken back; load its file again", "to")
    before, end = log.commit_before(to), log.commit_of(to)
    if to == end:
        return to
    if not before:
        raise Refusal("invalid", f"the ledger was made with events 1 to {end}, which cannot be undone", "to")
    cause = f"event {to} is inside the load of events {before + 1} to {end}"
    raise Refusal("invalid", f"{cause}; give {before} to undo that load too, or {end} to keep it", "to")


def _require_recent(log: Log, oldest: Load, head: int) -> None:
    state = snapshots.state_at(log, head)
    hours = state.market.number("undo.hours", state.clock)
    if (now() - oldest.stored) / HOUR > hours:
        when = spell(oldest.stored.replace(microsecond=0))
        age = f"was stored at {when}, more than {hours} hours ago (undo.hours)"
        cause = f"the load of events {oldest.first} to {oldest.last} {age}; correct it instead, with {INSTEAD}"
        raise Refusal("deadline", cause)


def _spans(taken: Sequence[Load]) -> tuple[Span, ...]:
    """Loads that follow one another make one span."""
    spans: list[Span] = []
    for load in taken:
        follows = spans and spans[-1][1] + 1 == load.first
        first = spans.pop()[0] if follows else load.first
        spans.append((first, load.last))
    return tuple(spans)


def _write(log: Log, event: LoadUndone, by: str | None) -> Record[LoadUndone]:
    state = snapshots.state_at(log, event.to)
    record = Record(log.tip().seq + 1, event.at, now(), "", event, signer(by))
    log.append([record])
    evolve(state, record)
    snapshots.discard_after(log, event.to)
    snapshots.save(log, state, log.tip())
    return record
