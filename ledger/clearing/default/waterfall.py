"""The waterfall and replenishment. The order of the layers is a parameter, and an assumption."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TypeAlias

from ledger.clearing import fund
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Member, State
from ledger.clearing.default.declaration import require_nothing_open
from ledger.clearing.money import obligations
from ledger.model.amounts import BASE_CURRENCY, ZERO, pro_rata
from ledger.model.default.declaration import AllocateLoss, LayerApplied, LossMet, ShareTaken
from ledger.model.event import Due, Posting
from ledger.model.fund.deposits import ReplenishFund, ShareRequired
from ledger.model.money.cash import ObligationsCancelled
from ledger.model.refusal import Refusal

Sources: TypeAlias = dict[tuple[str, str], Decimal]  # what each (participant, kind of deposit) can give

RULE = "HKCC Rule 706, as assumed"
OWN_LAYERS = ("house_surplus", "defaulter")
# Where each layer's money comes from, if not from the fund.
CONTRAS = {"assessment": "assessments", "uncovered": "uncovered"}


@evolves(ShareTaken)
def _assessed(state: State, event: ShareTaken) -> None:
    if event.layer == fund.ASSESSMENT:
        assessed = state.defaults.assessed
        assessed[event.participant] = assessed.get(event.participant, ZERO) + event.amount


def declared_defaulter(state: State, name: str) -> Member:
    participant = state.participant(name)
    if participant.code not in state.defaults.declared:
        raise Refusal("order", f"{participant.code} has not been declared in default", "participant", RULE)
    return participant


def _debits(state: State, defaulter: Member) -> dict[str, Decimal]:
    """By collateral account, in HKD. One client's surplus meets nobody else's debit."""
    house, debits = f"{defaulter.code}/house", {}
    for account in defaulter.accounts:
        balances = state.balances.get(account, {})
        if balances.get(BASE_CURRENCY, ZERO) < 0:
            debits[account] = -balances[BASE_CURRENCY]
    for account in defaulter.accounts:
        needed = account in debits or (bool(debits) and account == house)
        for asset, amount in state.balances.get(account, {}).items():
            if asset != BASE_CURRENCY and (amount < 0 or (amount > 0 and needed)):
                cause = f"{account} has {asset} {amount}; sell_collateral turns it into HKD first"
                raise Refusal("order", cause, "participant", RULE)
    return debits


def _sources(context: Context, defaulter: str, layer: str) -> Sources:
    state = context.state
    survivors = [each.code for each in fund.members(state)]
    if layer == "house_surplus":
        return {(defaulter, ""): max(ZERO, state.balance(f"{defaulter}/house", BASE_CURRENCY))}
    if layer == "defaulter":
        return {(defaulter, kind): fund.held(state, kind, defaulter) for kind in fund.DEPOSITS}
    if layer in ("interest", "house"):
        return {("", layer): fund.held(state, layer)}
    if layer in fund.DEPOSITS:
        return {(name, layer): fund.held(state, layer, name) for name in survivors}
    cap, defaults = context.market.number("default.assessment_cap", context.as_of), state.defaults
    return {
        (name, ""): max(ZERO, fund.in_hkd(cap * defaults.deposits.get(name, ZERO)) - defaults.assessed.get(name, ZERO))
        for name in survivors
    }


@decides(AllocateLoss)
def allocate(context: Context, command: AllocateLoss) -> Events:
    state = context.state
    defaulter = declared_defaulter(state, command.participant)
    require_nothing_open(state, defaulter, RULE)
    debits = _debits(state, defaulter)
    left = sum(debits.values(), ZERO)
    first = state.seq + 1
    if not left:
        context.warn(f"{defaulter.code} owes nothing, so no loss was allocated")
    for layer in (*context.market.text("default.layers", context.as_of).split(), "uncovered"):
        sources = {("", ""): left} if layer == "uncovered" else _sources(context, defaulter.code, layer)
        if amount := min(left, sum(sources.values(), ZERO)):
            left -= amount
            yield LayerApplied(defaulter.code, layer, amount, left, **context.decided(RULE))
            yield from _take(context, defaulter.code, layer, amount, sources)
    layers = tuple(each.seq for each in context.records if each.seq >= first and isinstance(each.event, LayerApplied))
    for account, debit in debits.items():
        posting = Posting(account, state.house("default"), BASE_CURRENCY, debit, "default", f"{debit}")
        calls = _calls_cancelled(state, account)
        yield LossMet(
            defaulter.code, account, debit, postings=(posting,), dues=calls, basis=layers, **context.decided(RULE)
        )
    for account in defaulter.accounts:
        if calls := _calls_cancelled(state, account):  # for margin on positions that have gone
            yield ObligationsCancelled(account, dues=calls, **context.decided(RULE))


def _calls_cancelled(state: State, account: str) -> tuple[Due, ...]:
    return tuple(
        obligations.cancelled(each) for each in state.owed(account) if each.obligation.kind in obligations.CALLS
    )


def share_working(amount: Decimal, weights: Mapping[tuple[str, str], Decimal], key: tuple[str, str]) -> str:
    return (
        f"{amount} x {weights[key]} / {sum(weights.values())}" if sum(map(bool, weights.values())) > 1 else f"{amount}"
    )


def _take(context: Context, defaulter: str, layer: str, amount: Decimal, sources: Sources) -> Events:
    state, basis = context.state, (context.state.seq,)
    source = f"{defaulter}/house" if layer == "house_surplus" else state.house(CONTRAS.get(layer, "fund"))
    for (name, kind), share in pro_rata(amount, sources).items():
        if share:
            working = share_working(amount, sources, (name, kind))
            posting = Posting(source, state.house("default"), BASE_CURRENCY, -share, "default", f"-{working}")
            dues: tuple[Due, ...] = (
                (fund.fund_call(context, name, layer, share, working),) if layer == fund.ASSESSMENT else ()
            )
            change = -share if kind else ZERO
            yield ShareTaken(
                defaulter,
                layer,
                share,
                participant=name,
                kind=kind,
                change=change,
                postings=(posting,),
                dues=dues,
                basis=basis,
                **context.decided(RULE),
            )


@decides(ReplenishFund)
def replenish(context: Context, command: ReplenishFund) -> Events:
    state = context.state
    for participant in fund.members(state):
        for kind in fund.DEPOSITS:
            required = state.fund.required.get(kind, {}).get(participant.code, ZERO)
            used = any(each.borne.get(kind, {}).get(participant.code) for each in state.defaults.declared.values())
            if used and required > fund.held(state, kind, participant.code):
                dues = fund.top_up(context, participant.code, kind, required, f"required {required}")
                yield ShareRequired(
                    participant=participant.code, kind=kind, required=required, dues=dues, **context.decided(RULE)
                )
