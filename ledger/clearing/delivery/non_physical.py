"""Participants that cannot deliver metal, and hold it too long (HKCC Rules 606A and 606B; Proc. 2A.3.3A)."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import KnownPrice, Position, State
from ledger.clearing.delivery import notices
from ledger.clearing.money.marking import posting
from ledger.clearing.participants.depositories import depositories
from ledger.clearing.pricing.prices import final_price
from ledger.model.default.declaration import PositionsPorted
from ledger.model.delivery.deliveries import (
    BarMetals,
    FineDeferred,
    MetalsBarred,
    NonPhysicalBreach,
    PenaltyCharged,
    PlanSubmitted,
    RemedialPlan,
)
from ledger.model.event import owner, sides
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import DAY, on
from ledger.model.trades.positions import PositionRedated, PositionRestated, PositionSwept

FINE = "HKCC Proc. 2A.3.3A"
FINES = {"held": f"{FINE}(a)", "opened": f"{FINE}(b)"}
BAR = "HKCC Rule 606B"


@evolves(FineDeferred)
def _deferred(state: State, event: FineDeferred) -> None:
    state.deliveries.deferred_fines.append(event)


@evolves(PenaltyCharged)
def _charged(state: State, event: PenaltyCharged) -> None:
    waiting, fined = state.deliveries.deferred_fines, (event.account, event.series)
    state.deliveries.deferred_fines = [each for each in waiting if (each.account, each.series) != fined]


def fine(context: Context, positions: Sequence[tuple[str, str, Position]], prices: Mapping[str, KnownPrice]) -> Events:
    """Before expiry, at the closes of the last trading day and of the trading day before it."""
    state, market, day = context.state, context.market, context.day
    for each in list(state.deliveries.deferred_fines):
        yield from _at_final_price(context, each.account, each.series, each.held, each.opened, deferred=True)
    metals = {each for each in {each[1] for each in positions} if terms_of(market, each, day).settlement == "metal"}
    for account, series, position in positions:
        if series not in metals or account not in state.accounts:
            continue
        days, product = timetable.series_days(market, series), terms_of(market, series, day)
        eve = market.previous_trading_day(product, days.last_trading_day)
        unable = _is_non_physical(state, account, timetable.cutoff(product, day))
        if day == eve and unable and series in prices:
            yield from _fined(context, account, series, prices[series], sum(position.held(day)), "held")
        elif state.closed < days.expiry_day <= day:
            carried = sides(*state.total_on(account, series, state.closed))
            held = sum(map(max, carried, position.held(day)))
            if not unable or notices.standing_notice(state, series, account):
                held = 0
            yield from _at_final_price(context, account, series, held, _opened(context, account, series, eve))


def _at_final_price(
    context: Context, account: str, series: str, held: int, opened: int, *, deferred: bool = False
) -> Events:
    """The close needs no final price for a month that nobody holds any more, but the fine does."""
    if price := final_price(context.state, series):
        yield from _fined(context, account, series, price, held, "held")
        yield from _fined(context, account, series, price, opened, "opened")
    elif held or opened:
        context.warn(f"a fine in {series} awaits its final price, and the next close after that books it ({FINE})")
        if not deferred:
            yield FineDeferred(account, series, held, opened, **context.decided(FINE))


def _is_non_physical(state: State, account: str, at: datetime) -> bool:
    return not depositories(state, owner(account), at)


def _fined(context: Context, account: str, series: str, price: KnownPrice, lots: int, how: str) -> Events:
    if not lots:
        return
    state, market = context.state, context.market
    product = terms_of(market, series, context.day)
    rate = market.number("metal.non_physical_fine", context.now)
    amount = -lots * rate * price.price * product.size
    formula = f"{-lots} x {rate} x {price.price:f} x {product.size}"
    postings = tuple(posting(state, account, "penalties", product, amount, "penalty", formula, series))
    cause, stamp = f"lots {how} without a depository", context.decided(FINES[how])
    yield PenaltyCharged(account, series, cause, postings=postings, basis=(price.seq,), **stamp)
    if series not in state.participants[owner(account)].metal_breaches:
        plan_due = _month_after(timetable.series_days(market, series).last_trading_day)
        yield NonPhysicalBreach(owner(account), series, plan_due, **context.decided(BAR))


def _opened(context: Context, account: str, series: str, eve: date) -> int:
    """Lots opened by trade or adjustment from the eve's T+1 session on, while the participant was non-physical."""
    moved = context.moved(account, series, on(eve, "00:00"))
    records = [each for each in moved if not isinstance(each.event, PositionRedated)]
    undone = {getattr(each.event, "undoes", 0) for each in records}
    standing = [
        each.event
        for each in records
        if each.event.day > eve and each.seq not in undone and not hasattr(each.event, "undoes")
    ]
    (long, short), opened = context.state.position(account, series).total(), 0
    for event in sorted(standing, key=lambda each: each.at)[::-1]:
        after = sides(long, short)
        for move in (move for move in event.moves if (move.account, move.series) == (account, series)):
            long = long - move.long
            short = short - move.short
        is_its_own_act = not isinstance(event, PositionSwept | PositionRestated | PositionsPorted)
        if is_its_own_act and _is_non_physical(context.state, account, event.at):
            opened += sum(max(0, now - before) for now, before in zip(after, sides(long, short), strict=True))
    return opened


def _month_after(day: date) -> date:
    following = (day.replace(day=1) + 32 * DAY).replace(day=1)
    return min(following + (day.day - 1) * DAY, (following + 32 * DAY).replace(day=1) - DAY)


def warn_if_plan_overdue(context: Context) -> None:
    if any(each.plan_due and each.plan_due < context.day for each in context.state.participants.values()):
        context.warn(f"a remedial plan is overdue; `breaches` says whose ({BAR})")


@decides(RemedialPlan)
def submit_plan(context: Context, command: RemedialPlan) -> Events:
    participant = context.state.participant(command.participant)
    if not participant.plan_due:
        raise Refusal("order", f"{participant.code} owes no remedial plan", "participant", BAR)
    yield PlanSubmitted(participant.code, command.plan, **context.decided(BAR))


@decides(BarMetals)
def bar(context: Context, command: BarMetals) -> Events:
    participant = context.state.participant(command.participant)
    if participant.barred_from_metals != command.lifted:
        raise Refusal(
            "conflict", f"{participant.code} is {'not' if command.lifted else 'already'} barred", "participant", BAR
        )
    months = sorted({each.year * 12 + each.month for each in map(parse_series, participant.metal_breaches)})
    if not command.lifted and (len(months) < 2 or months[-1] - months[-2] >= 12):
        raise Refusal("order", f"{participant.code} has not been in breach in two months of twelve", "participant", BAR)
    yield MetalsBarred(participant.code, "lifted" if command.lifted else "imposed", **context.decided(BAR))
