"""A ledger that holds only part of the market: whose accounts it has, and the one that stands for all the others."""

from datetime import datetime

from ledger.clearing.core.state import Account, State, any_case
from ledger.model.event import REST_OF_MARKET, owner
from ledger.model.refusal import Refusal

OLDER_HISTORY = "older history goes into a ledger of its own"


def rest_of_market(state: State) -> Account:
    """It is the house's, so it is never margined, charged or called."""
    name = state.house(REST_OF_MARKET)
    return Account(name, "house", gross=False, collateral=name)


def account_or_market(state: State, name: str, field: str) -> Account:
    """The house's name, alone or with /market, means the rest of the market."""
    market = rest_of_market(state)
    return market if any_case(name, [state.market.house, market.name]) else state.account(name, field)


def account_within(state: State, participant: str, name: str, at: datetime | None = None) -> Account:
    """An account as a participant's own sheets name it. Where there is only one participant, it need not be given."""
    if "/" not in name and not participant and not (name in state.participants or any_case(name, state.participants)):
        participant = only_participant(state)
    if not participant:
        return state.account(name, "account", at)
    holder = state.participant(participant)
    is_itself = name.casefold() == holder.code.casefold() or (holder.category == "NCP" and name.lower() == "house")
    account = state.account(holder.code if is_itself else name if "/" in name else f"{holder.code}/{name}", at=at)
    if holder.code not in (owner(account.name), account.ncp):
        raise Refusal("conflict", f"{account.name} is not an account of {holder.code}'s", "account")
    return account


def only_participant(state: State) -> str:
    """The clearing participant whose own book this is, if there is only one."""
    clearers = (name for name, each in state.participants.items() if each.category != "NCP")
    first = next(clearers, "")
    return "" if next(clearers, "") else first


def is_own_book(state: State) -> bool:
    return state.has_unseen_sides and bool(only_participant(state))


def is_partly_seen(state: State, series: str) -> bool:
    """Whether others hold a series out of sight. One participant's own longs and shorts can happen to match."""
    return state.position(state.house(REST_OF_MARKET), series).held() != (0, 0) or is_own_book(state)
