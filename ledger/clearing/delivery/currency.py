"""USD/CNH futures and options (HKCC Proc. 2A.2 and 2A.4)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from ledger.clearing.calendar.services import outcome
from ledger.clearing.core.context import Context, Events, follows_up
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery import book, expiry
from ledger.model.amounts import rounded
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import DeliverySettled, Terms
from ledger.model.delivery.expiry import ExpiryRestated
from ledger.model.event import Event, Obligation, Posting, sides
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series


def rule_for(series: str) -> str:
    return "HKCC Proc. 2A.4" if parse_series(series).right else "HKCC Proc. 2A.2"


def _delivery_price(state: State, series: str) -> Decimal | None:
    """Futures deliver at the final price, and options in the money at the strike."""
    parsed = parse_series(series)
    final = expiry.required_final(state, series).price
    return final if not parsed.right else parsed.strike if parsed.intrinsic(final) else None


def _deliveries(context: Context, account: str, series: str, held: tuple[int, int], day: date) -> Events:
    """A put's holder sells."""
    product = terms_of(context.market, series, day)
    is_put = parse_series(series).right == "P"
    price = _delivery_price(context.state, series)
    for lots, buys in zip(held, (not is_put, is_put), strict=True):
        if lots and price:
            value = rounded(lots * price * product.size, product.currency)
            units = rounded(lots * product.size, product.underlying)
            terms = Terms(
                "currency", lots, price, product.currency, value, product.underlying, units, product.settlement_days
            )
            yield book.against_house(context, account, series, terms, "call.due", rule_for(series), buys=buys, day=day)


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    fate = "went to delivery" if _delivery_price(context.state, series) else "lapsed"
    for account in accounts:
        held = context.state.position(account, series).held()
        yield expiry.expired(context, account, series, fate, rule_for(series))
        yield from _deliveries(context, account, series, held, context.day)


@follows_up(23)
def catch_up(context: Context, events: Sequence[Event]) -> Events:
    """Lots that a late fact adds to an expired series are delivered too; those it takes away are delivered back."""
    for event in (each for each in events if isinstance(each, ExpiryRestated)):
        if terms_of(context.market, event.series, event.day).settlement == "currency":
            net = event.moves[0].short - event.moves[0].long
            yield from _deliveries(context, event.account, event.series, sides(net, 0), event.day)


def require_no_eve_skipped(context: Context) -> None:
    """The calls for a delivery come from the close before its settlement day, even if nothing else is held."""
    state, market = context.state, context.market
    for delivery in book.of_kind(state, "currency"):
        settles = book.settlement_day(state, delivery)
        terms = terms_of(market, delivery.series, delivery.day)
        eve = market.previous_trading_day(terms, settles)
        if state.closed < eve < context.day and outcome(market, "trading", terms, eve)[0]:
            cause = f"{delivery.series} settles on {settles}; close {eve} first, with day={eve}"
            raise Refusal("order", cause, "day", f"{rule_for(delivery.series)}(d)")


def due_for_netting(state: State, closed: date) -> list[Delivery]:
    """Those whose eve is over once a day is closed."""

    def is_due(delivery: Delivery) -> bool:
        following = state.market.next_trading_day(terms_of(state.market, delivery.series, closed), closed)
        return following >= book.settlement_day(state, delivery)

    return list(filter(is_due, book.of_kind(state, "currency")))


def net_into_collateral(context: Context, deliveries: Sequence[Delivery]) -> Events:
    """At the close before settlement day, both legs join everything else in the collateral account."""
    state, manner = context.state, "both legs were netted in the collateral account"
    for delivery in deliveries:
        postings = tuple(_netted(state, each.obligation) for each in book.owed_under(state, delivery))
        dues = book.all_paid(state, delivery)
        stamp = context.decided(f"{rule_for(delivery.series)}(d)")
        yield DeliverySettled(*book.names(delivery), manner, postings=postings, dues=dues, **stamp)


def _netted(state: State, leg: Obligation) -> Posting:
    amount, formula = (-leg.amount, f"-{leg.formula}") if leg.direction == "pay" else (leg.amount, leg.formula)
    return Posting(leg.account, state.house(PASS_THROUGH), leg.asset, amount, "delivery", formula, leg.series)
