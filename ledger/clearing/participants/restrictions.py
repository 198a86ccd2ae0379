"""What a participant or an account may no longer do, after a default, a resignation or a termination."""

from datetime import datetime

from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Account, Porting, Restriction, State
from ledger.model.calendar import Product
from ledger.model.default.declaration import AccountPorted, DefaultDeclared, Resigned
from ledger.model.default.termination import ENDING, TerminationDeclared
from ledger.model.event import Move, sides
from ledger.model.refusal import Refusal


def _restrict(state: State, participant: str, restriction: Restriction) -> None:
    holder = state.participants[participant]
    holder.restriction = restriction
    for account in (state.accounts[name] for name in holder.accounts):
        if not account.ended:
            account.restriction = restriction


@evolves(DefaultDeclared)
def _defaulted(state: State, event: DefaultDeclared) -> None:
    earlier = state.participants[event.participant].restriction
    total = bool(earlier and earlier.total)  # a default does not undo a termination
    cause = f"{event.participant} is in default"
    _restrict(state, event.participant, Restriction(event.at, cause, event.rule, total=total))


@evolves(Resigned)
def _resigned(state: State, event: Resigned) -> None:
    cause = f"{event.participant} has resigned"
    _restrict(state, event.participant, Restriction(event.at, cause, event.rule, total=True, may_withdraw=True))


@evolves(TerminationDeclared)
def _terminated(state: State, event: TerminationDeclared) -> None:
    for name in terminated_by(state, event):
        cause = f"{name}'s contracts were terminated on {event.day}"
        _restrict(state, name, Restriction(event.at, cause, ENDING, total=True))


def terminated_by(state: State, event: TerminationDeclared) -> list[str]:
    """The clearing participants whose contracts end."""
    return [name for name, each in state.participants.items() if event.covers(name) and each.category != "NCP"]


@evolves(AccountPorted)
def _ported(state: State, event: AccountPorted) -> None:
    source = state.accounts[event.source]
    source.ported = Porting(event.target, event.at, source.collateral)
    for account in state.accounts.values():
        # An account that was ported earlier goes wherever the one that pays for it goes.
        if account is source or (account.collateral == event.source and account.ended):
            account.collateral = event.collateral
    cause = f"{event.source} was ported to {event.target} after a default"
    source.restriction = Restriction(event.at, cause, event.rule, total=True)


def restriction_at(state: State, account: Account, at: datetime) -> Restriction | None:
    """What bars a fact of some moment. One from before a porting follows it, if it still has somewhere to go."""
    if not account.ported or at >= account.ported.at:
        return account.restriction
    successor = state.accounts[state.successor(account.name)]
    if successor.ended:
        return successor.restriction
    declared = state.defaults.declared[account.participant].declared_at
    return Restriction(
        declared, f"{account.participant} is in default", account.restriction.rule if account.restriction else ""
    )


def require_may_take(state: State, move: Move, product: Product, at: datetime, field: str) -> None:
    """Whether an account may take on a move that has not been folded yet."""
    if not (account := state.accounts.get(move.account)):
        return  # the rest of the market takes anything
    participant = state.participants[account.participant]
    restriction = restriction_at(state, account, at)
    long, short = state.position(state.successor(move.account), move.series).total()
    opens = any(
        new > old for old, new in zip(sides(long, short), sides(long + move.long, short + move.short), strict=True)
    )
    if restriction and (restriction.total or (opens and at >= restriction.since)):
        effect = "takes nothing more" if restriction.total else "opens nothing more"
        raise Refusal("barred", f"{restriction.cause}, so {account.name} {effect}", field, restriction.rule)
    if product.holiday_trading and not participant.holiday_trading and opens:
        cause = f"{participant.code} is not approved for holiday trading, so it may not clear {product.code} on any day"
        raise Refusal("barred", cause, field, "HKCC Rule 322")
    if product.settlement == "metal" and participant.barred_from_metals and opens:
        raise Refusal("barred", f"{participant.code} is barred from opening metal positions", field, "HKCC Rule 606B")
