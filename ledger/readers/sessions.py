"""The after-hours session runs past midnight and is cleared on the next trading day, so its trades have three dates."""

from datetime import date, datetime, time

from ledger.model.refusal import Refusal
from ledger.model.times import DAY
from ledger.readers.source import Reading

EVENING, DAWN = time(17), time(6)  # in Hong Kong; the after-hours session lies between them
LONGEST_BREAK = 14 * DAY  # from one trading day to the next


def session_of(at: datetime) -> tuple[date, bool]:
    """The date on which it opened, and whether it is the after-hours session."""
    if at.time() < DAWN:
        return at.date() - DAY, True
    return at.date(), at.time() >= EVENING


def day_end(reading: Reading, series: str, day: date) -> datetime | None:
    """When the day session ends. None if there is none on that day."""
    try:
        return reading.calendar().session_end(series, day)
    except Refusal:
        return None


def trading_day_before(reading: Reading, series: str, day: date) -> date | None:
    earlier = (day - days * DAY for days in range(1, LONGEST_BREAK.days + 1))
    return next((each for each in earlier if day_end(reading, series, each)), None)
