"""What all deliveries share: their record, their days and their obligations."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TypeAlias

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context
from ledger.clearing.core.folding import evolves, keeps
from ledger.clearing.core.state import Owed, State, any_case
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.money import obligations
from ledger.model.calendar import Product, Settlement
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import (
    DeliveryCompensated,
    DeliveryDisputed,
    DeliveryEvent,
    DeliveryMatched,
    DeliverySettled,
    DeliveryTakenOver,
    DeliveryTerminated,
    Role,
    Terms,
)
from ledger.model.event import REST_OF_MARKET, Due, Obligation, Posting, Record
from ledger.model.refusal import Refusal

TERMINATED = "terminated"  # the house's account, in which it takes over a terminated participant's side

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
    start = timetable.counted_from(state.market, delivery.series, delivery.day)
    return timetable.delivery_time(state.market, delivery.terms.settlement, start, count, parameter)


def settlement_day(state: State, delivery: Delivery) -> date:
    start = timetable.counted_from(state.market, delivery.series, delivery.day)
    return timetable.delivery_day(state.market, delivery.terms.settlement, start, delivery.terms.business_days)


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
    """A side that has been ported since its re-novation still owes in the account that it had."""
    sides = (delivery.seller, delivery.buyer)
    portings = (state.accounts[each].ported for each in sides if each in state.accounts)
    accounts = dict.fromkeys([*map(state.collateral_of, sides), *(each.collateral for each in portings if each)])
    return [
        each
        for account in accounts
        for each in state.owed(account)
        if each.obligation.delivery == delivery.delivery
        and direction in (None, each.obligation.direction)
        and asset in (None, each.obligation.asset)
    ]


def role_in(delivery: Delivery, obligation: Obligation) -> Role:
    """The seller pays the asset that is delivered, and receives the money."""
    return "seller" if (obligation.direction == "pay") == (obligation.asset == delivery.terms.asset) else "buyer"


def owed_by(state: State, delivery: Delivery, role: Role, direction: str | None = None) -> list[Owed]:
    return [each for each in owed_under(state, delivery, direction) if role_in(delivery, each.obligation) == role]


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


def booked_for(account: str, postings: Iterable[Posting]) -> Iterator[Posting]:
    """A delivery's event names two accounts, so a posting says whose it is where its collateral account does not."""
    return (each if each.account == account else structs.replace(each, booked_for=account) for each in postings)


def named_by(context: Context, account: str, series: str) -> tuple[str, str, Product]:
    """A command's account and series as the ledger spells them, and the series' terms.

    The house names its own account to perform a delivery that it has taken over, or that is the rest of the market's.
    """
    state, name = context.state, canonical(context.market, series)
    own = any_case(account, [state.house(TERMINATED), state.house(REST_OF_MARKET)])
    return own or state.account(account).name, name, terms_of(context.market, name, context.day)


def known(context: Context, name: str, rule: str) -> Delivery:
    """Open or finished. The state keeps only those that are open."""
    if delivery := context.state.deliveries.open.get(name) or context.aggregate(Delivery, name):
        return delivery
    raise Refusal("unknown", f"there is no delivery {name}; the `deliveries` view names them", "delivery", rule)


def ever_made(context: Context, account: str, series: str) -> list[Delivery]:
    """An account's deliveries in a series, open or finished."""
    records: list[Record[DeliveryEvent]] = context.about(
        account, date.min, date.max, DeliveryMatched, DeliveryTakenOver
    )
    begun = (each.event for each in records)
    found = (
        known(context, name, "") for name in dict.fromkeys(each.delivery for each in begun if each.series == series)
    )
    return [each for each in found if each.roles_of(account)]


def awaited(
    state: State, account: str, series: str, roles: Sequence[Role], rule: str, only: str = ""
) -> list[Delivery]:
    """An account's open deliveries in a series as seller or buyer, in the order of matching; or `only` that one."""
    found = [
        each
        for each in state.deliveries.open.values()
        if each.series == series and any(each.side(role) == account for role in roles)
    ]
    if not found:
        ported = f": it was ported to {to}" if (to := state.successor(account)) != account else ""
        cause = f"{account} has no open delivery of {series} as {' or '.join(roles)}{ported}"
        raise Refusal("unknown", cause, "series", rule)
    if only and not (found := [each for each in found if each.delivery == only]):
        raise Refusal("unknown", f"{only} is not an open delivery of {account}'s", "delivery", rule)
    return found


def require_after_matching(deliveries: Sequence[Delivery], at: datetime, rule: str) -> None:
    if at < deliveries[0].matched_at:
        raise Refusal("order", f"delivery {deliveries[0].delivery} had not been matched by then", "at", rule)
