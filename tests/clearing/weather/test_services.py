"""Suspensions in a ledger: their events, what they refuse, and the house's own decisions."""

import pytest
from stormy import HSI_HOURS, called, hours, spells, trade, warning


@pytest.fixture
def market(book):
    """It is the evening of Monday 17 July 2023."""
    called(book, "2023-07-17")
    return book


def announced(book, step, service):
    return [row for row in book.told(f"service.{step}") if f"The {service} " in row["what"]]


def test_a_warning_is_one_event_and_each_suspension_and_resumption_is_another_with_its_rule(market):
    market.load(warning("2023-07-18T05:00", "2023-07-18T08:10"))
    assert [row["rule"] for row in market.told("weather.")] == ["HKCC Rule 802"] * 2
    for service, rule, back in [
        ("trading", "HKFE currency procedures 5.1(a)(i)", "10:30"),
        ("clearing", "HKCC Proc. 6.1.1", "10:10"),
        ("money", "HKCC Proc. 6.2.1", "10:10"),
        ("collateral", "HKCC Proc. 6.3.1", "10:10"),
    ]:
        assert {row["rule"] for row in announced(market, "suspended", service)} == {rule}
        resumed = announced(market, "resumed", service)
        assert resumed and all(f"at 2023-07-18 {back}" in row["what"] and row["rule"] == rule for row in resumed)


def test_a_warning_in_force_is_taken_to_last_past_noon_until_it_is_cancelled(market):
    market.load(warning("2023-07-18T05:00"))
    assert hours(market, "2023-07-18") == ""
    assert "reopens at 2023-07-19 09:15, if the warning has ended" in market.refusal(trade("T2", "2023-07-18T10:00"))
    known = market.seq
    market.load("2023-07-18T08:10 warning kind=typhoon state=cancelled")
    assert hours(market, "2023-07-18") == "10:30-12:00 13:00-16:30 17:15-03:00"
    assert hours(market, "2023-07-18", known_at=known) == ""


def test_trades_and_requests_are_refused_with_the_reason_and_the_reopening_time(market):
    market.load(warning("2023-07-18T05:00", "2023-07-18T08:10", "black_rain"))
    for command, back, rule in [
        (trade("T2", "2023-07-18T10:29"), "10:30", "5.1(b)(i)"),
        ("2023-07-18T10:09 transfer_position id=X series=HSI-2023-12 from=A to=B long=1", "10:10", "6.1.2"),
        ("2023-07-18T10:09 intraday_call", "10:10", "6.2.2"),
        ("2023-07-18T10:09 withdraw account=B asset=HKD amount=1", "10:10", "6.3.2"),
    ]:
        refusal = market.refusal(command)
        assert f"black rain warning; it reopens at 2023-07-18 {back}" in refusal and rule in refusal
    loaded = market.load(f"""
        2023-07-18T09:00  deposit account=A asset=HKD amount=1
        2023-07-18T10:10  withdraw account=B asset=HKD amount=1
        {trade("T2", "2023-07-18T10:30")}
    """)
    assert loaded.accepted == 3


def test_trading_goes_on_for_fifteen_minutes_and_a_withdrawal_already_made_stands(market):
    market.load("2023-07-18T09:30 withdraw account=B asset=HKD amount=7\n" + warning("2023-07-18T10:00"))
    market.load(trade("T2", "2023-07-18T10:15"))
    assert "5.1(a)(ii)" in market.refusal(trade("T3", "2023-07-18T10:16"))
    assert "6.3.1" in market.refusal("withdraw account=B asset=HKD amount=1")
    assert market.rows("postings", "amount", kind="withdrawal") == ["-7"]


def test_black_rain_at_night_leaves_the_evening_sessions_adjustments_open_past_midnight(market):
    market.load(warning("2023-07-17T23:00", kind="black_rain") + trade("T2", "2023-07-18T01:00"))
    market.load("transfer_position id=X series=HSI-2023-12 from=A to=A/omnibus long=1")
    assert market.rows("positions", "net", account="A/omnibus") == ["1"]


def test_a_typhoon_at_night_stops_the_evening_sessions_adjustments_two_hours_later(market):
    transfer = "transfer_position series=HSI-2023-12 from=A to=A/omnibus long=1 id=X"
    market.load(warning("2023-07-17T22:30"))
    assert "6.1.1" in market.refusal(f"2023-07-18T00:31 {transfer}")
    assert market.load(f"2023-07-18T00:30 {transfer}").accepted == 1


def test_a_warning_over_several_days_is_rolled_on_each_midnight(market):
    market.load(warning("2023-07-17T22:00") + "2023-07-18T23:59 advance")
    assert (hours(market, "2023-07-18"), hours(market, "2023-07-19")) == ("", HSI_HOURS)
    market.load("2023-07-20T09:00 warning kind=typhoon state=cancelled")
    assert [hours(market, f"2023-07-{day}") for day in (17, 18, 19, 20)] == [
        "09:15-12:00 13:00-16:30 17:15-22:15",
        "",
        "",
        "11:00-12:00 13:00-16:30 17:15-03:00",
    ]
    assert hours(market, "2023-07-19", "clearing") == "14:00-18:45"
    assert hours(market, "2023-07-19", "clearing", "EF3") == ""


