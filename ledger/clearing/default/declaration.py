"""Declaring a default, and what the house then does with the defaulter's positions and collateral."""

from collections.abc import Container
from datetime import date

from ledger.clearing import fund
from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves, keeps
from ledger.clearing.core.state import Account, Member, State
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.delivery import notes
from ledger.clearing.money import cash, obligations
from ledger.clearing.participants import agreements
from ledger.clearing.participants.restrictions import require_may_take
from ledger.clearing.trades.placement import warn_of_trade
from ledger.clearing.trades.positions import handed_over, keeper
from ledger.clearing.trades.registration import traded
from ledger.model.amounts import BASE_CURRENCY, ZERO
from ledger.model.default.aggregate import Default
from ledger.model.default.declaration import (
    CollateralSold,
    DeclareDefault,
    DefaultDeclared,
    Hedge,
    Liquidate,
    PositionLiquidated,
    Resign,
    Resigned,
    SellCollateral,
)
from ledger.model.event import Event, Move, owner, stream_of
from ledger.model.money.cash import ObligationsCancelled
from ledger.model.refusal import Refusal
from ledger.model.times import spell
from ledger.model.trades.adjustments import TradeGivenUp
from ledger.model.trades.positions import TransferEnded, TransferRequested

RULE = "HKCC Rules 509 and 510, as assumed"


@keeps(Default)
def _default(state: State, event: Event) -> Default:
    if isinstance(event, DefaultDeclared):
        state.defaults.declared[event.participant] = Default.started_by(event)
    return state.defaults.declared[stream_of(event).partition("/")[2]]


@evolves(DefaultDeclared)
def _declared(state: State, event: DefaultDeclared) -> None:
    defaults = state.defaults
    defaults.latest = event.day
    if not event.joins_period:
        defaults.assessed = {}
        defaults.deposits = {name: fund.deposits_of(state, name) for name in state.participants}


def ending_requests(context: Context, participant: str, rule: str) -> Events:
    """A participant that stops taking part leaves no transfer, agreement or fund call waiting."""
    state = context.state
    waiting_transfers: list[TransferRequested | TradeGivenUp] = [*state.transfers.values(), *state.give_ups.values()]
    for each in waiting_transfers:
        if participant in (owner(each.source), owner(each.target)):
            yield TransferEnded(each.transfer, each.source, each.target, "rejected", **context.decided(rule))
    if waiting := [each for kind in fund.DEPOSITS for each in fund.called_for(state, participant, kind)]:
        yield ObligationsCancelled(
            f"{participant}/house", dues=tuple(map(obligations.cancelled, waiting)), **context.decided(rule)
        )
    yield from agreements.end_on_suspension(context, participant)


@decides(DeclareDefault)
def declare(context: Context, command: DeclareDefault) -> Events:
    state, participant = context.state, context.state.clearing_participant(command.participant)
    if participant.code in state.defaults.declared:
        raise Refusal("conflict", f"{participant.code} is already in default", "participant", RULE)
    overdue = [
        f"{account}'s {each.obligation.kind} of {each.obligation.asset} {each.outstanding} due {spell(each.due)}"
        for account in participant.accounts
        for each in state.owed(account)
        if each.obligation.direction == "pay" and each.due < context.now and not notes.awaits_news(state, each)
    ]
    grounds = (*filter(None, [command.grounds]), *overdue) or ("the house's decision",)
    latest, days = state.defaults.latest, context.market.count("default.period_days", context.as_of)
    joins = bool(latest and context.day <= context.market.business_day(latest, days))
    yield DefaultDeclared(participant.code, grounds, joins, **context.decided(RULE))
    yield from ending_requests(context, participant.code, RULE)


@decides(Resign)
def resign(context: Context, command: Resign) -> Events:
    state, participant = context.state, context.state.clearing_participant(command.participant)
    if participant.restriction:
        raise Refusal("conflict", participant.restriction.cause, "participant")
    require_nothing_open(state, participant, "")
    yield Resigned(participant.code, **context.decided("The house's decision"))
    yield from ending_requests(context, participant.code, "The house's decision")


def require_no_delivery(state: State, accounts: Container[str], field: str, rule: str) -> None:
    for each in state.deliveries.open.values():
        if each.status != "renovated" and (each.seller in accounts or each.buyer in accounts):
            cause = f"delivery {each.delivery} must first settle, be compensated or be bought in"
            raise Refusal("order", cause, field, rule)


def awaits_close(state: State, account: str) -> bool:
    """Whether an account holds anything, or has moves that no close has marked."""
    positions = state.positions.get(account, {}).values()
    return any(each.marked or each.pending or each.held() != (0, 0) for each in positions)


