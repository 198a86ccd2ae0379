"""Currency position limits and large open positions (HKFE contract specifications; Currency Options Reg. 037-038).

A breach is recorded and reported. The trade stands.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TypeAlias

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Deadline, Events, agenda, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import Market, remembered
from ledger.clearing.core.state import Position, State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.margin.scenarios import Deltas
from ledger.model.amounts import ZERO, plain
from ledger.model.calendar import CalendarChanged, ParameterSet, Product
from ledger.model.closing.close import DayClosed
from ledger.model.event import Event, owner
from ledger.model.margin import BreachCured, LargePositionReported, LimitBreached, RiskArraySet
from ledger.model.participants.accounts import CLIENT_KINDS
from ledger.model.pricing import VolatilitySet
from ledger.model.series import month_after
from ledger.model.times import DAY, NEVER, end_of, on
from ledger.model.trades.registration import TradeCancelled

RULE = "HKFE Currency Options Reg. 038; contract specifications"
LARGE = "HKFE Currency Options Reg. 037"
CURRENCY_LIMITS = ("usd_cnh", "usd_cnh_spot", "cnh_usd")

Held: TypeAlias = tuple[str, str, int, int]  # account, series, long, short


@evolves(LimitBreached)
def _breached(state: State, event: LimitBreached) -> None:
    state.risk.breaches[f"{event.account} {event.limit}"] = event


@evolves(BreachCured)
def _cured(state: State, event: BreachCured) -> None:
    del state.risk.breaches[f"{event.account} {event.limit}"]


def compare(
    context: Context,
    account: str,
    limit: str,
    used: Decimal,
    allowed: Decimal,
    rule: str,
    remedy_by: date | None = None,
    corrected: datetime = NEVER,
) -> Events:
    """Record a breach when it begins, and its cure when it ends.

    `corrected` is the moment from which the facts have just changed. A later breach that has gone never was.
    """
    standing = context.state.risk.breaches.get(f"{account} {limit}")
    if used > allowed and not standing:
        yield LimitBreached(account, limit, used, allowed, remedy_by, **context.decided(rule))
        context.warn(f"the {limit} limit has been breached; `breaches` says by whom")
    elif used <= allowed and standing:
        yield BreachCured(account, limit, withdrawn=standing.at >= corrected, **context.decided(rule))
    elif standing and standing.remedy_by and standing.remedy_by < context.day:
        context.warn(f"a breach of the {limit} limit is past its time for remedy; `breaches` says whose")


def holders(accounts: Iterable[tuple[str, str, str]]) -> dict[str, str]:
    """Whose limit each account counts towards: the participant's own, or a client's. An omnibus is one client.

    Each is given by its name, kind and client, in the order of opening. A client goes by its first account's name.
    """
    found, firsts = {}, dict[tuple[str, str], str]()
    for name, kind, client in accounts:
        if kind not in CLIENT_KINDS:
            found[name] = f"{owner(name)}/house"
        else:
            found[name] = firsts.setdefault((owner(name), client), name) if client else name
    return found


def _holders_at(state: State, participant: str) -> dict[str, str]:
    accounts = (state.accounts[name] for name in state.participants[participant].accounts)
    return holders((each.name, each.kind, each.client) for each in accounts)


def _spot_from(market: Market, series: str, at: datetime) -> date:
    """The first day on which a series comes under the spot month limit."""
    last = timetable.series_days(market, series).last_trading_day
    return market.business_day(last, 1 - market.count("limit.usd_cnh_spot_days", at))


def usage(
    deltas: Deltas, nets: Iterable[tuple[str, int]], at: datetime, warn: Callable[[str], object]
) -> dict[str, tuple[Decimal, Decimal]]:
    """Used and allowed, for each limit that one holder's net positions come under."""
    market = deltas.market
    day = at.date()
    used = defaultdict[str, Decimal](Decimal)
    for series, net in nets:
        if not net or not (weight := terms_of(market, series, day).usd_cnh_delta):
            continue
        if (delta := deltas.of(series)) is None:
            warn(
                f"{series} has no delta, from a risk array or Black's formula, so it is not counted towards the limits"
            )
        spot = weight > 0 and day >= _spot_from(market, series, at)
        counted = net * weight * (delta or ZERO)
        used["usd_cnh"] += counted
        if spot:
            used["usd_cnh_spot"] += counted
        if weight < 0:
            used["cnh_usd"] += net
    return {limit: (plain(abs(amount)), market.number(f"limit.{limit}", at)) for limit, amount in used.items()}


