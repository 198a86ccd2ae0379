"""What a party to a delivery must tell the house, and its record as overdue when it has not (HKCC Proc. 2A)."""

from collections.abc import Iterator, Sequence
from functools import partial

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.delivery import book
from ledger.clearing.delivery.metal import EARMARK, require_physical
from ledger.model.closing.close import DayClosed
from ledger.model.delivery.deliveries import (
    ConfirmDelivery,
    DeliveryConfirmed,
    DeliveryTakenOver,
    DutyEnded,
    DutyEvent,
    DutyMissed,
)
from ledger.model.event import Event, is_house, owner
from ledger.model.refusal import Refusal
from ledger.model.times import INSTANT, spell

CONFIRMATION = f"{EARMARK}(a)"


@evolves(DeliveryConfirmed)
def _confirmed(state: State, event: DeliveryConfirmed) -> None:
    state.deliveries.confirmed.setdefault(event.series, []).append(event.account)


@evolves(DeliveryTakenOver)
def _taken_over(state: State, event: DeliveryTakenOver) -> None:
    if event.source in (confirmed := state.deliveries.confirmed.get(event.series, [])):
        confirmed.append(event.target)


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    book = state.deliveries
    delivering = {each.series for each in book.open.values()}
    book.confirmed = {series: sellers for series, sellers in book.confirmed.items() if series in delivering}


@evolves(DutyMissed)
def _missed(state: State, event: DutyMissed) -> None:
    state.deliveries.missed.append(event)


@evolves(DutyEnded)
def _ended(state: State, event: DutyEnded) -> None:
    state.deliveries.missed = [each for each in state.deliveries.missed if _duty(each) != _duty(event)]


def _duty(event: DutyEvent) -> tuple[str, str, str]:
    return event.account, event.series, event.duty


@decides(ConfirmDelivery)
def confirm(context: Context, command: ConfirmDelivery) -> Events:
    account, series, product = book.named_by(context, command.account, command.series)
    deliveries = book.awaited(context.state, account, series, ["seller"], CONFIRMATION)
    if product.settlement != "metal":
        raise Refusal("invalid", f"{series} is not settled in metal", "series")
    require_physical(deliveries, "seller", EARMARK)
    if command.at > (latest := book.deadline(context.state, deliveries[0], "metal.confirmation", 1)):
        context.warn(f"sellers confirm by {spell(latest)}, so this confirmation is late ({CONFIRMATION})")
    yield DeliveryConfirmed(account, series, command.bars, **context.decided(CONFIRMATION))


@agenda(25)
def confirmations(state: State) -> Iterator[Deadline]:
    def miss(context: Context, account: str, series: str) -> Events:
        yield DutyMissed(account, series, "confirmation", **context.decided(CONFIRMATION))

    missed = set(map(_duty, state.deliveries.missed))
    for delivery in book.of_kind(state, "metal"):
        seller, series = delivery.seller, delivery.series
        is_excused = is_house(seller) or "seller" in delivery.terms.non_physical
        is_known = seller in state.deliveries.confirmed.get(series, ()) or (seller, series, "confirmation") in missed
        if not (is_excused or is_known):
            due = book.deadline(state, delivery, "metal.confirmation", 1)
            yield due + INSTANT, partial(miss, account=seller, series=series)


def _is_done(state: State, duty: DutyMissed) -> bool:
    if duty.duty == "confirmation":
        return duty.account in state.deliveries.confirmed.get(duty.series, ())
    return not needs_dealer(state, duty.account)


def needs_dealer(state: State, account: str) -> bool:
    """Proc. 2A.1. The ledger judges this only for a participant that it knows is not a recognised dealer."""
    participant = state.participants.get(owner(account))
    return bool(participant and participant.recognised_dealer is False and not participant.parties("dealer"))


@follows_up(60)
def end_duties(context: Context, events: Sequence[Event]) -> Events:
    state = context.state
    for duty in list(state.deliveries.missed):
        delivering = any(
            each.series == duty.series and each.roles_of(duty.account) for each in state.deliveries.open.values()
        )
        if not delivering or _is_done(state, duty):
            yield DutyEnded(duty.account, duty.series, duty.duty, **context.decided(duty.rule))
