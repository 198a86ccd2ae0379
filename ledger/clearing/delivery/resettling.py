"""A late fact, a corrected final price or new terms that reach back past an expiry."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, follows_up, happened
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery.expiry import CASH_EXERCISE, FUTURE_EXPIRY, required_final, settlement
from ledger.clearing.money.marking import posting
from ledger.clearing.money.reworking import Reworked, earlier_differences, reworks
from ledger.clearing.pricing.prices import final_price
from ledger.clearing.trades.restatement import RULE
from ledger.model.amounts import ZERO
from ledger.model.calendar import ProductDefined
from ledger.model.closing.close import DayClosed
from ledger.model.delivery.expiry import ExpiryRestated, PositionExpired
from ledger.model.event import Event, Move, Record, sides
from ledger.model.pricing import PriceCorrected, PriceGiven
from ledger.model.series import parse_series
from ledger.model.times import end_of

ENDINGS = (PositionExpired, ExpiryRestated)


@follows_up(20)
def resettle(context: Context, events: Sequence[Event]) -> Events:
    """Lots that a late fact leaves in an expired series ceased at the expiry too."""
    state = context.state
    for account, series in () if context.closing else _touched(context, events):
        long, short = state.position(account, series).total()
        if not (long or short) or not (expiry := _expiry_of(context, series)):
            continue
        if _awaits_sweep(context, account, series):
            continue  # the sweep comes first, and the lots expire in the sink
        parsed, (at, day) = parse_series(series), expiry
        move = Move(account, series, -long, -short, ZERO if parsed.right else required_final(state, series).price)
        yield ExpiryRestated(account, series, parsed.expiry_name, moves=(move,), **happened(at, RULE, day))


def _touched(context: Context, events: Sequence[Event]) -> list[tuple[str, str]]:
    """Accounts and series. A final price that comes late lets the lots that were waiting for it expire."""
    touched = [(move.account, move.series) for event in events for move in event.moves if move.price is not None]
    if any(
        isinstance(each, PriceGiven) and each.kind == "final" and each.day <= context.state.closed for each in events
    ):
        touched += [(account, series) for account, held in sorted(context.state.positions.items()) for series in held]
    return list(dict.fromkeys(touched))


def _expiry_of(context: Context, series: str) -> tuple[datetime, date] | None:
    """When a month's positions ceased, or would have. What is matched or drawn waits for the next close instead."""
    state = context.state
    if known := state.expiries.get(parse_series(series).expiry_name):
        return known
    day = timetable.series_days(context.market, series).expiry_day
    if day > state.closed or not final_price(state, series):
        return None
    if terms_of(context.market, series, day).settlement in ("metal", "notes", "shares"):
        return None
    close = context.about("day:", day, date.max, DayClosed)[0].event
    return (close.at, day) if close.day == day else (end_of(day), day)


def _awaits_sweep(context: Context, account: str, series: str) -> bool:
    staged = (day for day, accounts in context.state.staged.items() if series in accounts.get(account, ()))
    return any(timetable.cutoff(terms_of(context.market, series, day), day) <= context.now for day in staged)


def _reworked(context: Context, account: str, series: str) -> Reworked:
    """Marks took each future to the price at which it ceased, so the final price adds only what it differs by."""
    state, parsed = context.state, parse_series(series)
    since, day = state.expiries[parsed.expiry_name]
    product = timetable.terms_held(context.market, series, day)
    final = required_final(state, series).price
    records = [each for each in context.moved(account, series, since) if isinstance(each.event, ENDINGS)]
    moves = [each.event.moves[0] for each in records]
    held = sides(-sum(each.long for each in moves), -sum(each.short for each in moves))
    right = list(settlement(state, account, series, product, held, final))
    for event in () if parsed.right else (each.event for each in records):
        move = event.moves[0]
        net = move.short - move.long
        ceased = event.final if isinstance(event, PositionExpired) else move.price or ZERO
        amount = net * (final - ceased) * product.size
        formula = f"{net} x ({final:f} - {ceased:f}) x {product.size}"
        right += posting(state, account, PASS_THROUGH, product, amount, "variation", formula, series)
    booked = [posted for each in records for posted in each.event.postings]
    rule = CASH_EXERCISE if parsed.right else FUTURE_EXPIRY
    return Reworked(account, series, "", f"the expiry of {series}", rule, right, booked, [each.seq for each in records])


def _whole_months(context: Context, months: Sequence[str]) -> Iterator[Reworked]:
    records: list[Record[Event]] = []
    for month in months:
        records += context.about(f"month:{month}", context.state.expiries[month][1], date.max, *ENDINGS)
    for account, series in sorted({(each.event.moves[0].account, each.event.moves[0].series) for each in records}):
        yield _reworked(context, account, series)


@reworks(ExpiryRestated)
def after_a_late_fact(context: Context, event: ExpiryRestated) -> Iterator[Reworked]:
    yield _reworked(context, event.account, event.series)


@reworks(PriceCorrected)
def at_a_corrected_final_price(context: Context, event: PriceCorrected) -> Iterator[Reworked]:
    state = context.state
    if event.kind == "final":
        corrected = state.prices.final[event.series]
        yield from _whole_months(context, [each for each in state.expiries if final_price(state, each) == corrected])


@reworks(ProductDefined)
def under_new_terms(context: Context, event: ProductDefined) -> Iterator[Reworked]:
    terms, expiries = event.product, context.state.expiries
    months = [month for month, (_, day) in expiries.items() if day >= terms.since]
    for amount in _whole_months(context, [each for each in months if parse_series(each).product == terms.code]):
        # Only the fee follows: a new size is for new contracts.
        earlier = earlier_differences(context, amount.account, amount.series, amount.name)
        others = [each for each in (*amount.booked, *earlier) if each.kind != "fee"]
        yield structs.replace(amount, right=[*others, *(each for each in amount.right if each.kind == "fee")])
