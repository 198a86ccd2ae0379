"""The applicable percentage, and what the house pays after a termination (HKCC Proc. 8.1.2.2 to 8.1.4)."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_DOWN, Decimal

from ledger.clearing import fund
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.default import payables
from ledger.clearing.default.payables import ENFORCEMENT, PAYABLES
from ledger.clearing.money import cash, cover
from ledger.model.amounts import BASE_CURRENCY, MINOR_UNITS, ONE, ZERO, plain, pro_rata, rounded
from ledger.model.default.termination import (
    AccountPaidOut,
    Distribute,
    FundBalanceReduced,
    PercentageFixed,
    TerminationCompleted,
)
from ledger.model.event import Posting, is_house, owner
from ledger.model.refusal import Refusal

PERCENTAGE = "HKCC Proc. 8.1.2.2"
PAYMENT = "HKCC Proc. 8.1.2.2 and 8.1.3"
FUND_RETURN = "HKCC Proc. 8.1.4"


@evolves(TerminationCompleted)
def _completed(state: State, event: TerminationCompleted) -> None:
    termination = state.termination
    termination.distributed += termination.participants
    termination.participants, termination.received_since = [], ZERO


@decides(Distribute)
def distribute(context: Context, command: Distribute) -> Events:
    if (command.currency is None) != (command.rate is None) or (command.currency or "USD") not in MINOR_UNITS:
        cause = f"another currency, one of {', '.join(MINOR_UNITS)}, and its `rate` are given together"
        raise Refusal("invalid", cause, "currency", "HKCC Proc. 8.1.2.3")
    termination = context.state.termination
    return (_again if termination.distributed and not termination.participants else _first)(context, command)


def _first(context: Context, command: Distribute) -> Events:
    state, names = context.state, context.state.termination.participants
    if any(each.obligation.kind == "interim" for each in payables.overdue(context, PAYABLES, PERCENTAGE)):
        raise Refusal("order", "an interim payable is unpaid; enforce_termination comes first", rule=ENFORCEMENT)
    accounts = _figures_of(state, names)
    applied, received = (
        sum((each[name] for each in accounts.values()), ZERO) for name in ("margin_applied", "received")
    )
    resources = state.balance(state.house("fund"), BASE_CURRENCY)
    balances = sum((fund.held(state, kind) for kind in fund.DEPOSITS), ZERO)
    receivables = sum((each["net"] for each in accounts.values() if each["net"] > 0), ZERO)
    claims, has = receivables + balances, resources + applied + received
    working = f"(fund {resources} + margin applied {applied} + received {received})"
    spare, margin_share = _in_hand(context)
    if spare is not None and spare < min(has, claims):
        has, working = spare, f"(what the house holds beyond margin, {spare})"
    has = min(has, claims)
    working += f" / (receivables {receivables} + fund balances {balances})"
    percentage = plain(round(100 * has / claims, 8)) if claims else Decimal(100)
    yield PercentageFixed(percentage, working, **context.decided(PERCENTAGE))
    basis = (state.seq,)
    for account in sorted({*accounts, *_in_credit(state, names)}):
        claim = max(ZERO, accounts[account]["net"]) if account in accounts else ZERO
        receivable = _share(claim, has, claims), f"{claim} x {has} / {claims}"
        yield _paid_out(context, command, account, receivable, margin_share, basis)
    yield from _return_fund(context, has, claims, resources, basis)
    yield from _complete(context)


def _again(context: Context, command: Distribute) -> Events:
    """Later recoveries go to the receivables that were cut. Whatever has come into an account goes back to it."""
    state, names = context.state, context.state.termination.distributed
    spare, margin_share = _in_hand(context)
    unpaid = {name: each["net"] - each["receivable"] for name, each in _figures_of(state, names).items()}
    unpaid = {name: amount for name, amount in unpaid.items() if amount > 0}
    total, estate = sum(unpaid.values(), ZERO), state.balance(state.house("estate"), BASE_CURRENCY)
    has = max(ZERO, min(state.termination.received_since, estate, total, estate if spare is None else spare))
    if not (accounts := sorted({*(unpaid if has else ()), *_in_credit(state, names)})):
        raise Refusal("order", "no termination is in progress, and nothing has come in to pay out", rule=PERCENTAGE)
    for account in accounts:
        claim = unpaid.get(account, ZERO)
        yield _paid_out(
            context, command, account, (_share(claim, has, total), f"{claim} x {has} / {total}"), margin_share, ()
        )
    yield TerminationCompleted(**context.decided(PAYMENT))


def _figures_of(state: State, participants: Sequence[str]) -> dict[str, dict[str, Decimal]]:
    return {name: dict(each) for name, each in state.termination.accounts.items() if owner(name) in participants}


def _in_credit(state: State, participants: Sequence[str]) -> list[str]:
    accounts = (account for name in participants for account in state.participants[name].accounts)
    return [each for each in accounts if any(amount > 0 for amount in state.balances.get(each, {}).values())]


def _in_hand(context: Context) -> tuple[Decimal | None, Decimal]:
    """The house never pays more than it has: what it holds beyond margin, and the share of margin that it can return.

    While it goes on, it has its other business to draw on, and there is no such limit.
    """
    state = context.state
    if not state.termination.of_all:
        return None, ONE

    def worth(amounts: Iterable[tuple[str, Decimal]]) -> Decimal:
        return sum(
            (amount * (cover.price_of(state.valuations.latest, asset) or ZERO) for asset, amount in amounts), ZERO
        )

    # Interest that it has credited stands for what it earned on the same cash.
    held = -worth(each for name in ("bank", "interest") for each in state.balances.get(state.house(name), {}).items())
    balances = (each for name, balance in state.balances.items() if not is_house(name) for each in balance.items())
    margin = worth(each for each in balances if each[1] > 0)
    if held >= margin:
        return rounded(held - margin, BASE_CURRENCY, ROUND_DOWN), ONE
    return ZERO, max(ZERO, held) / margin if margin else ONE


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
    context: Context,
    command: Distribute,
    account: str,
    receivable: tuple[Decimal, str],
    margin_share: Decimal,
    basis: tuple[int, ...],
) -> AccountPaidOut:
    """The receivable, given with its formula, and unused margin. Margin that the house cannot return stays owed."""
    state, (amount, formula) = context.state, receivable
    held = sorted(state.balances.get(account, {}).items())
    margin = {asset: rounded(each * margin_share, asset, ROUND_DOWN) for asset, each in held if each > 0}
    postings = [cash.from_bank(state, account, asset, -each, "withdrawal") for asset, each in margin.items() if each]
    if amount:
        collateral = state.collateral_of(account)
        postings.append(payables.to_estate(state, collateral, -amount, formula))
        postings += _payments(state, command, collateral, amount)
    worth = fund.in_hkd(sum((cover.in_base_currency(context, each, asset) for asset, each in margin.items()), ZERO))
    return AccountPaidOut(
        account=account,
        receivable=amount,
        margin_returned=worth,
        postings=tuple(postings),
        basis=basis,
        **context.decided(PAYMENT),
    )


def _payments(state: State, command: Distribute, account: str, amount: Decimal) -> Iterator[Posting]:
    """Proc. 8.1.2.3: in HKD, or in part or whole in another currency at the house's rate."""
    currency, rate = command.currency, command.rate
    converted = rounded(amount * command.share, BASE_CURRENCY, ROUND_DOWN) if currency else ZERO
    if currency and rate and converted:
        bought = rounded(converted / rate, currency, ROUND_DOWN)
        yield cash.from_bank(state, account, BASE_CURRENCY, -converted, "conversion")
        yield cash.from_bank(state, account, currency, bought, "conversion", f"{converted} / {rate:f}")
        yield cash.from_bank(state, account, currency, -bought, "withdrawal")
    if amount > converted:
        yield cash.from_bank(state, account, BASE_CURRENCY, converted - amount, "withdrawal")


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
