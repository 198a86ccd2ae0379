"""The holidays of each currency's banks, and the value dates that follow them."""

from datetime import date

import pytest
from stormy import warning

from ledger.books import genesis
from ledger.clearing.core.context import happened
from ledger.clearing.core.market import Market
from ledger.model.calendar import BankDayChanged, BankHolidaysPublished
from ledger.model.times import ORIGIN


@pytest.fixture
def book(book):
    book.load("2024-07-02T09:30 admit participant=A")
    return book


@pytest.fixture
def market():
    return Market.of(genesis.records("HKCC", ORIGIN))


def value_dates(book):
    return book.rows("value_dates", "asset value_date")


def notice(asset="USD"):
    return f"notify_deposit account=A asset={asset} amount=100\n"


@pytest.mark.parametrize(
    ("year", "published"),
    [  # the Federal Reserve Bank of Richmond's schedule, without the days that fall on a Saturday
        (2025, "01-01 01-20 02-17 05-26 06-19 07-04 09-01 10-13 11-11 11-27 12-25"),
        (2026, "01-01 01-19 02-16 05-25 06-19 09-07 10-12 11-11 11-26 12-25"),
        (2027, "01-01 01-18 02-15 05-31 07-05 09-06 10-11 11-11 11-25"),
    ],
)
def test_usd_has_the_federal_reserves_holidays(market, year, published):
    assert sorted(f"{day:%m-%d}" for day in market.bank_holidays["USD"] if day.year == year) == published.split()


def test_a_new_holiday_moves_its_own_currencys_value_dates_and_its_withdrawal_moves_them_back(book):
    book.load(notice() + notice("EUR") + "declare_holiday day=2024-07-03 currency=USD")
    assert value_dates(book) == ["EUR 2024-07-03", "USD 2024-07-05"]  # the 4th is Independence Day
    assert [row["rule"] for row in book.told("collateral.value_date_moved")] == ["HKCC Proc. 2.9"]
    book.load("2024-07-02T10:00 " + notice())
    assert value_dates(book) == ["EUR 2024-07-03", "USD 2024-07-05", "USD 2024-07-05"]
    book.load("withdraw_holiday day=2024-07-03 currency=USD")
    assert value_dates(book) == ["EUR 2024-07-03", "USD 2024-07-03", "USD 2024-07-03"]
    book.require_sound()


def test_a_published_holiday_can_be_withdrawn(book):
    book.load("2024-07-03T10:00 " + notice() + "withdraw_holiday day=2024-07-04 currency=USD")
    assert value_dates(book) == ["USD 2024-07-04"]


def test_a_return_of_yen_still_takes_two_days(book):
    book.load("deposit account=A asset=JPY amount=900 \n withdraw account=A asset=JPY amount=500")
    book.load("declare_holiday day=2024-07-04 currency=JPY")
    assert value_dates(book) == ["JPY 2024-07-05"]
    book.load("withdraw_holiday day=2024-07-04 currency=JPY")
    assert value_dates(book) == ["JPY 2024-07-04"]


def test_value_on_the_same_day_and_trading_do_not_move(book):
    book.load("notify_deposit account=A asset=USD amount=100 same_bank=true")
    book.load("declare_holiday day=2024-07-02 currency=USD")
    assert value_dates(book) == ["USD 2024-07-02"]
    assert book.rows("services", "service", {"service": "trading"}, day="2024-07-02", product="GDU")


def test_the_weather_moves_it_further(book):
    book.load(notice() + "declare_holiday day=2024-07-03 currency=USD")
    book.load(warning("2024-07-05T05:00", "2024-07-05T15:00"))
    assert value_dates(book) == ["USD 2024-07-08"]


def test_the_houses_changes_outlast_a_new_publication(market):
    declared, withdrawn, stamp = date(2024, 7, 3), date(2024, 7, 4), happened(ORIGIN, "")
    market.apply(BankDayChanged("USD", declared, "bank holiday", **stamp))
    market.apply(BankDayChanged("USD", withdrawn, "bank day", **stamp))
    market.apply(BankHolidaysPublished("a later list", "USD", (withdrawn,), **stamp))
    assert [market.is_bank_holiday("USD", day) for day in (declared, withdrawn)] == [True, False]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("declare_holiday day=2024-07-03 currency=GBP", "must be one of"),
        ("declare_holiday day=2024-07-03 currency=HKD", "leave `currency` out"),
        ("declare_holiday day=2024-07-03 currency=USD half_day=true", "no half days"),
        ("declare_holiday day=2024-07-06 currency=USD", "Saturday"),
        ("withdraw_holiday day=2024-07-03 currency=USD", "not a bank holiday"),
        ("2024-07-02T21:00 close_day \n declare_holiday day=2024-07-02 currency=USD", "are closed"),
    ],
)
def test_what_is_refused(book, line, cause):
    assert cause in book.refusal(line)
