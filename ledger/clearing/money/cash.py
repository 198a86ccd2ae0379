"""Deposits and calls (HKCC Proc. 2.1 and 2.7)."""

from collections.abc import Container, Sequence
from datetime import date, datetime
from decimal import Decimal

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, alongside, decides, follows_up, happened
from ledger.clearing.core.state import Owed, State
from ledger.clearing.money import obligations
from ledger.clearing.money.cover import clearing_accounts, cover_of
from ledger.clearing.participants.own_books import OLDER_HISTORY
from ledger.clearing.trades.restatement import RULE as RESTATEMENT
from ledger.model.amounts import MINOR_UNITS, ZERO, minor_unit, rounded
from ledger.model.event import Due, Event, ObligationKind, Posting, is_house, owner
from ledger.model.money.aggregate import Receipt
from ledger.model.money.cash import CallMade, Deposit, Deposited, DepositReversed, PaymentsRestated, ReverseDeposit
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import command_in

CALL = "HKCC Proc. 2.7"


def exact_amount(amount: Decimal, asset: str, field: str = "amount") -> Decimal:
    if amount % minor_unit(asset):
        raise Refusal("invalid", f"{amount} is not a whole number of {asset} {minor_unit(asset)}", field)
    return rounded(amount, asset)


def require_asset(state: State, asset: str) -> None:
    if asset not in MINOR_UNITS and asset not in state.valuations.latest:
        cause = f"{asset} is not one of {', '.join(MINOR_UNITS)}, and has no valuation that would make it eligible"
        raise Refusal("unknown", cause, "asset", state.cite("HKCC Proc. 2.6"))


def from_bank(state: State, account: str, asset: str, amount: Decimal, kind: str, formula: str = "") -> Posting:
    """Collateral that comes in from outside the house, or goes out if negative."""
    return Posting(account, state.house("bank"), asset, amount, kind, formula or f"{amount:f}")


@decides(Deposit)
def deposit(context: Context, command: Deposit) -> Events:
    state, asset = context.state, command.asset
    require_asset(state, asset)
    account = state.collateral_at(state.account(command.account), command.at)
    amount = exact_amount(command.amount, asset)
    if command.at.date() < (taken_on := state.money.taken_on.get(account, {}).get(asset, date.min)):
        cause = f"{account}'s opening balance of {taken_on} already holds what was paid in before that day"
        raise Refusal("order", f"{cause}; {OLDER_HISTORY}", "at")
    warn_if_notes_cannot_move(context, asset, command.at.date())
    yield deposited(state, account, asset, amount, command.at)


def warn_if_notes_cannot_move(context: Context, asset: str, day: date) -> None:
    _, valued = context.state.valuations.latest.get(asset, (0, None))
    is_notes = valued and asset not in MINOR_UNITS and valued.issuer != "us_treasury"
    if is_notes and context.market.covers(day) and not context.market.is_business_day(day):
        context.warn(f"{asset} is taken only on a business day, and {day} is not one (HKCC Proc. 2.6.4)")


def deposited(state: State, account: str, asset: str, amount: Decimal, at: datetime) -> Deposited:
    return Deposited(
        account,
        asset,
        amount,
        postings=(from_bank(state, account, asset, amount, "deposit"),),
        dues=obligations.oldest_first(obligations.payable(state, account, asset), amount),
        **happened(at, state.cite(CALL)),
    )


@decides(ReverseDeposit)
def reverse(context: Context, command: ReverseDeposit) -> Events:
    state, recorded = context.state, context.archive.stream(f"command/{command.deposit}")
    given = command_in(recorded[0].event) if recorded else None
    if not isinstance(given, Deposit):
        raise Refusal("unknown", f"there is no deposit {command.deposit}; `history` shows each command's id", "deposit")
    account, receipt = _receipt_for(context, given)
    is_winding_up = owner(account) in state.termination.participants and not state.accounts[account].ported
    if (restriction := state.accounts[account].restriction) and restriction.total and not is_winding_up:
        raise Refusal("barred", restriction.cause, "deposit", restriction.rule)
    if receipt.reversed:
        raise Refusal("conflict", f"deposit {given.id} has been reversed", "deposit")
    yield DepositReversed(
        account,
        receipt.asset,
        receipt.amount,
        receipt.seq,
        postings=(from_bank(state, account, receipt.asset, -receipt.amount, "deposit"),),
        basis=(receipt.seq,),
        **happened(receipt.at, RESTATEMENT, receipt.day),
    )


def _receipt_for(context: Context, given: Deposit) -> tuple[str, Receipt]:
    """A bare NCP may mean another account by now, so each of the participant's is looked at."""
    state = context.state
    own = state.participant(owner(given.account)).accounts
    accounts = dict.fromkeys([*own, *map(state.collateral_of, own)])
    receipts = ((account, each) for account in accounts for each in context.account_record(account).deposits)
    return next((account, receipt) for account, receipt in receipts if receipt.command == given.id)


