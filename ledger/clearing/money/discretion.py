"""The house's discretion: paying or charging a sum, and cancelling an obligation."""

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.money.cash import exact_amount, require_asset
from ledger.clearing.money.obligations import raised_in
from ledger.model.command import Command
from ledger.model.event import Due, Posting
from ledger.model.money.discretion import Adjust, Adjusted, CancelObligation, ObligationWaived
from ledger.model.refusal import Refusal

RULE = "The house's decision"


def _reason(command: Command) -> str:
    if not command.note.strip():
        raise Refusal("missing", "a decision of the house's needs its reason, in `note`", "note")
    return command.note


@decides(Adjust)
def adjust(context: Context, command: Adjust) -> Events:
    state, asset, reason = context.state, command.asset, _reason(command)
    require_asset(state, asset)
    account = state.account(command.account).collateral
    other = state.account(command.against, "against").collateral if command.against else state.house("adjustments")
    if not (amount := exact_amount(command.amount, asset)):
        raise Refusal("invalid", "an adjustment of 0 would change nothing", "amount")
    if other == account:
        raise Refusal("invalid", f"both accounts keep their money in {account}", "against")
    if command.event and command.event >= state.seq:
        raise Refusal("unknown", f"there is no event {command.event}", "event")
    posting = Posting(account, other, asset, amount, "adjustment", f"{amount:f}")
    basis = (command.event,) if command.event else ()
    yield Adjusted(account, other, asset, amount, reason, postings=(posting,), basis=basis, **context.decided(RULE))


@decides(CancelObligation)
def cancel(context: Context, command: CancelObligation) -> Events:
    name, reason = command.obligation, _reason(command)
    owed = next((each[name] for each in context.state.obligations.values() if name in each), None)
    if not owed:
        raise Refusal(
            "unknown", f"no obligation {name} is outstanding; `obligations` gives each one's id", "obligation"
        )
    obligation = owed.obligation
    if obligation.delivery:
        cause = (
            f"{name} is one leg of delivery {obligation.delivery}, and ends with it; `adjust` can settle it in money"
        )
        raise Refusal("barred", cause, "obligation")
    amount = exact_amount(command.amount or owed.outstanding, obligation.asset)
    if amount > owed.outstanding:
        raise Refusal("insufficient", f"only {obligation.asset} {owed.outstanding} of it is outstanding", "amount")
    dues, basis = (Due("cancelled", obligation, -amount, owed.due),), (raised_in(obligation),)
    stamp = context.decided(RULE)
    yield ObligationWaived(obligation.account, name, obligation.asset, amount, reason, dues=dues, basis=basis, **stamp)
