"""Notice of a new basis of interest (Rule 419). At 3.6%, 36,500,000 earns 3,600 a day on 365 and 3,650 on 360."""

import pytest


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T10:00 admit participant=ASH
                         deposit account=ASH asset=HKD amount=36500000
    """)
    return book


def a_days_interest(book, day):
    book.load(f"""
        2024-07-{day - 1}T19:00 close_day
        2024-07-{day}T10:00 set name=collateral.interest_hkd value=0.036
        2024-07-{day}T19:00 close_day
    """)
    return book.rows("postings", "amount", {"kind": "interest"})


@pytest.mark.parametrize(("day", "interest"), [(16, "3600"), (17, "3650")])
def test_a_new_basis_starts_on_the_seventh_business_day_and_a_new_rate_at_once(book, day, interest):
    book.load("set name=collateral.interest_basis value=360")
    assert a_days_interest(book, day) == [interest]


def test_a_holiday_does_not_count_towards_the_notice(book):
    book.load("declare_holiday day=2024-07-10 \n set name=collateral.interest_basis value=360")
    assert a_days_interest(book, 17) == ["3600"]


def test_a_year_has_365_or_360_days(book):
    assert "365 or 360" in book.refusal("set name=collateral.interest_basis value=366")
