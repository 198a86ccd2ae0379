"""Trade adjustments (HKCC Proc. 1.4.1). They take effect when they are made; the next close moves the variation."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Account, State
from ledger.clearing.core.terms import lineage, terms_of
from ledger.clearing.participants.own_books import account_or_market
from ledger.clearing.participants.restrictions import require_may_take
from ledger.clearing.trades.fees import agreed_fee, fee_a_lot
from ledger.clearing.trades.placement import warn_of_trade
from ledger.clearing.trades.positions import keeper
from ledger.clearing.trades.registration import standing_trade, traded
from ledger.model.aggregate import folded
from ledger.model.amounts import ZERO, plain, to_tick
from ledger.model.event import Move, is_house, owner, stream_of
from ledger.model.refusal import Refusal
from ledger.model.times import MINUTE, spell
from ledger.model.trades.adjustments import (
    AverageTrades,
    ChangeEffect,
    GiveUp,
    SplitTrade,
    TakeUp,
    TradeAdjusted,
    TradeGivenUp,
    TransferTrade,
)
from ledger.model.trades.aggregate import ClearedTrade, StandingContract
from ledger.model.trades.positions import PositionRestated, RejectTransfer, TransferEnded, WithdrawTransfer
from ledger.model.trades.registration import Contract, Side

RULE = "HKCC Proc. 1.4.1"
AVERAGE_PRECISION = 100  # an average price is kept to a hundredth of a tick


@evolves(TradeGivenUp)
def _given_up(state: State, event: TradeGivenUp) -> None:
    state.give_ups[event.transfer] = event


@evolves(TradeAdjusted)
def _adjusted(state: State, event: TradeAdjusted) -> None:
    ended = {(event.trade, each.side, each.part) for each in event.ended}
    state.give_ups = {name: each for name, each in state.give_ups.items() if _offered(each) not in ended}


def _offered(offer: TradeGivenUp) -> tuple[str, Side, int]:
    return offer.trade, offer.contract.side, offer.contract.part


def as_now_known(context: Context, adjustment: TradeAdjusted, seq: int) -> Contract:
    """The contract that an adjustment took back, with what it had closed as late facts have left that."""
    earlier = (each for each in context.stream(stream_of(adjustment)) if each.seq < seq)
    trade, ended = folded(ClearedTrade, earlier), adjustment.ended[0]
    return _contract(context, trade, ended.side, ended.part) if trade else ended


def _sharing(parts: Iterable[Contract], closed: int) -> Iterator[Contract]:
    """The first parts of a split are those that closed."""
    for part in parts:
        yield structs.replace(part, closed=min(closed, part.quantity))
        closed = max(0, closed - part.quantity)


def undoing(contract: Contract) -> tuple[int, int]:
    """The change to each side of a gross position that takes a contract out of it."""
    opened = contract.quantity - contract.closed
    return (-opened, contract.closed) if contract.side == "buy" else (contract.closed, -opened)


def _standing(trade: ClearedTrade, side: Side, part: int) -> StandingContract:
    if found := trade.find(side, part):
        return found
    parts = ", ".join(str(each.part) for each in trade.contracts if each.side == side)
    left = f"its parts are {parts}" if parts else "that side has gone into an average price, or never was one"
    cause = f"trade {trade.trade} has no {side} part {part}: {left}"
    raise Refusal("unknown", cause, "part" if parts else "side", RULE)


def _contract(context: Context, trade: ClearedTrade, side: Side, part: int) -> Contract:
    """A contract that stands. A late fact can have changed how much a closing one closed."""
    standing = _standing(trade, side, part)
    if is_house(standing.contract.account):
        cause = f"the {side} side of trade {trade.trade} is with the rest of the market, so it cannot be adjusted here"
        raise Refusal("invalid", cause, "side", RULE)
    contract, day = standing.contract, standing.entered_on
    if not contract.closing:
        return contract
    restatements = (each.event for each in context.about(contract.account, day, day, PositionRestated))
    own = (each for each in restatements if (each.restates, each.account) == (standing.entered_by, contract.account))
    closed = standing.closed_on_entry - sum(each.moves[0].long for each in own)
    return structs.replace(contract, closed=max(0, min(closed - standing.lots_ahead, contract.quantity)))


def _executions(context: Context, trade: ClearedTrade) -> Iterator[ClearedTrade]:
    """The trades behind a trade: an average has no longer a window than any of its sources."""
    if not trade.averaged_from:
        yield trade
    for source in trade.averaged_from:
        yield from _executions(context, standing_trade(context, source))


def _day_within_window(context: Context, trade: ClearedTrade, at: datetime, *, same_day: bool = False) -> date:
    """Until the next trading day's cutoff; a T+1 trade or an average, its own day's; a block, 30 minutes less."""
    state = context.state
    market = context.market
    rule = context.state.cite(RULE)
    product = terms_of(market, trade.series, trade.day)
    executions = list(_executions(context, trade))
    sessions = timetable.sessions(market, product, trade.day, fair=True)
    evening = any(all(made.at < each.opens for each in sessions) for made in executions)
    last = trade.day if same_day or evening else market.next_trading_day(product, trade.day)
    early = market.count("adjustment.block_minutes", at) * MINUTE * any(each.block for each in executions)
    if at > (latest := timetable.cutoff(product, last) - early):
        raise Refusal(
            "deadline",
            f"{'block ' * bool(early)}trade {trade.trade} could be adjusted until {spell(latest)}",
            "at",
            rule,
        )
    if at < trade.at:
        raise Refusal("order", f"trade {trade.trade} was not made until {spell(trade.at)}", "at", rule)
    if (becomes := lineage(market, trade.series, trade.at)[-1]) != trade.series:
        cause = f"{trade.series} has become {becomes}, so its lots move only by transfer_position"
        raise Refusal("order", cause, "trade", rule)
    require_open(market, "clearing", product, at)
    day = trade.day if at <= timetable.cutoff(product, trade.day) else last
    day = day if day > state.closed else market.next_trading_day(product, state.closed)
    if day > timetable.series_days(market, trade.series).expiry_day:
        raise Refusal("deadline", f"{trade.series} has expired", "trade", rule)
    return day


def _taken_back(context: Context, trade: ClearedTrade, contract: Contract) -> Move:
    """The move that undoes a contract. What was left in a daily account at the cutoff is now in the sink."""
    state, series = context.state, trade.series
    account = state.accounts[contract.account]
    entered = _standing(trade, contract.side, contract.part).entered_on
    if restriction := state.participants[account.participant].restriction:
        raise Refusal("barred", f"{restriction.cause}, so it adjusts no trade", "trade", restriction.rule)
    account = keeper(context, account, series, entered)
    (long, short) = undoing(contract)
    held = state.position(account.name, series).held()
    if account.gross and min(held[0] + long, held[1] + short) < 0:
        opened = -min(long, short)
        cause = f"{account.name} no longer holds the {opened} lots of trade {trade.trade}: they were closed or moved"
        raise Refusal("insufficient", cause, "trade", RULE)
    return Move(
        account.name,
        series,
        *((long, short) if account.gross else (long - short, 0)),
        contract.price,
        -contract.quantity,
        contract.fee,
    )


def _fee_in(context: Context, target: Account, trade: ClearedTrade, contract: Contract) -> Decimal:
    """A trade takes its fee with it, unless it enters or leaves an account that has an agreed one."""
    state, product = context.state, terms_of(context.market, trade.series, trade.day)
    if is_house(target.name):
        return ZERO
    if all(agreed_fee(state, each, product, trade.at) is None for each in (state.accounts[contract.account], target)):
        return contract.fee
    return fee_a_lot(state, target, product, contract.price, trade.at)


def _rebooked(
    context: Context,
    trade: ClearedTrade,
    old: Contract,
    target: Account,
    closing: bool,
    at: datetime,
    adjustment: Literal["transfer", "give-up", "open/close change"],
) -> TradeAdjusted:
    state = context.state
    series = trade.series
    day = _day_within_window(context, trade, at)
    day = max(day, _standing(trade, old.side, old.part).entered_on)
    out = _taken_back(context, trade, old)
    target = keeper(context, target, series, day)
    net = old.quantity if old.side == "buy" else -old.quantity
    fee = _fee_in(context, target, trade, old)
    into = traded(state, target, series, net, old.price, fee, closing, out)
    require_may_take(state, into, terms_of(context.market, series, day), context.now, "to")
    new = Contract.of(old.side, into, target.ncp, old.part)
    return TradeAdjusted(
        trade.trade,
        series,
        adjustment,
        old.account,
        target.name,
        (old,),
        (new,),
        moves=(out, into),
        **context.decided(state.cite(RULE), day),
    )


@decides(TransferTrade)
def transfer(context: Context, command: TransferTrade) -> Events:
    trade = standing_trade(context, command.trade)
    target = context.state.account(command.to, "to")
    contract = _contract(context, trade, command.side, command.part)
    if target.participant != owner(contract.account) or target.name == contract.account:
        cause = f"it must go to another account of {owner(contract.account)}'s; to anyone else, by give_up"
        raise Refusal("invalid", cause, "to", RULE)
    warn_of_trade(context, target)
    yield _rebooked(context, trade, contract, target, command.effect == "close", command.at, "transfer")


@decides(GiveUp)
def give_up(context: Context, command: GiveUp) -> Events:
    state = context.state
    trade = standing_trade(context, command.trade)
    target = account_or_market(state, command.to, "to")
    contract = _contract(context, trade, command.side, command.part)
    if target.participant == owner(contract.account):
        raise Refusal("invalid", "within one participant, a trade moves by transfer_trade", "to", RULE)
    side = command.trade, command.side, command.part
    if waiting := next((each for each in state.give_ups.values() if _offered(each) == side), None):
        raise Refusal("conflict", f"that side is already on offer, as transfer {waiting.transfer}", "trade", RULE)
    taken_up = _rebooked(context, trade, contract, target, False, command.at, "give-up")
    if is_house(target.name):  # the ledger cannot see it being taken up
        yield taken_up
        return
    day = taken_up.day
    warn_of_trade(context, target)
    yield TradeGivenUp(
        command.id, command.trade, contract.account, target.name, contract, **context.decided(state.cite(RULE), day)
    )


@decides(TakeUp)
def take_up(context: Context, command: TakeUp) -> Events:
    if not (offer := context.state.give_ups.get(command.transfer)):
        raise Refusal("unknown", f"no give-up {command.transfer} is waiting to be taken up", "transfer", RULE)
    trade, target = standing_trade(context, offer.trade), context.state.accounts[offer.target]
    contract = _contract(context, trade, offer.contract.side, offer.contract.part)
    yield _rebooked(context, trade, contract, target, command.effect == "close", command.at, "give-up")


@decides(RejectTransfer)
def reject(context: Context, command: RejectTransfer) -> Events:
    return _end_transfer(context, command.transfer, "rejected")


@decides(WithdrawTransfer)
def withdraw(context: Context, command: WithdrawTransfer) -> Events:
    return _end_transfer(context, command.transfer, "withdrawn")


def _end_transfer(context: Context, name: str, outcome: Literal["rejected", "withdrawn"]) -> Events:
    state, rule = context.state, context.state.cite("HKCC Proc. 1.4.3")
    if not (waiting := state.transfers.get(name) or state.give_ups.get(name)):
        raise Refusal("unknown", f"no transfer or give-up {name} is waiting", "transfer", rule)
    yield TransferEnded(name, waiting.source, waiting.target, outcome, **context.decided(rule))


@decides(ChangeEffect)
def change_effect(context: Context, command: ChangeEffect) -> Events:
    trade = standing_trade(context, command.trade)
    contract = _contract(context, trade, command.side, command.part)
    account = context.state.accounts[contract.account]
    if not account.gross or contract.closing == (command.effect == "close"):
        cause = f"it is already marked {command.effect}" if account.gross else f"{account.name} is a net account"
        raise Refusal("invalid", f"that would change nothing: {cause}", "effect", RULE)
    holder = context.state.accounts[_taken_back(context, trade, contract).account]
    yield _rebooked(context, trade, contract, holder, command.effect == "close", command.at, "open/close change")


@decides(SplitTrade)
def split(context: Context, command: SplitTrade) -> Events:
    trade = standing_trade(context, command.trade)
    old = _contract(context, trade, command.side, command.part)
    day = _day_within_window(context, trade, command.at)
    if len(command.quantities) < 2 or sum(command.quantities) != old.quantity:
        raise Refusal("invalid", f"two or more quantities must add up to {old.quantity}", "quantities", RULE)
    numbered = enumerate(command.quantities, trade.last_part + 1)
    parts = _sharing((structs.replace(old, part=number, quantity=lots) for number, lots in numbered), old.closed)
    yield TradeAdjusted(
        trade.trade,
        trade.series,
        "split",
        old.account,
        old.account,
        (old,),
        tuple(parts),
        **context.decided(context.state.cite(RULE), day),
    )


@decides(AverageTrades)
def average(context: Context, command: AverageTrades) -> Events:
    """The position does not move. What rounding leaves of the cost stays in this account if the new trade goes on."""
    if len(set(command.trades)) != len(command.trades) or len(command.trades) < 2:
        raise Refusal("invalid", "an average needs two or more different trades", "trades", RULE)
    sources = [standing_trade(context, each) for each in command.trades]
    contracts = [_contract(context, each, command.side, 0) for each in sources]
    day = max(_day_within_window(context, each, command.at, same_day=True) for each in sources)
    alike = {
        (each.series, each.day, contract.account, contract.fee)
        for each, contract in zip(sources, contracts, strict=True)
    }
    if len(alike) > 1 or any(each.closing for each in contracts):
        raise Refusal(
            "invalid", "they must be opening trades of one account, series and day, at one fee", "trades", RULE
        )
    series = sources[0].series
    account = contracts[0].account
    quantity = sum(each.quantity for each in contracts)
    cost: Decimal = sum((each.price * each.quantity for each in contracts), ZERO)
    price = plain(to_tick(cost / quantity, terms_of(context.market, series, day).tick / AVERAGE_PRECISION))
    stamp = context.decided(context.state.cite(RULE), day)
    for source, contract in zip(sources, contracts, strict=True):
        yield TradeAdjusted(
            source.trade, series, "average price", account, account, (contract,), (), (command.id,), **stamp
        )
    made = structs.replace(contracts[0], quantity=quantity, price=price)
    yield TradeAdjusted(command.id, series, "average price", account, account, (), (made,), command.trades, **stamp)
