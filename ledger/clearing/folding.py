"""`evolve`: fold one event into the state. No rule is applied here, so an old log always folds the same."""

from collections.abc import Callable
from datetime import date
from typing import Any

from ledger.clearing.state import Activity, Owed, Position, State
from ledger.model.event import MARKET, Due, E, Event, Move, Posting, Record, is_house, subjects
from ledger.model.money import ZERO
from ledger.model.trades import TradeRegistered

SPELLED_LEGS = 8
EVOLVERS: dict[type[Event], Callable[[State, Any], None]] = {}


def evolves(*kinds: type[E]) -> Callable[[Callable[[State, E], None]], Callable[[State, E], None]]:
    """Register what an event changes beyond its moves, postings and dues. `state.seq` is then the event's number."""

    def register(evolver: Callable[[State, E], None]) -> Callable[[State, E], None]:
        EVOLVERS.update(dict.fromkeys(kinds, evolver))
        return evolver

    return register


def evolve(state: State, record: Record[Event]) -> None:
    event = record.event
    state.seq = record.seq
    state.clock = record.booked
    kind = type(event)
    if kind is TradeRegistered:
        return
    for move in event.moves:
        _move(state, move, event)
    for posting in event.postings:
        _post(state, posting, event.day)
    for due in event.dues:
        _owe(state, due)
    if touched := subjects(event):
        counts = state.seals.counts.get(event.day) or state.seals.counts.setdefault(event.day, {})
        for subject in touched:
            counts[subject] = counts.get(subject, 0) + 1
    if evolver := EVOLVERS.get(kind):
        evolver(state, event)
        if MARKET in touched:
            state.market.memory.clear()


def _move(state: State, move: Move, event: Event) -> None:
    held = state.positions.get(move.account) or state.positions.setdefault(move.account, {})
    position = held.get(move.series) or held.setdefault(move.series, Position())
    long, short, price = move.long, move.short, move.price
    net = long - short
    position.long += long
    position.short += short
    account = state.accounts.get(move.account)
    if account and account.gross:
        if (move.closing or long < 0 or short < 0) and event.at > account.reduced_at:
            account.reduced_at = event.at
        if account.kind == "daily":
            _stage(state, move, event.day)
    if price is None:
        position.marked += net
        forget_if_flat(state, move.account, move.series)
        return
    activity = position.pending.get(event.day) or position.pending.setdefault(event.day, Activity(state.seq))
    activity.long += long
    activity.short += short
    if net:
        activity.net += net
        activity.cost += price * net
        activity.last = price
        activity.moves += 1
        if activity.moves <= SPELLED_LEGS:
            activity.legs.append((net, price))
    if move.lots:
        activity.fees[move.fee] = activity.fees.get(move.fee, 0) + move.lots


def forget_if_flat(state: State, account: str, series: str) -> None:
    position = state.positions[account][series]
    if not (position.long or position.short or position.marked or position.pending):
        del state.positions[account][series]
        if not state.positions[account]:
            del state.positions[account]


def _stage(state: State, move: Move, day: date) -> None:
    accounts = state.staged.setdefault(day, {})
    staged = accounts.setdefault(move.account, {})
    long, short = staged.pop(move.series, (0, 0))
    if (left := (long + move.long, short + move.short)) != (0, 0):
        staged[move.series] = left
    if not staged:
        del accounts[move.account]
    if not accounts:
        del state.staged[day]


def _post(state: State, posting: Posting, day: date) -> None:
    asset = posting.asset
    for account, amount in ((posting.account, posting.amount), (posting.contra, -posting.amount)):
        books = [state.balances] if is_house(account) else [state.balances, state.seals.cash.setdefault(day, {})]
        for book in books:
            held = book.setdefault(account, {})
            held[asset] = held.get(asset, ZERO) + amount


def _owe(state: State, due: Due) -> None:
    obligation = due.obligation
    owed = state.obligations.setdefault(obligation.account, {})
    entry = owed.setdefault(obligation.id, Owed(obligation, ZERO, due.due))
    entry.outstanding += due.change
    if due.step == "moved":
        entry.due = due.due
    if not entry.outstanding:
        del owed[obligation.id]
    if not owed:
        del state.obligations[obligation.account]
