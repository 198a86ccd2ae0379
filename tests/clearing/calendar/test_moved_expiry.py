"""A holiday is declared close to an expiry. May 2024's index futures stop trading on Thursday the 30th."""

import pytest

MAY = "series=HSI-2024-05"


@pytest.fixture
def book(book):
    book.load(f"""
        2024-05-29T10:00 admit participant=L
                         admit participant=M
                         admit participant=S
                         trade id=DAY {MAY} buyer=L seller=S quantity=4 price=18000
    """)
    return book


def evening_trade(book, buyer="M", seller="S", more=""):
    book.load(f"2024-05-29T17:40 trade id=EVE {MAY} buyer={buyer} seller={seller} quantity=2 price=18030 {more}")


def expire(book, day=29):
    book.load(f"2024-05-{day}T21:00 price {MAY} price=18050 final=true \n close_day")


def last_day(book):
    return book.rows("series", "last_trading_day expiry_day", series="HSI-2024-05")


@pytest.mark.parametrize("holiday", ["2024-05-30", "2024-05-31"])
def test_t_plus_one_lots_expire_with_the_rest_when_a_holiday_makes_today_the_last_day(book, holiday):
    evening_trade(book)
    book.load(f"2024-05-29T18:10 declare_holiday day={holiday}")
    expire(book)
    assert (last_day(book), book.rows("positions", "account")) == (["2024-05-29 2024-05-29"], [])
    # 4 x 50 x 50 and 2 x 20 x 50, less 20.54 a lot for the trade and its expiry
    assert book.sums("balances", "account") == {"L/house": "9917.84", "M/house": "1958.92", "S/house": "-12123.24"}


def test_a_redated_trade_that_is_cancelled_leaves_nothing(book):
    evening_trade(book)
    book.load("2024-05-29T18:10 declare_holiday day=2024-05-30 \n cancel_trade trade=EVE")
    expire(book)
    book.load("2024-05-31T21:00 close_day")
    assert book.sums("balances", "account") == {"L/house": "9917.84", "S/house": "-10082.16"}
    assert book.rows("positions", "account") == []


def test_a_redated_trade_that_is_cancelled_after_the_expiry_leaves_nothing(book):
    evening_trade(book)
    book.load("2024-05-29T18:10 declare_holiday day=2024-05-30")
    expire(book)
    book.load("2024-05-31T10:00 cancel_trade trade=EVE \n 2024-05-31T21:00 close_day")
    assert book.sums("balances", "account") == {"L/house": "9917.84", "S/house": "-10082.16"}
    assert book.rows("positions", "account") == []


def test_redated_lots_in_a_daily_account_expire_too(book):
    evening_trade(book, "M/daily")
    book.load("2024-05-29T19:30 declare_holiday day=2024-05-30")
    expire(book)
    book.load("2024-05-31T21:00 close_day")
    assert book.sums("balances", "account", participant="M") == {"M/house": "1958.92"}
    assert book.rows("positions", "account") == []


def test_a_holiday_that_is_withdrawn_again_leaves_each_lot_marked_once(book):
    evening_trade(book)
    book.load(f"""
        2024-05-29T18:10 declare_holiday day=2024-05-30
        2024-05-29T18:20 withdraw_holiday day=2024-05-30
        2024-05-29T21:00 price {MAY} price=18010
                         close_day
    """)
    expire(book, 30)
    assert last_day(book) == ["2024-05-30 2024-05-30"]
    assert book.sums("balances", "account") == {"L/house": "9917.84", "M/house": "1958.92", "S/house": "-12123.24"}


def test_a_holiday_declared_after_the_close_of_the_new_last_day_still_lets_every_lot_expire(book):
    evening_trade(book)
    book.load(f"""
        2024-05-29T19:00 price {MAY} price=18010
                         close_day
        2024-05-29T20:00 declare_holiday day=2024-05-30
                         price {MAY} price=18050 final=true
        2024-05-31T21:00 close_day
    """)
    assert book.rows("positions", "account") == []
    assert book.sums("balances", "account") == {"L/house": "9917.84", "M/house": "1958.92", "S/house": "-12123.24"}


def test_a_holiday_does_not_move_a_month_that_has_expired(book):
    book.load("2024-05-29T21:00 close_day carry=true")
    expire(book, 30)
    book.load("2024-05-30T22:00 declare_holiday day=2024-05-31")
    assert last_day(book) == ["2024-05-30 2024-05-30"]
    assert book.rows("obligations", "due", participant="S")[-1] == "2024-06-03T09:15"


def test_a_holiday_does_not_move_a_last_trading_day_into_the_past(book):
    book.load("2024-05-29T21:00 close_day carry=true \n 2024-05-30T10:00 declare_holiday day=2024-05-31")
    assert last_day(book) == ["2024-05-30 2024-05-30"]
    expire(book, 30)
    assert book.rows("positions", "account") == []


def test_a_t_plus_one_trade_that_is_reported_after_the_holiday_was_declared_is_taken_and_expires(book):
    book.load("2024-05-29T18:10 declare_holiday day=2024-05-30")
    evening_trade(book)
    expire(book)
    assert book.sums("balances", "account") == {"L/house": "9917.84", "M/house": "1958.92", "S/house": "-12123.24"}
