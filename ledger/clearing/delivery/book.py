"""What all deliveries share: their record, their days and their obligations."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TypeAlias

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context
from ledger.clearing.core.folding import evolves, keeps
from ledger.clearing.core.market import canonical, terms_of
from ledger.clearing.core.state import Owed, State
from ledger.clearing.money import obligations
from ledger.model.calendar import Product, Settlement
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    DeliveryCompensated,
    DeliveryDisputed,
    DeliveryEvent,
    DeliveryMatched,
    DeliverySettled,
    DeliveryTerminated,
    Terms,
)
from ledger.model.event import Due, Posting
from ledger.model.refusal import Refusal

Names: TypeAlias = tuple[str, str, str, str]  # the delivery, its series, its seller and its buyer
Leg: TypeAlias = tuple[str, str, Decimal, int, str, str]  # account, asset, amount to pay, business days, time, formula


@keeps(Delivery)
def _open_delivery(state: State, event: DeliveryEvent) -> Delivery | None:
    book = state.deliveries
    if isinstance(event, DeliveryMatched):
        book.open[event.delivery] = Delivery.started_by(event)
        book.made[event.series] = book.made.get(event.series, 0) + 1
    return book.open.get(event.delivery)


@evolves(DeliverySettled, DeliveryDisputed, DeliveryCompensated, DeliveryTerminated)
def _finished(state: State, event: DeliveryEvent) -> None:
    del state.deliveries.open[event.delivery]


def names(of: Delivery) -> Names:
    return of.delivery, of.series, of.seller, of.buyer


def next_name(state: State, series: str) -> str:
    return f"{series}.{state.deliveries.made.get(series, 0) + 1}"


def of_kind(state: State, settlement: Settlement) -> list[Delivery]:
    return [each for each in state.deliveries.open.values() if each.terms.settlement == settlement]


def deadline(state: State, delivery: Delivery, parameter: str, business_days: int | None = None) -> datetime:
    """A time on the delivery's settlement day, or on an earlier business day of it, as the weather now stands."""
    count = delivery.terms.business_days if business_days is None else business_days
    return timetable.delivery_time(state.market, delivery.terms.settlement, delivery.day, count, parameter)


def settlement_day(state: State, delivery: Delivery) -> date:
    return timetable.delivery_day(state.market, delivery.terms.settlement, delivery.day, delivery.terms.business_days)


def owing(context: Context, name: str, series: str, day: date, legs: Iterable[Leg]) -> tuple[Due, ...]:
    """The obligations of a delivery that was matched on `day`."""
    state, market = context.state, context.market
    return tuple(
        obligations.raised(
            context,
            state.collateral_of(account),
            "delivery",
            asset,
            amount,
            market.time_on(parameter, market.business_day(day, count)),
            formula,
            index,
            day=day,
            series=series,
            delivery=name,
            business_days=count,
        )
        for index, (account, asset, amount, count, parameter, formula) in enumerate(legs, 1)
        if amount
    )


def matched(
    context: Context,
    series: str,
    seller: str,
    buyer: str,
    terms: Terms,
    legs: Iterable[Leg],
    rule: str,
    seed: str = "",
    day: date | None = None,
) -> DeliveryMatched:
    name = next_name(context.state, series)
    dues = owing(context, name, series, day or context.day, legs)
    return DeliveryMatched(name, series, seller, buyer, terms, seed, dues=dues, **context.decided(rule, day))


def against_house(
    context: Context,
    account: str,
    series: str,
    terms: Terms,
    parameter: str,
    rule: str,
    *,
    buys: bool,
    day: date | None = None,
) -> DeliveryMatched:
    """Currency and shares are not matched: each account delivers to the house, or takes from it."""
    house = context.market.house
    sign = 1 if buys else -1
    size = terms.units / terms.quantity
    legs = [
        (
            account,
            terms.currency,
            sign * terms.value,
            terms.business_days,
            parameter,
            f"{terms.quantity} x {terms.price:f} x {size:f}",
        ),
        (account, terms.asset, -sign * terms.units, terms.business_days, parameter, f"{terms.quantity} x {size:f}"),
    ]
    return matched(context, series, *((house, account) if buys else (account, house)), terms, legs, rule, day=day)


def owed_under(state: State, delivery: Delivery, direction: str | None = None, asset: str | None = None) -> list[Owed]:
    accounts = dict.fromkeys(state.collateral_of(each) for each in (delivery.seller, delivery.buyer))
    return [
        each
        for account in accounts
        for each in state.owed(account)
        if each.obligation.delivery == delivery.delivery
        and direction in (None, each.obligation.direction)
        and asset in (None, each.obligation.asset)
    ]


def all_paid(state: State, delivery: Delivery) -> tuple[Due, ...]:
    return tuple(map(obligations.paid, owed_under(state, delivery)))


def all_cancelled(state: State, delivery: Delivery) -> tuple[Due, ...]:
    return tuple(map(obligations.cancelled, owed_under(state, delivery)))


def custody(
    state: State, delivery: Delivery, asset: str, amount: Decimal, source: str, target: str
) -> tuple[Posting, ...]:
    """A movement among the accounts in which the house holds, or sees held, what is being delivered."""
    moved = Posting(state.house(target), state.house(source), asset, amount, "delivery", f"{amount:f}", delivery.series)
    return (moved,) if amount else ()


def named_by(context: Context, account: str, series: str) -> tuple[str, str, Product]:
    """A command's account and series as the ledger spells them, and the series' terms."""
    name = canonical(context.market, series)
    return context.state.account(account).name, name, terms_of(context.market, name, context.day)


def awaited(state: State, account: str, series: str, roles: Sequence[str], rule: str) -> list[Delivery]:
    """An account's open deliveries in a series as seller or buyer, in the order of matching."""
    found = [
        each
        for each in state.deliveries.open.values()
        if each.series == series and any(getattr(each, role) == account for role in roles)
    ]
    if not found:
        raise Refusal("unknown", f"{account} has no open delivery of {series} as {' or '.join(roles)}", "series", rule)
    return found
