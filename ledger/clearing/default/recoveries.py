"""What is recovered from a defaulter goes back to those who bore its loss."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from ledger.clearing import fund
from ledger.clearing.core.context import Context, Events, decides, follows_up
from ledger.clearing.core.state import State
from ledger.clearing.default.waterfall import CONTRAS, OWN_LAYERS, RULE, declared_defaulter, share_working
from ledger.clearing.money import cash, obligations
from ledger.model.amounts import BASE_CURRENCY, ZERO, pro_rata
from ledger.model.default.aggregate import Default
from ledger.model.default.declaration import Recover, Recovered, ShareRepaid
from ledger.model.event import Event, Posting
from ledger.model.refusal import Refusal


def _borne_by_others(state: State, defaulter: str) -> dict[str, dict[str, Decimal]]:
    borne = state.defaults.declared[defaulter].borne
    return {layer: dict(shares) for layer, shares in borne.items() if layer not in OWN_LAYERS}


def _still_lost(state: State, defaulter: str) -> Decimal:
    return sum((amount for shares in _borne_by_others(state, defaulter).values() for amount in shares.values()), ZERO)


@decides(Recover)
def recover(context: Context, command: Recover) -> Events:
    state, amount = context.state, cash.exact_amount(command.amount, BASE_CURRENCY)
    defaulter = declared_defaulter(state, command.participant).code
    if amount > (lost := _still_lost(state, defaulter)):
        raise Refusal("invalid", f"only HKD {lost} of {defaulter}'s loss is still borne by others", "amount", RULE)
    receipt = Posting(state.house("default"), state.house("bank"), BASE_CURRENCY, amount, "recovery", f"{amount}")
    yield Recovered(defaulter, defaulter, amount, postings=(receipt,), **context.decided(RULE))
    yield from _repay(context, defaulter, amount)


@follows_up(37)
def recover_from_collateral(context: Context, events: Sequence[Event]) -> Events:
    """HKD that reaches a defaulter's account after the waterfall goes back to those who bore its loss."""
    state = context.state
    for defaulter, default in state.defaults.declared.items():
        for account in state.participants[defaulter].accounts if default.loss else ():
            amount = min(state.balance(account, BASE_CURRENCY), _still_lost(state, defaulter))
            if amount > 0 and (amount := min(amount, _answers_for(context, default, account))) > 0:
                taken = Posting(account, state.house("default"), BASE_CURRENCY, -amount, "default", f"-{amount}")
                yield Recovered(defaulter, defaulter, amount, postings=(taken,), **context.decided(RULE))
                yield from _repay(context, defaulter, amount)


def _answers_for(context: Context, default: Default, account: str) -> Decimal:
    """A client's money meets only its own account's loss. The house account's meets any, as it would have then."""
    layers = context.market.text("default.layers", context.now).split()
    if account == f"{default.defaulter}/house" and "house_surplus" in layers:
        return sum(default.loss.values(), ZERO)
    earlier = (each.event for each in context.about(account, date.min, date.max, Recovered))
    return default.loss.get(account, ZERO) - sum((each.amount for each in earlier), ZERO)


def _repay(context: Context, defaulter: str, left: Decimal) -> Events:
    """The last layer to have paid is the first to be repaid. The defaulter's own get nothing."""
    state, basis = context.state, (context.state.seq,)
    order = [*context.market.text("default.layers", context.now).split(), "uncovered"]
    borne = _borne_by_others(state, defaulter)
    for layer in sorted(borne, key=lambda each: order.index(each) if each in order else 0, reverse=True):
        weights = {(name, layer): amount for name, amount in borne[layer].items()}
        amount = min(left, sum(weights.values(), ZERO))
        left -= amount
        for key, share in pro_rata(amount, weights).items():
            if share:
                yield _repaid(context, defaulter, *key, share, share_working(amount, weights, key), basis)


def _restored(state: State, name: str, layer: str, share: Decimal) -> Decimal:
    """How much of a repayment the fund takes: of a deposit, only what it still lacks and has not been called for."""
    if layer not in fund.DEPOSITS:
        return ZERO if layer in CONTRAS else share
    calls = (each for each in fund.called_for(state, name, layer) if each.obligation.direction == "pay")
    required = state.fund.required.get(layer, {}).get(name, share)
    return max(ZERO, min(share, required - fund.held(state, layer, name) - obligations.outstanding(calls)))


def _repaid(
    context: Context, defaulter: str, name: str, layer: str, share: Decimal, working: str, basis: tuple[int, ...]
) -> ShareRepaid:
    """Into the fund; but to the house collateral account if it was no deposit, or has been replenished since."""
    state = context.state
    restored = _restored(state, name, layer, share)
    targets = (
        (state.house("fund"), restored),
        (f"{name}/house" if name else state.house("uncovered"), share - restored),
    )
    postings = tuple(
        Posting(
            target, state.house("default"), BASE_CURRENCY, part, "recovery", working if part == share else f"{part}"
        )
        for target, part in targets
        if part
    )
    kind = "" if layer in CONTRAS else layer
    return ShareRepaid(
        defaulter,
        layer,
        share,
        participant=name,
        kind=kind,
        change=restored,
        postings=postings,
        basis=basis,
        **context.decided(RULE),
    )
