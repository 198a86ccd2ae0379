"""Position transfers (HKCC Proc. 1.4.3) and the sweep to the sink (Proc. 1.2.6)."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import partial

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Account, State
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.participants.own_books import account_or_market
from ledger.clearing.participants.restrictions import require_may_take
from ledger.clearing.pricing.prices import last_closing_price
from ledger.clearing.trades.placement import warn_of_transfer
from ledger.model.amounts import ZERO
from ledger.model.default.termination import ContractsEnded
from ledger.model.event import Move, is_house, owner
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import DAY, spell, window
from ledger.model.trades.positions import (
    Accept,
    PositionSwept,
    PositionTransferred,
    TransferEnded,
    TransferPosition,
    TransferRequested,
)

ADJUSTMENT, SWEEP = "HKCC Proc. 1.4.3", "HKCC Proc. 1.2.6"


@evolves(TransferRequested)
def _requested(state: State, event: TransferRequested) -> None:
    state.transfers[event.transfer] = event


@evolves(PositionTransferred, TransferEnded)
def _finished(state: State, event: PositionTransferred | TransferEnded) -> None:
    state.transfers.pop(event.transfer, None)
    state.give_ups.pop(event.transfer, None)


@evolves(ContractsEnded)
def _unstage(state: State, event: ContractsEnded) -> None:
    """Lots that have ended are not swept to the sink, whichever day's sweep they were waiting for."""
    for day, accounts in list(state.staged.items()):
        if accounts.get(event.account, {}).pop(event.series, None) and not accounts[event.account]:
            del accounts[event.account]
        if not accounts:
            del state.staged[day]


def adjustment_day(context: Context, series: str, at: datetime) -> date:
    """The clearing day of an adjustment: they are taken until the cutoff, and from the close to the T+1 cutoff."""
    state = context.state
    market = context.market
    today = at.date()
    product = terms_of(market, series, today)
    evenings = [
        day
        for day in (today, today - DAY)
        if day == state.closed and any(each.evening for each in timetable.sessions(market, product, day, fair=True))
    ]
    in_time = market.is_trading_day(product.code, product.kind, today) and at <= timetable.cutoff(product, today)
    if not in_time and not any(at <= window(day, product.evening)[1] for day in evenings):
        cause = f"{product.code} positions cannot be adjusted at {spell(at)}: only until the {product.cutoff} cutoff"
        again = ", and from the close until the T+1 cutoff" if product.evening else ""
        raise Refusal("deadline", f"{cause} of a trading day{again}", "at", state.cite(ADJUSTMENT))
    require_open(market, "clearing", product, at)
    day = today if in_time and today > state.closed else market.next_trading_day(product, state.closed)
    if day > timetable.series_days(market, series).expiry_day:
        raise Refusal("deadline", f"{series} has expired", "series", state.cite(ADJUSTMENT))
    return day


def day_held(context: Context, account: str, series: str, long: int, short: int, day: date, field: str = "") -> date:
    """The first clearing day from `day` on which the account has these lots: T+1 trades count from the next."""
    position = context.state.position(account, series)
    for held, wanted, side in zip(position.held(), (long, short), ("long", "short"), strict=True):
        if wanted > held:
            cause = f"{account} holds {held} {side} in {series}, which is less than the quantity of {wanted}"
            raise Refusal("insufficient", cause, field or side)
    held_long, held_short = position.held(day)
    if held_long >= long and held_short >= short:
        return day
    if context.state.accounts[account].kind == "daily" and (min(long, held_long) or min(short, held_short)):
        cause = f"{account}'s lots of {day} are swept that day and its T+1 lots are not: move the former on their own"
        raise Refusal("order", cause, field or ("long" if long else "short"), context.state.cite(SWEEP))
    return max(position.pending)


def keeper(context: Context, account: Account, series: str, day: date) -> Account:
    """Once a day's cutoff has passed, what a daily account would hold of that day is in the sink."""
    if account.kind == "daily" and context.now >= timetable.cutoff(terms_of(context.market, series, day), day):
        return context.state.accounts[f"{account.participant}/sink"]
    return account


def moving_price(state: State, account: str, series: str, day: date) -> Decimal:
    """The last closing price; in a series never yet closed, the account's own last. Premium never moves."""
    if pays_premium(state):
        return ZERO
    if known := last_closing_price(state, series, day):
        return known.price
    position = state.position(account, series)
    latest_first = (activity.last for _, activity in sorted(position.pending.items(), reverse=True))
    return next(filter(None, latest_first), position.mark)  # a close-out has no price


