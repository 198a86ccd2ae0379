"""Every row of the weather tables, on both sides of its boundary minute."""

from datetime import date, datetime, timedelta

import pytest

from ledger.clearing.calendar import tables
from ledger.model.times import on, window
from ledger.model.weather.warnings import Spell

DAY = date(2023, 7, 18)
KINDS = ["typhoon", "extreme", "black_rain"]
TYPHOONS = KINDS[:2]
EVENING = "17:15-03:00"
FULL = f"09:00-16:30 {EVENING}"


def moment(text):
    """A time of day; with a leading - or +, on the day before or after."""
    return on(DAY + timedelta(days={"-": -1, "+": 1}.get(text[0], 0)), text.lstrip("+-"))


def later(clock, minutes=1):
    return f"{datetime.strptime(clock, '%H:%M') + timedelta(minutes=minutes):%H:%M}"


def raised(warnings):
    spells = (each.split() for each in warnings)
    return tables.overlapped([Spell(kind, moment(start), moment(end), False) for kind, start, end in spells])


def hours(outcome):
    return " ".join(f"{opens:%H:%M}-{closes:%H:%M}" for opens, closes in outcome[0])


def traded(*warnings, sessions="09:00-16:30", half_day=False):
    windows, evening = [window(DAY, each) for each in sessions.split()], None if half_day else window(DAY, EVENING)
    return tables.trading(DAY, windows, evening, raised(warnings), half_day=half_day)


def trading(*warnings, **options):
    return hours(traded(*warnings, **options))


def half_day(warning):
    return trading(warning, sessions="09:00-12:30", half_day=True)


def served(name, *warnings, has_evening=True):
    normal = window(DAY, {"clearing": "07:30-18:45", "money": "09:00-17:00", "collateral": "09:00-19:00"}[name])
    return tables.service(name, DAY, normal, raised(warnings), has_evening=has_evening)


def service(name, *warnings, **options):
    return hours(served(name, *warnings, **options))


