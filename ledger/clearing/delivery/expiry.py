"""Expiry in cash, and catching up when a late fact or a corrected final price reaches back past it."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, follows_up, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.money.marking import FEES, posting
from ledger.clearing.pricing.prices import final_price
from ledger.clearing.trades.restatement import RULE as RESTATEMENT
from ledger.model.amounts import ZERO
from ledger.model.calendar import Product
from ledger.model.delivery.expiry import ExpiryRestated, PositionExpired
from ledger.model.event import Event, Move, Posting, is_house, sides
from ledger.model.money.marking import AdjustmentAccrued
from ledger.model.pricing import PriceCorrected
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series

FUTURE_EXPIRY = "HKCC Rule 408; Proc. 2.3"
CASH_EXERCISE = "HKFE Currency Options Reg. 014-017, for all cash-settled options"


@evolves(PositionExpired)
def _expired(state: State, event: PositionExpired) -> None:
    state.expiries.setdefault(event.month, (event.at, event.day))


def is_expiring(context: Context, series: str) -> bool:
    return timetable.series_days(context.market, series).expiry_day <= context.day


def required_final(state: State, series: str) -> KnownPrice:
    if known := final_price(state, series):
        return known
    month = parse_series(series).month_name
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


def expired(
    context: Context, account: str, series: str, outcome: str, rule: str, *, charged: bool = True
) -> PositionExpired:
    """A marked position ceases. An option that settles in cash pays its value."""
    state, product = context.state, terms_of(context.market, series, context.day)
    position = state.position(account, series)
    final = required_final(state, series)
    (long, short) = position.held()
    total = position.total()
    postings = (
        *_exercise_value(state, account, series, product, long - short, final.price),
        *expiry_fee(state, account, series, product, _charged_lots(series, final.price, long, short) if charged else 0),
    )
    moves = (Move(account, series, -total[0], -total[1], None),)
    return PositionExpired(
        account,
        series,
        parse_series(series).month_name,
        long,
        short,
        final.price,
        outcome,
        moves=moves,
        postings=postings,
        basis=(final.seq,),
        **context.decided(rule),
    )


def settle_in_cash(context: Context, series: str, accounts: Sequence[str]) -> Events:
    parsed = parse_series(series)
    exercised = parsed.intrinsic(required_final(context.state, series).price)
    outcome = "settled in cash" if not parsed.right else "were exercised for cash" if exercised else "lapsed"
    for account in accounts:
        yield expired(context, account, series, outcome, CASH_EXERCISE if parsed.right else FUTURE_EXPIRY)


@follows_up(20)
def resettle(context: Context, events: Sequence[Event]) -> Events:
    """Lots that a late fact leaves in an expired series ceased at the expiry too. The next close pays for them."""
    state = context.state
    touched = {(move.account, move.series): None for event in events for move in event.moves if move.price is not None}
    for account, series in touched:
        expiry = state.expiries.get(parse_series(series).month_name)
        long, short = state.position(account, series).total()
        if not expiry or not (long or short) or context.closing:
            continue
        if _awaits_sweep(context, account, series):
            continue  # the sweep comes first, and the lots expire in the sink
        final = required_final(state, series).price
        product = terms_of(context.market, series, expiry[1])
        before = _held_at_expiry(context, account, series)
        move = Move(account, series, -long, -short, ZERO if parse_series(series).right else final)
        yield ExpiryRestated(
            account,
            series,
            parse_series(series).month_name,
            moves=(move,),
            **happened(expiry[0], RESTATEMENT, expiry[1]),
        )
        after = sides(before[0] + long, before[1] + short)
        lots = _charged_lots(series, final, *after) - _charged_lots(series, final, *sides(*before))
        accrued = (
            *_exercise_value(state, account, series, product, long - short, final),
            *expiry_fee(state, account, series, product, lots),
        )
        if accrued:
            yield AdjustmentAccrued(
                account, series, "a late fact reached back past the expiry", accrued, **context.decided(RESTATEMENT)
            )


def _awaits_sweep(context: Context, account: str, series: str) -> bool:
    staged = (day for day, accounts in context.state.staged.items() if series in accounts.get(account, ()))
    return any(timetable.cutoff(terms_of(context.market, series, day), day) <= context.now for day in staged)


def _held_at_expiry(context: Context, account: str, series: str) -> tuple[int, int]:
    since = context.state.expiries[parse_series(series).month_name][0]
    ended = [each.event for each in context.moved(account, series, since)]
    moves = [event.moves[0] for event in ended if isinstance(event, PositionExpired | ExpiryRestated)]
    return -sum(move.long for move in moves), -sum(move.short for move in moves)


@follows_up(21)
def resettle_corrected(context: Context, events: Sequence[Event]) -> Events:
    """A corrected final price changes what every expired position was worth. The next close books the difference."""
    for event in events:
        if isinstance(event, PriceCorrected) and event.kind == "final":
            for account, series in _settled_at(context, event):
                if accrued := tuple(_difference(context, account, series, event)):
                    cause = f"the final price was corrected from {event.previous:f} to {event.price:f}"
                    yield AdjustmentAccrued(
                        account, series, cause, accrued, basis=event.basis, **context.decided(FUTURE_EXPIRY)
                    )


def _settled_at(context: Context, correction: PriceCorrected) -> list[tuple[str, str]]:
    state, final = context.state, context.state.prices.final[correction.series]
    months = [month for month in state.expiries if final_price(state, month) == final]
    moves = [
        record.event.moves[0]
        for month in months
        for record in context.about(
            f"month:{month}", state.expiries[month][1], date.max, PositionExpired, ExpiryRestated
        )
    ]
    return sorted({(move.account, move.series) for move in moves})


def _difference(context: Context, account: str, series: str, correction: PriceCorrected) -> Iterator[Posting]:
    state = context.state
    parsed = parse_series(series)
    product = terms_of(context.market, series, correction.day)
    long, short = sides(*_held_at_expiry(context, account, series))
    new, old = (parsed.intrinsic(each) if parsed.right else each for each in (correction.price, correction.previous))
    kind = "exercise" if parsed.right else "variation"
    formula = f"{long - short} x ({new:f} - {old:f}) x {product.size}"
    yield from posting(
        state, account, PASS_THROUGH, product, (long - short) * (new - old) * product.size, kind, formula, series
    )
    lots = _charged_lots(series, correction.price, long, short) - _charged_lots(
        series, correction.previous, long, short
    )
    yield from expiry_fee(state, account, series, product, lots)
