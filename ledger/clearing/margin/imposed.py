"""Margin that the house imposes: at its discretion (HKCC Rule 411), or on a block trade (Rule 411A)."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import partial

from msgspec import structs

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Owed, State
from ledger.clearing.margin.revision import Part, revised
from ledger.clearing.money import cash, obligations
from ledger.clearing.trades import registration
from ledger.model.amounts import MINOR_UNITS, ZERO
from ledger.model.closing.close import DayClosed
from ledger.model.default.declaration import AccountPorted
from ledger.model.default.termination import TerminationDeclared
from ledger.model.event import Event, owner
from ledger.model.margin import AdditionalMargin, BlockMarginResolved, MarginAssessed, MarginImposed
from ledger.model.refusal import Refusal
from ledger.model.times import INSTANT, MINUTE

DISCRETION, BLOCK = "HKCC Rule 411", ("HKCC Rule 411A", "SEOCH Rule 202(3)")


@evolves(MarginImposed)
def _imposed(state: State, event: MarginImposed) -> None:
    imposed, key = state.risk.imposed.setdefault(event.account, {}), f"{event.asset} {event.trade}"
    if event.amount:
        imposed[key] = event
    else:
        imposed.pop(key, None)
    if event.trade and event.amount:
        state.risk.blocks[f"{event.account} {event.trade}"] = state.seq, event


@evolves(BlockMarginResolved)
def _resolved(state: State, event: BlockMarginResolved) -> None:
    del state.risk.blocks[f"{event.account} {event.trade}"]


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    """Ordinary margin has taken the block trades over."""
    for account, imposed in state.risk.imposed.items():
        state.risk.imposed[account] = {key: each for key, each in imposed.items() if not each.trade}


@evolves(AccountPorted)
def _ported(state: State, event: AccountPorted) -> None:
    for key, each in state.risk.imposed.pop(event.source, {}).items():
        imposed = state.risk.imposed.setdefault(event.target, {})
        amount = each.amount + (imposed[key].amount if key in imposed else ZERO)
        imposed[key] = structs.replace(each, account=event.target, amount=amount)


@evolves(TerminationDeclared)
def _terminated(state: State, event: TerminationDeclared) -> None:
    state.risk.imposed = {name: each for name, each in state.risk.imposed.items() if not event.covers(owner(name))}


@decides(AdditionalMargin)
def impose(context: Context, command: AdditionalMargin) -> Events:
    state, asset = context.state, command.asset
    if asset not in MINOR_UNITS:
        raise Refusal("unknown", f"margin is in one of {', '.join(MINOR_UNITS)}", "asset")
    account = state.account(command.account)
    rule = state.cite(*BLOCK) if command.trade else state.cite(DISCRETION)
    if command.trade and not _is_open_block(context, command.trade, account.name):
        cause = f"{command.trade} is not a block trade of {account.name}'s in a day still open"
        raise Refusal("invalid", cause, "trade", rule)
    if account.restriction and account.restriction.total:
        raise Refusal("barred", account.restriction.cause, "account", account.restriction.rule)
    amount = cash.exact_amount(command.amount, asset)
    stamp = context.decided(rule)
    event = MarginImposed(
        account.name, "block" if command.trade else "discretionary", asset, amount, command.trade, **stamp
    )
    yield from _set(context, event)
    due = context.now + context.market.count("intraday.minutes", context.as_of) * MINUTE
    yield from cash.call(context, account.collateral, "intraday", due, rule, only=[asset])


def _is_open_block(context: Context, name: str, account: str) -> bool:
    trade = registration.standing_trade(context, name)
    return trade.block and account in (trade.buyer, trade.seller) and trade.day > context.state.closed


def _set(context: Context, event: MarginImposed) -> Events:
    yield event
    state, account, kind = context.state, event.account, event.kind
    totals = defaultdict[str, Decimal](Decimal)
    for each in (each for each in state.risk.imposed[account].values() if each.kind == kind):
        totals[each.asset] += each.amount
    parts = [Part(asset, kind, total, f"{kind} margin {total}") for asset, total in totals.items()]
    margins, stamp = revised(state, account, [kind], parts), context.decided(event.rule)
    yield MarginAssessed(account, state.collateral_of(account), margins, basis=(state.seq,), **stamp)


def _call_for(state: State, seq: int, event: MarginImposed) -> list[Owed]:
    """The call that the imposition brought: after it come an assessment, and a call for each currency."""
    owed = obligations.payable(state, state.collateral_of(event.account), event.asset, ["intraday"])
    return [each for each in owed if seq < obligations.raised_in(each.obligation) <= seq + 1 + len(MINOR_UNITS)][:1]


@agenda(80)
def block_deadlines(state: State) -> Iterator[Deadline]:
    for seq, event in state.risk.blocks.values():
        unpaid = _call_for(state, seq, event)
        yield unpaid[0].due + INSTANT if unpaid else state.clock, partial(_resolve, event=event, unpaid=unpaid)


def _resolve(context: Context, event: MarginImposed, unpaid: list[Owed]) -> Events:
    """A block whose special margin is not paid in time is deleted, as if it had never been executed."""
    state, stamp = context.state, context.decided(event.rule)
    if state.accounts[event.account].ported:  # the receiver has taken over the margin, and has a call of its own
        yield BlockMarginResolved(event.account, event.trade, "ported", **stamp)
        return
    # The other side's failure to pay may have deleted it already.
    gone = registration.known_trade(context, event.trade).status == "cancelled"
    deletion: list[Event] = []
    if unpaid and not gone:
        with suppress(Refusal):  # it has been settled since, and the call stands
            deletion = list(registration.cancellation(context, event.trade, event.rule))
    lifted = gone or bool(deletion)
    dues = tuple(map(obligations.cancelled, unpaid)) if lifted else ()
    yield BlockMarginResolved(event.account, event.trade, "not paid" if unpaid else "paid", dues=dues, **stamp)
    yield from deletion
    if lifted and f"{event.asset} {event.trade}" in state.risk.imposed.get(event.account, {}):
        yield from _set(context, structs.replace(event, amount=ZERO, **stamp))
