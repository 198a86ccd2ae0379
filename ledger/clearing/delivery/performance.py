"""The commands by which a delivery is performed, or made good, whatever is being delivered."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.delivery import book, currency, metal, notes, shares
from ledger.clearing.money import obligations
from ledger.clearing.money.cash import exact_amount
from ledger.clearing.money.marking import posting
from ledger.model.amounts import ZERO, rounded
from ledger.model.calendar import Product
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    BuyIn,
    DeliveryMatched,
    DeliveryPaid,
    DeliverySettled,
    Earmark,
    FineLateDelivery,
    PayDelivery,
    PenaltyCharged,
    ReportNonReceipt,
)
from ledger.model.event import Posting
from ledger.model.money.aggregate import Penalty
from ledger.model.refusal import Refusal
from ledger.model.times import on

RULES = {"metal": metal.SETTLEMENT, "shares": shares.RULE, "notes": notes.DISCHARGE}
LATE, BOUGHT_IN = "late delivery", "bought in by the house"


def _performing(
    context: Context, command: Earmark | PayDelivery, role: str, metal_rule: str
) -> tuple[Product, list[Delivery], str]:
    account, series, product = book.named_by(context, command.account, command.series)
    rule = shares.RULE if product.settlement == "shares" else metal_rule
    if product.settlement not in ("metal", "shares"):
        raise Refusal("invalid", f"{series} is not settled through an earmark and a settlement account", "series", rule)
    deliveries = book.awaited(context.state, account, series, [role], rule)
    if product.settlement == "metal" and deliveries[0].status == "failed":
        raise Refusal(
            "deadline",
            f"the deliveries of {series} have failed: the time for them has passed",
            "at",
            f"{metal.SETTLEMENT}(c)",
        )
    _require_after_matching(deliveries, command.at, rule)
    return product, deliveries, rule


def _require_after_matching(deliveries: Sequence[Delivery], at: datetime, rule: str) -> None:
    if at < deliveries[0].matched_at:
        raise Refusal("order", f"delivery {deliveries[0].delivery} had not been matched by then", "at", rule)


@decides(Earmark)
def earmark(context: Context, command: Earmark) -> Events:
    product, deliveries, _ = _performing(context, command, "seller", f"{metal.EARMARK}(b)")
    return (metal.earmark if product.settlement == "metal" else shares.earmark)(context, deliveries, command)


@decides(PayDelivery)
def pay(context: Context, command: PayDelivery) -> Events:
    """A payment goes first to deliveries that are earmarked, since those it can complete."""
    product, deliveries, rule = _performing(context, command, "buyer", f"{metal.SETTLEMENT}(a)")
    state, amount = context.state, exact_amount(command.amount, product.currency)
    metal.require_physical(deliveries, "buyer", rule)
    if amount > (due := sum((max(ZERO, each.value - each.paid) for each in deliveries), ZERO)):
        raise Refusal(
            "invalid",
            f"{deliveries[0].buyer} owes only {product.currency} {due} for {deliveries[0].series}",
            "amount",
            rule,
        )
    for delivery in sorted(deliveries, key=lambda each: not each.earmarked_at):
        if (part := min(amount, delivery.value - delivery.paid)) > 0:
            amount -= part
            postings = book.custody(
                state, delivery, product.currency, part, f"bank/{delivery.buyer}", f"settlement/{delivery.buyer}"
            )
            dues = obligations.oldest_first(book.owed_under(state, delivery, "pay", product.currency), part)
            yield DeliveryPaid(*book.names(delivery), part, postings=postings, dues=dues, **happened(command.at, rule))
            yield from (metal.renovate if product.settlement == "metal" else shares.settle_if_late)(context, delivery)


@decides(ReportNonReceipt)
def report(context: Context, command: ReportNonReceipt) -> Events:
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement not in ("metal", "notes"):
        raise Refusal(
            "invalid", f"{series} is settled with the house, which needs no report", "series", "HKCC Proc. 2A"
        )
    roles = ["buyer"] if product.settlement == "metal" else ["buyer", "seller"]
    rule = RULES[product.settlement]
    deliveries = [
        each
        for each in book.awaited(context.state, account, series, roles, rule)
        if command.delivery in ("", each.delivery)
    ]
    if not deliveries:
        raise Refusal("unknown", f"{command.delivery} is not an open delivery of {account}'s", "delivery", rule)
    return (
        metal.report_non_receipt(context, deliveries)
        if product.settlement == "metal"
        else notes.report_failure(context, deliveries, account)
    )


def _failed_by(context: Context, account: str, series: str, product: Product) -> list[Delivery]:
    rule = RULES.get(product.settlement, "HKCC Proc. 2A")
    found = [
        each
        for each in context.state.deliveries.open.values()
        if each.series == series and each.failing and getattr(each, each.failing, "") == account
    ]
    if product.settlement == "metal" or not found:
        raise Refusal(
            "unknown", f"{account} has not failed a delivery of currency, notes or shares in {series}", "series", rule
        )
    return found


def _overdue_currency(context: Context, account: str, series: str) -> tuple[str, Decimal]:
    """What an account had to pay under a currency delivery, as far as its calls in that currency are overdue."""
    state = context.state
    found = (each.event for each in context.about(account, date.min, date.max, DeliveryMatched))
    own = [each for each in found if each.series == series and account in (each.seller, each.buyer)]
    for owed in (due.obligation for each in own for due in each.dues if due.obligation.direction == "pay"):
        calls = obligations.payable(state, state.collateral_of(account), owed.asset)
        since = owed.nominal.date()
        if overdue := obligations.outstanding(each for each in calls if on(since, "00:00") <= each.due < context.now):
            return owed.asset, min(overdue, owed.amount)
    cause = f"{account} has nothing overdue under a delivery of {series}"
    raise Refusal("unknown", cause, "series", currency.rule_for(series))


@decides(FineLateDelivery)
def fine(context: Context, command: FineLateDelivery) -> Events:
    state = context.state
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement == "currency":
        (asset, value) = _overdue_currency(context, account, series)
        rule = currency.rule_for(series)
    else:
        failed, rule = _failed_by(context, account, series, product), notes.DISCHARGE
        if product.settlement != "notes" or not (sold := [each for each in failed if each.failing == "seller"]):
            raise Refusal("barred", "the fine is for currency, and for a seller of notes", "series", rule)
        asset, value = product.currency, sum((each.value for each in sold), ZERO)
    if Penalty(series, LATE) in context.account_record(account).penalties:
        raise Refusal("conflict", f"{account} has been fined for {series}", "series", rule)
    rate = context.market.number("delivery.late_fine", context.now)
    value = command.value or value
    amount, formula = rounded(-rate * value, asset), f"-{rate} x {value:f}"
    charge = Posting(state.collateral_of(account), state.house("penalties"), asset, amount, "penalty", formula, series)
    yield PenaltyCharged(account, series, LATE, postings=(charge,), **context.decided(rule))


@decides(BuyIn)
def buy_in(context: Context, command: BuyIn) -> Events:
    state = context.state
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement == "currency":  # its legs are in the collateral account, and its calls stand
        _overdue_currency(context, account, series)
        failed, rule = [], currency.rule_for(series)
    else:
        failed, rule = _failed_by(context, account, series, product), RULES[product.settlement]
    cost = exact_amount(command.cost, product.currency, "cost")
    stamp = context.decided(rule)
    postings = tuple(posting(state, account, shares.BUY_INS, product, -cost, "buy_in", f"-{cost}", series))
    yield PenaltyCharged(account, series, "the cost of buying in", postings=postings, **stamp)
    for delivery in failed:
        if product.settlement == "shares":
            yield shares.settled(context, delivery, BOUGHT_IN)
        else:
            yield DeliverySettled(*book.names(delivery), BOUGHT_IN, dues=book.all_paid(state, delivery), **stamp)
