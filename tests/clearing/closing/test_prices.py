"""Each step of the closing price ladder, and Black's formula against QuantLib."""

import itertools
from math import exp, sqrt

import pytest
import QuantLib

from ledger.clearing.pricing.black import Option

FUTURE, CALL, PUT = "HSI-2024-05", "HSI-2024-05-17000-C", "HSI-2024-05-20000-P"


@pytest.fixture
def book(book):
    book.load("2024-04-22T09:00 admit participant=A \n admit participant=B")
    return book


def trade(book, at, series, price, extra="quantity=1"):
    book.load(f"{at} trade id=T{book.seq} series={series} buyer=A seller=B price={price} {extra}")


def fixed(book, series, day="2024-04-22"):
    return book.rows("prices", "price method", {"series": series}, day=day)


def quantlib(sign, strike, future, volatility, rate, days):
    payoff = QuantLib.PlainVanillaPayoff(sign, strike)
    return QuantLib.BlackCalculator(payoff, future, volatility * sqrt(days / 365), exp(-rate * days / 365))


def test_the_formula_and_its_delta_agree_with_quantlib():
    grid = itertools.product((1, -1), (9000, 16800, 17000, 26000), (0.05, 0.22, 1.5), (-0.01, 0, 0.05), (1, 38, 900))
    for sign, strike, volatility, rate, days in grid:
        expected = quantlib(sign, strike, 17000, volatility, rate, days)
        found = Option(sign, strike, days, rate, volatility, 0).value_and_delta(17000)
        assert found == pytest.approx((expected.value(), expected.deltaForward()), abs=1e-7)


@pytest.mark.parametrize(
    ("sign", "future", "expected"), [(1, 110, (10, 1)), (1, 90, (0, 0)), (-1, 90, (10, -1)), (-1, -5, (100, -1))]
)
def test_with_no_time_left_the_formula_gives_intrinsic_value(sign, future, expected):
    assert Option(sign, 100, 0, 0.05, 0.2, 0).value_and_delta(future) == expected


def test_a_published_price_comes_before_the_last_trade(book):
    trade(book, "2024-04-22T16:29", FUTURE, 17000)
    book.load(f"2024-04-22T19:00 price series={FUTURE} price=17050 \n close_day")
    assert book.sums("postings", "account", {"kind": "variation"}) == {"A/house": "2500", "B/house": "-2500"}


@pytest.mark.parametrize(
    ("quote", "expected"),
    [
        ("bid=16990 ask=17010", 17000),
        ("bid=17004 ask=17010", 17004),
        ("bid=16990 ask=16997", 16997),
        ("bid=17002", 17002),
    ],
)
def test_the_last_trade_is_held_within_the_last_bid_and_offer(book, quote, expected):
    trade(book, "2024-04-22T16:28:10", FUTURE, 16900)
    trade(book, "2024-04-22T16:29", FUTURE, 17000)
    book.load(f"2024-04-22T16:29:30 quote series={FUTURE} {quote} \n 2024-04-22T19:00 close_day")
    assert fixed(book, FUTURE) == [f"{expected} last_trade"]


def test_with_no_trade_in_the_window_the_midpoint_is_rounded_half_up(book):
    trade(book, "2024-04-22T16:27:59", FUTURE, 16900)
    book.load(f"2024-04-22T16:28 quote series={FUTURE} bid=17000 ask=17005 \n 2024-04-22T19:00 close_day")
    assert fixed(book, FUTURE) == ["17003 midpoint"]


@pytest.mark.parametrize(("at", "quote"), [("16:27:59", "bid=17000 ask=17004"), ("16:29", "bid=17000")])
def test_an_early_or_one_sided_quote_gives_no_price(book, at, quote):
    trade(book, "2024-04-22T10:00", FUTURE, 16900)
    book.load(f"2024-04-22T{at} quote series={FUTURE} {quote}")
    assert f"no closing price on 2024-04-22 for {FUTURE}" in book.refusal("2024-04-22T19:00 close_day")


def test_a_crossed_quote_is_refused(book):
    assert "cannot be above" in book.refusal(f"2024-04-22T16:29 quote series={FUTURE} bid=17001 ask=17000")


