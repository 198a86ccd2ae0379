"""What participants owe after a termination, and how it is collected (HKCC Proc. 8.1.2.1 and 8.1.2.3)."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import ROUND_UP, Decimal

from msgspec import structs

from ledger.clearing import fund
from ledger.clearing.core.context import Context, Events, alongside, decides, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Owed, State
from ledger.clearing.money import cash, cover, obligations
from ledger.model.amounts import BASE_CURRENCY, ZERO, pro_rata, rounded
from ledger.model.default.termination import (
    FIGURES,
    EnforceTermination,
    FinalCalled,
    FundApplied,
    FundBalanceReduced,
    InterimCalled,
    MarginApplied,
    PayableReceived,
    RecoveryCost,
    TerminationStep,
)
from ledger.model.event import Due, Event, ObligationKind, Posting, owner
from ledger.model.money.cash import Deposited, DepositReversed
from ledger.model.refusal import Refusal
from ledger.model.times import spell

INTERIM, ENFORCEMENT, FINAL, COSTS = (f"HKCC Proc. 8.1.2.1({each})" for each in "abcd")
PAYABLES = ("interim", "final")


@evolves(*TerminationStep.__subclasses__())
def _stepped(state: State, event: TerminationStep) -> None:
    termination = state.termination
    figures = termination.accounts.setdefault(event.account, dict.fromkeys(FIGURES, ZERO))
    for name in FIGURES:
        figures[name] += getattr(event, name)
    termination.received_since += event.received
    for due in (each for each in event.dues if each.step == "raised"):
        termination.payables[due.obligation.id] = event.account
        if isinstance(event, PayableReceived):
            termination.costs.append(due.obligation.id)


def to_estate(state: State, collateral: str, amount: Decimal, formula: str) -> Posting:
    """The estate is what the house has with which to pay receivables."""
    return Posting(collateral, state.house("estate"), BASE_CURRENCY, -amount, "termination", formula)


def _payable(context: Context, account: str, kind: ObligationKind, amount: Decimal, formula: str) -> Due:
    """It is paid through the clearing account's collateral account, on the next business day."""
    due = context.market.time_on("termination.due", context.market.business_day(context.now.date()))
    return obligations.raised(context, context.state.collateral_of(account), kind, BASE_CURRENCY, amount, due, formula)


def debtor(state: State, owed: Owed) -> str:
    return state.termination.payables[owed.obligation.id]


def call_interim(context: Context, collateral: str, debts: Mapping[str, tuple[Decimal, int]]) -> Events:
    """`debts` has each account's net sum and its event. Cash margin in HKD is applied first, shared pro rata."""
    state, stamp = context.state, context.decided(INTERIM)
    amounts = {account: owed for account, (owed, _) in debts.items()}
    cash = fund.in_hkd(max(ZERO, state.balance(collateral, BASE_CURRENCY)))
    total = sum(amounts.values(), ZERO)
    shares = pro_rata(min(total, cash), amounts)
    for account, (owed, seq) in debts.items():
        if applied := shares[account]:
            working = f"-min({total}, {cash})" + (f" x {owed} / {total}" if owed < total else "")
            posting = to_estate(state, collateral, applied, working)
            yield MarginApplied(account=account, margin_applied=applied, postings=(posting,), basis=(seq,), **stamp)
        if interim := owed - applied:
            due = _payable(context, account, "interim", interim, f"net sum {owed} - cash margin {applied}")
            yield InterimCalled(account=account, interim=interim, dues=(due,), basis=(seq,), **stamp)


@follows_up(35)
def receive(context: Context, events: Sequence[Event]) -> Events:
    """A deposit of HKD pays a payable, before or after the distribution. Only what is over stays as margin."""
    state = context.state
    for event in events if state.termination.payables else ():
        if isinstance(event, Deposited) and event.asset == BASE_CURRENCY:
            owed = obligations.payable(state, event.account, BASE_CURRENCY, PAYABLES)
            to_calls = -sum((each.change for each in event.dues), ZERO)
            for due in obligations.oldest_first(owed, event.amount - to_calls):
                yield PayableReceived(
                    account=state.termination.payables[due.obligation.id],
                    received=-due.change,
                    postings=(to_estate(state, event.account, -due.change, f"{due.change}"),),
                    dues=(due,),
                    **alongside(event, "HKCC Proc. 8.1.2.3"),
                )


@follows_up(36)
def owe_again(context: Context, events: Sequence[Event]) -> Events:
    """A deposit that is reversed paid no payable."""
    state = context.state
    for event in events if state.termination.payables else ():
        if not isinstance(event, DepositReversed):
            continue
        (command,) = (
            each.command for each in context.account_record(event.account).deposits if each.seq == event.undoes
        )
        for record in context.about(event.account, event.day, date.max, PayableReceived):
            if record.command == command:
                receipt = record.event
                yield PayableReceived(
                    account=receipt.account,
                    received=-receipt.received,
                    postings=(to_estate(state, event.account, -receipt.received, f"{receipt.received}"),),
                    dues=tuple(structs.replace(each, change=-each.change) for each in receipt.dues),
                    basis=(record.seq,),
                    **alongside(receipt, event.rule),
                )


