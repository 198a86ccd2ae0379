"""Whether a date or a week means the monthly options or weekly ones. The ledger's calendar decides."""

from calendar import FRIDAY
from datetime import date, timedelta

from msgspec import structs

from ledger.model.refusal import Refusal
from ledger.model.series import Series
from ledger.readers.source import Calendar


def on_day(series: Series, day: date) -> Series:
    return structs.replace(series, day=day.day)


def is_monthly_day(calendar: Calendar, series: Series, day: date) -> bool | None:
    """None if its product, or its year, is not yet known: the same load may bring it."""
    try:
        return calendar.expires(structs.replace(series, day=0).name(), day)
    except Refusal:
        return None


def is_weekly_day(calendar: Calendar, series: Series, day: date) -> bool:
    """A weekly keeps its name when a typhoon puts its expiry back, so it is enough that the calendar knows the name."""
    name = on_day(series, day).name()
    try:
        calendar.expires(name, day)
        return calendar.terms(name, day).weekly
    except Refusal:
        return False


def expiring_on(calendar: Calendar, series: Series, day: date, *, weekly: bool | None = None) -> Series:
    """The series of a month that a date in it means. `weekly` is what the file says besides, if anything.

    A refusal's cause follows the name of the date.
    """
    is_monthly = is_monthly_day(calendar, series, day)
    is_weekly = bool(series.right or weekly) and is_weekly_day(calendar, series, day)
    if is_monthly and is_weekly and weekly is None:
        both = f"{series.name()} and the weekly {on_day(series, day).name()}"
        raise Refusal("doubtful", f"is the day on which both {both} expire; give the name of one")
    if weekly and (is_weekly or is_monthly is None):
        return on_day(series, day)
    if is_monthly and not weekly:
        return series
    if is_weekly and weekly is None:
        return on_day(series, day)
    if is_monthly is None:
        cause = f"can be a monthly or a weekly expiry, because the ledger has no dates yet for {series.month_name}"
    elif weekly:
        cause = f"is not a day on which weekly options of {series.product} expire"
    elif is_weekly:
        cause = f"is the day of a weekly option, but the monthly {series.name()} is named"
    else:
        cause = f"is not the day on which {series.name()} expires, nor that of a weekly option"
    raise Refusal("doubtful", cause)


def days_of_week(series: Series, week: int) -> list[date]:
    """The days of the month in the week of its first, second or later Friday, from that Friday back."""
    first = series.first_day
    friday = first + timedelta((FRIDAY - first.weekday()) % 7, weeks=week - 1)
    days = (friday - timedelta(back) for back in range(FRIDAY + 1))
    return [day for day in days if day.month == first.month]
