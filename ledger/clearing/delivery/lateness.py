"""Fines and buying in, after a failure to deliver currency, notes or shares (HKCC Proc. 2A.1(e), 2A.2 and 2A.4)."""

from collections.abc import Iterator, Set
from datetime import date
from decimal import Decimal

from msgspec import Struct, structs

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.delivery import book, currency, notes, shares
from ledger.clearing.delivery.performance import RULES
from ledger.clearing.money.cash import exact_amount
from ledger.clearing.money.marking import posting
from ledger.clearing.money.reworking import Reworked, reworks
from ledger.model.amounts import ZERO, rounded
from ledger.model.calendar import Product
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import BuyIn, DeliverySettled, FineLateDelivery, PenaltyCharged
from ledger.model.event import Posting, Record
from ledger.model.money.cash import CallMade, Deposited, PaymentsRestated
from ledger.model.refusal import Refusal
from ledger.model.times import DAY

LATE, BOUGHT_IN = "late delivery", "bought in by the house"
LONGEST_DELAY = 30 * DAY  # of a call's due time, by holidays and weather


class Overdue(Struct, frozen=True):
    """What was unpaid of a call when it fell due."""

    call: str
    asset: str
    unpaid: Decimal
    owed: Decimal  # under the series' deliveries


def _failed_by(context: Context, account: str, series: str, product: Product) -> list[Delivery]:
    """Also those that have been made good since."""
    made = book.ever_made(context, account, series) if product.settlement != "metal" else []
    if found := [each for each in made if any(map(each.may_be_at_fault, each.roles_of(account)))]:
        return found
    cause = f"{account} has not failed a delivery of currency, notes or shares in {series}"
    raise Refusal("unknown", cause, "series", RULES.get(product.settlement, "HKCC Proc. 2A"))


def _overdue_currency(context: Context, account: str, series: str) -> Iterator[Overdue]:
    """The calls that followed the netting of an account's deliveries in a series, where they were paid late."""
    netted = [
        each for each in context.about(account, date.min, date.max, DeliverySettled) if each.event.series == series
    ]
    owed: dict[str, tuple[Record[CallMade], Decimal]] = {}
    for record in (each for each in netted if account in (each.event.seller, each.event.buyer)):
        for leg in record.event.postings:
            if leg.amount < 0 and (call := _call_after(context, record, leg)):
                name = call.event.dues[0].obligation.id
                owed[name] = call, owed.get(name, (call, ZERO))[1] - leg.amount
    for name, (call, amount) in owed.items():
        if unpaid := _unpaid_when_due(context, call):
            yield Overdue(name, call.event.asset, unpaid, amount)


def _call_after(context: Context, netting: Record[DeliverySettled], leg: Posting) -> Record[CallMade] | None:
    calls = context.about(leg.account, netting.event.day, date.max, CallMade)
    later = (each for each in calls if each.seq > netting.seq and each.command == netting.command)
    return next((each for each in later if each.event.asset == leg.asset), None)


def _unpaid_when_due(context: Context, call: Record[CallMade]) -> Decimal:
    obligation = call.event.dues[0].obligation
    records = context.archive.falling_due(call.event.at - DAY, obligation.nominal + LONGEST_DELAY) + context.records
    steps = [(each.event.at, due) for each in records for due in each.event.dues if due.obligation.id == obligation.id]
    due_time = [due.due for _, due in steps if due.step in ("raised", "moved")][-1]
    if due_time >= context.now:
        return ZERO
    return sum((due.change for at, due in steps if at <= due_time or due.step == "raised"), ZERO)


def _nothing_overdue(account: str, series: str, more: str = "") -> Refusal:
    cause = f"{account} had nothing overdue under a delivery of {series}{more}"
    return Refusal("unknown", cause, "series", currency.rule_for(series))


def _unfined_currency(context: Context, account: str, series: str) -> tuple[Overdue, Decimal]:
    """One overdue sum is fined once, whatever the number of series or accounts behind it."""
    state, found = context.state, list(_overdue_currency(context, account, series))
    fines = [each.event for each in context.about(state.collateral_of(account), date.min, date.max, PenaltyCharged)]
    for overdue in found:
        fined = sum((each.overdue for each in fines if overdue.call in each.late), ZERO)
        if (left := min(overdue.unpaid - fined, overdue.owed)) > 0:
            return overdue, left
    raise _nothing_overdue(account, series, " that has not been fined" if found else "")


