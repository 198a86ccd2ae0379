"""Options that are exercised into futures (HKCC Proc. 2A.5)."""

from collections.abc import Sequence

from ledger.clearing import expiry
from ledger.clearing.context import Context, Events
from ledger.clearing.market import terms_of
from ledger.clearing.positions import moved
from ledger.model.exercise import OptionAssigned, OptionExercised
from ledger.model.series import parse_series, renamed

RULE = "HKCC Proc. 2A.5"


def exercise(context: Context, series: str, accounts: Sequence[str]) -> Events:
    """Before the marking: a call's holder and a put's writer go long at the strike, and the others short."""
    state, parsed = context.state, parse_series(series)
    final = expiry.required_final(state, series)
    future = renamed(parsed.month_name, terms_of(context.market, series, context.day).underlying)
    for account in accounts if parsed.intrinsic(final.price) else ():
        for lots, holds in zip(state.position(account, series).held(), (True, False), strict=True):
            moves = (
                moved(
                    state, account, future, *((lots, 0) if holds == (parsed.right == "C") else (0, lots)), parsed.strike
                ),
            )
            if lots and holds:
                yield OptionExercised(
                    account,
                    series,
                    lots,
                    f"automatically, into {future}",
                    moves=moves,
                    basis=(final.seq,),
                    **context.decided(RULE),
                )
            elif lots:
                yield OptionAssigned(account, series, lots, moves=moves, basis=(final.seq,), **context.decided(RULE))


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    exercised = parse_series(series).intrinsic(expiry.required_final(context.state, series).price)
    for account in accounts:
        yield expiry.expired(context, account, series, "became futures" if exercised else "lapsed", RULE)