# Ended by, starts; and when it starts if the warning ends a minute later.
ROWS = [
    ("07:00", "09:00", "09:30"),
    ("07:30", "09:30", "10:00"),
    ("08:00", "10:00", "10:30"),
    ("08:30", "10:30", "11:00"),
    ("09:00", "11:00", "11:30"),
    ("09:30", "11:30", "12:00"),
    ("10:00", "12:00", "12:30"),
    ("10:30", "12:30", "13:00"),
    ("11:00", "13:00", "13:30"),
    ("11:30", "13:30", "14:00"),
    ("12:00", "14:00", None),
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ended, starts, otherwise", ROWS)
def test_a_warning_before_the_open_delays_trading_by_its_row(kind, ended, starts, otherwise):
    assert trading(f"{kind} 05:00 {ended}") == f"{starts}-16:30 {EVENING}"
    assert trading(f"{kind} 05:00 {later(ended)}") == (f"{otherwise}-16:30 {EVENING}" if otherwise else "")


@pytest.mark.parametrize("kind", TYPHOONS)
@pytest.mark.parametrize("ended, starts, otherwise", [*ROWS[:4], ("09:00", "11:00", None)])
def test_a_typhoon_on_a_half_day_must_end_by_nine(kind, ended, starts, otherwise):
    assert half_day(f"{kind} 05:00 {ended}") == f"{starts}-12:30"
    assert half_day(f"{kind} 05:00 {later(ended)}") == (f"{otherwise}-12:30" if otherwise else "")


@pytest.mark.parametrize(
    "warning, expected",
    [
        ("black_rain 05:00 09:01", "11:30-12:30"),
        ("black_rain 05:00 10:00", "12:00-12:30"),
        ("black_rain 05:00 10:01", ""),
        ("typhoon 10:00 10:30", "09:00-10:15"),
    ],
)
def test_a_half_day_has_no_afternoon_to_move_into(warning, expected):
    assert half_day(warning) == expected


@pytest.mark.parametrize("kind", TYPHOONS)
@pytest.mark.parametrize(
    "times, expected, paragraph",
    [
        ("08:59 10:00", f"12:00-16:30 {EVENING}", "(a)(i)"),
        ("09:00 10:00", f"09:00-09:15 14:00-16:30 {EVENING}", "(a)(ii)"),
        ("10:00 12:00", f"09:00-10:15 14:00-16:30 {EVENING}", "(a)(ii)"),
        ("10:00 12:01", "09:00-10:15", "(a)(ii)"),
        ("12:00 12:01", "09:00-12:15", "(a)(ii)"),
        ("12:01 12:30", "09:00-12:16", "(a)(ii)"),
        ("16:14 16:40", "09:00-16:29", "(a)(ii)"),
        ("16:30 16:40", "09:00-16:30", "(a)(ii)"),
        ("16:31 16:40", "09:00-16:30", "(a)(iv)"),
        ("17:14 18:00", "09:00-16:30", "(a)(iv)"),
        ("17:15 18:00", "09:00-16:30 17:15-17:30", "(a)(v)"),
        ("+02:44 +05:00", "09:00-16:30 17:15-02:59", "(a)(v)"),
    ],
)
def test_a_typhoon_during_the_day_stops_trading(kind, times, expected, paragraph):
    outcome = traded(f"{kind} {times}")
    assert (hours(outcome), outcome[1]) == (expected, f"HKFE currency procedures 5.1{paragraph}")


@pytest.mark.parametrize(
    "warning",
    [
        "black_rain 09:00 18:00",
        "black_rain 16:31 18:00",
        "black_rain 17:14 18:00",
        "black_rain 17:15 +02:00",
        "typhoon +02:45 +05:00",
        "typhoon -10:00 -23:00",
        "typhoon -10:00 07:00",
    ],
)
def test_these_warnings_take_nothing_from_trading(warning):
    assert traded(warning) == ([window(DAY, each) for each in FULL.split()], "")


def test_black_rain_a_minute_before_the_open_can_take_the_whole_day():
    assert traded("black_rain 08:59 12:01") == ([], "HKFE currency procedures 5.1(b)(i)")


@pytest.mark.parametrize(
    "times, expected",
    [
        ("05:00 07:00", f"09:15-12:00 13:00-16:30 {EVENING}"),
        ("05:00 07:01", f"09:30-12:00 13:00-16:30 {EVENING}"),
        ("05:00 09:00", f"11:00-12:00 13:00-16:30 {EVENING}"),
        ("05:00 09:01", f"13:00-16:30 {EVENING}"),
        ("05:00 11:01", f"13:30-16:30 {EVENING}"),
        ("12:50 15:00", "09:15-12:00"),
        ("13:00 15:00", "09:15-12:00 13:00-13:15"),
    ],
)
def test_with_a_lunch_break_a_start_after_eleven_waits_for_the_afternoon(times, expected):
    assert trading(f"typhoon {times}", sessions="09:15-12:00 13:00-16:30") == expected


@pytest.mark.parametrize("ended, starts", [("06:30", "08:30"), ("06:31", "09:00")])
def test_a_market_that_opens_at_half_past_eight_keeps_the_two_hours(ended, starts):
    assert trading(f"typhoon 01:00 {ended}", sessions="08:30-16:30") == f"{starts}-16:30 {EVENING}"


@pytest.mark.parametrize(
    "warnings, expected",
    [
        (["typhoon 02:00 07:00", "extreme 06:00 09:30"], f"11:30-16:30 {EVENING}"),
        (["black_rain 02:00 07:00", "typhoon 07:00 10:00", "extreme 09:30 12:01"], ""),
        (["typhoon 02:00 08:00", "black_rain 09:30 10:00"], f"12:00-16:30 {EVENING}"),  # before the delayed start
        (["typhoon 02:00 08:00", "black_rain 10:00 13:00"], f"10:00-16:30 {EVENING}"),
        (["black_rain 09:30 13:00", "typhoon 10:00 11:00"], "09:00-10:15"),
        (["black_rain 02:00 08:00", "typhoon 15:00 20:00"], "10:00-15:15"),
    ],
)
def test_overlapping_warnings_end_when_the_last_one_ends(warnings, expected):
    assert trading(*warnings) == trading(*reversed(warnings)) == expected


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "name, times, expected",
    [
        ("clearing", "03:00 05:30", "07:30-18:45"),
        ("clearing", "03:00 05:31", "07:31-18:45"),
        ("clearing", "07:29 11:59", "13:59-18:45"),
        ("clearing", "07:29 12:00", "14:00-18:45"),
        ("clearing", "07:29 +09:00", "14:00-18:45"),
        ("clearing", "07:30 12:00", "07:30-18:45"),
        ("money", "03:00 07:00", "09:00-17:00"),
        ("money", "03:00 07:01", "09:01-17:00"),
        ("money", "08:59 12:00", "14:00-17:00"),
        ("money", "08:59 12:01", ""),
        ("collateral", "03:00 07:00", "09:00-19:00"),
        ("collateral", "03:00 07:01", "09:01-19:00"),
        ("collateral", "08:59 12:00", "14:00-19:00"),
        ("collateral", "08:59 12:01", ""),
    ],
)
def test_a_service_opens_two_hours_after_an_early_warning_ends(kind, name, times, expected):
    assert service(name, f"{kind} {times}") == expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_market_with_no_evening_session_has_no_clearing_if_the_warning_outlasts_noon(kind):
    assert service("clearing", f"{kind} 07:29 12:00", has_evening=False) == "14:00-18:45"
    assert service("clearing", f"{kind} 07:29 12:01", has_evening=False) == ""


