"""Capital adjustments. The rule texts do not cover them; the method is HKEX's published practice."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides, follows_up, happened
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import ADJUSTMENT, adjusted, adjusted_from, adjusted_strike, next_adjustment, terms_of
from ledger.model.amounts import ZERO, plain
from ledger.model.calendar import Product, ProductDefined
from ledger.model.event import Event, Move, sides
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import INSTANT, spell
from ledger.model.trades.capital_adjustments import AdjustContracts, ContractsAdjusted, PositionAdjusted

LIMITS = Decimal("0.01"), Decimal(100)  # of a ratio; only to catch a wrong unit


@decides(AdjustContracts)
def adjust(context: Context, command: AdjustContracts) -> Events:
    state, market = context.state, context.market
    terms = market.main_product(command.product, command.at.date())
    if terms.settlement != "shares":
        raise Refusal("invalid", f"{terms.code} is not a class of stock options", "product", ADJUSTMENT)
    if not LIMITS[0] <= command.ratio <= LIMITS[1]:
        cause = "the ratio is the new strike over the old, such as 0.9091 for a bonus of 1 for 10"
        raise Refusal("invalid", cause, "ratio", ADJUSTMENT)
    day = _ex_day(context, terms, command.at)
    standard = terms.standard or terms.code
    _require_free(state, command.to, terms, day)
    _require_settled(state, terms.code, day)
    strikes = tuple(sorted({*_known_strikes(state, terms.code), *map(plain, command.strikes)}))
    _require_distinct(strikes, command.ratio)
    stamp = happened(command.at, ADJUSTMENT, day)
    name = f"{market.main_product(standard, day).name}, adjusted"
    temporary = {"code": command.to, "since": day, "name": name, "standard": standard, "strike_step": ZERO}
    yield ProductDefined(structs.replace(terms, **temporary, underlying=terms.underlying or standard), **stamp)
    adjustment = ContractsAdjusted(terms.code, command.to, command.ratio, strikes, **stamp)
    yield adjustment
    for account, series in sorted(_held(state, terms.code)):
        yield from _move_on(context, account, series, adjustment)


def _ex_day(context: Context, terms: Product, at: datetime) -> date:
    """The day of the next open. During a day's trading and clearing, it is too late for that day."""
    market, day = context.market, at.date()
    sessions = timetable.sessions(market, terms, day, fair=True)
    if sessions and sessions[0].opens <= at <= timetable.cutoff(terms, day):
        cause = f"an adjustment comes before the ex-day's open, {spell(sessions[0].opens)}; date it then, with `at`"
        raise Refusal("deadline", cause, "at", ADJUSTMENT)
    if not sessions or at > sessions[0].opens:
        day = market.next_trading_day(terms, day)
    if day <= context.state.closed:
        raise Refusal("order", f"the ex-day, {day}, is closed; `undo` can take that close back", "at", ADJUSTMENT)
    return day


def _held(state: State, code: str) -> Iterator[tuple[str, str]]:
    prefix = f"{code}-"
    return ((account, each) for account, held in state.positions.items() for each in held if each.startswith(prefix))


def _require_free(state: State, code: str, terms: Product, day: date) -> None:
    """A temporary code can be used again for the same stock, once nothing is held in it."""
    market = state.market
    if not re.fullmatch(r"[A-Z][A-Z0-9]{0,11}", code):
        raise Refusal("invalid", "a product's code is up to 12 letters and digits", "to")
    if any(each.day == day and terms.code in (each.product, each.to) for each in market.adjustments):
        raise Refusal("conflict", f"{terms.code} has had its adjustment for {day}", "product", ADJUSTMENT)
    if code not in market.products:
        return
    if code == terms.code or market.main_product(code, day).standard != (terms.standard or terms.code):
        raise Refusal("conflict", f"{code} is listed already; an adjustment needs a temporary code", "to", ADJUSTMENT)
    is_delivering = any(each.series.startswith(f"{code}-") for each in state.deliveries.open.values())
    if is_delivering or any(state.position(*each).held() != (0, 0) for each in _held(state, code)):
        raise Refusal("conflict", f"{code} is still in use; adjust it into another code first", "to", ADJUSTMENT)


