"""The rest of the market as the other side of a metal delivery. It is assumed to perform at each deadline."""

from collections.abc import Iterator
from functools import partial

from msgspec import structs

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book, metal, performance, unseen
from ledger.model.closing.close import DayClosed
from ledger.model.delivery.aggregate import ROLES, Delivery
from ledger.model.delivery.deliveries import Earmark, MetalReceived
from ledger.model.delivery.house_notices import CounterpartyFailed, FailureNotified
from ledger.model.event import is_rest_of_market
from ledger.model.refusal import Refusal

ASSUMED = "Assumption: the rest of the market performs on time"


@evolves(FailureNotified)
def _notified(state: State, event: FailureNotified) -> None:
    state.deliveries.not_performing.add(event.delivery)


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    state.deliveries.not_performing &= state.deliveries.open.keys()


def _has_yet_to_perform(state: State, delivery: Delivery) -> bool:
    if delivery.status != "matched" or delivery.delivery in state.deliveries.not_performing:
        return False
    is_unearmarked = is_rest_of_market(delivery.seller) and not delivery.earmarked_at
    return is_unearmarked or (is_rest_of_market(delivery.buyer) and delivery.paid < delivery.value)


@decides(CounterpartyFailed)
def notify(context: Context, command: CounterpartyFailed) -> Events:
    state = context.state
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement != "metal":
        raise Refusal("invalid", f"{series} is not metal; for notes, send report_non_receipt", "series")
    deliveries = book.awaited(state, account, series, ROLES, metal.SETTLEMENT, command.delivery)
    if not (failing := [each for each in deliveries if _has_yet_to_perform(state, each)]):
        cause = f"the rest of the market has nothing left to do in {account}'s deliveries of {series}"
        raise Refusal("order", f"{cause}; it is taken to perform at each deadline, so this must come before", "at")
    for delivery in failing:
        yield FailureNotified(account, series, delivery.delivery, **context.decided(unseen.RULE))


@agenda(24)
def performances(state: State) -> Iterator[Deadline]:
    for delivery in book.of_kind(state, "metal") if state.has_unseen_sides else ():
        if not _has_yet_to_perform(state, delivery):
            continue
        if is_rest_of_market(delivery.seller):
            yield book.deadline(state, delivery, "metal.earmark", 1), partial(_earmark, delivery=delivery)
        else:
            yield book.deadline(state, delivery, "metal.payment"), partial(_pay, delivery=delivery)


def _earmark(context: Context, delivery: Delivery) -> Events:
    """At the contract's own weight, unless `earmark` has been given for the rest of the market."""
    lots = delivery.terms.quantity - metal.spare_lots(context.state, delivery)
    for event in metal.earmark(context, [delivery], Earmark(delivery.seller, delivery.series, lots, at=context.now)):
        yield structs.replace(event, rule=ASSUMED) if isinstance(event, MetalReceived) else event


def _pay(context: Context, delivery: Delivery) -> Events:
    unpaid = delivery.value - delivery.paid
    return performance.pay_in(context, delivery, unpaid, context.decided(ASSUMED), by_name=True)
