"""While `approval.second_operator` is on, some commands only become requests, which another person carries out.

This is a control of the ledger's own, and no rule of the rulebook.
"""

from collections.abc import Callable
from typing import Any

from msgspec import structs, to_builtins

from ledger.clearing.core.context import C, Context, Events, decides
from ledger.clearing.core.market import Market
from ledger.clearing.oversight.delegation import carry_out
from ledger.model.calendar import Set
from ledger.model.command import Command, type_of
from ledger.model.money.discretion import Adjust, CancelObligation
from ledger.model.oversight.approvals import (
    SECOND_OPERATOR,
    Approve,
    Decline,
    Request,
    RequestApproved,
    RequestDeclined,
    RequestMade,
    RequestUndo,
    person,
)
from ledger.model.oversight.disputes import DecideDispute
from ledger.model.refusal import Refusal
from ledger.model.times import NEVER
from ledger.model.vocabulary import command_in

RULE = "The ledger's second-operator control"
HELD_BACK: dict[type[Command], Callable[[Any], bool]] = {}


def needs_approval(kind: type[C], when: Callable[[C], bool] = lambda _: True) -> None:
    """Mark a kind of command, or some commands of that kind, as waiting while the control is on."""
    HELD_BACK[kind] = when


needs_approval(Adjust)
needs_approval(CancelObligation)
needs_approval(DecideDispute)
needs_approval(Set, lambda command: command.name.lower() == SECOND_OPERATOR and command.value != "yes")


def is_on(market: Market) -> bool:
    """As it was last set, whatever the date of a command: an old date is no way round it."""
    return market.text(SECOND_OPERATOR, NEVER) == "yes"


def is_marked(command: Command) -> bool:
    applies = HELD_BACK.get(type(command))
    return bool(applies and applies(command))


def must_wait(market: Market, command: Command) -> bool:
    return isinstance(command, RequestUndo) or (is_marked(command) and is_on(market))


def needs_name(market: Market, command: Command) -> bool:
    return isinstance(command, Approve | Decline) or must_wait(market, command)


def waits(request: str) -> str:
    return f"request {request} waits for a second operator, and has no effect until it is approved"


def hold_back(context: Context, command: Command) -> Events:
    """In place of a command's own events."""
    kind, name = type_of(type(command)), _named(command)
    yield RequestMade(command.id, kind, _told(command), name, command.note, **context.decided(RULE))
    context.warn(waits(command.id))


def _told(command: Command) -> str:
    if isinstance(command, RequestUndo):
        return f"undo every load after event {command.to}"
    fields = to_builtins(command)
    own = (f"{name} {value}" for name, value in fields.items() if name not in ("type", *Command.__struct_fields__))
    return f"{type_of(type(command)).replace('_', ' ')} with {', '.join(own)}"


def _named(command: Command) -> str:
    if not person(command.by):
        raise Refusal("missing", "the second-operator control needs the name of whoever does this", "by", RULE)
    return command.by


def countersigned(context: Context, command: Command) -> Command:
    """The command as its events name it. Those of an approval name both people."""
    if isinstance(command, Approve) and (request := context.aggregate(Request, command.request)):
        return structs.replace(command, by=_both_names(request, command))
    return command


def _both_names(request: Request, approval: Approve) -> str:
    return f"{request.requested_by}, approved by {approval.by}"


def held_back(context: Context, request: str) -> Command:
    command = command_in(context.stream(f"command/{request}")[0].event)
    assert command
    return command


def _waiting(context: Context, command: Approve | Decline) -> Request:
    request = context.aggregate(Request, command.request)
    if not request:
        raise Refusal("unknown", f"there is no request {command.request}; `approvals` lists them", "request")
    if request.status != "waiting":
        cause = f"request {request.request} was already {request.status} by {request.decided_by}"
        raise Refusal("conflict", cause, "request")
    return request


@decides(Approve)
def approve(context: Context, command: Approve) -> Events:
    request, name = _waiting(context, command), _named(command)
    if person(name) == person(request.requested_by):
        raise Refusal("barred", f"{request.requested_by} made this request, so another person must approve", "by", RULE)
    stamp = context.decided(RULE)
    yield RequestApproved(request.request, request.what, request.requested_by, name, basis=(request.seq,), **stamp)
    held = structs.replace(held_back(context, request.request), by=_both_names(request, command))
    try:
        yield from carry_out(context, held)
    except Refusal as refusal:
        if refusal.reason != "damaged":
            refusal.cause = f"request {request.request} can no longer be carried out: {refusal.cause}"
            refusal.field = "request"
        raise


@decides(Decline)
def decline(context: Context, command: Decline) -> Events:
    """Whoever made a request may decline it too: that changes nothing in the books."""
    request, name = _waiting(context, command), _named(command)
    if not command.note.strip():
        raise Refusal("missing", "declining a request needs a reason, in `note`", "note")
    stamp = context.decided(RULE)
    yield RequestDeclined(request.request, request.what, request.requested_by, name, basis=(request.seq,), **stamp)


@decides(RequestUndo)
def request_undo(context: Context, command: RequestUndo) -> Events:
    """No rule can cut the log. The writer does that, when it sees the approval."""
    if not command.note.strip():
        raise Refusal("missing", "an undo needs a reason", "note")
    return iter(())
