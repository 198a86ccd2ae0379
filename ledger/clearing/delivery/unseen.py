"""Expiry where the ledger cannot see the whole market. An account's lots stay until the house says what became of them.

The rulebook has nothing on this: it is written for the house, which sees everything.
"""

from collections.abc import Iterable

from msgspec import structs

from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.delivery import expiry
from ledger.clearing.participants.own_books import is_partly_seen, rest_of_market
from ledger.clearing.trades.positions import pays_premium
from ledger.model.closing.close import DayClosed
from ledger.model.delivery.expiry import PositionExpired
from ledger.model.delivery.house_notices import NoticeAwaited
from ledger.model.event import Move, is_rest_of_market
from ledger.model.refusal import Refusal

RULE = "The house's notice"


@evolves(NoticeAwaited)
def _awaited(state: State, event: NoticeAwaited) -> None:
    state.deliveries.awaiting.setdefault(event.series, []).append(event.account)


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    book = state.deliveries
    holding = {
        series: [each for each in accounts if state.position(each, series).held() != (0, 0)]
        for series, accounts in book.awaiting.items()
    }
    book.awaiting = {series: accounts for series, accounts in holding.items() if accounts}


def is_awaiting(state: State, account: str, series: str) -> bool:
    return account in state.deliveries.awaiting.get(series, ())


def require_not_awaiting(state: State, account: str) -> None:
    """The notice will name this account, so its expired lots cannot go to another."""
    for series in state.deliveries.awaiting:
        if is_awaiting(state, account, series) and state.position(account, series).held() != (0, 0):
            raise Refusal(
                "order", f"{account}'s {series} is waiting for the house's notice; give that first", "account"
            )


def own(accounts: Iterable[str]) -> list[str]:
    return [each for each in accounts if not is_rest_of_market(each)]


def require_partly_seen(state: State, series: str, instead: str) -> None:
    if not is_partly_seen(state, series):
        raise Refusal("invalid", f"this ledger has every position in {series}, so it {instead} itself", "series")


def wait(context: Context, account: str, series: str, what: str) -> Events:
    """Every close says so again."""
    context.warn(f"{series} has expired, and {account} is waiting for the house's notice: {what}")
    if not is_awaiting(context.state, account, series):
        yield NoticeAwaited(account, series, **context.decided(RULE))


def expired(context: Context, account: str, series: str, outcome: str, rule: str) -> PositionExpired:
    """The rest of the market loses the other side of these lots, and keeps that of any which are still waiting."""
    state = context.state
    event, market = expiry.expired(context, account, series, outcome, rule), rest_of_market(state).name
    (ceased,) = event.moves
    # If its own longs and shorts had cancelled out, it has not been marked, and these lots must bring their price.
    is_marked = pays_premium(state) or state.position(market, series).mark == event.final
    other_side = Move(market, series, ceased.short - ceased.long, 0, None if is_marked else event.final)
    return structs.replace(event, moves=(ceased, other_side))
