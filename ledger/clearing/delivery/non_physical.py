"""Participants that cannot deliver metal, and hold it too long (HKCC Rules 606A and 606B; Proc. 2A.3.3A)."""

from collections.abc import Mapping, Sequence
from datetime import date

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import KnownPrice, Position, State
from ledger.clearing.money.marking import posting
from ledger.clearing.participants import agreements
from ledger.clearing.pricing.prices import final_price
from ledger.model.delivery.deliveries import (
    BarMetals,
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
from ledger.model.trades.positions import PositionRestated, PositionSwept

FINES = {"held": "HKCC Proc. 2A.3.3A(a)", "opened": "HKCC Proc. 2A.3.3A(b)"}
BAR = "HKCC Rule 606B"


def fine(context: Context, positions: Sequence[tuple[str, str, Position]], prices: Mapping[str, KnownPrice]) -> Events:
    """Before expiry, at the closes of the last trading day and of the business day before it."""
    state, market, day = context.state, context.market, context.day
    metals = {each for each in {each[1] for each in positions} if terms_of(market, each, day).settlement == "metal"}
    for account, series, position in positions:
        if series not in metals or not _is_non_physical(state, account):
            continue
        days = timetable.series_days(market, series)
        eve = market.business_day(days.last_trading_day, -1)
        last = day >= days.expiry_day
        price = final_price(state, series) if last else prices.get(series)
        if price and (last or day == eve):
            yield from _fined(context, account, series, price, sum(position.held(day)), "held")
            yield from _fined(
                context, account, series, price, _opened(context, account, series, eve) if last else 0, "opened"
            )


def _is_non_physical(state: State, account: str) -> bool:
    return account in state.accounts and not agreements.depositories(state, owner(account))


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
    """Lots opened by trade or adjustment from the eve's T+1 session on."""
    records = context.moved(account, series, on(eve, "00:00"))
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
        if not isinstance(event, PositionSwept | PositionRestated):
            opened += sum(max(0, now - before) for now, before in zip(after, sides(long, short), strict=True))
    return opened


def _month_after(day: date) -> date:
    following = (day.replace(day=1) + 32 * DAY).replace(day=1)
    return min(following + (day.day - 1) * DAY, (following + 32 * DAY).replace(day=1) - DAY)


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
