"""An account's figures as corrections to closed days have left them, before those are booked."""

from collections import defaultdict
from collections.abc import Container
from decimal import Decimal

from ledger.clearing.closing.intraday_prices import has_morning_call
from ledger.clearing.core.context import Context
from ledger.clearing.core.state import KnownPrice, Position, State
from ledger.clearing.margin import deliveries
from ledger.clearing.margin.revision import last_assessed
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import cover, marking, reworking
from ledger.clearing.pricing.prices import last_closing_price
from ledger.clearing.trades.positions import pays_premium
from ledger.model.amounts import ZERO
from ledger.model.times import DAY


def standing_price(state: State, series: str) -> KnownPrice | None:
    """Where a series' marks should stand: at the last close, unless a call has marked it since."""
    return state.money.marked_since_close.get(series) or last_closing_price(state, series, state.closed + DAY)


def is_behind(state: State, series: str, position: Position) -> bool:
    """Whether a position has moves on closed days, or a mark at a price that has been corrected."""
    if any(day <= state.closed for day in position.pending):
        return True
    known = standing_price(state, series) if position.marked and not pays_premium(state) else None
    return bool(known and known.price != position.mark)


def sheet_again(context: Context, only: Container[str] | None = None) -> Sheet:
    """The last closed day's positions; but where a morning call has margined a market since, that day's."""
    state = context.state
    if state.morning_call and state.morning_call > state.closed:
        prices = state.money.marked_since_close
        return Sheet(context, prices, state.morning_call, lambda series: not has_morning_call(context, series), only)
    return Sheet(context, {}, as_closed=lambda _: True, only=only)


def figures(context: Context, collateral: str) -> tuple[dict[str, Decimal], dict[str, Decimal]] | None:
    """What a collateral account would hold and need after `reassess`, if a correction has touched it."""
    state = context.state
    own = cover.clearing_accounts(state, collateral)
    ported = (name for name in state.accounts if state.successor(name) in own) if state.defaults.declared else ()
    accounts = dict.fromkeys([*own, *ported])
    positions = [(name, series, each) for name in accounts for series, each in state.positions.get(name, {}).items()]
    behind = [each for each in positions if is_behind(state, each[1], each[2])]
    due = reworking.accrued_by(state, state.closed).values()
    accrued = [posted for each in due if each.account in accounts for posted in each.accrued]
    if not (behind or accrued or state.risk.backdated):
        return None
    held = defaultdict(Decimal, state.balances.get(collateral, {}))
    for account, series, position in behind:
        known = standing_price(state, series)
        price = known.price if known else position.pending[min(position.pending)].last
        accrued += marking.unmarked(context, account, series, price, state.closed, fees=True)
    for each in accrued:
        held[each.asset] += each.amount
    return held, _needed(context, collateral, own)


def _needed(context: Context, collateral: str, accounts: list[str]) -> dict[str, Decimal]:
    """Ordinary margin is worked out again. Additional margin rests on the whole market, and stays as it was."""
    state, was_closing = context.state, context.closing
    context.closing, context.given_at = state.closed, context.now
    sheet = sheet_again(context, accounts)
    deliveries.add_to(sheet)
    context.closing = was_closing
    needed = defaultdict(Decimal, cover.required(state, collateral))
    for account in accounts:
        for margin in sheet.margins(account):
            needed[margin.asset] += margin.amount
        for margin in last_assessed(state, account):
            needed[margin.asset] -= margin.amount
    return {asset: max(ZERO, amount) for asset, amount in needed.items()}
