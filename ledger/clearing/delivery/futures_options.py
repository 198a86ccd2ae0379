"""Options that are exercised into futures (HKCC Proc. 2A.5)."""

from collections.abc import Sequence

from ledger.clearing.core.context import Context, Events, alongside, follows_up
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery import expiry
from ledger.clearing.trades.positions import moved
from ledger.model.delivery.exercise import ExerciseRestated, OptionAssigned, OptionExercised
from ledger.model.delivery.expiry import ExpiryRestated
from ledger.model.event import Event, Move
from ledger.model.series import parse_series, renamed

RULE = "HKCC Proc. 2A.5"


def exercise(context: Context, series: str, accounts: Sequence[str]) -> Events:
    """Before the marking: a call's holder and a put's writer go long at the strike, and the others short."""
    state, parsed = context.state, parse_series(series)
    final = expiry.required_final(state, series)
    future = renamed(parsed.month_name, terms_of(context.market, series, context.day).underlying)

    def opened(account: str, lots: int, *, buys: bool) -> Move:
        return moved(state, account, future, lots if buys else 0, 0 if buys else lots, parsed.strike)

    for account in accounts if parsed.intrinsic(final.price) else ():
        long, short = state.position(account, series).held()
        stamp, basis = context.decided(RULE), (final.seq,)
        if long:
            moves = (opened(account, long, buys=parsed.right == "C"),)
            yield OptionExercised(
                account, series, long, f"automatically, into {future}", moves=moves, basis=basis, **stamp
            )
        if short:
            moves = (opened(account, short, buys=parsed.right == "P"),)
            yield OptionAssigned(account, series, short, moves=moves, basis=basis, **stamp)


@follows_up(22)
def catch_up(context: Context, events: Sequence[Event]) -> Events:
    """Lots that a late fact adds to an exercised series, or takes from it, change the futures likewise."""
    state = context.state
    for event in (each for each in events if isinstance(each, ExpiryRestated)):
        parsed = parse_series(event.series)
        product = terms_of(context.market, event.series, event.day)
        if product.settlement == "future" and parsed.intrinsic(expiry.required_final(state, event.series).price):
            future = renamed(parsed.month_name, product.underlying)
            lots = (-event.moves[0].long, -event.moves[0].short)
            long, short = lots if parsed.right == "C" else lots[::-1]
            moves = (moved(state, event.account, future, long, short, parsed.strike),)
            yield ExerciseRestated(
                event.account, event.series, future, long - short, moves=moves, **alongside(event, RULE)
            )


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    exercised = parse_series(series).intrinsic(expiry.required_final(context.state, series).price)
    for account in accounts:
        yield expiry.expired(context, account, series, "became futures" if exercised else "lapsed", RULE)
