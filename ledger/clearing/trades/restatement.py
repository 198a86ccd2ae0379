"""What a late fact changes in the events that came after it.

Nothing booked is rewritten. Each difference is a new event that takes effect when the original did.
"""

from collections.abc import Sequence
from datetime import datetime

from ledger.clearing.core.context import Context, Events, alongside, follows_up
from ledger.clearing.trades.adjustments import as_now_known, undoing
from ledger.clearing.trades.registration import close_first
from ledger.model.amounts import ZERO
from ledger.model.default.declaration import PositionsPorted
from ledger.model.delivery.expiry import ExpiryRestated, PositionExpired
from ledger.model.event import Event, Move, Record, sides
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.capital_adjustments import PositionAdjusted
from ledger.model.trades.positions import PositionRedated, PositionRestated, PositionSwept
from ledger.model.trades.registration import TradeCancelled, TradeNovated

RULE = "Facts take effect when they happened"
EMPTYING = (PositionSwept, PositionsPorted, PositionExpired, ExpiryRestated, PositionAdjusted)


@follows_up(10)
def restate_gross_positions(context: Context, events: Sequence[Event]) -> Events:
    """In a gross account, what a closing trade closed depends on what came before it."""
    state = context.state
    disturbed: dict[tuple[str, str], datetime] = {}
    for event in events:
        is_timely = event.at == context.now and not isinstance(event, TradeCancelled)
        if is_timely or isinstance(event, PositionRestated | PositionRedated):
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

    # Redating takes out what it puts in, at one moment.
    records = [each for each in context.moved(account, series, since) if not isinstance(each.event, PositionRedated)]
    (long, short) = context.state.position(account, series).total()
    later = total(records)
    long = long - later[0]
    short = short - later[1]
    for group in _by_origin(records):
        origin = group[0]
        if isinstance(origin.event, TradeNovated | TradeAdjusted) and not _is_cancelled(group):
            after = _traded_again(context, origin, account, long, short)
        else:
            asked = total([each for each in group if not isinstance(each.event, PositionRestated)])
            after = long + asked[0], short + asked[1]
        # What a sweep, a porting, an expiry or an adjustment should have taken is put right by another.
        if not isinstance(origin.event, EMPTYING) or getattr(origin.event, "target", "") == account:
            after = sides(*after)
        if pairs := after[0] - long - total(group)[0]:
            move = Move(account, series, pairs, pairs, ZERO)
            yield PositionRestated(account, series, origin.seq, moves=(move,), **alongside(origin.event, RULE))
        long, short = after


def _is_cancelled(group: Sequence[Record[Event]]) -> bool:
    return any(isinstance(each.event, TradeCancelled) for each in group)


def _traded_again(context: Context, record: Record[Event], account: str, long: int, short: int) -> tuple[int, int]:
    """The sides after a trade or its adjustment, one move at a time: both can be in the same account."""
    event = record.event
    for place, move in enumerate(event.moves):
        if move.account != account:
            continue
        change = move.long, move.short
        if move.closing:
            change = close_first(move.long - move.short, long, short)
        elif isinstance(event, TradeAdjusted) and not place and event.ended[0].closing:
            change = undoing(as_now_known(context, event, record.seq))
        long = long + change[0]
        short = short + change[1]
    return long, short


def _by_origin(records: Sequence[Record[Event]]) -> list[list[Record[Event]]]:
    """Each event with those that amend it, in the order in which they took effect."""
    groups: dict[int, list[Record[Event]]] = {}
    emptied: dict[tuple[tuple[datetime, int], str], int] = {}
    for record in records:
        event, origin = record.event, record.seq
        if isinstance(event, TradeCancelled):
            origin = event.undoes
        elif isinstance(event, PositionRestated):
            origin = event.restates
        elif isinstance(event, EMPTYING):
            origin = emptied.setdefault((_turn(event), getattr(event, "source", "")), record.seq)
        groups.setdefault(origin, []).append(record)
    return sorted(groups.values(), key=lambda group: (_turn(group[0].event), group[0].seq))


def _turn(event: Event) -> tuple[datetime, int]:
    """Within one moment come the trades, the sweep, a porting, the expiry: a close can be at the very cutoff."""
    if isinstance(event, PositionSwept):
        return event.at, 1
    if isinstance(event, PositionsPorted):
        return event.at, 2
    return event.at, 3 if isinstance(event, EMPTYING) else 0
