"""A correction that reaches a termination: its values are worked out again, and with them the net sums."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from ledger.clearing import fund
from ledger.clearing.core.context import Context, Events, follows_up
from ledger.clearing.core.terms import terms_of
from ledger.clearing.default import net_sums, payables
from ledger.clearing.delivery.book import TERMINATED
from ledger.clearing.money import cover, marking, obligations, reworking
from ledger.clearing.money.reworking import Reworked, reworks
from ledger.clearing.trades.positions import pays_premium
from ledger.model.amounts import BASE_CURRENCY, ZERO
from ledger.model.default.termination import (
    ContractsEnded,
    FinalCalled,
    FundApplied,
    FundBalanceReduced,
    InterimCalled,
    MarginApplied,
    PayableReceived,
)
from ledger.model.event import Event, Record, owner
from ledger.model.money.cash import DepositReversed
from ledger.model.money.discretion import Adjusted
from ledger.model.money.marking import AdjustmentAccrued, AdjustmentBooked
from ledger.model.pricing import PriceCorrected, PriceDerived, PriceGiven

NOT_IN_NET_SUMS = ("coupon", "redemption")  # Proc. 8.1.1(ii)


@reworks(PriceCorrected)
def termination_values(context: Context, event: PriceCorrected) -> Iterator[Reworked]:
    """The contracts were booked to the price at which they ended, so the right one adds what it differs by."""
    state = context.state
    if not (state.termination.participants or state.termination.distributed):
        return
    prices: list[Record[Event]] = context.about(
        event.series, event.day, event.day, PriceGiven, PriceDerived, PriceCorrected
    )
    of_that_day = {each.seq for each in prices}
    for record in context.about(event.series, event.day, date.max, ContractsEnded):
        ended = record.event
        if of_that_day.isdisjoint(ended.basis):
            continue
        product, net = terms_of(context.market, ended.series, ended.day), ended.long - ended.short
        amount = net * (event.price - ended.price) * product.size
        formula = f"{net} x ({event.price:f} - {ended.price:f}) x {product.size}"
        contra, kind = ("termination", "termination") if pays_premium(state) else (TERMINATED, "variation")
        right = list(marking.posting(state, ended.account, contra, product, amount, kind, formula, ended.series))
        name, what = f"termination {record.seq}", f"the termination value of {ended.series}"
        yield Reworked(ended.account, ended.series, name, what, net_sums.NET_SUM, right, basis=[record.seq])


@follows_up(34)
def revise_net_sums(context: Context, events: Sequence[Event]) -> Events:
    """Until the distribution, what is worked out again for a terminated account joins its net sum at once."""
    state = context.state
    accrued = (each for each in events if isinstance(each, AdjustmentAccrued))
    if not any(owner(state.successor(each.account)) in state.termination.participants for each in accrued):
        return
    first = len(context.records)
    yield from reworking.book_accruals(context)
    yield from marking.take_up_rounding(context)
    for record in context.records[first:]:
        booked = record.event
        if isinstance(booked, AdjustmentBooked) and owner(booked.postings[0].account) in state.termination.participants:
            yield from _revise(context, booked, record.seq)


def _revise(context: Context, booked: AdjustmentBooked, seq: int) -> Events:
    state, collateral = context.state, booked.postings[0].account
    parts: dict[str, Decimal] = {}
    for each in (each for each in booked.postings if each.kind not in NOT_IN_NET_SUMS):
        parts[each.asset] = parts.get(each.asset, ZERO) + each.amount
    if not parts:
        return
    account = net_sums.clearing_account(state, booked.postings[0], booked)
    yield net_sums.net_sum(context, account, collateral, parts, (seq,))
    yield from _call_or_cut(context, account, collateral)


@follows_up(38)
def take_in_debits(context: Context, events: Sequence[Event]) -> Events:
    """Margin that turns out never to have come was not applied. Any other new debit joins the net sum."""
    state = context.state
    postings = (posted for each in events if isinstance(each, DepositReversed | Adjusted) for posted in each.postings)
    for collateral in dict.fromkeys(name for each in postings for name in (each.account, each.contra)):
        if owner(collateral) not in state.termination.participants:
            continue
        for account in cover.clearing_accounts(state, collateral):
            applied = state.termination.accounts.get(account, {}).get("margin_applied", ZERO)
            if (amount := min(applied, -state.balance(collateral, BASE_CURRENCY))) > 0:
                yield _margin_back(context, account, collateral, amount)
                yield from _call_or_cut(context, account, collateral)
        if debits := {asset: amount for asset, amount in state.balances[collateral].items() if amount < 0}:
            yield net_sums.net_sum(context, collateral, collateral, debits, ())
            yield from _call_or_cut(context, collateral, collateral)


def _margin_back(context: Context, account: str, collateral: str, amount: Decimal) -> MarginApplied:
    back = payables.to_estate(context.state, collateral, -amount, f"{amount}")
    return MarginApplied(account=account, margin_applied=-amount, postings=(back,), **context.decided(net_sums.NET_SUM))


def _call_or_cut(context: Context, account: str, collateral: str) -> Events:
    """Bring an account's payables to what is unmet of its net sum."""
    state = context.state
    figures, basis = state.termination.accounts[account], state.seq
    met = figures["margin_applied"] + figures["fund_applied"] + figures["received"]
    owed = [
        each
        for each in obligations.payable(state, collateral, BASE_CURRENCY, payables.PAYABLES)
        if payables.debtor(state, each) == account
    ]
    unmet = max(ZERO, -figures["net"]) - met
    if (more := unmet - obligations.outstanding(owed)) > 0:
        yield from payables.call_interim(context, collateral, {account: (more, basis)})
        return
    for due in obligations.cut_newest(owed, -more):
        stamp = context.decided(net_sums.NET_SUM)
        if due.obligation.kind == "interim":
            yield InterimCalled(account=account, interim=due.change, dues=(due,), basis=(basis,), **stamp)
        else:
            yield FinalCalled(account=account, final=due.change, dues=(due,), basis=(basis,), **stamp)
    if unmet < 0:
        yield from _give_back(context, account, collateral, -unmet)


def _give_back(context: Context, account: str, collateral: str, excess: Decimal) -> Events:
    """What was taken beyond the corrected debt: first the fund balance, then payments, then margin."""
    state, stamp, name = context.state, context.decided(net_sums.NET_SUM), owner(account)
    figures = state.termination.accounts[account]
    if amount := min(excess, figures["fund_applied"]):
        excess -= amount
        lacking = state.fund.required.get("initial", {}).get(name, ZERO) - fund.held(state, "initial", name)
        initial = max(ZERO, min(amount, lacking))
        for kind, part in (("initial", initial), ("additional", amount - initial)):
            if part:
                yield FundBalanceReduced(participant=name, kind=kind, change=part, **stamp)
        yield FundApplied(f"-{amount}", account=account, fund_applied=-amount, **stamp)
    if (amount := min(excess, figures["received"])) > 0:
        excess -= amount
        back = payables.to_estate(state, collateral, -amount, f"{amount}")
        yield PayableReceived(account=account, received=-amount, postings=(back,), **stamp)
    if excess:
        yield _margin_back(context, account, collateral, excess)