@pytest.mark.parametrize("kind", TYPHOONS)
@pytest.mark.parametrize(
    "name, times, expected",
    [
        ("clearing", "07:30 12:01", "07:30-09:30"),
        ("clearing", "11:59 12:00", "07:30-18:45"),
        ("clearing", "12:01 12:30", "07:30-14:01"),
        ("clearing", "16:44 20:00", "07:30-18:44"),
        ("clearing", "16:45 20:00", "07:30-18:45"),
        ("money", "09:00 12:00", "09:00-11:00 14:00-17:00"),
        ("money", "09:00 12:01", "09:00-11:00"),
        ("money", "14:59 20:00", "09:00-16:59"),
        ("money", "15:00 20:00", "09:00-17:00"),
        ("collateral", "09:01 12:00", "09:00-09:01 14:00-19:00"),
        ("collateral", "11:00 12:01", "09:00-11:00"),
        ("collateral", "11:01 12:01", "09:00-19:00"),
    ],
)
def test_a_typhoon_after_a_service_opens_cuts_it_short(kind, name, times, expected):
    assert service(name, f"{kind} {times}") == expected


@pytest.mark.parametrize("ended", ["12:00", "12:01"])
@pytest.mark.parametrize(
    "name, normal", [("clearing", "07:30-18:45"), ("money", "09:00-17:00"), ("collateral", "09:00-19:00")]
)
def test_black_rain_from_the_opening_minute_stops_no_service(name, normal, ended):
    assert service(name, f"black_rain {normal[:5]} {ended}") == normal


@pytest.mark.parametrize(
    "warning, rule",
    [
        ("black_rain 07:29 12:01", "HKCC Proc. 6.1.2"),
        ("black_rain 07:29 12:00", ""),
        ("black_rain 07:30 23:00", ""),
        ("typhoon 17:59 23:00", "HKCC Proc. 6.1.1"),
        ("typhoon 18:00 23:00", ""),
        ("typhoon 10:00 12:00", ""),
    ],
)
def test_clearing_at_eight_in_the_evening_depends_on_when_the_warning_began_and_ended(warning, rule):
    assert tables.stops_evening_clearing(DAY, window(DAY, "07:30-18:45"), raised([warning]), moment("20:00")) == rule


@pytest.mark.parametrize("name, section", [("clearing", "6.1"), ("money", "6.2"), ("collateral", "6.3")])
def test_each_service_cites_its_own_paragraph(name, section):
    rules = [served(name, f"{kind} 05:00 10:00")[1] for kind in KINDS]
    assert rules == [f"HKCC Proc. {section}.{paragraph}" for paragraph in (1, 1, 2)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("times, stopped", [("08:59 12:01", True), ("09:00 12:01", False), ("08:59 12:00", False)])
def test_depositories_stop_on_a_day_that_the_banks_lose(kind, times, stopped):
    assert tables.stops_depositories(DAY, raised([f"{kind} {times}"])) is stopped
