"""After termination: enforcement, the applicable percentage, and the payments (HKCC Proc. 8.1.2 to 8.1.4)."""

from collections.abc import Iterator
from decimal import ROUND_DOWN, ROUND_UP, Decimal

from ledger.clearing import fund
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.state import Owed, State
from ledger.clearing.default.termination import PAYABLES, payable_due, to_estate
from ledger.clearing.money import cash, cover, obligations
from ledger.model.amounts import BASE_CURRENCY, ZERO, plain, pro_rata, rounded
from ledger.model.default.termination import (
    AccountPaidOut,
    Distribute,
    EnforceTermination,
    FinalCalled,
    FundApplied,
    FundBalanceReduced,
    MarginApplied,
    PayableReceived,
    PercentageFixed,
    RecoveryCost,
    TerminationCompleted,
)
from ledger.model.event import Posting, owner
from ledger.model.refusal import Refusal
from ledger.model.times import spell

ENFORCEMENT, FINAL, COSTS = "HKCC Proc. 8.1.2.1(b)", "HKCC Proc. 8.1.2.1(c)", "HKCC Proc. 8.1.2.1(d)"
PERCENTAGE, PAYMENT, FUND_RETURN = "HKCC Proc. 8.1.2.2", "HKCC Proc. 8.1.2.2 and 8.1.3", "HKCC Proc. 8.1.4"


def _unpaid(context: Context, kinds: tuple[str, ...], rule: str) -> list[Owed]:
    """Payables that are outstanding, all of which must by now be overdue."""
    state = context.state
    if not state.termination.participants:
        raise Refusal("order", "no termination is in progress", rule=rule)
    unpaid = [
        each
        for account in sorted(state.termination.accounts)
        for each in obligations.payable(state, account, BASE_CURRENCY, kinds)
    ]
    if waiting := next((each for each in unpaid if each.due >= context.now), None):
        cause = (
            f"{waiting.obligation.account} has until {spell(waiting.due)} to pay its {waiting.obligation.kind} payable"
        )
        raise Refusal("order", cause, "at", rule)
    return unpaid


