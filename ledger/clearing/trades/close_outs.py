"""Setting longs against shorts in one account, and undoing that (HKCC Proc. 1.4.3 and 1.5.1)."""

from datetime import date
from decimal import Decimal

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.state import Account
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.participants.restrictions import require_may_take
from ledger.clearing.trades.positions import ADJUSTMENT, day_held, handed_over, moving_price, open_series
from ledger.model.amounts import ZERO
from ledger.model.event import Move
from ledger.model.money.aggregate import CloseOuts
from ledger.model.refusal import Refusal
from ledger.model.series import renamed
from ledger.model.trades.positions import CloseOut, NetPositions, PositionClosedOut, PositionReopened, Reopen

CLOSE_OUT = "HKCC Proc. 1.5.1"


@decides(CloseOut)
def close_out(context: Context, command: CloseOut) -> Events:
    account, rule = context.state.account(command.account), context.state.cite(CLOSE_OUT)
    if account.kind != "omnibus" and not _is_flexible(context, command):
        cause = f"{account.name} is not an omnibus account; net_positions is for any other"
        raise Refusal("barred", cause, "account", rule)
    yield _closed_out(context, account, command, rule)


@decides(NetPositions)
def net_positions(context: Context, command: NetPositions) -> Events:
    account = context.state.account(command.account)
    yield _closed_out(context, account, command, context.state.cite(f"{ADJUSTMENT}(4)"))


def _is_flexible(context: Context, command: CloseOut) -> bool:
    """Proc. 1.5.1: flexible options are closed out against standard ones in any account."""
    names = (command.series, command.against) if command.against not in ("", command.series) else ()
    return any(terms_of(context.market, each, context.day).flexible for each in names)


def _pair(context: Context, command: CloseOut | NetPositions | Reopen) -> tuple[str, str, date]:
    """The series, what it is set against, and the clearing day. A flexible series can be named on either side."""
    name, other = command.series, command.against or command.series
    if terms_of(context.market, name, context.day).flexible:
        name, other = other, name  # the standard series has the T+1 window, which Proc. 1.4.3 gives to the pair
    series, day = open_series(context, name, command.at)
    return series, canonical(context.market, other), day


def _closed_out(context: Context, account: Account, command: CloseOut | NetPositions, rule: str) -> PositionClosedOut:
    quantity = command.quantity
    series, against, day = _pair(context, command)
    if against == series:
        day = day_held(context, account.name, series, quantity, quantity, day, "quantity")
        moves: tuple[Move, ...] = (Move(account.name, series, -quantity, -quantity, ZERO),)
    else:
        day, moves = _against_minis(context, account, series, against, quantity, day)
    return PositionClosedOut(account.name, series, quantity, against, moves=moves, **context.decided(rule, day))


@decides(Reopen)
def reopen(context: Context, command: Reopen) -> Events:
    state = context.state
    quantity = command.quantity
    rule = context.state.cite("HKCC Proc. 1.4.3 and 1.5")
    account = state.account(command.account)
    series, against, day = _pair(context, command)
    closed = context.account_record(account.name).closed_out.get(series, {}).get(against, CloseOuts())
    # A close-out against minis can have gone either way. The last one's way is undone first.
    is_long = bool(closed.long) if closed.last_was_long else not closed.short
    if quantity > (available := closed.long if is_long else closed.short):
        cause = f"{account.name} has closed out a quantity of only {available} {series}"
        raise Refusal("insufficient", cause, "quantity", rule)
    if against == series:
        moves: tuple[Move, ...] = (Move(account.name, series, quantity, quantity, ZERO),)
    else:
        legs = _legs(series, against, quantity, terms_of(context.market, against, day).ratio, is_long=is_long)
        price = moving_price(state, state.house("offset"), series, day)
        moves = tuple(
            move for leg in legs for move in handed_over(state, state.house("offset"), account.name, *leg, price)[::-1]
        )
    require_may_take(state, moves[0], terms_of(context.market, series, day), context.now, "account")
    yield PositionReopened(account.name, series, quantity, against, moves=moves, **context.decided(rule, day))


def _legs(series: str, mini: str, quantity: int, ratio: Decimal, *, is_long: bool) -> list[tuple[str, int, int]]:
    minis = int(quantity / ratio)
    return [(series, quantity, 0), (mini, 0, minis)] if is_long else [(series, 0, quantity), (mini, minis, 0)]


def _against_minis(
    context: Context, account: Account, series: str, mini: str, quantity: int, day: date
) -> tuple[date, tuple[Move, ...]]:
    """One full-size lot closes five minis, or one flexible option. The house holds the pair, whose marks cancel."""
    state, terms = context.state, terms_of(context.market, mini, day)
    if renamed(mini, terms.full_size or terms.code) != series or not terms.full_size:
        cause = f"{mini} is not the mini of {series}, nor its flexible series"
        raise Refusal(
            "invalid", f"{cause}: a close-out keeps to one month, strike and underlying", "against", CLOSE_OUT
        )
    (long, short), (mini_long, mini_short) = (state.position(account.name, each).held() for each in (series, mini))
    as_long = min(long, int(mini_short * terms.ratio))
    as_short = min(short, int(mini_long * terms.ratio))
    is_long = as_long >= quantity or (as_long, long) >= (as_short, short)  # else the nearer way, to refuse by
    legs = _legs(series, mini, quantity, terms.ratio, is_long=is_long)
    day = max(day_held(context, account.name, *leg, day, "quantity") for leg in legs)
    price = moving_price(state, account.name, series, day)
    return day, tuple(
        move for leg in legs for move in handed_over(state, account.name, state.house("offset"), *leg, price)
    )
