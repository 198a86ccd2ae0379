"""A participant's dispute with the house, from its claim to the decision."""

from datetime import date
from decimal import Decimal
from typing import Literal, Self, TypeAlias

from msgspec import Struct

from ledger.model.aggregate import Aggregate
from ledger.model.command import AccountName, Code, Command, Id, Name, Signed, Text, Written
from ledger.model.event import Event, Record, event, stream_of

Outcome: TypeAlias = Literal["upheld", "rejected", "settled"]

DISPUTES = "dispute:"  # the subject of every claim and decision


class OpenDispute(Command, frozen=True, tag="open_dispute"):
    """Record a participant's claim. It needs an `id`, and books no money.

    `without` gives the ids of commands that should not have been booked, and `instead` the commands that should
    have been, as `replay` takes them.
    """

    participant: Name
    claim: Text
    without: tuple[Id, ...] = ()
    instead: tuple[Written, ...] = ()


class DecideDispute(Command, frozen=True, tag="decide_dispute"):
    """End a dispute. `note` gives the reason, which the participant is told.

    Upholding it books its claim as corrections, and reassesses. Settling it pays `amount` to `account`, which is by
    default the participant's own, from the house or from `against`. An upheld dispute can pay an amount too.
    """

    dispute: Id
    outcome: Outcome
    account: AccountName = ""
    asset: Code = ""
    amount: Signed | None = None
    against: AccountName = ""


class Difference(Struct, frozen=True, gc=False):
    """One sum that a claim would change."""

    account: str
    day: date
    kind: str
    asset: str
    recorded: Decimal
    replayed: Decimal


class Replay(Struct, frozen=True):
    differences: tuple[Difference, ...] = ()
    notes: tuple[str, ...] = ()


@event("dispute.opened/1", "dispute/{dispute}", "{participant} opened dispute {dispute}: {claim}", about=DISPUTES)
class DisputeOpened(Event, frozen=True):
    dispute: str
    participant: str
    claim: str
    head: int  # the log's last event before it. The claim is always replayed on the log up to there
    without: tuple[str, ...] = ()
    instead: tuple[Written, ...] = ()  # each with its id and its time
    obstacle: str = ""  # why it could not have been upheld then, if that was known


@event("dispute.replayed/1", "dispute/{dispute}", "Dispute {dispute} was replayed for {participant}'s accounts")
class DisputeReplayed(Event, frozen=True):
    dispute: str
    participant: str
    differences: tuple[Difference, ...] = ()


@event("dispute.replayed_for_others/1", "dispute/{dispute}", "Dispute {dispute} was replayed for all other accounts")
class DisputeReplayedForOthers(Event, frozen=True):
    """Apart from the participant's own rows, because a pack holds an event whole."""

    dispute: str
    differences: tuple[Difference, ...] = ()
    notes: tuple[str, ...] = ()


@event("dispute.decided/1", "dispute/{dispute}", "Dispute {dispute} was {outcome}: {reason}", about=DISPUTES)
class DisputeDecided(Event, frozen=True):
    dispute: str
    participant: str
    outcome: Outcome
    reason: str
    decided_by: str = ""
    corrections: tuple[str, ...] = ()  # the ids of the commands that it ordered, which follow it in the log
    account: str = ""
    asset: str = ""
    amount: Decimal | None = None


class Dispute(Aggregate, kw_only=True):
    family = "dispute"

    dispute: str
    participant: str = ""
    claim: str = ""
    without: tuple[str, ...] = ()
    instead: tuple[Written, ...] = ()
    head: int = 0
    obstacle: str = ""
    status: Literal["open"] | Outcome = "open"
    replay: Replay | None = None  # recorded with the decision
    reason: str = ""
    decided_by: str = ""  # with the second operator, if there was one
    corrections: tuple[str, ...] = ()
    account: str = ""  # this and the next two say what the decision paid
    asset: str = ""
    amount: Decimal | None = None

    @classmethod
    def started_by(cls, first: Event) -> Self:
        stream = stream_of(first)
        return cls(id=stream, dispute=stream.partition("/")[2])

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case DisputeOpened():
                self.participant, self.claim, self.head = event.participant, event.claim, event.head
                self.without, self.instead, self.obstacle = event.without, event.instead, event.obstacle
            case DisputeReplayed():
                self.replay = Replay(event.differences)
            case DisputeReplayedForOthers():
                own = self.replay.differences if self.replay else ()
                self.replay = Replay((*own, *event.differences), event.notes)
            case DisputeDecided():
                self.status, self.reason, self.corrections = event.outcome, event.reason, event.corrections
                self.decided_by = event.decided_by
                self.account, self.asset, self.amount = event.account, event.asset, event.amount