@decides(EnforceTermination)
def enforce(context: Context, command: EnforceTermination) -> Events:
    unpaid = _unpaid(context, ("interim",), ENFORCEMENT)
    for owed in unpaid:
        yield from _other_margin(context, owed)
    for name in sorted({owner(each.obligation.account) for each in unpaid}):
        own = [each for each in unpaid if owner(each.obligation.account) == name and each.outstanding]
        yield from _fund_balance(context, name, {each.obligation.account: each for each in own})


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
            called = obligations.raised(context, account, "final", BASE_CURRENCY, final, payable_due(context), formula)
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
                to_estate(state, account, BASE_CURRENCY, applied, f"-{applied}"),
            )
            yield MarginApplied(
                account=account,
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
    state, amount = context.state, cash.exact_amount(command.amount, BASE_CURRENCY)
    account = state.account(command.account).collateral
    figures = state.termination.accounts.get(account)
    if not figures or not figures["final"] or amount > _received_of_final(figures):
        raise Refusal(
            "invalid", f"a cost comes off what has been received of a final payable of {account}'s", "amount", COSTS
        )
    posting = Posting(state.house("estate"), state.house("bank"), BASE_CURRENCY, -amount, "termination", f"-{amount}")
    yield PayableReceived(account=account, received=-amount, postings=(posting,), **context.decided(COSTS))


@decides(Distribute)
def distribute(context: Context, command: Distribute) -> Events:
    state, unpaid = context.state, _unpaid(context, PAYABLES, PERCENTAGE)
    if any(each.obligation.kind == "interim" for each in unpaid):
        raise Refusal("order", "an interim payable is unpaid; enforce_termination comes first", rule=ENFORCEMENT)
    accounts = {account: dict(figures) for account, figures in sorted(state.termination.accounts.items())}
    applied, received = (
        sum((each[name] for each in accounts.values()), ZERO) for name in ("margin_applied", "received")
    )
    resources = state.balance(state.house("fund"), BASE_CURRENCY)
    balances = sum((fund.held(state, kind) for kind in fund.DEPOSITS), ZERO)
    receivables = sum((each["net"] for each in accounts.values() if each["net"] > 0), ZERO)
    claims = receivables + balances
    has = min(claims, resources + applied + received)
    working = f"(fund {resources} + margin applied {applied} + received {received})"
    working += f" / (receivables {receivables} + fund balances {balances})"
    yield PercentageFixed(
        plain(round(100 * has / claims, 8)) if claims else Decimal(100), working, **context.decided(PERCENTAGE)
    )
    basis = (state.seq,)
    for account in _to_pay_out(state):
        claim = max(ZERO, accounts[account]["net"]) if account in accounts else ZERO
        yield _paid_out(context, account, claim, has, claims, basis)
    yield from _return_fund(context, has, claims, resources, basis)
    yield from _complete(context)


def _to_pay_out(state: State) -> list[str]:
    """Those with a net sum, and those that have had a deposit since."""
    ended = (account for name in state.termination.participants for account in state.participants[name].accounts)
    return sorted(
        {*state.termination.accounts, *(each for each in ended if any(state.balances.get(each, {}).values()))}
    )


def _complete(context: Context) -> Events:
    """What the estate lacked comes from the fund; but while the house goes on, from what the other side paid it."""
    state, stamp = context.state, context.decided(FUND_RETURN)
    estate = state.house("estate")
    source = state.house("fund" if state.termination.of_all else "termination")
    drawn = max(ZERO, -state.balance(estate, BASE_CURRENCY))
    own = {kind: fund.held(state, kind) for kind in ("house", "interest")}
    left = state.balance(source, BASE_CURRENCY) - drawn
    if state.termination.of_all and (spent := sum(own.values(), ZERO) - left) > 0:
        for kind, part in pro_rata(spent, own).items():
            if part:
                yield FundBalanceReduced(participant="", kind=kind, change=-part, **stamp)
    postings = (Posting(estate, source, BASE_CURRENCY, drawn, "termination", f"{drawn}"),) if drawn else ()
    yield TerminationCompleted(postings=postings, **stamp)


def _share(claim: Decimal, has: Decimal, claims: Decimal) -> Decimal:
    return rounded(claim * has / claims if claims else ZERO, BASE_CURRENCY, ROUND_DOWN)


def _paid_out(
    context: Context, account: str, claim: Decimal, has: Decimal, claims: Decimal, basis: tuple[int, ...]
) -> AccountPaidOut:
    """The receivable at the percentage, and unused margin in full."""
    state, receivable = context.state, _share(claim, has, claims)
    margin = {asset: amount for asset, amount in sorted(state.balances.get(account, {}).items()) if amount > 0}
    postings = [cash.from_bank(state, account, asset, -amount, "withdrawal") for asset, amount in margin.items()]
    if receivable:
        postings.append(to_estate(state, account, BASE_CURRENCY, -receivable, f"{claim} x {has} / {claims}"))
        postings.append(cash.from_bank(state, account, BASE_CURRENCY, -receivable, "withdrawal"))
    worth = fund.in_hkd(sum((cover.in_base_currency(context, amount, asset) for asset, amount in margin.items()), ZERO))
    return AccountPaidOut(
        account=account,
        receivable=receivable,
        margin_returned=worth,
        postings=tuple(postings),
        basis=basis,
        **context.decided(PAYMENT),
    )


def _claims_on_fund(state: State) -> Iterator[tuple[tuple[str, str], Decimal]]:
    lines = ((name, kind) for name in state.termination.participants for kind in fund.DEPOSITS)
    return ((key, amount) for key in lines if (amount := fund.held(state, key[1], key[0])))


def _return_fund(context: Context, has: Decimal, claims: Decimal, resources: Decimal, basis: tuple[int, ...]) -> Events:
    """At the percentage, and in all no more than the fund holds. The rest of each balance is cancelled."""
    state, balances = context.state, dict(_claims_on_fund(context.state))
    returns = {key: _share(amount, has, claims) for key, amount in balances.items()}
    capped = sum(returns.values()) > resources
    for (name, kind), returned in (pro_rata(resources, returns) if capped else returns).items():
        formula = (
            f"-{resources} x {returns[name, kind]} / {sum(returns.values())}"
            if capped
            else f"-{balances[name, kind]} x {has} / {claims}"
        )
        postings = (
            (Posting(state.house("fund"), state.house("bank"), BASE_CURRENCY, -returned, "fund", formula),)
            if returned
            else ()
        )
        stamp = context.decided(FUND_RETURN)
        yield FundBalanceReduced(
            participant=name,
            kind=kind,
            change=-balances[name, kind],
            required=ZERO,
            returned=returned,
            postings=postings,
            basis=basis,
            **stamp,
        )
