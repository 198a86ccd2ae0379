"""Value dates (Proc. 2.9, 2.10 and 6.2.1), and the days on which notes are taken (Proc. 2.6.4)."""

import pytest


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         deposit account=ASH asset=USD amount=9000
                         deposit account=ASH/omnibus asset=USD amount=9000
    """)
    return book


def dates(book, **filters):
    return book.rows("value_dates", "account direction value_date", **filters)


def withdraw(book):
    book.load("2024-07-09T10:00 withdraw account=ASH asset=USD amount=500")


def test_a_settlement_currency_has_value_the_same_day_even_after_the_position_has_gone(book):
    book.load("""
        trade id=T1 series=GDU-2024-08 buyer=ASH seller=ELM quantity=1 price=75
        trade id=T2 series=GDU-2024-08 buyer=ELM seller=ASH quantity=1 price=76
        2024-07-08T19:00 close_day
    """)
    withdraw(book)
    book.load("notify_deposit account=ASH asset=USD amount=70 \n withdraw account=ASH/omnibus asset=USD amount=500")
    assert dates(book) == ["ASH/house in 2024-07-09", "ASH/house out 2024-07-09", "ASH/omnibus out 2024-07-10"]


def test_a_value_date_moves_off_a_day_that_a_typhoon_takes(book):
    withdraw(book)
    book.load("""
        notify_deposit account=ELM asset=EUR amount=70
        2024-07-10T05:00 warning kind=typhoon state=issued
        2024-07-10T15:00 warning kind=typhoon state=cancelled
    """)
    assert dates(book) == ["ASH/house out 2024-07-11", "ELM/house in 2024-07-11"]


def test_it_comes_back_if_the_signal_is_lowered_by_noon(book):
    withdraw(book)
    book.load("2024-07-10T05:00 warning kind=typhoon state=issued")
    assert dates(book) == ["ASH/house out 2024-07-11"]
    book.load("2024-07-10T09:00 warning kind=typhoon state=cancelled")
    assert dates(book) == ["ASH/house out 2024-07-10"]


def test_a_warning_that_is_reported_after_the_close_still_moves_it(book):
    withdraw(book)
    book.load("""
        2024-07-11T19:00 close_day
        2024-07-10T05:00 warning kind=black_rain state=issued
        2024-07-10T13:00 warning kind=black_rain state=cancelled
    """)
    assert dates(book) == ["ASH/house out 2024-07-11"]


def test_a_new_holiday_moves_it_past_the_currencys_own_bank_holiday(book):
    book.load("2024-08-29T10:00 withdraw account=ASH asset=USD amount=500 \n declare_holiday day=2024-08-30")
    assert dates(book) == ["ASH/house out 2024-09-03"]  # the 2nd is Labor Day


@pytest.mark.parametrize("command", ["deposit", "notify_deposit"])
@pytest.mark.parametrize(
    ("issuer", "day", "warned"),
    [("exchange_fund", "09-18", True), ("exchange_fund", "09-17", False), ("us_treasury", "09-18", False)],
)
def test_exchange_fund_notes_on_a_holiday_are_warned_of_and_treasuries_are_not(book, command, issuer, day, warned):
    book.load(f"valuation asset=PAPER price=1 issuer={issuer} \n valuation asset=PAPER price=0.99")
    warnings = book.load(f"2024-{day}T10:00 {command} account=ASH asset=PAPER amount=50000").warnings
    assert any("Proc. 2.6.4" in each for each in warnings) == warned
