"""Which days are compared, from a file's dates and the question's."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from ledger.disputes.reconciling.tables import DATES, Table
from ledger.model.refusal import Refusal
from ledger.readers.tables.headings import CHOSEN
from ledger.views.asking import Asking

TRADE_DATES = ("trade", "deal", "exec", "交易日期", "成交")


class Period(NamedTuple):
    """Clearing days, both inclusive."""

    first: date
    last: date

    @property
    def only_day(self) -> date | None:
        return self.first if self.first == self.last else None

    def holds(self, day: date | None) -> bool:
        """A row with no date is of whatever day is compared."""
        return day is None or self.first <= day <= self.last


def days_of(table: Table, days: Iterable[date | None]) -> set[date]:
    """A table dates all of its rows, or none."""
    found = set(days)
    dated = {day for day in found if day}
    if not dated:
        return dated
    column = table.columns.named(*DATES, "time")[0]
    if None in found:
        cause = f"{column.label} is empty on some rows; fill it in, or {column.remedy('')}"
        raise Refusal("missing", cause, file=table.name, line=table.columns.line)
    is_of_holdings = table.form.view in ("positions", "balances")
    is_of_trades = any(word in column.heading.text.lower() for word in TRADE_DATES)
    if len(dated) > 1 and is_of_holdings and is_of_trades and column.heading.rank != CHOSEN:
        cause = f"{column.label} could be the day of each holding, or the day on which a part of one was traded"
        raise Refusal("doubtful", f"{cause}; {column.remedy('day')}", file=table.name, line=table.columns.line)
    return dated


def day_compared(asking: Asking, file: str, dates: Collection[date]) -> date | None:
    """Which of a file's dates is compared. None if it has no dates."""
    days = sorted(dates)
    if not days:
        return None
    asked = asking.day or (asking.at.date() if asking.filters.get("at") else None)
    listed = f"it is dated {days[0]}" if len(days) == 1 else f"it has {len(days)} dates, from {days[0]} to {days[-1]}"
    if asked in days:
        if len(days) > 1:
            asking.note(f"{file}: {listed}; only the rows of {asked} were compared")
        return asked
    if len(days) == 1 and not asking.day:
        if asked:  # as when yesterday's books are compared before today's open
            asking.note(f"{file}: {listed}, and was compared with the ledger on {asked}")
        else:
            asking.note(f"compared as of {days[0]}, which is the file's date")
        return days[0]
    remedy = f"it has no rows for {asked}" if asked else "say which to compare with --day"
    cause = f'{listed}; {remedy}. If the dates do not matter, give --column "HEADING=ignore"'
    raise Refusal("doubtful", cause, file=file)


def _names_no_time(asking: Asking) -> bool:
    return not asking.day and not asking.filters.get("at")


def as_of(asking: Asking, day: date | None) -> Asking:
    """The question for a file's own day, unless it names a day or a moment already."""
    if not day or not _names_no_time(asking):
        return asking
    asked = Asking(asking.books, asking.filters | {"day": day, "known_at": asking.known}, by_day=True)
    asked.notes = asking.notes
    return asked


def period_compared(asking: Asking, file: str, dates: Collection[date]) -> Period | None:
    """For lists of what happened, of which several days can be compared at once. None if nothing gives a day."""
    if len(dates) > 1 and _names_no_time(asking):
        asking.note(f"compared every day from {min(dates)} to {max(dates)}, which are the file's dates")
        return Period(min(dates), max(dates))
    day = day_compared(asking, file, dates) or asking.day
    return Period(day, day) if day else None


def last_closed(asking: Asking) -> Period:
    """A statement with no date is taken to be the latest."""
    close = asking.last_close(at=asking.at)
    day = close.day if close else asking.at.date()
    asking.note(f"compared with {day}{', the last closed day' if close else ''}; --day names another")
    return Period(day, day)
