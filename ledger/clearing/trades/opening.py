"""Taking on positions that were held before the ledger began. No rule covers this."""

from collections.abc import Iterable
from datetime import date, datetime

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.participants.own_books import account_within, only_participant, rest_of_market
from ledger.clearing.trades.positions import moved, pays_premium
from ledger.clearing.trades.registration import require_restatable
from ledger.model.amounts import ZERO
from ledger.model.event import owner
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import DAY, ORIGIN
from ledger.model.trades.opening import OpeningPosition, PositionTakenOn

RULE = "Opening position: held before the ledger began"
NAMED = 5  # series in a warning


@evolves(PositionTakenOn)
def _taken_on(state: State, event: PositionTakenOn) -> None:
    if state.closed_at == ORIGIN:
        name, first = owner(event.account), event.marked_on + DAY
        state.first_days[name] = min(first, state.first_days.get(name, first))


@decides(OpeningPosition)
def take_on(context: Context, command: OpeningPosition) -> Events:
    state = context.state
    account = account_within(state, command.participant, command.account, command.at)
    series = canonical(context.market, command.series)
    if not command.price and not parse_series(series).right:
        raise Refusal("invalid", "only an option can have a price of 0", "price")
    if not (command.long or command.short):
        return
    if restriction := account.restriction:
        raise Refusal("barred", f"{restriction.cause}, so {account.name} opens nothing", "account", restriction.rule)
    marked_on, day = _days(context, series, command.at)
    if day <= state.closed:
        require_restatable(state, series, day)
    elif state.closed_at > ORIGIN:
        context.warn(f"an opening position is from before the ledger began, and {state.closed} is already closed")
    if series in state.positions.get(account.name, ()):
        context.warn(f"{account.name} already has {series} in this ledger, and the opening position is added to that")
    price = ZERO if pays_premium(state) else command.price  # the premium was paid before
    own = moved(state, account.name, series, command.long, command.short, price)
    others = moved(state, rest_of_market(state).name, series, command.short, command.long, price)
    terms = (account.name, series, command.long, command.short, command.price, marked_on)
    yield PositionTakenOn(*terms, moves=(own, others), **happened(command.at, RULE, day))


def _days(context: Context, series: str, at: datetime) -> tuple[date, date]:
    """The day on which it was last marked, and its clearing day. After the day session, both can be that day."""
    market, today = context.market, at.date()
    product = terms_of(market, series, today)
    session = timetable.day_session(market, series, today)
    is_after = bool(session and at >= session[1])
    marked_on = today if is_after else market.previous_trading_day(product, today)
    is_closed_already = today <= context.state.closed and at >= context.state.closed_at
    day = today if session and not is_closed_already else market.next_trading_day(product, today)
    if marked_on >= (expiry := timetable.series_days(market, series).expiry_day):
        raise Refusal("order", f"{series} expired on {expiry}, so it was not held then", "series")
    return marked_on, day


def imbalance(state: State, taken_on: Iterable[str]) -> str:
    """A warning for a house, whose book is the whole market, if its longs and shorts differ in any of these series."""
    if only_participant(state):
        return ""
    market = rest_of_market(state).name
    excess = {series: -lots for series in sorted(taken_on) if (lots := state.position(market, series).long)}
    told = [f"{series} has {abs(lots)} more {'long' if lots > 0 else 'short'}" for series, lots in excess.items()]
    more = f", and {len(told) - NAMED} more series" if len(told) > NAMED else ""
    differ = f"longs and shorts differ in the opening positions: {', '.join(told[:NAMED])}{more}"
    return f"{differ}; the rest of the market holds the difference" if told else ""