@follows_up(30)
def restate_payments(context: Context, events: Sequence[Event]) -> Events:
    """A late deposit paid the oldest call before any later deposit did, and a reversed one paid nothing."""
    for event in events:
        if isinstance(event, Deposited | DepositReversed):
            # After a default or a termination has cancelled its calls, there is nothing to pay in another order.
            late = event.at < context.now and not context.state.participants[owner(event.account)].restriction
            is_winding_up = owner(event.account) in context.state.termination.participants
            if late or (isinstance(event, DepositReversed) and not is_winding_up):
                yield from _reallocate(context, event.account, event.asset, event.at)


def _reallocate(context: Context, account: str, asset: str, since: datetime) -> Events:
    records = context.about(account, since.date(), date.max, Deposited, DepositReversed, PaymentsRestated)
    deposits = {
        each.seq: each.event
        for each in records
        if isinstance(each.event, Deposited) and each.event.asset == asset and each.event.at >= since
    }
    calls = {
        each.obligation.id: Owed(each.obligation, each.outstanding, each.due)
        for each in obligations.payable(context.state, account, asset)
    }
    booked: dict[int, dict[str, Decimal]] = {seq: {} for seq in deposits}
    for record in records:
        changes = booked.get(getattr(record.event, "restates", record.seq))
        for due in record.event.dues if changes is not None else ():
            if changes is not None and due.obligation.kind in obligations.CALLS:
                changes[due.obligation.id] = changes.get(due.obligation.id, ZERO) + due.change
                calls.setdefault(due.obligation.id, Owed(due.obligation, ZERO, due.due)).outstanding -= due.change
    undone = {getattr(each.event, "undoes", 0) for each in records}
    oldest = sorted(calls.values(), key=lambda each: obligations.raised_in(each.obligation))
    for seq, event in sorted(deposits.items(), key=lambda each: each[1].at):
        # A call made after a deposit was booked already took that money into account.
        open_then = [each for each in oldest if obligations.raised_in(each.obligation) < seq]
        wanted = {
            due.obligation.id: due.change
            for due in obligations.oldest_first(open_then, ZERO if seq in undone else event.amount)
        }
        dues = []
        for name, call in calls.items():
            call.outstanding += wanted.get(name, ZERO)
            if difference := wanted.get(name, ZERO) - booked[seq].get(name, ZERO):
                dues.append(Due("paid", call.obligation, difference, call.due))
        if dues:
            yield PaymentsRestated(account, seq, dues=tuple(dues), **alongside(event, RESTATEMENT))


def collateral_accounts(state: State) -> list[str]:
    """Those that have margin or have had a posting."""
    margined = {state.accounts[account].collateral for account in state.risk.margins}
    return sorted(margined | {name for name in state.balances if not is_house(name)})


def make_calls(context: Context, delivering: Container[tuple[str, str]]) -> Events:
    """At the close: call each shortfall, less the calls that are still unpaid.

    `delivering` are the accounts and currencies that have just been debited for a delivery.
    """
    state, market = context.state, context.market
    for account in collateral_accounts(state):
        approved = state.participants[owner(account)].holiday_trading
        due = timetable.call_due(market, context.day, holiday_trading=approved)
        settlement = timetable.call_due(market, context.day, holiday_trading=False)
        # Proc. 2A.2(d): a delivery is paid for on its settlement day, which is never a holiday.
        later = {asset for asset in MINOR_UNITS if (account, asset) in delivering and settlement > due}
        yield from call(context, account, "call", due, state.cite(CALL), MINOR_UNITS.keys() - later if later else None)
        if later:
            yield from call(context, account, "call", settlement, state.cite(CALL), later)


def call(
    context: Context, account: str, kind: ObligationKind, due: datetime, rule: str, only: Container[str] | None = None
) -> Events:
    """`only` names the currencies to call, if not all."""
    state = context.state
    assessed = (state.risk.margins[name][0] for name in clearing_accounts(state, account) if name in state.risk.margins)
    basis = tuple(assessed)
    approved = state.participants[owner(account)].holiday_trading
    for asset, each in cover_of(context, account).items():
        if only is not None and asset not in only:
            continue
        for name in each.unvalued:
            context.warn(f"{name} has no valuation, so it covers nothing in another currency")
        unpaid = obligations.outstanding(obligations.payable(state, account, asset))
        if (amount := rounded(each.shortfall - unpaid, asset)) > 0:
            terms = (("cash", each.cash), ("other cover", each.other), ("already called", unpaid))
            formula = f"margin {each.required:f}" + "".join(
                f" - {name} {signed(value)}" for name, value in terms if value
            )
            dues = (obligations.raised(context, account, kind, asset, amount, due, formula, holiday_trading=approved),)
            yield CallMade(account, asset, amount, dues=dues, basis=basis, **context.decided(rule))


def signed(amount: Decimal) -> str:
    return f"({amount:f})" if amount < 0 else f"{amount:f}"
