"""Disputes: each claim, and how it was decided."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from ledger.model.aggregate import by_stream, folded
from ledger.model.event import Event, Record, stream_of
from ledger.model.oversight.disputes import DISPUTES, Dispute, DisputeDecided, DisputeOpened
from ledger.model.refusal import Refusal
from ledger.model.trades.registration import TradeRegistered
from ledger.model.wording import can_be_name
from ledger.views.asking import Asking
from ledger.views.privacy import PUBLIC
from projections import touches
from projections.table import Row


class Case(Struct, frozen=True):
    """A dispute with the records of its stream, as far as the asker may see them."""

    dispute: Dispute
    records: Sequence[Record[Event]]

    @property
    def opening(self) -> Record[Event]:
        return self.records[0]

    @property
    def decision(self) -> Record[Event] | None:
        return self.records[-1] if isinstance(self.records[-1].event, DisputeDecided) else None


def _case(records: Sequence[Record[Event]]) -> Case | None:
    is_opened = records and isinstance(records[0].event, DisputeOpened)
    dispute = folded(Dispute, records) if is_opened else None
    return Case(dispute, records) if dispute else None


def case(asking: Asking, name: str) -> Case:
    """A participant is told the same of another's dispute as of one that does not exist."""
    if found := _case(asking.stream(f"{Dispute.family}/{name}") if can_be_name(name) else []):
        return found
    raise Refusal("unknown", f"there is no dispute {name}", "dispute")


def is_own(asking: Asking, seq: int) -> bool:
    """Whether the command that an event records booked anything in the asker's accounts. Its own words cannot say."""
    if not asking.viewer:
        return True
    log = asking.books.log
    opening, *following = log.get(range(seq, min(seq + 1, asking.known) + 1))
    is_trade = isinstance(opening.event, TradeRegistered)
    booked = (
        log.stream(stream_of(opening.event))[1:]
        if is_trade
        else [each for each in following if each.command == opening.command]
    )
    return any(asking.shown(each) and not each.event.topic.startswith(PUBLIC) for each in booked)


def rows(asking: Asking) -> Iterator[Row]:
    """The replays, which are most of each stream, are not read."""
    statuses = asking.values("status")
    records = asking.books.log.get(touches.events(asking.db, DISPUTES, asking.point))
    shown = filter(None, map(asking.shown, records))
    streams = by_stream(each for each in shown if isinstance(each.event, DisputeOpened | DisputeDecided))
    for each in filter(None, map(_case, streams)):
        opened = each.opening.event
        has_status = not statuses or each.dispute.status in statuses
        if (
            has_status
            and asking.question.has_participant(each.dispute.participant)
            and asking.span.covers(opened.day, opened.at)
        ):
            yield row(asking, each)


def row(asking: Asking, found: Case) -> Row:
    dispute, decision = found.dispute, found.decision
    return {
        "dispute": dispute.dispute,
        "participant": dispute.participant,
        "claim": dispute.claim,
        "status": dispute.status,
        "opened": found.opening.booked,
        "decided": decision.booked if decision else None,
        "head": dispute.head,
        "opened_by": found.opening.by or _loader(asking, found.opening),
        "decided_by": (dispute.decided_by or _loader(asking, decision)) if decision else "",
        "reason": dispute.reason,
        "account": dispute.account,
        "asset": dispute.asset,
        "amount": dispute.amount,
    }


def _loader(asking: Asking, record: Record[Event]) -> str:
    """A command in a file need not say who gave it. Its load does."""
    log = asking.books.log
    (first,) = log.get([log.commit_before(record.seq) + 1])
    return first.load.by if first.load else ""