def _require_settled(state: State, code: str, day: date) -> None:
    """The days before the ex-day are closed in the old series, since their exercises are."""
    for account, series in _held(state, code):
        position = state.position(account, series)
        eve = state.market.previous_trading_day(terms_of(state.market, series, day), day)
        if state.closed < eve and (position.marked or any(each < day for each in position.pending)):
            raise Refusal("order", f"{code} is held, and {eve} has not been closed; close it first", "at", ADJUSTMENT)
    if any(each.startswith(f"{code}-") for each in (*state.deliveries.instructions, *state.deliveries.assignments)):
        cause = f"an exercise or assignment in {code} is waiting for the close, and the adjustment comes before that"
        raise Refusal("order", cause, "at", ADJUSTMENT)


def _known_strikes(state: State, code: str) -> set[Decimal]:
    """Those that are held or have a price."""
    names = (*(series for _, series in _held(state, code)), *state.prices.closing)
    return {parsed.strike for each in names if (parsed := parse_series(each)).product == code and parsed.right}


def _require_distinct(strikes: Sequence[Decimal], ratio: Decimal) -> None:
    becoming: dict[Decimal, Decimal] = {}
    for strike in strikes:
        new = adjusted_strike(strike, ratio)
        if not new or becoming.setdefault(new, strike) != strike:
            which = f"{becoming[new]:f} and {strike:f} would both" if new else f"{strike:f} would"
            raise Refusal("invalid", f"the strike {which} become {new:f}", "ratio", ADJUSTMENT)


def _move_on(context: Context, account: str, series: str, adjustment: ContractsAdjusted) -> Events:
    """Whatever the account had in the old series at the adjustment, as that is now known, and has not moved yet."""
    market = context.market
    if timetable.series_days(market, series).expiry_day < adjustment.day:
        return
    long, short = context.state.position(account, series).total()
    for record in context.moved(account, series, adjustment.at + INSTANT) if adjustment.at < context.now else ():
        for move in (each for each in record.event.moves if (each.account, each.series) == (account, series)):
            long, short = long - move.long, short - move.short
    if not (long or short):
        return
    becomes = adjusted(series, adjustment)
    _require_lineage(market, series, becomes, adjustment)
    size = terms_of(market, becomes, adjustment.day).size
    moves = Move(account, series, -long, -short, ZERO), Move(account, becomes, long, short, ZERO)
    is_net = account not in context.state.accounts or not context.state.accounts[account].gross
    lots = sides(long, short) if is_net else (long, short)
    stamp = happened(adjustment.at, ADJUSTMENT, adjustment.day)
    yield PositionAdjusted(account, series, becomes, *lots, size, moves=moves, **stamp)


def _require_lineage(market: Market, series: str, becomes: str, adjustment: ContractsAdjusted) -> None:
    """A late trade can be at a strike that the adjustment did not know."""
    before = adjusted_from(market, parse_series(becomes), adjustment.day)
    if before != parse_series(series):
        cause = f"{series} would become {becomes}, which is already what {before and before.name()} became"
        raise Refusal("conflict", cause, "series", ADJUSTMENT)


@follows_up(12)
def follow_late_facts(context: Context, events: Sequence[Event]) -> Events:
    """A late trade or a cancellation in an old series goes on to the new one, and from there to any later one."""
    reached: dict[tuple[str, str, date], ContractsAdjusted] = {}
    for event in events if context.market.adjustments else ():
        for move in event.moves:
            # What an adjustment has just brought into a code is for a later one to move.
            since = event.at + INSTANT if isinstance(event, PositionAdjusted) else event.at
            if adjustment := next_adjustment(context.market, move.series, since):
                reached[move.account, move.series, adjustment.day] = adjustment
    for (account, series, _), adjustment in reached.items():
        yield from _move_on(context, account, series, adjustment)
