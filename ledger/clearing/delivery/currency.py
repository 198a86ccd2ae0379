"""USD/CNH futures and options (HKCC Proc. 2A.2 and 2A.4)."""

from collections.abc import Sequence

from ledger.clearing import expiry
from ledger.clearing.context import Context, Events
from ledger.clearing.delivery import book
from ledger.clearing.invariants import PASS_THROUGH
from ledger.clearing.market import terms_of
from ledger.clearing.services import outcome
from ledger.clearing.state import State
from ledger.model.delivery import DeliverySettled, Terms
from ledger.model.event import Obligation, Posting
from ledger.model.money import rounded
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series


def rule_for(series: str) -> str:
    return "HKCC Proc. 2A.4" if parse_series(series).right else "HKCC Proc. 2A.2"


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    """Futures deliver at the final price, and options in the money at the strike. A put's holder sells."""
    state, parsed, rule = context.state, parse_series(series), rule_for(series)
    product, final = terms_of(context.market, series, context.day), expiry.required_final(state, series).price
    delivers, price = (bool(parsed.intrinsic(final)), parsed.strike) if parsed.right else (True, final)
    for account in accounts:
        long, short = state.position(account, series).held()
        yield expiry.expired(context, account, series, "went to delivery" if delivers else "lapsed", rule)
        for lots, buys in ((long, parsed.right != "P"), (short, parsed.right == "P")):
            if lots and delivers:
                value, units = (
                    rounded(lots * price * product.size, product.currency),
                    rounded(lots * product.size, product.underlying),
                )
                terms = Terms(
                    "currency", lots, price, product.currency, value, product.underlying, units, product.settlement_days
                )
                yield book.against_house(context, account, series, terms, "call.due", rule, buys=buys)


def require_no_eve_skipped(context: Context) -> None:
    """The calls for a delivery come from the close before its settlement day, even if nothing else is held."""
    state, market = context.state, context.market
    for delivery in book.of_kind(state, "currency"):
        settles, terms = book.settlement_day(state, delivery), terms_of(market, delivery.series, delivery.day)
        eve = market.business_day(settles, -1)
        if state.closed < eve < context.day and outcome(market, "trading", terms, eve)[0]:
            cause = f"{delivery.series} settles on {settles}; close {eve} first, with day={eve}"
            raise Refusal("order", cause, "day", f"{rule_for(delivery.series)}(d)")


def net_into_collateral(context: Context) -> Events:
    """At the close before settlement day, both legs join everything else in the collateral account."""
    state, market, manner = context.state, context.market, "both legs were netted in the collateral account"
    for delivery in book.of_kind(state, "currency"):
        following = market.next_trading_day(terms_of(market, delivery.series, context.day), context.day)
        if following >= book.settlement_day(state, delivery):
            postings = tuple(_netted(state, each.obligation) for each in book.owed_under(state, delivery))
            dues, stamp = book.all_paid(state, delivery), context.decided(f"{rule_for(delivery.series)}(d)")
            yield DeliverySettled(*book.names(delivery), manner, postings=postings, dues=dues, **stamp)


def _netted(state: State, leg: Obligation) -> Posting:
    amount, formula = (-leg.amount, f"-{leg.formula}") if leg.direction == "pay" else (leg.amount, leg.formula)
    return Posting(leg.account, state.house(PASS_THROUGH), leg.asset, amount, "delivery", formula, leg.series)