def pays_premium(state: State) -> bool:
    """At SEOCH the premium is paid and there is no variation; at HKCC it is the other way round."""
    return state.market.house == "SEOCH"


def moved(state: State, account: str, series: str, long: int, short: int, price: Decimal | None) -> Move:
    """Add lots to each side of a position, or take them away, in the way that the account keeps its books."""
    known = state.accounts.get(account)
    return Move(account, series, *((long, short) if known and known.gross else (long - short, 0)), price)


def handed_over(
    state: State, source: str, target: str, series: str, long: int, short: int, price: Decimal
) -> tuple[Move, Move]:
    return moved(state, source, series, -long, -short, price), moved(state, target, series, long, short, price)


def open_series(context: Context, name: str, at: datetime) -> tuple[str, date]:
    series = canonical(context.market, name)
    return series, adjustment_day(context, series, at)


@decides(TransferPosition)
def transfer(context: Context, command: TransferPosition) -> Events:
    state = context.state
    source = account_or_market(state, command.source, "from")
    target = account_or_market(state, command.target, "to")
    if source.name == target.name:
        raise Refusal("invalid", "a transfer needs two different accounts", "to")
    if not (command.long or command.short):
        raise Refusal("missing", "a transfer needs a long or a short quantity", "long")
    series, day = open_series(context, command.series, command.at)
    request = TransferRequested(
        command.id,
        series,
        source.name,
        target.name,
        command.long,
        command.short,
        **context.decided(state.cite(ADJUSTMENT), day),
    )
    made = structs.replace(_transferred(context, request, command.at, day), client=command.client)
    warn_of_transfer(context, source, target, command.client)
    needs_accepting = source.participant != target.participant and not (is_house(source.name) or is_house(target.name))
    yield request if needs_accepting else made


def pending_transfer(state: State, transfer: str) -> TransferRequested:
    if transfer not in state.transfers:
        raise Refusal(
            "unknown", f"no transfer {transfer} is waiting to be accepted", "transfer", state.cite(ADJUSTMENT)
        )
    return state.transfers[transfer]


@decides(Accept)
def accept(context: Context, command: Accept) -> Events:
    request = pending_transfer(context.state, command.transfer)
    yield _transferred(context, request, command.at, adjustment_day(context, request.series, command.at))


def _transferred(context: Context, request: TransferRequested, at: datetime, day: date) -> PositionTransferred:
    state = context.state
    series = request.series
    source = request.source
    target = request.target
    if not is_house(source) and (restriction := state.participants[owner(source)].restriction):
        raise Refusal(
            "barred",
            f"{restriction.cause}, so its positions leave only by `port` or `liquidate`",
            "from",
            restriction.rule,
        )
    if not is_house(source):
        day = day_held(context, source, series, request.long, request.short, day)
    elif not pays_premium(state) and not last_closing_price(state, series, day):
        raise Refusal("missing", f"{series} comes in at its last closing price; give that first", "series")
    price = moving_price(state, source, series, day)
    target = keeper(context, account_or_market(state, target, "to"), series, day).name
    moves = handed_over(state, source, target, series, request.long, request.short, price)
    require_may_take(state, moves[1], terms_of(context.market, series, day), at, "to")
    return PositionTransferred(
        request.transfer,
        series,
        source,
        target,
        request.long,
        request.short,
        price,
        moves=moves,
        **context.decided(state.cite(ADJUSTMENT), day),
    )


@agenda(90)
def sweeps(state: State) -> Iterator[Deadline]:
    for day, accounts in state.staged.items():
        months = {parse_series(series).product: series for staged in accounts.values() for series in staged}
        due = min(timetable.cutoff(terms_of(state.market, series, day), day) for series in months.values())
        yield due, partial(_sweep, day=day, due=due)


def _sweep(context: Context, day: date, due: datetime) -> Events:
    state = context.state
    left = [(account, *each) for account, staged in state.staged[day].items() for each in staged.items()]
    for account, series, (long, short) in sorted(left):
        if timetable.cutoff(terms_of(context.market, series, day), day) <= due:
            sink = f"{owner(account)}/sink"
            price = moving_price(state, account, series, day)
            moves = handed_over(state, account, sink, series, long, short, price)
            yield PositionSwept(series, account, sink, moves=moves, **happened(due, state.cite(SWEEP), day))
