"""The commands by which a delivery is performed, whatever is being delivered."""

from decimal import Decimal

from ledger.clearing.core.context import Context, Events, Stamp, decides, happened
from ledger.clearing.delivery import book, metal, notes, release, shares
from ledger.clearing.money import obligations
from ledger.clearing.money.cash import exact_amount
from ledger.model.amounts import ZERO
from ledger.model.calendar import Product
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import DeliveryPaid, Earmark, PayDelivery, ReportNonReceipt, Role
from ledger.model.refusal import Refusal

RULES = {"metal": metal.SETTLEMENT, "shares": shares.RULE, "notes": notes.DISCHARGE}


def _performing(
    context: Context, command: Earmark | PayDelivery, role: Role, metal_rule: str
) -> tuple[Product, list[Delivery], str]:
    account, series, product = book.named_by(context, command.account, command.series)
    rule = shares.RULE if product.settlement == "shares" else metal_rule
    if product.settlement not in ("metal", "shares"):
        raise Refusal("invalid", f"{series} is not settled through an earmark and a settlement account", "series", rule)
    deliveries = book.awaited(context.state, account, series, [role], rule, getattr(command, "delivery", ""))
    if product.settlement == "metal" and deliveries[0].status == "failed":
        raise Refusal(
            "deadline",
            f"the deliveries of {series} have failed: the time for them has passed",
            "at",
            f"{metal.SETTLEMENT}(c)",
        )
    book.require_after_matching(deliveries, command.at, rule)
    return product, deliveries, rule


@decides(Earmark)
def earmark(context: Context, command: Earmark) -> Events:
    product, deliveries, _ = _performing(context, command, "seller", f"{metal.EARMARK}(b)")
    return (metal.earmark if product.settlement == "metal" else shares.earmark)(context, deliveries, command)


@decides(PayDelivery)
def pay(context: Context, command: PayDelivery) -> Events:
    """A payment goes first to deliveries that are earmarked, since those it can complete."""
    product, deliveries, rule = _performing(context, command, "buyer", f"{metal.SETTLEMENT}(a)")
    amount = exact_amount(command.amount, product.currency)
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
            yield from pay_in(context, delivery, part, happened(command.at, rule), by_name=bool(command.delivery))


def pay_in(context: Context, delivery: Delivery, amount: Decimal, stamp: Stamp, *, by_name: bool) -> Events:
    state, terms, buyer = context.state, delivery.terms, delivery.buyer
    postings = book.custody(state, delivery, terms.currency, amount, f"bank/{buyer}", f"settlement/{buyer}")
    dues = obligations.oldest_first(book.owed_under(state, delivery, "pay", terms.currency), amount)
    yield DeliveryPaid(*book.names(delivery), amount, by_name, postings=postings, dues=dues, **stamp)
    yield from (metal.renovate if terms.settlement == "metal" else shares.settle_if_late)(context, delivery)


@decides(ReportNonReceipt)
def report(context: Context, command: ReportNonReceipt) -> Events:
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement not in ("metal", "notes"):
        raise Refusal(
            "invalid", f"{series} is settled with the house, which needs no report", "series", "HKCC Proc. 2A"
        )
    roles: list[Role] = ["buyer"] if product.settlement == "metal" else ["buyer", "seller"]
    deliveries = book.awaited(context.state, account, series, roles, RULES[product.settlement], command.delivery)
    if product.settlement == "metal":
        return release.report_non_receipt(context, deliveries, command.at)
    return notes.report_failure(context, deliveries, account, command.failing)
