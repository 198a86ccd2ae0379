"""Participants that cannot deliver metal, and hold it too long (HKCC Rules 606A and 606B; Proc. 2A.3.3A)."""

from collections.abc import Mapping, Sequence
from datetime import date

from ledger.clearing import agreements, timetable
from ledger.clearing.context import Context, Events, decides
from ledger.clearing.folding import evolves
from ledger.clearing.market import terms_of
from ledger.clearing.marking import posting
from ledger.clearing.prices import final_price
from ledger.clearing.state import KnownPrice, Position, State
from ledger.model.delivery import (
    BarMetals,
    MetalsBarred,
    NonPhysicalBreach,
    PenaltyCharged,
    PlanSubmitted,
    RemedialPlan,
)
from ledger.model.event import owner, sides
from ledger.model.positions import PositionRestated, PositionSwept
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import DAY, on

FINE, BAR = "HKCC Proc. 2A.3.3A", "HKCC Rule 606B"


@evolves(NonPhysicalBreach)
def _breached(state: State, event: NonPhysicalBreach) -> None:
    participant = state.participants[event.participant]
    participant.metal_breaches.append(event.series)
    participant.plan_due = min(event.plan_due, participant.plan_due or event.plan_due)


@evolves(PlanSubmitted)
def _planned(state: State, event: PlanSubmitted) -> None:
    state.participants[event.participant].plan_due = None


@evolves(MetalsBarred)
def _barred(state: State, event: MetalsBarred) -> None:
    state.participants[event.participant].barred_from_metals = event.change == "imposed"


def fine(context: Context, positions: Sequence[tuple[str, str, Position]], prices: Mapping[str, KnownPrice]) -> Events:
    """Before expiry, at the closes of the last trading day and of the business day before it."""
    state, market, day = context.state, context.market, context.day
    rate = market.number("metal.non_physical_fine", context.now)
    for account, series, position in positions:
        product = terms_of(market, series, day)
        if (
            product.settlement != "metal"
            or account not in state.accounts
            or agreements.depositories(state, owner(account))
        ):
            continue
        days = timetable.series_days(market, series)
        eve, last = market.business_day(days.last_trading_day, -1), day >= days.expiry_day
        price = final_price(state, series) if last else prices.get(series)
        if not price or not (last or day == eve):
            continue
        for lots, cause, paragraph in (
            (sum(position.held(day)), "lots held", "(a)"),
            (_opened(context, account, series, eve) if last else 0, "lots opened", "(b)"),
        ):
            if lots:
                formula = f"{-lots} x {rate} x {price.price:f} x {product.size}"
                postings = tuple(
                    posting(
                        state,
                        account,
                        "penalties",
                        product,
                        -lots * rate * price.price * product.size,
                        "penalty",
                        formula,
                        series,
                    )
                )
                yield PenaltyCharged(
                    account,
                    series,
                    f"{cause} without a depository",
                    postings=postings,
                    basis=(price.seq,),
                    **context.decided(FINE + paragraph),
                )
                if series not in state.participants[owner(account)].metal_breaches:
                    yield NonPhysicalBreach(
                        owner(account), series, _month_after(days.last_trading_day), **context.decided(BAR)
                    )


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
            long, short = long - move.long, short - move.short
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
        raise Refusal("order", f"{participant.id} owes no remedial plan", "participant", BAR)
    yield PlanSubmitted(participant.id, command.plan, **context.decided(BAR))


@decides(BarMetals)
def bar(context: Context, command: BarMetals) -> Events:
    participant = context.state.participant(command.participant)
    if participant.barred_from_metals != command.lifted:
        raise Refusal(
            "conflict", f"{participant.id} is {'not' if command.lifted else 'already'} barred", "participant", BAR
        )
    months = sorted({each.year * 12 + each.month for each in map(parse_series, participant.metal_breaches)})
    if not command.lifted and (len(months) < 2 or months[-1] - months[-2] >= 12):
        raise Refusal("order", f"{participant.id} has not been in breach in two months of twelve", "participant", BAR)
    yield MetalsBarred(participant.id, "lifted" if command.lifted else "imposed", **context.decided(BAR))
