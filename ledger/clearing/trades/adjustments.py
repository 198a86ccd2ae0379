"""Trade adjustments (HKCC Proc. 1.4.1). They take effect when they are made; the next close moves the variation."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct, structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import Account, State
from ledger.clearing.participants.admission import require_may_take
from ledger.clearing.trades.positions import keeper
from ledger.clearing.trades.registration import trade_stream, traded
from ledger.model.amounts import ZERO, plain, to_tick
from ledger.model.event import Event, Move, Record, owner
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
from ledger.model.trades.positions import PositionRestated, RejectTransfer, TransferEnded, WithdrawTransfer
from ledger.model.trades.registration import Contract, Side, TradeNovated

RULE = "HKCC Proc. 1.4.1"
AVERAGE_PRECISION = 100  # an average price is kept to a hundredth of a tick


class Standing(Struct):
    """A trade as its adjustments have left it."""

    trade: str
    series: str
    origin: Event  # its novation, or the average that made it
    contracts: dict[tuple[Side, int], tuple[Contract, date]]  # each with the day on which it entered its account
    parts: int = 0


@evolves(TradeGivenUp)
def _given_up(state: State, event: TradeGivenUp) -> None:
    state.give_ups[event.transfer] = event


@evolves(TradeAdjusted)
def _adjusted(state: State, event: TradeAdjusted) -> None:
    ended = {(event.trade, each.side, each.part) for each in event.ended}
    state.give_ups = {name: each for name, each in state.give_ups.items() if _offered(each) not in ended}


def _offered(offer: TradeGivenUp) -> tuple[str, Side, int]:
    return offer.trade, offer.contract.side, offer.contract.part


def _standing(context: Context, trade: str) -> Standing:
    return _folded(context, trade, trade_stream(context, trade))


def as_now_known(context: Context, adjustment: TradeAdjusted, seq: int) -> Contract:
    """The contract that an adjustment took back, with what it had closed as late facts have left that."""
    earlier = [each for each in context.stream(f"trade/{adjustment.trade}") if each.seq < seq]
    return _contract(_folded(context, adjustment.trade, earlier), adjustment.ended[0].side, adjustment.ended[0].part)


def _folded(context: Context, trade: str, records: Sequence[Record[Event]]) -> Standing:
    steps = [(each.seq, each.event) for each in records if isinstance(each.event, TradeNovated | TradeAdjusted)]
    first = steps[0][1]
    found = Standing(trade, first.series if isinstance(first, TradeAdjusted) else first.moves[0].series, first, {})
    for seq, event in steps:
        ended = [found.contracts.pop((each.side, each.part)) for each in getattr(event, "ended", ())]
        opened = event.opened if isinstance(event, TradeAdjusted) else event.contracts()
        if event.moves or not ended:
            made = [(_restated(context, each, seq, event.day), event.day) for each in opened]
        else:
            made = [(each, ended[0][1]) for each in _sharing(opened, ended[0][0].closed)]
        found.contracts |= {(each.side, each.part): (each, day) for each, day in made}
        found.parts = max([found.parts, *(each.part for each in opened)])
    return found


def _restated(context: Context, contract: Contract, seq: int, day: date) -> Contract:
    """A late fact can change how much a closing trade closed."""
    if not contract.closing:
        return contract
    found = context.about(contract.account, day, day, PositionRestated)
    mine = (each.event for each in found if (each.event.restates, each.event.account) == (seq, contract.account))
    closed = contract.closed - sum(each.moves[0].long for each in mine)
    return structs.replace(contract, closed=max(0, min(closed, contract.quantity)))


def _sharing(parts: Iterable[Contract], closed: int) -> Iterator[Contract]:
    """The first parts of a split are those that closed."""
    for part in parts:
        yield structs.replace(part, closed=min(closed, part.quantity))
        closed = max(0, closed - part.quantity)


def undoing(contract: Contract) -> tuple[int, int]:
    """The change to each side of a gross position that takes a contract out of it."""
    opened = contract.quantity - contract.closed
    return (-opened, contract.closed) if contract.side == "buy" else (contract.closed, -opened)


def _contract(standing: Standing, side: Side, part: int) -> Contract:
    if (side, part) not in standing.contracts:
        parts = ", ".join(str(number) for each, number in standing.contracts if each == side)
        left = f"its parts are {parts}" if parts else "that side has gone into an average price, or never was one"
        raise Refusal(
            "unknown", f"trade {standing.trade} has no {side} part {part}: {left}", "part" if parts else "side", RULE
        )
    return standing.contracts[side, part][0]


def _executions(context: Context, origin: Event) -> Iterator[TradeNovated]:
    """The trades behind a trade: an average has no longer a window than any of its sources."""
    if isinstance(origin, TradeNovated):
        yield origin
    for source in getattr(origin, "averaged", ()):
        yield from _executions(context, _standing(context, source).origin)


def _day_within_window(context: Context, standing: Standing, at: datetime, *, same_day: bool = False) -> date:
    """Until the next trading day's cutoff; a T+1 trade or an average, its own day's; a block, 30 minutes less."""
    state, market, origin, rule = context.state, context.market, standing.origin, context.state.cite(RULE)
    product = terms_of(market, standing.series, origin.day)
    executions = list(_executions(context, origin))
    sessions = timetable.sessions(market, product, origin.day, fair=True)
    evening = any(all(made.at < each.opens for each in sessions) for made in executions)
    last = origin.day if same_day or evening else market.next_trading_day(product, origin.day)
    early = market.count("adjustment.block_minutes", at) * MINUTE * any(each.block for each in executions)
    if at > (latest := timetable.cutoff(product, last) - early):
        raise Refusal(
            "deadline",
            f"{'block ' * bool(early)}trade {standing.trade} could be adjusted until {spell(latest)}",
            "at",
            rule,
        )
    if at < origin.at:
        raise Refusal("order", f"trade {standing.trade} was not made until {spell(origin.at)}", "at", rule)
    require_open(market, "clearing", product, at)
    day = origin.day if at <= timetable.cutoff(product, origin.day) else last
    day = day if day > state.closed else market.next_trading_day(product, state.closed)
    if day > timetable.series_days(market, standing.series).expiry_day:
        raise Refusal("deadline", f"{standing.series} has expired", "trade", rule)
    return day


def _taken_back(context: Context, standing: Standing, contract: Contract) -> Move:
    """The move that undoes a contract. What was left in a daily account at the cutoff is now in the sink."""
    state, series = context.state, standing.series
    account, entered = state.accounts[contract.account], standing.contracts[contract.side, contract.part][1]
    if restriction := state.participants[account.participant].restriction:
        raise Refusal("barred", f"{restriction.cause}, so it adjusts no trade", "trade", restriction.rule)
    account = keeper(context, account, series, entered)
    (long, short), held = undoing(contract), state.position(account.name, series).held()
    if account.gross and min(held[0] + long, held[1] + short) < 0:
        opened = -min(long, short)
        cause = f"{account.name} no longer holds the {opened} lots of trade {standing.trade}: they were closed or moved"
        raise Refusal("insufficient", cause, "trade", RULE)
    return Move(
        account.name,
        series,
        *((long, short) if account.gross else (long - short, 0)),
        contract.price,
        -contract.quantity,
        contract.fee,
    )


def _rebooked(
    context: Context,
    standing: Standing,
    old: Contract,
    target: Account,
    closing: bool,
    at: datetime,
    adjustment: Literal["transfer", "give-up", "open/close change"],
) -> TradeAdjusted:
    state, series, day = context.state, standing.series, _day_within_window(context, standing, at)
    day = max(day, standing.contracts[old.side, old.part][1])
    out, target = _taken_back(context, standing, old), keeper(context, target, series, day)
    into = traded(
        state, target, series, old.quantity * (1 if old.side == "buy" else -1), old.price, old.fee, closing, out
    )
    require_may_take(state, into, terms_of(context.market, series, day), context.now, "to")
    new = Contract.of(old.side, into, target.ncp, old.part)
    return TradeAdjusted(
        standing.trade,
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
    standing, target = _standing(context, command.trade), context.state.account(command.to, "to")
    contract = _contract(standing, command.side, command.part)
    if target.participant != owner(contract.account) or target.name == contract.account:
        cause = f"it must go to another account of {owner(contract.account)}'s; to anyone else, by give_up"
        raise Refusal("invalid", cause, "to", RULE)
    yield _rebooked(context, standing, contract, target, command.effect == "close", command.at, "transfer")


@decides(GiveUp)
def give_up(context: Context, command: GiveUp) -> Events:
    state, standing, target = context.state, _standing(context, command.trade), context.state.account(command.to, "to")
    contract = _contract(standing, command.side, command.part)
    if target.participant == owner(contract.account):
        raise Refusal("invalid", "within one participant, a trade moves by transfer_trade", "to", RULE)
    side = command.trade, command.side, command.part
    if waiting := next((each for each in state.give_ups.values() if _offered(each) == side), None):
        raise Refusal("conflict", f"that side is already on offer, as transfer {waiting.transfer}", "trade", RULE)
    day = _rebooked(context, standing, contract, target, False, command.at, "give-up").day
    yield TradeGivenUp(
        command.id, command.trade, contract.account, target.name, contract, **context.decided(state.cite(RULE), day)
    )


@decides(TakeUp)
def take_up(context: Context, command: TakeUp) -> Events:
    if not (offer := context.state.give_ups.get(command.transfer)):
        raise Refusal("unknown", f"no give-up {command.transfer} is waiting to be taken up", "transfer", RULE)
    standing, target = _standing(context, offer.trade), context.state.accounts[offer.target]
    contract = _contract(standing, offer.contract.side, offer.contract.part)
    yield _rebooked(context, standing, contract, target, command.effect == "close", command.at, "give-up")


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
    standing = _standing(context, command.trade)
    contract = _contract(standing, command.side, command.part)
    account = context.state.accounts[contract.account]
    if not account.gross or contract.closing == (command.effect == "close"):
        cause = f"it is already marked {command.effect}" if account.gross else f"{account.name} is a net account"
        raise Refusal("invalid", f"that would change nothing: {cause}", "effect", RULE)
    holder = context.state.accounts[_taken_back(context, standing, contract).account]
    yield _rebooked(context, standing, contract, holder, command.effect == "close", command.at, "open/close change")


@decides(SplitTrade)
def split(context: Context, command: SplitTrade) -> Events:
    standing = _standing(context, command.trade)
    old, day = _contract(standing, command.side, command.part), _day_within_window(context, standing, command.at)
    if len(command.quantities) < 2 or sum(command.quantities) != old.quantity:
        raise Refusal("invalid", f"two or more quantities must add up to {old.quantity}", "quantities", RULE)
    numbered = enumerate(command.quantities, standing.parts + 1)
    parts = _sharing((structs.replace(old, part=number, quantity=lots) for number, lots in numbered), old.closed)
    yield TradeAdjusted(
        standing.trade,
        standing.series,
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
    sources = [_standing(context, each) for each in command.trades]
    contracts = [_contract(each, command.side, 0) for each in sources]
    day = max(_day_within_window(context, each, command.at, same_day=True) for each in sources)
    alike = {
        (each.series, each.origin.day, contract.account, contract.fee)
        for each, contract in zip(sources, contracts, strict=True)
    }
    if len(alike) > 1 or any(each.closing for each in contracts):
        raise Refusal(
            "invalid", "they must be opening trades of one account, series and day, at one fee", "trades", RULE
        )
    series, account, quantity = sources[0].series, contracts[0].account, sum(each.quantity for each in contracts)
    cost: Decimal = sum((each.price * each.quantity for each in contracts), ZERO)
    price = plain(to_tick(cost / quantity, terms_of(context.market, series, day).tick / AVERAGE_PRECISION))
    stamp = context.decided(context.state.cite(RULE), day)
    for source, contract in zip(sources, contracts, strict=True):
        yield TradeAdjusted(
            source.trade, series, "average price", account, account, (contract,), (), (command.id,), **stamp
        )
    made = structs.replace(contracts[0], quantity=quantity, price=price)
    yield TradeAdjusted(command.id, series, "average price", account, account, (), (made,), command.trades, **stamp)
