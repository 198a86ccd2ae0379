"""What is held, again for each clearing day of a range."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime

from ledger.model.times import DAY, NEVER
from ledger.views.asking import Asking
from ledger.views.filters import Filters
from projections import contracts
from projections.accounts import ACCOUNTS
from projections.fund import FUND
from projections.table import Row


def day_by_day(asking: Asking, rows: Callable[[Asking], Iterable[Row]], *, by_day: bool) -> Iterator[Row]:
    """A day's rows are those that asking for that day gives. A day that a time cuts short is shown as at that time."""
    moment = asking.at if asking.filters.get("at") else None
    cut = min(asking.span.until or NEVER, moment or NEVER)
    for day in _clearing_days(asking, cut):
        if (day,) < asking.start:
            continue
        point: Filters
        if asking.close_of(day) > cut:
            point = {"at": cut, "day": day if by_day else None}
        else:
            point = {"at": moment if by_day else None, "day": day}
        filters = asking.filters | point | {"first": None, "last": None, "offset": None, "known_at": asking.known}
        that_day = Asking(asking.books, filters, by_day=by_day, viewer=asking.viewer)
        yield from (row | {"day": day} for row in rows(that_day))
        for note in that_day.notes:
            asking.note(note)


def _clearing_days(asking: Asking, cut: datetime) -> Iterator[date]:
    """Those that the range reaches into, from the ledger's first to the one that it has got to."""
    span, (first, last) = asking.span, asking.span.days
    last_traded = contracts.last_day(asking.db, asking.point) or date.min  # an evening's trades run ahead of the clock
    day = max(_first_day(asking), date(asking.market.first_year, 1, 1))
    while day <= last and asking.market.covers(day):
        if asking.market.is_clearing_day(day) or asking.close_on(day):
            ends = asking.close_of(day)
            if ends >= span.since if span.since else day >= first:
                yield day
            if ends >= cut:
                return
            if ends >= asking.clock and day >= last_traded:
                if day < span.last < date.max or day < span.first:
                    asking.note(f"the ledger has not gone beyond {day}, so later days have no rows")
                return
        day += DAY


def _first_day(asking: Asking) -> date:
    """Nothing is held before there is an account or a fund."""
    earliest = (row for table in (ACCOUNTS, FUND) for row in table.select(asking.db, asking.point, "at", 1))
    return min((min(row["day"], row["at"].date()) for row in earliest), default=date.max)
