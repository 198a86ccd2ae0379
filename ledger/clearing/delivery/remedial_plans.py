"""What follows a non-physical participant's breach: a remedial plan, and perhaps a bar (HKCC Rule 606B)."""

from datetime import date

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.market import Market
from ledger.model.delivery.deliveries import BarMetals, MetalsBarred, PlanSubmitted, RemedialPlan
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import DAY

BAR = "HKCC Rule 606B"


def plan_due(market: Market, series: str) -> date:
    """A month after the last trading day."""
    day = timetable.series_days(market, series).last_trading_day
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
