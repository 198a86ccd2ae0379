"""Hong Kong time. Nothing here depends on the machine's time zone."""

from datetime import date, datetime, time, timedelta, timezone

HONG_KONG = timezone(timedelta(hours=8))
ORIGIN = datetime(1900, 1, 1, tzinfo=HONG_KONG)  # the clock of a ledger in which nothing is booked yet
NEVER = datetime(9000, 1, 1, tzinfo=HONG_KONG)
DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
MINUTE = timedelta(minutes=1)
INSTANT = timedelta(microseconds=1)

Window = tuple[datetime, datetime]  # opens, closes; both inclusive


def on(day: date, clock: str) -> datetime:
    """The moment on `day` at which Hong Kong's clocks show `clock`, such as "09:15"."""
    return datetime.combine(day, time.fromisoformat(clock), HONG_KONG)


def window(day: date, hours: str) -> Window:
    """Hours such as "17:15-03:00" as a window that opens on `day`."""
    opens, closes = (on(day, clock) for clock in hours.split("-"))
    return opens, closes if closes > opens else closes + DAY


def end_of(day: date) -> datetime:
    return datetime.combine(day, time.max, HONG_KONG)


def spell(moment: datetime) -> str:
    """A moment as a sentence would give it."""
    return moment.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")
