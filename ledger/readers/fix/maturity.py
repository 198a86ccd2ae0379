"""Whether a report's maturity is that of the monthly series or of a weekly option."""

from collections.abc import Sequence
from datetime import date
from typing import TypeAlias

from ledger.model.refusal import Refusal
from ledger.model.series import Series
from ledger.readers import expiries
from ledger.readers.fix.message import Part
from ledger.readers.fix.tags import Tag
from ledger.readers.source import Calendar

Claim: TypeAlias = tuple[Tag, str, str]  # a tag, an aspect of the series, and what the tag says of that aspect

ASPECTS = ("day", "week", "cycle")
WEEKLY, MONTHLY = "weekly", "monthly"
NAMED = "named"  # the ledger's spelling with a day: the weekly, unless only the monthly expires on that day


def settled(part: Part, series: Series, claims: Sequence[Claim], calendar: Calendar) -> Series:
    """`series` is the monthly one."""
    days = [(tag, _day(part, tag, series, value)) for tag, aspect, value in claims if aspect == "day"]
    weeks = [(tag, int(value)) for tag, aspect, value in claims if aspect == "week"]
    cycles = {value: tag for tag, aspect, value in claims if aspect == "cycle"}
    if weeks:
        cycles[WEEKLY] = weeks[0][0]
    if WEEKLY in cycles and not series.right:
        raise part.refusal(cycles[WEEKLY], f"is of a weekly option, and {series.name()} is a future")
    if WEEKLY in cycles and MONTHLY in cycles:
        raise part.refusal(cycles[WEEKLY], f"is of a weekly option, and {cycles[MONTHLY].label} names the monthly")
    days += [(tag, _day_in_week(part, tag, series, week, calendar)) for tag, week in weeks]
    if not days:
        return series
    first_tag, day = days[0]
    for tag, other in days:
        if other != day:
            raise part.refusal(tag, f"gives the expiry as {other}, and {first_tag.label} gives {day}")
    weekly = WEEKLY in cycles if cycles.keys() - {NAMED} else None
    if weekly is None and NAMED in cycles:
        weekly = expiries.is_weekly_day(calendar, series, day) or not expiries.is_monthly_day(calendar, series, day)
    try:
        return expiries.expiring_on(calendar, series, day, weekly=weekly)
    except Refusal as refusal:
        raise part.refusal(first_tag, refusal.cause) from None


def _day(part: Part, tag: Tag, series: Series, text: str) -> date:
    try:
        return series.first_day.replace(day=int(text))
    except (ValueError, OverflowError):
        raise part.refusal(tag, f"is not a day of {series.month_name}") from None


def _day_in_week(part: Part, tag: Tag, series: Series, week: int, calendar: Calendar) -> date:
    """FIX does not say how weeks are counted. Here w2 is the week of the month's second Friday."""
    for day in expiries.days_of_week(series, week):
        if expiries.is_weekly_day(calendar, series, day):
            return day
    raise part.refusal(tag, f"is not a week in which weekly options of {series.month_name} expire")
