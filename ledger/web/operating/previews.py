"""What one command would book now. It is decided in a scratch ledger, so nothing is written."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from ledger.books.loading import Intake, Submission
from ledger.clearing.oversight import approvals
from ledger.disputes.scratch import Scratch, forked
from ledger.model.command import Command
from ledger.model.event import Event, describe, is_house
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import CommandRecorded
from ledger.web.site import site

MAX_TOLD = 100  # events


class Sum(Struct, frozen=True, order=True):
    account: str
    what: str
    asset: str
    amount: Decimal


class Preview(Struct, frozen=True):
    head: int  # the event after which it was decided
    refusal: Refusal | None = None
    waits: bool = False  # for a second operator; the rest is what the approval would book
    sums: Sequence[Sum] = ()
    events: Sequence[str] = ()
    untold: int = 0
    warnings: Sequence[str] = ()


def refusal_of(refusal: Refusal) -> Refusal:
    """One that a page can show. A fault of the storage is for the server's log."""
    if refusal.reason in ("storage", "damaged"):
        raise refusal
    return refusal


def preview(command_at: Callable[[int, datetime], Intake]) -> Preview:
    """`command_at` is given the log's head and the ledger's clock."""
    books = site().books

    def decide() -> Preview:
        head = books.follow().seq
        with forked(books.past, head) as scratch:
            try:
                return _decided(scratch, head, command_at(head, scratch.engine.state.clock))
            except Refusal as refusal:
                return Preview(head, refusal_of(refusal))

    with site().long_read():
        return books.reading(decide)


def approval(request: str, requested_by: str, clock: datetime) -> Submission:
    """As anyone else would give it."""
    return Submission([{"type": "approve", "request": request, "at": clock}], f"not {requested_by}")


def _only(intake: Intake) -> Command:
    ((command, _, _),) = intake
    if isinstance(command, Refusal):
        raise command
    return command


def _decided(scratch: Scratch, head: int, intake: Intake) -> Preview:
    command = _only(intake)
    waits = approvals.must_wait(scratch.engine.state.market, command)
    if waits:
        scratch.run(command := intake.named(command))
        command = _only(approval(command.id, command.by, command.at))
    events = [each.event for each in scratch.run(command)]
    told = [describe(each) for each in events if not _is_paperwork(each)]
    context = scratch.engine.context
    warnings = [*context.warnings, *(each.text for each in context.slips)]
    return Preview(head, None, waits, _sums(events), told[:MAX_TOLD], len(told[MAX_TOLD:]), warnings)


def _is_paperwork(event: Event) -> bool:
    """A dispute's replay is not run here, so its events would tell nothing true."""
    return isinstance(event, CommandRecorded) or event.topic.startswith(("request.", "dispute.replayed"))


def _sums(events: Sequence[Event]) -> list[Sum]:
    totals = defaultdict[tuple[str, str, str], Decimal](Decimal)
    for event in events:
        for each in event.postings:
            totals[each.account, each.kind, each.asset] += each.amount
            totals[each.contra, each.kind, each.asset] -= each.amount
        for due in event.dues:
            owed = due.obligation
            totals[owed.account, f"{owed.kind} to {owed.direction}", owed.asset] += due.change
    return sorted(Sum(*key, amount) for key, amount in totals.items() if amount and not is_house(key[0]))
