"""Taking on collateral that was held before the ledger began. No rule covers this."""

from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.money.cash import exact_amount, from_bank, require_asset
from ledger.clearing.participants.own_books import account_within
from ledger.model.money.cash import BalanceTakenOn, OpeningBalance
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN

RULE = "Opening balance: held before the ledger began"


@evolves(BalanceTakenOn)
def _taken_on(state: State, event: BalanceTakenOn) -> None:
    if state.closed_at == ORIGIN:
        state.money.taken_on.setdefault(event.account, {}).setdefault(event.asset, event.day)


@decides(OpeningBalance)
def take_on(context: Context, command: OpeningBalance) -> Events:
    state, asset = context.state, command.asset
    require_asset(state, asset)
    named = account_within(state, command.participant, command.account, command.at)
    account, amount = named.collateral, exact_amount(command.amount, asset)
    if not amount:
        return
    if restriction := named.restriction:
        raise Refusal("barred", f"{restriction.cause}, so {account} takes nothing on", "account", restriction.rule)
    if command.at >= state.closed_at > ORIGIN:
        context.warn(f"an opening balance is from before the ledger began, and {state.closed} is already closed")
    if named.name == account and state.balance(account, asset):  # others can share it, and each has a line
        context.warn(f"{account} already has {asset} in this ledger, and the opening balance is added to that")
    posting = from_bank(state, account, asset, amount, "opening")
    yield BalanceTakenOn(account, asset, amount, postings=(posting,), **happened(command.at, RULE))