def overdue(context: Context, kinds: Sequence[str], rule: str) -> list[Owed]:
    """The payables of the termination in progress that are outstanding. All must by now be overdue."""
    state, termination = context.state, context.state.termination
    if not termination.participants:
        raise Refusal("order", "no termination is in progress", rule=rule)
    accounts = sorted(account for name in termination.participants for account in state.participants[name].accounts)
    owed = (each for account in accounts for each in obligations.payable(state, account, BASE_CURRENCY, kinds))
    unpaid = [each for each in owed if each.obligation.id not in termination.costs]
    if waiting := next((each for each in unpaid if each.due >= context.now), None):
        cause = f"{debtor(state, waiting)} has until {spell(waiting.due)} to pay its {waiting.obligation.kind} payable"
        raise Refusal("order", cause, "at", rule)
    return unpaid


@decides(EnforceTermination)
def enforce(context: Context, command: EnforceTermination) -> Events:
    unpaid = overdue(context, ("interim",), ENFORCEMENT)
    for owed in unpaid:
        yield from _other_margin(context, owed)
    for name in sorted({owner(each.obligation.account) for each in unpaid}):
        own = [each for each in unpaid if owner(each.obligation.account) == name and each.outstanding]
        yield from _fund_balance(context, name, {debtor(context.state, each): each for each in own})


def _fund_balance(context: Context, name: str, owing: dict[str, Owed]) -> Events:
    """A participant's fund balance is shared between its unpaid accounts. What is left of each debt is final."""
    stamp = context.decided(ENFORCEMENT)
    debts = {account: each.outstanding for account, each in owing.items()}
    balances = {kind: fund.held(context.state, kind, name) for kind in fund.DEPOSITS}
    applied = min(sum(debts.values(), ZERO), sum(balances.values(), ZERO))
    # This reduces the participant's claim on the fund, and not what the fund holds.
    for kind, part in pro_rata(applied, balances).items():
        if part:
            yield FundBalanceReduced(participant=name, kind=kind, change=-part, **stamp)
    for account, part in pro_rata(applied, debts).items():
        if part:
            working = f"{applied} x {debts[account]} / {sum(debts.values())}"
            dues = (obligations.paid(owing[account], part),)
            yield FundApplied(working, account=account, fund_applied=part, dues=dues, **stamp)
        if final := debts[account] - part:
            formula = f"unpaid after margin {debts[account]} - fund balance {part}"
            called = _payable(context, account, "final", final, formula)
            replaced = obligations.cancelled(owing[account])
            yield FinalCalled(account=account, final=final, dues=(replaced, called), **context.decided(FINAL))


def _other_margin(context: Context, owed: Owed) -> Events:
    """Other currencies and securities are sold at their valuations, as far as is needed."""
    state, account = context.state, owed.obligation.account
    for asset, held in sorted(state.balances.get(account, {}).items()):
        if held > 0 and owed.outstanding:
            price = cover.required_price(state, asset, ENFORCEMENT)
            sold = min(held, rounded(owed.outstanding / price, asset, ROUND_UP))
            proceeds = fund.in_hkd(sold * price)
            applied = min(proceeds, owed.outstanding)
            postings = (
                cash.from_bank(state, account, asset, -sold, "conversion"),
                cash.from_bank(state, account, BASE_CURRENCY, proceeds, "conversion", f"{sold} x {price:f}"),
                to_estate(state, account, applied, f"-{applied}"),
            )
            yield MarginApplied(
                account=debtor(state, owed),
                margin_applied=applied,
                postings=postings,
                dues=(obligations.paid(owed, applied),),
                **context.decided(ENFORCEMENT),
            )


def _received_of_final(figures: dict[str, Decimal]) -> Decimal:
    """Less earlier costs, and less whatever was paid of the interim payable."""
    interim_paid = -figures["net"] - figures["margin_applied"] - figures["fund_applied"] - figures["final"]
    return figures["received"] - interim_paid


@decides(RecoveryCost)
def record_cost(context: Context, command: RecoveryCost) -> Events:
    """The participant owes it. Until it has paid, the cost comes off what was received."""
    state, amount = context.state, cash.exact_amount(command.amount, BASE_CURRENCY)
    named, known = state.account(command.account), state.termination.accounts
    account = named.name if known.get(named.name, {}).get("final") else named.collateral
    figures = known.get(account)
    if not figures or not figures["final"] or amount > _received_of_final(figures):
        cause = f"a cost comes off what has been received of a final payable of {account}'s"
        raise Refusal("invalid", cause, "amount", COSTS)
    posting = Posting(state.house("estate"), state.house("bank"), BASE_CURRENCY, -amount, "termination", f"-{amount}")
    due = _payable(context, account, "final", amount, f"cost of recovery {amount}")
    yield PayableReceived(account=account, received=-amount, postings=(posting,), dues=(due,), **context.decided(COSTS))