def _limited(context: Context, positions: Mapping[str, Position]) -> Iterator[tuple[str, int]]:
    return (
        (series, each.long - each.short)
        for series, each in positions.items()
        if terms_of(context.market, series, context.day).usd_cnh_delta
    )


def _nets_of(context: Context, holder: str) -> Iterator[tuple[str, int]]:
    state = context.state
    for name, its_holder in _holders_at(state, owner(holder)).items():
        if its_holder == holder:
            yield from _limited(context, state.positions.get(name, {}))


def _held(context: Context, wanted: Callable[[Product], object]) -> set[str]:
    """The series that anybody holds, chosen by their terms."""
    every = set[str]().union(*context.state.positions.values())
    return {series for series in every if wanted(terms_of(context.market, series, context.day))}


@follows_up(50)
def watch(context: Context, events: Sequence[Event]) -> Events:
    moved = {
        move.account
        for event in events
        for move in event.moves
        if terms_of(context.market, move.series, event.day).usd_cnh_delta
    }
    if any(_changes_usage(context, each) for each in events):
        moved |= _under_limits(context)
    cancelled = (each.at for each in events if isinstance(each, TradeCancelled))
    return _compare_all(context, moved, min(cancelled, default=NEVER))


def _under_limits(context: Context) -> set[str]:
    state, limited = context.state, _held(context, lambda terms: terms.usd_cnh_delta)
    holding = {name for name, positions in state.positions.items() if not limited.isdisjoint(positions)}
    return holding | {each.account for each in state.risk.breaches.values()}


@agenda(15)
def spot_windows(state: State) -> Iterator[Deadline]:
    """A position that is carried into its last days comes under the spot month limit with no trade."""
    if state.positions and (day := _next_window(state.market, state.clock.date())):
        yield on(day, "00:00"), lambda context: _compare_all(context, _under_limits(context))


@remembered
def _next_window(market: Market, today: date) -> date | None:
    if not market.covers(today + 90 * DAY):
        return None
    months = [f"{terms.code}-{today:%Y-%m}" for terms in market.listed(today) if terms.usd_cnh_delta > 0]
    days = (_spot_from(market, each, end_of(today)) for month in months for each in (month, month_after(month)))
    return min((day for day in days if day > today), default=None)


def _compare_all(context: Context, accounts: Iterable[str], corrected: datetime = NEVER) -> Events:
    state = context.state
    for holder in sorted({_holders_at(state, owner(name))[name] for name in accounts if name in state.accounts}):
        used = usage(Deltas.in_state(state, context.now.date()), _nets_of(context, holder), context.now, context.warn)
        for limit in CURRENCY_LIMITS:
            yield from compare(context, holder, limit, *used.get(limit, (ZERO, ZERO)), RULE, corrected=corrected)


def _changes_usage(context: Context, event: Event) -> bool:
    if isinstance(event, RiskArraySet | VolatilitySet):
        return bool(timetable.month_terms(context.market, event.series, event.day).usd_cnh_delta)
    return isinstance(event, DayClosed | CalendarChanged) or (
        isinstance(event, ParameterSet) and event.name.startswith("limit.")
    )


def large(market: Market, held: Sequence[Held], holder_of: Mapping[str, str], day: date) -> Iterator[Held]:
    """Those of these positions that make up a holder's large open position in a series."""
    longs, shorts = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for account, series, long, short in held:
        longs[holder_of[account], series] += long
        shorts[holder_of[account], series] += short
    for account, series, long, short in held:
        key = holder_of[account], series
        if (long or short) and 0 < terms_of(market, series, day).large_position <= max(longs[key], shorts[key]):
            yield account, series, long, short


def report_large_positions(context: Context) -> Events:
    state = context.state
    reportable = _held(context, lambda terms: terms.large_position)
    held = [
        (account, series, *state.positions[account][series].held(context.day))
        for account in sorted(state.positions.keys() & state.accounts.keys())
        for series in sorted(reportable & state.positions[account].keys())
    ]
    holder_of = holders((each.name, each.kind, each.client) for each in state.accounts.values()) if held else {}
    for position in large(context.market, held, holder_of, context.day):
        yield LargePositionReported(*position, **context.decided(LARGE))