def _unfined_notes(context: Context, account: str, series: str, product: Product, fined: Set[str]) -> list[Delivery]:
    failed = _failed_by(context, account, series, product)
    sold = [each for each in failed if each.seller == account and each.may_be_at_fault("seller")]
    if product.settlement != "notes" or not sold:
        raise Refusal("barred", "the fine is for currency, and for a seller of notes", "series", notes.DISCHARGE)
    return [each for each in sold if each.delivery not in fined]


@decides(FineLateDelivery)
def fine(context: Context, command: FineLateDelivery) -> Events:
    state = context.state
    account, series, product = book.named_by(context, command.account, command.series)
    rule = currency.rule_for(series) if product.settlement == "currency" else notes.DISCHARGE
    charges = (each.event for each in context.about(account, date.min, date.max, PenaltyCharged))
    earlier = [each for each in charges if (each.account, each.series, each.cause) == (account, series, LATE)]
    already = Refusal("conflict", f"{account} has been fined for {series}", "series", rule)
    # A fine of format 1 does not say what it was for, so it covers the whole series.
    if any(product.settlement == "currency" or not each.late for each in earlier):
        raise already
    if product.settlement == "currency":
        call, overdue = _unfined_currency(context, account, series)
        late, asset, value = [call.call], call.asset, overdue
    elif sold := _unfined_notes(context, account, series, product, {name for each in earlier for name in each.late}):
        late, asset, overdue = [each.delivery for each in sold], product.currency, ZERO
        value = sum((each.value for each in sold), ZERO)
    else:
        raise already
    rate = context.market.number("delivery.late_fine", context.as_of)
    value = command.value or value
    amount, formula = rounded(-rate * value, asset), f"-{rate} x {value:f}"
    charge = Posting(state.collateral_of(account), state.house("penalties"), asset, amount, "penalty", formula, series)
    yield PenaltyCharged(account, series, LATE, tuple(late), overdue, postings=(charge,), **context.decided(rule))


@reworks(Deposited, PaymentsRestated)
def fines_after_a_late_report(context: Context, event: Deposited | PaymentsRestated) -> Iterator[Reworked]:
    """A fine for currency shrinks with what turns out to have been unpaid. A larger one is the house's own decision."""
    if event.at >= context.now:
        return
    fines = [each for each in context.about(event.account, event.day, date.max, PenaltyCharged) if each.event.overdue]
    calls = context.about(event.account, event.day - LONGEST_DELAY, date.max, CallMade) if fines else []
    by_id = {call.event.dues[0].obligation.id: call for call in calls}
    left: dict[str, Decimal] = {}
    for record in fines:
        fine, (name,), (charge,) = record.event, record.event.late, record.event.postings
        if name in by_id:
            overdue = min(fine.overdue, left.setdefault(name, _unpaid_when_due(context, by_id[name])))
            left[name] -= overdue
            amount = rounded(charge.amount * overdue / fine.overdue, charge.asset)
            right = structs.replace(charge, amount=amount, formula=f"{charge.formula} x {overdue} / {fine.overdue}")
            what = f"the fine for late delivery of {fine.series}"
            yield Reworked(fine.account, fine.series, f"late {name}", what, fine.rule, [right], [charge], [record.seq])


@decides(BuyIn)
def buy_in(context: Context, command: BuyIn) -> Events:
    """Given again, it charges further costs."""
    state = context.state
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement == "currency":  # its legs are in the collateral account, and its calls stand
        if not any(_overdue_currency(context, account, series)):
            raise _nothing_overdue(account, series)
        failed, rule = [], currency.rule_for(series)
    else:
        failed, rule = _failed_by(context, account, series, product), RULES[product.settlement]
    cost = exact_amount(command.cost, product.currency, "cost")
    stamp = context.decided(rule)
    postings = tuple(posting(state, account, shares.BUY_INS, product, -cost, "buy_in", f"-{cost}", series))
    yield PenaltyCharged(account, series, "the cost of buying in", postings=postings, **stamp)
    for delivery in (each for each in failed if each.delivery in state.deliveries.open):
        if product.settlement == "shares":
            yield shares.settled(context, delivery, BOUGHT_IN)
        else:
            yield DeliverySettled(*book.names(delivery), BOUGHT_IN, dues=book.all_paid(state, delivery), **stamp)
