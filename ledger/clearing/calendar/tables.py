"""The weather tables, to be read against the rulebook. Each gives a day's windows, and the rule that shaped them."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import TypeAlias

from msgspec import Struct

from ledger.model.times import HOUR, MINUTE, Window, on
from ledger.model.weather.warnings import Spell

Outcome: TypeAlias = tuple[list[Window], str]

# HKFE currency procedures 5.1(a)(i) and (b)(i): raised before the open.
OPENING = (
    # ended at or before, trading starts
    ("06:30", "08:30"),  # not in the text, whose products opened at 09:00
    ("07:00", "09:00"),
    ("07:30", "09:30"),
    ("08:00", "10:00"),
    ("08:30", "10:30"),
    ("09:00", "11:00"),  # the last row for a typhoon on a half day: 5.1(aa)(i)
    ("09:30", "11:30"),
    ("10:00", "12:00"),
    ("10:30", "12:30"),
    ("11:00", "13:00"),
    ("11:30", "13:30"),
    ("12:00", "14:00"),
)
HALF_DAY_LAST_ROW = "09:00"
LATEST_MORNING_START = "11:00"  # with a lunch break, a later start waits for the afternoon
TRADING_STOPS_AFTER = 15 * MINUTE  # 5.1(a)(ii) and (v)
NOON, AFTERNOON = "12:00", "14:00"
SERVICE_DELAY = 2 * HOUR  # HKCC Proc. 6.1 to 6.3: from a warning to the stop, and from its end to the resumption
TIME_TO_PAY = HOUR  # HKCC Proc. 6.2: after money settlement resumes
LAST_REQUEST = "11:00"  # HKCC Proc. 6.3.1

SERVICE_RULES = {"clearing": "HKCC Proc. 6.1", "money": "HKCC Proc. 6.2", "collateral": "HKCC Proc. 6.3"}
TRADING_RULE = "HKFE currency procedures 5.1"


class Raised(Struct, frozen=True):
    """A warning, with the end of all those that overlap it. Extreme conditions count as a typhoon."""

    start: datetime
    end: datetime
    typhoon: bool
    name: str


def overlapped(spells: Sequence[Spell]) -> list[Raised]:
    ordered = sorted(spells, key=lambda each: each.start)
    raised = []
    for place, spell in enumerate(ordered):
        end = max(each.end for each in ordered[: place + 1] if each.end >= spell.start)
        for later in ordered[place:]:
            end = max(end, later.end) if later.start <= end else end
        raised.append(Raised(spell.start, end, spell.kind != "black_rain", spell.kind.replace("_", " ")))
    return raised


def without(windows: Sequence[Window], stop: datetime, resume: datetime | None = None) -> list[Window]:
    before = [(opens, min(closes, stop)) for opens, closes in windows if opens < stop]
    return before + [(max(opens, resume), closes) for opens, closes in windows if resume and closes > resume]


def trading(
    day: date, sessions: Sequence[Window], evening: Window | None, raised: Sequence[Raised], *, half_day: bool
) -> Outcome:
    windows, rule = [*sessions, *filter(None, [evening])], ""
    normal_open, day_close = sessions[0][0], sessions[-1][1]
    for warning in raised:
        if not windows or warning.end + SERVICE_DELAY <= normal_open - 30 * MINUTE:
            continue
        if warning.start < windows[0][0]:
            start = _late_start(day, sessions, warning, half_day=half_day)
            after = without(windows, normal_open, start) if start and start < day_close else []
            paragraph = "(b)(i)" if not warning.typhoon else "(aa)(i)" if half_day else "(a)(i)"
        elif not warning.typhoon:  # (b)(iii) and (iv): black rain after the open stops nothing
            continue
        else:
            trading_then = any(opens <= warning.start <= closes for opens, closes in windows)
            stop = warning.start + (TRADING_STOPS_AFTER if trading_then else 0 * MINUTE)
            after = without(windows, stop, on(day, AFTERNOON) if warning.end <= on(day, NOON) else None)
            paragraph = "(a)(ii)" if warning.start <= day_close else "(a)(v)" if trading_then else "(a)(iv)"
        if after != windows:
            windows, rule = after, TRADING_RULE + paragraph
    return windows, rule


def _late_start(day: date, sessions: Sequence[Window], warning: Raised, *, half_day: bool) -> datetime | None:
    if half_day and warning.typhoon and warning.end > on(day, HALF_DAY_LAST_ROW):
        return None
    start = next((on(day, starts) for ended_by, starts in OPENING if warning.end <= on(day, ended_by)), None)
    if start and len(sessions) > 1 and start > on(day, LATEST_MORNING_START):
        return max(start, sessions[1][0])
    return start


def service(name: str, day: date, normal: Window, raised: Sequence[Raised], *, has_evening: bool) -> Outcome:
    """Clearing, money settlement or collateral management."""
    windows = [normal]
    rule = ""
    noon = on(day, NOON)
    for warning in raised:
        if not windows or warning.end + SERVICE_DELAY <= normal[0]:
            continue
        back = warning.end + SERVICE_DELAY if warning.end <= noon else None
        if warning.start < windows[0][0]:
            # Clearing alone comes back from a warning that is in force at noon, for markets with a T+1 session.
            after = without(
                windows, normal[0], back or (on(day, AFTERNOON) if name == "clearing" and has_evening else None)
            )
        elif not warning.typhoon or (name == "clearing" and back):
            continue
        elif name != "collateral":
            after = without(windows, warning.start + SERVICE_DELAY, back)
        elif warning.start <= on(day, LAST_REQUEST):  # requests already made stand
            after = without(windows, warning.start, back)
        else:
            continue
        if after != windows:
            windows, rule = after, _rule(name, warning)
    return windows, rule


def stops_evening_clearing(day: date, normal: Window, raised: Sequence[Raised], at: datetime) -> str:
    """The rule, if any, under which there is no clearing at a moment of the T+1 session."""
    for warning in raised:
        lasting = warning.end > on(day, NOON) and warning.start + SERVICE_DELAY < at
        if lasting and (warning.typhoon or warning.start < normal[0]):
            return _rule("clearing", warning)
    return ""


def _rule(name: str, warning: Raised) -> str:
    return SERVICE_RULES[name] + (".1" if warning.typhoon else ".2")


def stops_depositories(day: date, raised: Sequence[Raised]) -> bool:
    """HKCC Proc. 6.4 does not say when they cannot work. Assumed: on a day that banks lose under 6.2."""
    return any(each.start < on(day, "09:00") and each.end > on(day, NOON) for each in raised)
