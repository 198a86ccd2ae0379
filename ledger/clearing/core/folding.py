"""`evolve`: fold one event into the state. No rule is applied here, so an old log always folds the same."""

from collections.abc import Callable, Collection
from datetime import date
from typing import Any, TypeAlias, TypeVar

from msgspec.structs import astuple

from ledger.clearing.core.state import Activity, Lots, Owed, Position, State
from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.command import Command
from ledger.model.event import MARKET, Due, E, Event, Posting, Record, is_house, is_rest_of_market, subjects
from ledger.model.market_data import is_idle
from ledger.model.series import parse_series
from ledger.model.times import DAY
from ledger.model.trades.registration import TradeNovated, TradeRegistered
from ledger.model.vocabulary import CommandRecorded

C = TypeVar("C", bound=Command)
T = TypeVar("T")

SPELLED_LEGS = 8
KEPT = 70 * DAY  # after this, an expired month's figures and a day's suspensions leave the state
Keeper: TypeAlias = Callable[[State, Any], Aggregate | None]

EVOLVERS: dict[type[Event], list[Callable[[State, Any], None]]] = {}
REMEMBERED: dict[type[Command], Callable[[State, Any], None]] = {}
KEEPERS: dict[str, Keeper] = {}  # by family of streams


def evolves(*kinds: type[Event]) -> Callable[[Callable[[State, E], None]], Callable[[State, E], None]]:
    """Register what an event changes in the chapter's own part of the state. `state.seq` is then the event's number.

    Several chapters can each register for one event. None may count on another having gone first.
    """

    def register(evolver: Callable[[State, E], None]) -> Callable[[State, E], None]:
        for kind in kinds:
            EVOLVERS.setdefault(kind, []).append(evolver)
        return evolver

    return register


def remembers(*kinds: type[Command]) -> Callable[[Callable[[State, C], None]], Callable[[State, C], None]]:
    """Register what the state keeps of a command itself, where the command need not bring any other event."""

    def register(evolver: Callable[[State, C], None]) -> Callable[[State, C], None]:
        REMEMBERED.update(dict.fromkeys(kinds, evolver))
        return evolver

    return register


@evolves(CommandRecorded)
def _recorded(state: State, event: CommandRecorded) -> None:
    if evolver := REMEMBERED.get(type(event.command)):
        evolver(state, event.command)


def keeps(kind: type[Aggregate]) -> Callable[[Keeper], Keeper]:
    """Register where the state keeps the aggregate, if any, that is to take an event of its stream."""

    def register(keeper: Keeper) -> Keeper:
        KEEPERS[kind.family] = keeper
        return keeper

    return register


def unexpired(by_series: dict[str, T], day: date) -> dict[str, T]:
    """What is still worth keeping once a day is closed."""
    return {name: each for name, each in by_series.items() if parse_series(name).first_day + KEPT > day}


def evolve(state: State, record: Record[Event]) -> None:
    event = record.event
    state.seq = record.seq
    state.clock = record.booked
    kind = type(event)
    if kind is TradeRegistered:
        return
    if event.moves:
        _move(state, event)
    touched: Collection[str]
    if kind is TradeNovated:  # nearly every event is one, so its subjects are spelled out
        buy, sell = event.moves
        touched = {buy.account, sell.account, buy.series}
    else:
        touched = () if is_idle(event) else subjects(event)
    if touched:
        counts = state.seals.counts.get(event.day) or state.seals.counts.setdefault(event.day, {})
        for subject in touched:
            counts[subject] = counts.get(subject, 0) + 1
    if kind is TradeNovated:
        return
    for posting in event.postings:
        _post(state, posting, event.day)
    for due in event.dues:
        _owe(state, due)
    keeper = KEEPERS.get(kind.family)
    if keeper and (aggregate := keeper(state, event)):
        aggregate.take(record)
    for evolver in EVOLVERS.get(kind, ()):
        evolver(state, event)
    if MARKET in touched:
        state.market.memory.clear()


def _move(state: State, event: Event) -> None:
    day = event.day
    for move in event.moves:
        name, series, long, short, price, lots, fee, closing = astuple(move)
        try:
            position = state.positions[name][series]
        except KeyError:
            position = state.positions.setdefault(name, {})[series] = Position()
        position.long += long
        position.short += short
        account = state.accounts.get(name)
        if account is None:
            state.has_unseen_sides |= is_rest_of_market(name)
        elif account.gross:
            if (closing or long < 0 or short < 0) and event.at > account.reduced_at:
                account.reduced_at = event.at
            if account.kind == "daily":
                tally(state.staged, day, name, series, long, short)
        if price is None:
            position.marked += long - short
            tally(state.absorbed, day, name, series, long, short)
            forget_if_flat(state, name, series)
            continue
        activity = position.pending.get(day)
        if activity is None:
            activity = position.pending[day] = Activity(state.seq)
        activity.long += long
        activity.short += short
        if net := long - short:
            activity.cost += price * net
            activity.last = price
            if len(activity.legs) <= SPELLED_LEGS:
                activity.legs.append((net, price))
        elif price:
            activity.last = price
        if lots:
            activity.fees[fee] = activity.fees.get(fee, 0) + lots


def forget_if_flat(state: State, account: str, series: str) -> None:
    position = state.positions[account][series]
    if not (position.long or position.short or position.marked or position.pending):
        del state.positions[account][series]
        if not state.positions[account]:
            del state.positions[account]


def tally(lots: Lots, day: date, account: str, series: str, long: int, short: int) -> None:
    """Add to a day's lots, and keep nothing that comes to zero."""
    accounts = lots.get(day) or lots.setdefault(day, {})
    held = accounts.get(account) or accounts.setdefault(account, {})
    old_long, old_short = held.pop(series, (0, 0))
    if (total := (old_long + long, old_short + short)) != (0, 0):
        held[series] = total
    elif not held:
        del accounts[account]
        if not accounts:
            del lots[day]


def _post(state: State, posting: Posting, day: date) -> None:
    asset = posting.asset
    if posting.series or (posting.kind == "port" and asset in state.settles_in.get(posting.contra, ())):
        (state.settles_in.get(posting.account) or state.settles_in.setdefault(posting.account, set())).add(asset)
    cash = state.seals.cash
    for account, amount in ((posting.account, posting.amount), (posting.contra, -posting.amount)):
        books = (state.balances,) if is_house(account) else (state.balances, cash.get(day) or cash.setdefault(day, {}))
        for book in books:
            try:
                book[account][asset] += amount
            except KeyError:
                book.setdefault(account, {})[asset] = ZERO + amount


def _owe(state: State, due: Due) -> None:
    obligation = due.obligation
    owed = state.obligations.setdefault(obligation.account, {})
    entry = owed.setdefault(obligation.id, Owed(obligation, ZERO, due.due))
    entry.outstanding += due.change
    if due.step == "moved":
        entry.due = due.due
    if obligation.purpose:
        state.self_executing[obligation.id] = obligation.account
    if not entry.outstanding:
        del owed[obligation.id]
        state.self_executing.pop(obligation.id, None)
    if not owed:
        del state.obligations[obligation.account]