def test_block_trades_and_cancelled_trades_are_left_out(book):
    trade(book, "2024-04-22T16:28:30", FUTURE, 17000)
    trade(book, "2024-04-22T16:29", FUTURE, 17100, "quantity=100 block=true")
    book.load(f"""
        2024-04-22T16:29:30 trade id=X series={FUTURE} buyer=A seller=B quantity=1 price=17200
        2024-04-22T16:40    cancel_trade trade=X
        2024-04-22T19:00    close_day
    """)
    assert fixed(book, FUTURE) == ["17000 last_trade"]


def test_an_option_has_a_window_of_fifteen_minutes(book):
    trade(book, "2024-04-22T16:15", CALL, 410)
    book.load("2024-04-22T19:00 close_day")
    assert fixed(book, CALL) == ["410 last_trade"]


def test_a_mini_takes_the_full_size_price_and_not_its_own_last_trade(book):
    trade(book, "2024-04-22T16:29", "MHI-2024-05", 17020)
    book.load(f"2024-04-22T19:00 price series={FUTURE} price=17000 \n close_day")
    assert fixed(book, "MHI-2024-05") == ["17000 full_size"]


def test_an_option_with_no_market_is_priced_by_the_formula(book):
    trade(book, "2024-04-22T10:00", CALL, 400)
    book.load(f"""
        2024-04-22T19:00 set name=interest_rate value=0.04
                         volatility series={FUTURE} value=0.9
                         volatility series={CALL} value=0.22
                         price series={FUTURE} price=17100
                         close_day
    """)
    expected = quantlib(1, 17000, 17100, 0.22, 0.04, 38).value()  # 22 April to 30 May
    assert fixed(book, CALL) == [f"{round(expected)} black"]


def test_the_formula_never_gives_less_than_intrinsic_value(book):
    trade(book, "2024-04-22T10:00", PUT, 3000)
    book.load(f"""
        2024-04-22T19:00 set name=interest_rate value=0.08
                         volatility series={FUTURE} value=0.1
                         price series={FUTURE} price=17000
                         close_day
    """)
    assert quantlib(-1, 20000, 17000, 0.1, 0.08, 38).value() < 2980
    assert fixed(book, PUT) == ["3000 black"]


def test_a_refused_close_names_what_the_formula_lacks(book):
    trade(book, "2024-04-22T10:00", CALL, 400)
    assert "needs a volatility" in book.refusal("2024-04-22T19:00 close_day")
    book.load(f"2024-04-22T19:00 volatility series={CALL} value=0.22")
    assert "needs the parameter interest_rate" in book.refusal("close_day")
    book.load("set name=interest_rate value=0")
    assert f"needs a price for {FUTURE}" in book.refusal("close_day")


def test_a_volatility_given_in_percent_is_refused(book):
    assert "is a fraction" in book.refusal(f"volatility series={CALL} value=22")


def test_carry_takes_the_last_trade_then_the_spread_to_the_spot_month_then_the_last_price(book):
    trade(book, "2024-04-22T10:00", FUTURE, 17060)
    book.load("2024-04-22T19:00 price series=HSI-2024-04 price=17000 \n close_day carry=true")
    book.load("2024-04-23T19:00 price series=HSI-2024-04 price=17200 \n close_day carry=true")
    book.load("2024-04-24T19:00 close_day carry=true")
    assert fixed(book, FUTURE) == ["17060 earlier_trade"]
    assert fixed(book, FUTURE, "2024-04-23") == ["17260 spread"]  # 17200 + 60
    assert fixed(book, FUTURE, "2024-04-24") == ["17260 carried"]


def test_on_a_holiday_a_future_keeps_its_price_and_an_option_is_repriced(book):
    trade(book, "2024-04-30T10:00", FUTURE, 17000)
    trade(book, "2024-04-30T10:00", CALL, 400)
    trade(book, "2024-04-30T10:00", PUT, 3000)
    book.load(f"""
        2024-04-30T19:00 set name=interest_rate value=0.04
                         volatility series={CALL} value=0.3
                         price series={FUTURE} price=17000
                         price series={CALL} price=400
                         price series={PUT} price=3010
                         close_day
        2024-05-01T21:00 close_day
    """)
    assert fixed(book, FUTURE, "2024-05-01") == ["17000 carried"]
    assert fixed(book, CALL, "2024-05-01") == [f"{round(quantlib(1, 17000, 17000, 0.3, 0.04, 29).value())} black"]
    assert fixed(book, PUT, "2024-05-01") == ["3010 carried"]  # it has no volatility
