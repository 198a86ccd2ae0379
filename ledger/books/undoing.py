"""Take loads back, with one event that makes the log's tail void."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from msgspec import structs

from ledger.books import loads
from ledger.books.books import Books, now
from ledger.books.loading import Sender, signer, storable
from ledger.books.loads import Load
from ledger.clearing.core.context import happened
from ledger.clearing.engine import State, evolve
from ledger.clearing.oversight import approvals
from ledger.model.command import Command
from ledger.model.event import Record
from ledger.model.oversight.approvals import Approve, Decline, RequestUndo
from ledger.model.refusal import Refusal
from ledger.model.times import HOUR, spell
from ledger.model.undo import LoadUndone, Span
from ledger.model.vocabulary import command_in
from ledger.store import snapshots
from ledger.store.log import Log

INSTEAD = "cancel_trade, reverse_deposit, another price or rate for the same day, or adjust; and then reassess"


class Cut(NamedTuple):
    """What an undo takes back."""

    to: int
    head: int  # before the undo
    taken: list[Load]
    needs_approval: bool = False  # and so nothing was written


def undo(books: Books, reason: str, to: int | None, by: Sender, *, dry_run: bool, head: int | None = None) -> Cut:
    if not (reason := storable(reason)):
        raise Refusal("missing", "an undo needs a reason", "reason")

    def attempt(last: int) -> Cut:
        require_head(last, last if head is None else head)
        cut = _cut(books.log, to, last)
        if dry_run or cut.needs_approval:
            return cut
        return _write(books.log, cut, _event(books.log, cut, reason), signer(by))

    return _under_lock(books, attempt)


def preview(books: Books, to: int | None) -> Cut:
    return _under_lock(books, lambda head: _cut(books.log, to, head))


def preview_request(books: Books, name: str) -> Cut:
    return _under_lock(books, lambda head: _cut(books.log, _still_last(books.log, name, head).to, head))


def undo_approved(books: Books, approval: Approve, *, dry_run: bool) -> Cut:
    """The rules have accepted the approval. What is left to ask is whether the log is still as it was."""

    def attempt(head: int) -> Cut:
        request = _still_last(books.log, approval.request, head)
        cut = _cut(books.log, request.to, head)
        event = structs.replace(_event(books.log, cut, request.note), request=request.id, approved_by=approval.by)
        return cut if dry_run else _write(books.log, cut, event, request.by, approval.note)

    return _under_lock(books, attempt)


def waiting_request(log: Log, cut: Cut) -> str:
    """The id of a request for this very undo, if one waits."""
    request = _request_at(log, cut.head)
    return request.id if request and request.to == cut.to else ""


def require_head(head: int, expected: int) -> None:
    if head != expected:
        raise Refusal("conflict", f"the ledger has moved on from event {expected} to event {head}, so look again")


def _under_lock(books: Books, work: Callable[[int], Cut]) -> Cut:
    def attempt() -> Cut:
        with books.log.writing():
            return work(books.follow().seq)

    cut = books.healing(attempt)
    with suppress(sqlite3.Error):  # the log has it; the next reader brings the projections up
        books.follow()
    return cut


def _cut(log: Log, to: int | None, head: int) -> Cut:
    end = _before_last_load(log, head) if to is None else _checked(log, to, head)
    taken = [each for each in loads.between(log, end, head) if not each.undo]
    if not taken:
        raise Refusal("missing", f"no load stands after event {end}, so there is nothing to undo", "to")
    state = snapshots.state_at(log, head)
    _require_recent(state, taken[0])
    return Cut(end, head, taken, approvals.is_on(state.market))


def _still_last(log: Log, name: str, head: int) -> RequestUndo:
    request = _request_at(log, head)
    if not request or request.id != name:
        raise Refusal("order", f"other loads have come since request {name}; decline it, and ask for the undo again")
    return request


def _request_at(log: Log, seq: int) -> RequestUndo | None:
    """The request for an undo, if that is the command behind an event."""
    command = _command_at(log, seq)
    return command if isinstance(command, RequestUndo) else None


def _command_at(log: Log, seq: int) -> Command | None:
    return _command_named(log, log.get([seq])[0].command)


def _command_named(log: Log, name: str) -> Command | None:
    recorded = log.openings([f"command/{name}"])
    return command_in(recorded[0].event) if recorded else None


def _is_about_an_undo(log: Log, last: int) -> bool:
    """Whether the load that ends there only asks for an undo, or declines one. It is not the load that is meant."""
    command = _command_at(log, last)
    if not command or command != _command_at(log, log.commit_before(last) + 1):
        return False
    return isinstance(_command_named(log, command.request) if isinstance(command, Decline) else command, RequestUndo)


def _before_last_load(log: Log, head: int) -> int:
    returns_to = {each.seq: each.event.to for each in log.undos.records}
    last = head
    while last in returns_to or _is_about_an_undo(log, last):
        last = returns_to.get(last) or log.commit_before(last)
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


def _require_recent(state: State, oldest: Load) -> None:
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


def _event(log: Log, cut: Cut, reason: str) -> LoadUndone:
    return LoadUndone(cut.to, _spans(cut.taken), reason, **happened(log.clock(cut.to), ""))


def _write(log: Log, cut: Cut, event: LoadUndone, by: str, note: str = "") -> Cut:
    state = snapshots.state_at(log, event.to)
    record = Record(log.tip().seq + 1, event.at, now(), "", event, by, note)
    log.append([record])
    evolve(state, record)
    snapshots.discard_after(log, event.to)
    snapshots.save(log, state)
    return cut._replace(taken=[structs.replace(each, undo=record) for each in cut.taken])