def test_a_service_that_the_cancellation_gives_nothing_back_to_resumes_on_the_next_business_day(market):
    market.load(warning("2023-07-21T02:00", "2023-07-21T16:00"))
    assert ["resumes at 2023-07-24 09:00" in row["what"] for row in announced(market, "resumed", "money")] == [True]


def test_extreme_conditions_prolong_a_typhoon_and_a_half_day_is_lost_after_nine(book):
    book.load(f"""
        {warning("2021-12-23T02:00")} {warning("2021-12-23T06:00", kind="extreme")}
        2021-12-23T07:00  warning kind=typhoon state=cancelled
        2021-12-23T11:30  warning kind=extreme state=cancelled
        {warning("2021-12-24T02:00", "2021-12-24T09:00")} {warning("2021-12-31T02:00", "2021-12-31T09:01")}
    """)
    assert [hours(book, f"2021-12-{day}") for day in (23, 24, 31)] == ["13:30-16:30 17:15-02:15", "11:00-12:30", ""]


def test_one_ledger_shuts_before_the_reform_and_runs_through_after_it(book):
    called(book, "2024-09-19", "HSI-2024-12")
    book.load(warning("2024-09-20T02:00", "2024-09-23T15:00"))
    assert [hours(book, day) for day in ("2024-09-20", "2024-09-23")] == ["", HSI_HOURS]
    assert [hours(book, day, "money") for day in ("2024-09-20", "2024-09-23")] == ["", "09:00-17:00"]
    assert "suspended" in book.refusal(trade("T2", "2024-09-20T10:00", "HSI-2024-12"))
    book.load(trade("T2", "2024-09-23T10:00", "HSI-2024-12"))
    assert book.rows("obligations", "due", account="A") == ["2024-09-23T09:15"]


def test_the_house_can_keep_one_product_trading_in_a_typhoon(market):
    market.load(warning("2023-07-18T05:00") + "override_service day=2023-07-18 service=trading product=HSI")
    assert (hours(market, "2023-07-18"), hours(market, "2023-07-18", product="HHI")) == (HSI_HOURS, "")
    assert market.load(trade("T2", "2023-07-18T10:00")).accepted == 1
    market.load("override_service day=2023-07-18 service=trading hours=none")
    assert market.rows("contracts", "flag", trade="T2") == ["suspension"] * 2


def test_the_house_can_set_its_own_hours_in_fair_weather(market):
    market.load("""
        override_service day=2023-07-18 service=trading hours=11:00-15:00
        override_service day=2023-07-18 service=money hours=11:00-15:00
    """)
    assert hours(market, "2023-07-18") == "11:00-12:00 13:00-15:00"
    assert "by the house's decision; it reopens at 2023-07-18 11:00" in market.refusal(trade("T2", "2023-07-18T10:00"))
    assert market.rows("obligations", "due") == ["2023-07-18T12:00"]


def test_a_decision_or_a_warning_that_makes_no_sense_is_refused(market):
    for command, expected in [
        ("override_service day=2023-07-17 service=money", "is closed"),
        ("override_service day=2023-07-22 service=money", "not a trading day"),
        ("override_service day=2023-07-18 service=money product=HSI", "one product"),
        ("override_service day=2023-07-18 service=money hours='13:00-14:00 09:00-10:00'", "in order"),
        ("override_service day=2023-07-18 service=money hours='09:00-12:00 12:00-17:00'", "apart"),
        ("override_service day=2023-07-18 service=delivery hours=09:00-10:00", "either normal"),
        ("warning kind=typhoon state=cancelled", "no typhoon warning was in force"),
        ("warning kind=typhoon state=issued issued=2023-07-17T10:00", "only a cancellation"),
    ]:
        assert expected in market.refusal(command), command


def test_a_warning_that_is_cancelled_in_the_same_minute_costs_money_settlement_nothing(market):
    market.load(warning("2023-07-18T10:00", "2023-07-18T10:00"))
    assert spells(market) == ["typhoon 2023-07-18T10:00 2023-07-18T10:00"]
    assert hours(market, "2023-07-18", "money") == "09:00-12:00 12:00-17:00"


def test_after_a_late_opening_withdrawals_are_taken_for_an_hour(market):
    market.load(warning("2023-07-18T05:00", "2023-07-18T10:00", "black_rain"))  # it opens 2 hours later
    assert market.load("2023-07-18T13:00 withdraw account=B asset=HKD amount=1").accepted == 1
    assert "until 13:00" in market.refusal("2023-07-18T13:01 withdraw account=B asset=HKD amount=1")
