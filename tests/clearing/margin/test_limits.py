"""Currency position limits and large open positions, in 2022 when the limits were 8,000, 2,000 and 16,000."""

from math import sqrt

import pytest
import QuantLib

FUTURE, INVERSE, CALL = "CUS-2022-09", "UCN-2022-09", "CUS-2022-09-6.70-C"


@pytest.fixture
def book(book):
    book.load("2022-06-01T10:00 admit participant=A holiday_trading=true \n admit participant=B holiday_trading=true")
    return book


def trade(book, series, lots, account="A"):
    buyer, seller = (account, "B") if lots > 0 else ("B", account)
    price = {FUTURE: 6.7, INVERSE: 1.5, CALL: 0.1}.get(series, 6.7)
    fields = f"series={series} buyer={buyer} seller={seller} quantity={abs(lots)} price={price}"
    return book.load(f"trade id=T{book.seq} {fields}").warnings


def used(book, limit="usd_cnh", **filters):
    return book.sums("limits", "account", {"limit": limit}, "used", participant="A", **filters)


def breaches(book):
    return book.rows("breaches", "account limit status", participant="A")


def test_a_breach_and_its_cure_are_recorded_and_the_trade_stands(book):
    trade(book, FUTURE, 8000)
    assert breaches(book) == []
    book.load("2022-06-01T10:05")
    assert [each for each in trade(book, FUTURE, 1) if "usd_cnh limit has been breached" in each]
    assert book.rows("positions", "net", account="A/house") == ["8001"]
    book.load("2022-06-01T10:10")
    trade(book, FUTURE, -1)
    assert book.rows("breaches", "account since cured") == [
        "A/house 2022-06-01T10:05 2022-06-01T10:10",
        "B/house 2022-06-01T10:05 2022-06-01T10:10",
    ]
    assert used(book, at="2022-06-01T10:07") == {"A/house": "8001"}


def test_the_inverse_future_counts_minus_a_half_and_has_its_own_limit(book):
    trade(book, FUTURE, 7000)
    trade(book, INVERSE, 16001)
    assert (used(book), used(book, "cnh_usd")) == ({"A/house": "1000.5"}, {"A/house": "16001"})
    assert breaches(book) == ["A/house cnh_usd open"]


def test_own_accounts_count_together_and_each_client_apart(book):
    book.load("""
        open_account account=A/mm kind=market_maker
        open_account account=A/x1 kind=individual client=X
        open_account account=A/x2 kind=individual client=X
        open_account account=A/y kind=individual
    """)
    for account, lots in {
        "A": 5000,
        "A/mm": -1000,
        "A/x1": 5000,
        "A/x2": 3001,
        "A/y": 7000,
        "A/omnibus": -6000,
    }.items():
        trade(book, FUTURE, lots, account)
    assert used(book) == {"A/house": "4000", "A/x1": "8001", "A/y": "7000", "A/omnibus": "6000"}
    assert breaches(book) == ["A/x1 usd_cnh open"]


def test_an_option_counts_by_its_delta_and_is_named_while_it_has_none(book):
    trade(book, FUTURE, 7000)
    assert [each for each in trade(book, CALL, 3000) if f"{CALL} has no delta" in each]
    book.ledger.submit({"type": "risk_array", "at": book.at, "series": CALL, "losses": [0] * 16, "delta": "0.4"})
    assert used(book) == {"A/house": "8200"}
    assert breaches(book) == ["A/house usd_cnh open"]


def test_a_delta_from_the_formula_rests_on_the_last_closing_price_even_after_an_intraday_one(book):
    trade(book, CALL, 10000)
    book.load(f"""
        2022-06-01T19:00 set name=interest_rate value=0
                         volatility series={FUTURE} value=0.05
                         price series={FUTURE} price=6.9
                         close_day
        2022-06-02T10:00 price series={FUTURE} price=6.5
    """)
    payoff = QuantLib.PlainVanillaPayoff(1, 6.7)
    delta = QuantLib.BlackCalculator(payoff, 6.9, 0.05 * sqrt(109 / 365)).deltaForward()  # to 19 September
    assert used(book) == {"A/house": str(round(10000 * delta))}
    assert breaches(book) == ["A/house usd_cnh open"]


def test_the_spot_month_has_a_lower_limit_over_its_last_five_business_days(book):
    book.load("2022-06-06T10:00")  # the last trading day is Monday the 13th
    trade(book, "CUS-2022-06", 2001)
    trade(book, FUTURE, -2001)
    book.load("2022-06-06T19:00 close_day carry=true")
    assert (used(book, "usd_cnh_spot"), breaches(book)) == ({}, [])
    book.load("2022-06-07T19:00 close_day carry=true")
    assert (used(book, "usd_cnh_spot"), breaches(book)) == ({"A/house": "2001"}, ["A/house usd_cnh_spot open"])


def test_the_limit_rises_on_its_date(book):
    book.load("2023-12-21T10:00")
    trade(book, "CUS-2024-03", 9000)
    book.load("2023-12-21T21:00 close_day carry=true \n 2023-12-22T21:00 close_day carry=true")
    assert book.rows("limits", "allowed breached", account="A/house", day="2023-12-21") == ["8000 true"]
    assert book.rows("limits", "allowed breached", account="A/house") == ["30000 false"]
    assert breaches(book) == ["A/house usd_cnh cured"]


def test_five_hundred_on_either_side_is_a_large_position(book):
    trade(book, FUTURE, 499)
    trade(book, FUTURE, -500, "A/omnibus")
    trade(book, FUTURE, 2, "A/omnibus")
    book.load("2022-06-01T19:00 close_day carry=true")
    assert book.rows("large_positions", "account long short", day="2022-06-01") == ["A/omnibus 2 500"]
    assert len(book.told("limit.large_position")) == 1