def require_nothing_open(state: State, participant: Member, rule: str) -> None:
    for account in participant.accounts:
        for series, position in state.positions.get(account, {}).items():
            if position.held() != (0, 0):
                raise Refusal("order", f"{account} still has a position in {series}", "participant", rule)
    accrued = {each.account for each in state.money.accruals.values()}
    for account in participant.accounts:
        if (account in accrued or awaits_close(state, account)) and owner(
            state.collateral_of(account)
        ) == participant.code:
            cause = f"what {account} made or lost on its last positions is booked at the next close"
            raise Refusal("order", cause, "participant", rule)
    require_no_delivery(state, participant.accounts, "participant", rule)


def defaulters_account(state: State, name: str) -> Account:
    account = state.account(name)
    if account.participant not in state.defaults.declared:
        raise Refusal("order", f"{account.participant} has not been declared in default", "account", RULE)
    if account.restriction and account.restriction.total and not account.restriction.may_withdraw:  # as after resigning
        raise Refusal("barred", account.restriction.cause, "account", account.restriction.rule)
    return account


def working_day(context: Context, account: str, series: str) -> date:
    """The clearing day of a move made now: the first still open, and not before that of any lots it takes."""
    state, market, day = context.state, context.market, context.day
    product = terms_of(market, series, day)
    if day <= state.closed or not market.is_trading_day(product.code, product.kind, day):
        day = market.next_trading_day(product, max(day, state.closed))
    expires = timetable.series_days(market, series).expiry_day
    if expires <= state.closed:
        raise Refusal("deadline", f"{series} has expired", "series")
    return max([min(day, expires), *state.position(account, series).pending])


def _taker(context: Context, command: Liquidate | Hedge, account: Account, series: str) -> Account:
    named = context.state.account(command.to, "to")
    warn_of_trade(context, named)
    return keeper(context, named, series, working_day(context, account.name, series))


def _with_survivor(
    context: Context, command: Liquidate | Hedge, account: Account, moves: tuple[Move, Move], manner: str
) -> Events:
    state, series, target = context.state, moves[0].series, moves[1].account
    day = working_day(context, account.name, series)
    if owner(target) == account.participant:
        raise Refusal("invalid", "the other side must be another participant", "to", RULE)
    if account.ended:
        raise Refusal("barred", f"{account.name} takes nothing more", "account", RULE)
    require_may_take(state, moves[1], terms_of(context.market, series, day), context.now, "to")
    yield PositionLiquidated(
        account.participant,
        account.name,
        target,
        series,
        command.price,
        manner,
        moves=moves,
        **context.decided(RULE, day),
    )


@decides(Liquidate)
def liquidate(context: Context, command: Liquidate) -> Events:
    state, series = context.state, canonical(context.market, command.series)
    account = defaulters_account(state, command.account)
    target = _taker(context, command, account, series)
    long, short = state.position(account.name, series).held()
    if not (long or short):
        raise Refusal("insufficient", f"{account.name} has no position in {series}", "series", RULE)
    moves = handed_over(state, account.name, target.name, series, long, short, command.price)
    return _with_survivor(context, command, account, moves, f"was liquidated of {long} long and {short} short")


@decides(Hedge)
def hedge(context: Context, command: Hedge) -> Events:
    state, series = context.state, canonical(context.market, command.series)
    account = defaulters_account(state, command.account)
    target = _taker(context, command, account, series)
    net = command.quantity if command.side == "buy" else -command.quantity
    moves = (
        traded(state, account, series, net, command.price, ZERO, True),
        traded(state, target, series, -net, command.price, ZERO, False),
    )
    return _with_survivor(
        context, command, account, moves, f"was hedged: it {'bought' if net > 0 else 'sold'} {command.quantity}"
    )


@decides(SellCollateral)
def sell(context: Context, command: SellCollateral) -> Events:
    state, asset = context.state, command.asset
    account = defaulters_account(state, command.account).collateral
    held = state.balance(account, asset)
    amount = cash.exact_amount(command.amount or abs(held), asset).copy_sign(held)
    if asset == BASE_CURRENCY:
        raise Refusal("insufficient", "HKD needs no selling", "asset", RULE)
    if not held or abs(amount) > abs(held):
        raise Refusal("insufficient", f"{account} has only {asset} {held}", "asset", RULE)
    proceeds = fund.in_hkd(amount * command.price)
    postings = (
        cash.from_bank(state, account, asset, -amount, "conversion"),
        cash.from_bank(state, account, BASE_CURRENCY, proceeds, "conversion", f"{amount} x {command.price:f}"),
    )
    gained, paying = (BASE_CURRENCY, proceeds) if held > 0 else (asset, -amount)
    dues = obligations.oldest_first(obligations.payable(state, account, gained), paying)
    yield CollateralSold(
        owner(account), account, asset, amount, command.price, postings=postings, dues=dues, **context.decided(RULE)
    )
