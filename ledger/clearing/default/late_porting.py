"""Late facts about an account that has since been ported. Each follows it, from its own time."""

from collections.abc import Sequence

from ledger.clearing.core.context import Context, Events, follows_up, happened
from ledger.clearing.core.state import Account, Porting
from ledger.clearing.default.declaration import RULE
from ledger.clearing.default.porting import collateral_moved, deliveries_taken_over
from ledger.clearing.money import obligations
from ledger.clearing.trades.positions import handed_over, moving_price
from ledger.model.default.declaration import CollateralPorted, PositionsPorted
from ledger.model.delivery.deliveries import DeliveryMatched, DeliveryTakenOver
from ledger.model.event import Event
from ledger.model.series import parse_series
from ledger.model.times import DAY


@follows_up(15)
def follow_late_facts(context: Context, events: Sequence[Event]) -> Events:
    """What a late trade, cancellation or deposit leaves in a ported account went with it when it was ported."""
    state = context.state
    if not state.defaults.declared:
        return
    for event in events:
        for move in event.moves:
            if (account := state.accounts.get(move.account)) and account.ported:
                yield from _positions_following(context, account, account.ported, move.series, event)
        for name in {each.account: None for each in event.postings}:
            if (account := state.accounts.get(name)) and account.ported:
                yield from _collateral_following(context, account, account.ported)
        if isinstance(event, DeliveryMatched | DeliveryTakenOver):
            for name in (event.seller, event.buyer):
                if (successor := state.successor(name)) != name:
                    yield from deliveries_taken_over(context, name, successor)


def _positions_following(context: Context, source: Account, porting: Porting, series: str, cause: Event) -> Events:
    state = context.state
    long, short = state.position(source.name, series).total()
    expiry = state.expiries.get(parse_series(series).expiry_name)
    if not (long or short) or (expiry and expiry[0] <= porting.at):
        return
    day = max(cause.day, min(porting.at.date(), state.closed + DAY))
    price = moving_price(state, source.name, series, day)
    moves = handed_over(state, source.name, porting.to, series, long, short, price)
    stamp = happened(max(porting.at, cause.at), RULE, day)
    yield PositionsPorted(source.participant, source.name, porting.to, moves=moves, **stamp)


def _collateral_following(context: Context, source: Account, porting: Porting) -> Events:
    state, target = context.state, context.state.accounts[porting.to]
    collateral = target.ported.collateral if target.ported else target.collateral
    if postings := collateral_moved(state, source.name, collateral):
        dues = tuple(
            due
            for each in postings
            if each.amount > 0
            for due in obligations.oldest_first(obligations.payable(state, collateral, each.asset), each.amount)
        )
        stamp = happened(porting.at, RULE)
        yield CollateralPorted(source.participant, source.name, porting.to, postings=postings, dues=dues, **stamp)
