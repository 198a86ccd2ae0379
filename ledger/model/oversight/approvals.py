"""What waits for a second operator. A request has the id of the command that it holds back."""

import unicodedata
from datetime import datetime
from typing import ClassVar, Literal

from ledger.model.aggregate import Aggregate
from ledger.model.command import Command, Id, Lots
from ledger.model.event import Event, Record, event

SECOND_OPERATOR = "approval.second_operator"  # the parameter
REQUESTS = "request:"  # the subject of every event here


class Approve(Command, frozen=True, tag="approve"):
    """Carry out a request that waits. `by` must name a person other than the one who made it."""

    request: Id


class Decline(Command, frozen=True, tag="decline"):
    """End a request that waits, with no effect. `note` gives the reason."""

    request: Id


class RequestUndo(Command, frozen=True, tag="request_undo"):
    """Ask a second operator to undo every load after event `to`. `note` gives the reason. `undo` writes this."""

    to: Lots


@event("request.made/1", "request/{request}", "{requested_by} asked for a second operator's approval: {what}", REQUESTS)
class RequestMade(Event, frozen=True):
    request: str
    kind: str  # the type of its command
    what: str
    requested_by: str
    reason: str


@event("request.approved/1", "request/{request}", "{decided_by} approved {requested_by}'s request: {what}", REQUESTS)
class RequestApproved(Event, frozen=True):
    request: str
    what: str
    requested_by: str
    decided_by: str


@event("request.declined/1", "request/{request}", "{decided_by} declined {requested_by}'s request: {what}", REQUESTS)
class RequestDeclined(Event, frozen=True):
    request: str
    what: str
    requested_by: str
    decided_by: str


class Request(Aggregate, kw_only=True):
    family: ClassVar[str] = "request"

    request: str = ""
    kind: str = ""
    what: str = ""
    reason: str = ""
    status: Literal["waiting", "approved", "declined"] = "waiting"
    requested_by: str = ""
    requested: datetime | None = None  # by the machine's clock, as `decided` is
    seq: int = 0  # the event that made it
    decided_by: str = ""
    decided: datetime | None = None
    note: str = ""  # of whoever decided

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case RequestMade():
                self.request, self.kind, self.what, self.reason = event.request, event.kind, event.what, event.reason
                self.requested_by, self.requested, self.seq = event.requested_by, record.stored, record.seq
            case RequestApproved() | RequestDeclined():
                self.status = "approved" if isinstance(event, RequestApproved) else "declined"
                self.decided_by, self.decided, self.note = event.decided_by, record.stored, record.note


def person(name: str) -> str:
    """A name without what does not make it another person's: case, width, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
