"""When a trade was made, and when a correction of it was known."""

import re
from datetime import UTC, date, datetime

from ledger.model.times import DAY, HONG_KONG, spell
from ledger.readers.fix.known import Known
from ledger.readers.fix.message import Message, Part
from ledger.readers.fix.tags import Tag
from ledger.readers.sessions import LONGEST_BREAK, session_of

TIMESTAMP = re.compile(r"(\d{4})(\d\d)(\d\d)-(\d\d?):(\d\d?):(\d\d?)(?:\.(\d+))?Z?", re.ASCII)
EXECUTION_TIME = "1"  # TrdRegTimestampType


def moment(part: Part, tag: Tag) -> datetime:
    found = TIMESTAMP.fullmatch(part.required(tag))
    if found and 1900 < int(found[1]) < 8999:
        year, month, day, hour, minute, second = map(int, found.groups()[:6])
        microseconds = int((found[7] or "")[:6].ljust(6, "0"))
        try:
            return datetime(year, month, day, hour, minute, second, microseconds, UTC).astimezone(HONG_KONG)
        except ValueError:
            pass
    raise part.refusal(tag, "is not a UTC time such as 20240424-02:00:00")


def first_sent(message: Message) -> datetime | None:
    tag = Tag.OrigSendingTime if Tag.OrigSendingTime in message else Tag.SendingTime
    return moment(message, tag) if tag in message else None


def trade_time(message: Message, at: datetime, original: datetime | None, series: str, known: Known) -> datetime:
    """TransactTime (`at`), unless it is only the time of a report about a trade of an earlier day.

    Then it is the time of execution if the report gives one, or else that of the `original` which it replaces.
    """
    stamps = message.entries(Tag.NoTrdRegTimestamps)
    executions = (each for each in stamps if each.get(Tag.TrdRegTimestampType) == EXECUTION_TIME)
    executed = next((moment(each, Tag.TrdRegTimestamp) for each in executions), None)
    if executed and session_of(executed) != session_of(at):
        at = executed
    if Tag.TradeDate not in message:
        return at
    trade_date = _trade_date(message)
    for each in (at, original):
        if each and _is_of_day(each, trade_date, series, known):
            return each
    raise message.refusal(Tag.TradeDate, f"is not the day of a trade made at {spell(at)}, Hong Kong time")


def _trade_date(message: Message) -> date:
    try:
        return date.fromisoformat(message[Tag.TradeDate])
    except ValueError:
        raise message.refusal(Tag.TradeDate, "is not a date such as 20240424") from None


def _is_of_day(at: datetime, trade_date: date, series: str, known: Known) -> bool:
    """Senders date an after-hours trade by its evening, by the calendar, or by the next trading day."""
    opened, is_evening = session_of(at)
    if trade_date in (opened, at.date()):
        return True
    if not is_evening or not opened < trade_date <= opened + LONGEST_BREAK:
        return False
    between = (opened + days * DAY for days in range(1, (trade_date - opened).days))
    return not any(known.trades_on(series, day) for day in between)
