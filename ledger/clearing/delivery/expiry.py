"""Expiry: a position ceases, and an option that settles in cash pays its value."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.money.marking import FEES, posting
from ledger.clearing.pricing.prices import final_price
from ledger.model.calendar import Product
from ledger.model.delivery.expiry import ExpiryRestated, PositionExpired
from ledger.model.event import Move, Posting, is_house
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series

FUTURE_EXPIRY = "HKCC Rule 408; Proc. 2.3"
CASH_EXERCISE = "HKFE Currency Options Reg. 014-017, for all cash-settled options"


@evolves(PositionExpired, ExpiryRestated)
def _expired(state: State, event: PositionExpired | ExpiryRestated) -> None:
    state.expiries.setdefault(event.month, (event.at, event.day))


def is_expiring(context: Context, series: str) -> bool:
    return timetable.series_days(context.market, series).expiry_day <= context.day


def required_final(state: State, series: str) -> KnownPrice:
    if known := final_price(state, series):
        return known
    month = parse_series(series).expiry_name
    raise Refusal(
        "missing",
        f"{series} expires and has no final price; give one for {month} with final=true",
        rule=state.cite("HKCC Proc. 2.3"),
    )


def expiry_fee(state: State, account: str, series: str, product: Product, lots: int) -> Iterator[Posting]:
    if not is_house(account):
        yield from posting(
            state,
            account,
            "fees",
            product,
            -lots * product.expiry_fee,
            "fee",
            f"{-lots} x {product.expiry_fee}",
            series,
            state.cite(FEES),
        )


def _charged_lots(series: str, final: Decimal, long: int, short: int) -> int:
    """The expiry fee falls on both sides of a future, and on the holder of an exercised option."""
    parsed = parse_series(series)
    return long + short if not parsed.right else long if parsed.intrinsic(final) else 0


def _exercise_value(
    state: State, account: str, series: str, product: Product, net: int, final: Decimal
) -> Iterator[Posting]:
    parsed = parse_series(series)
    if parsed.right and product.settlement == "cash":
        high, low = (final, parsed.strike) if parsed.right == "C" else (parsed.strike, final)
        value = net * parsed.intrinsic(final) * product.size
        formula = f"{net} x ({high:f} - {low:f}) x {product.size}"
        yield from posting(state, account, PASS_THROUGH, product, value, "exercise", formula, series)


def settlement(
    state: State, account: str, series: str, product: Product, held: tuple[int, int], final: Decimal
) -> tuple[Posting, ...]:
    """The value and the fee. A stock option that reaches its expiry has lapsed, and pays neither."""
    long, short = held
    lots = 0 if product.settlement == "shares" else _charged_lots(series, final, long, short)
    value = _exercise_value(state, account, series, product, long - short, final)
    return (*value, *expiry_fee(state, account, series, product, lots))


def expired(context: Context, account: str, series: str, outcome: str, rule: str) -> PositionExpired:
    """A marked position ceases."""
    state, product = context.state, timetable.terms_held(context.market, series, context.day)
    position, final = state.position(account, series), required_final(state, series)
    long, short = position.total()
    return PositionExpired(
        account,
        series,
        parse_series(series).expiry_name,
        *position.held(),
        final.price,
        outcome,
        moves=(Move(account, series, -long, -short, None),),
        postings=settlement(state, account, series, product, position.held(), final.price),
        basis=(final.seq,),
        **context.decided(rule),
    )


def settle_in_cash(context: Context, series: str, accounts: Sequence[str]) -> Events:
    parsed = parse_series(series)
    exercised = parsed.intrinsic(required_final(context.state, series).price)
    outcome = "settled in cash" if not parsed.right else "were exercised for cash" if exercised else "lapsed"
    for account in accounts:
        yield expired(context, account, series, outcome, CASH_EXERCISE if parsed.right else FUTURE_EXPIRY)
