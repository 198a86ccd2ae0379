"""Holiday trading: HKCC Rules 320-322 and 407A. Wednesday 15 May 2024 is a holiday."""

import pytest
from stormy import hours, warning

MCA, HSI = "series=MCA-2024-06", "series=HSI-2024-06"


@pytest.fixture
def eve(book):
    """A and B are approved, and C is not. A is long one MCA against B, and C one HSI."""
    book.load(f"""
        2024-05-14T10:00  admit participant=A holiday_trading=true
                          admit participant=B holiday_trading=true
                          admit participant=C
                          deposit account=B asset=HKD amount=1000
                          trade id=T1 {MCA} buyer=A seller=B quantity=1 price=2000
                          trade id=T2 {HSI} buyer=C seller=B quantity=1 price=19000
        2024-05-14T19:00  close_day carry=true
    """)
    return book


def test_only_an_approved_participant_clears_holiday_products_on_any_day(eve):
    command = f"2024-05-14T20:00 trade id=T3 {MCA} buyer=C seller=B quantity=1 price=2000"
    assert "Rule 322" in eve.refusal(command)
    eve.load(f"amend_participant participant=C holiday_trading=true\n{command}")
    assert set(eve.rows("contracts", "day", trade="T3")) == {"2024-05-15"}


def test_each_product_has_its_own_calendar(eve):
    def trades(day, product):
        return bool(hours(eve, day, product=product))

    assert [trades("2024-05-15", each) for each in ("MCA", "CUS", "UCN", "HSI")] == [True, True, True, False]
    assert [trades(day, "CUS") for day in ("2024-02-13", "2024-03-29")] == [False, True]
    assert [trades(day, "MCA") for day in ("2022-05-02", "2022-05-09", "2024-01-01")] == [False, True, False]
    eve.load(f"2024-05-14T20:00 trade id=T3 {HSI} buyer=C seller=B quantity=1 price=19000")
    assert set(eve.rows("contracts", "day", trade="T3")) == {"2024-05-16"}
    assert "outside the trading hours" in eve.refusal(
        f"2024-05-15T10:00 trade id=T4 {HSI} buyer=C seller=B quantity=1 price=19000"
    )


def test_an_approved_participants_call_falls_due_on_the_holiday(eve):
    assert eve.rows("obligations", "account due") == [
        "A/house 2024-05-15T09:15",
        "B/house 2024-05-15T09:15",
        "C/house 2024-05-16T09:15",
    ]


def test_a_typhoon_on_the_holiday_moves_those_calls_too(eve):
    eve.load(warning("2024-05-15T04:00", "2024-05-15T13:00"))
    assert set(eve.rows("obligations", "due status")) == {"2024-05-16T09:15 open"}


def test_a_holidays_close_marks_what_traded_and_carries_the_rest(eve):
    assert "Rule 408" in eve.refusal("2024-05-16T19:00 close_day carry=true")
    eve.load(f"2024-05-15T16:45 price {MCA} price=2010\n2024-05-15T19:00 close_day")
    variation = eve.rows("postings", "account asset amount", kind="variation", day="2024-05-15")
    assert variation == ["A/house USD 250", "B/house USD -250"]  # 10 x 25
    assert eve.rows("prices", "price method", series="HSI-2024-06", day="2024-05-15") == ["19000 carried"]


def test_nothing_is_paid_out_on_a_holiday(eve):
    assert "407A" in eve.refusal("2024-05-15T10:00 withdraw account=B asset=HKD amount=1")
