"""What a late fact changes in the events that came after it.

Nothing booked is rewritten. Each difference is a new event that takes effect when the original did.
"""

from collections.abc import Sequence
from datetime import datetime

from ledger.clearing.context import Context, Events, alongside, follows_up
from ledger.clearing.registration import close_first
from ledger.model.closing import ExpiryRestated, PositionExpired
from ledger.model.event import Event, Move, Record, sides
from ledger.model.money import ZERO
from ledger.model.positions import PositionRestated, PositionSwept
from ledger.model.trades import TradeCancelled

RULE = "Facts take effect when they happened"
EMPTYING = (PositionSwept, PositionExpired, ExpiryRestated)


@follows_up(10)
def restate_gross_positions(context: Context, events: Sequence[Event]) -> Events:
    """In a gross account, what a closing trade closed depends on what came before it."""
    state = context.state
    disturbed: dict[tuple[str, str], datetime] = {}
    for event in events:
        if isinstance(event, PositionRestated) or (event.at == context.now and not isinstance(event, TradeCancelled)):
            continue
        for move in event.moves:
            account = state.accounts.get(move.account)
            if account and account.gross and account.reduced_at >= event.at:
                key = move.account, move.series
                disturbed[key] = min(event.at, disturbed.get(key, event.at))
    for (name, series), since in disturbed.items():
        yield from _refold(context, name, series, since)


def _refold(context: Context, account: str, series: str, since: datetime) -> Events:
    def total(records: Sequence[Record[Event]]) -> tuple[int, int]:
        moves = [m for each in records for m in each.event.moves if (m.account, m.series) == (account, series)]
        return sum(move.long for move in moves), sum(move.short for move in moves)

    records = context.moved(account, series, since)
    (long, short), later = context.state.position(account, series).total(), total(records)
    long, short = long - later[0], short - later[1]
    for group in _by_origin(records):
        origin = group[0]
        asked = total([each for each in group if not isinstance(each.event, PositionRestated)])
        own = [move for move in origin.event.moves if (move.account, move.series) == (account, series)]
        if any(move.closing for move in own) and asked != (0, 0) and len(own) == 1:
            asked = close_first(asked[0] - asked[1], long, short)
        after = long + asked[0], short + asked[1]
        # What a sweep or an expiry should have taken is put right by another sweep or expiry.
        if not isinstance(origin.event, EMPTYING) or getattr(origin.event, "target", "") == account:
            after = sides(*after)
        if pairs := after[0] - long - total(group)[0]:
            move = Move(account, series, pairs, pairs, ZERO)
            yield PositionRestated(account, series, origin.seq, moves=(move,), **alongside(origin.event, RULE))
        long, short = after


def _by_origin(records: Sequence[Record[Event]]) -> list[list[Record[Event]]]:
    """Each event with those that amend it, in the order in which they took effect."""
    groups: dict[int, list[Record[Event]]] = {}
    emptied: dict[datetime, int] = {}
    for record in records:
        event, origin = record.event, record.seq
        if isinstance(event, TradeCancelled):
            origin = event.undoes
        elif isinstance(event, PositionRestated):
            origin = event.restates
        elif isinstance(event, EMPTYING):
            origin = emptied.setdefault(event.at, record.seq)
        groups.setdefault(origin, []).append(record)
    return sorted(
        groups.values(), key=lambda group: (group[0].event.at, isinstance(group[0].event, EMPTYING), group[0].seq)
    )
