"""Rates, arrays, valuations and parameters apply by their own dates, and a breach that never was is withdrawn."""

import pytest
from reworked import calls, totals

AUG = "series=HSI-2024-08"


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T08:00 admit participant=ASH holiday_trading=true
                         admit participant=ELM holiday_trading=true
                         define_product product=HSI fee=0 levy=0
                         margin_rate product=HSI per_lot=60000
        2024-07-08T10:00
    """)
    return book


def buy(book, series=AUG, price=18000):
    book.load(f"trade id=T {series} buyer=ASH seller=ELM quantity=2 price={price}")


def close(book, day):
    book.load(f"2024-07-{day}T19:00 price {AUG} price=18000 \n close_day carry=true")
    return book.sums("margin", "account").get("ASH/house")


def test_tomorrows_rate_waits_for_tomorrows_close(book):
    buy(book)
    book.load("2024-07-09T08:00 margin_rate product=HSI per_lot=75000")
    assert [close(book, "08"), close(book, "09")] == ["120000", "150000"]


def test_an_older_rate_that_is_loaded_later_does_not_replace_a_newer(book):
    buy(book)
    book.load("2024-07-08T15:00 margin_rate product=HSI per_lot=70000")
    book.load("2024-07-08T12:00 margin_rate product=HSI per_lot=65000")
    assert close(book, "08") == "140000"


def test_a_backdated_rate_is_called_by_reassess(book):
    buy(book)
    close(book, "08")
    book.load("2024-07-08T12:00 margin_rate product=HSI per_lot=65000 \n 2024-07-09T08:00 reassess")
    assert calls(book) == {"ASH/house": "130000", "ELM/house": "130000"}


def test_each_close_uses_the_risk_array_of_its_own_time(book):
    option = "HSI-2024-08-18000-C"
    buy(book, f"series={option}", 300)
    for at, loss in (("09T17:00", 9000), ("08T17:00", 7000), ("08T12:00", 5000)):
        array = {"series": option, "losses": [loss] + [0] * 15, "delta": "0.5"}
        book.ledger.submit({"type": "risk_array", "at": f"2024-07-{at}"} | array)
    assert [close(book, "08"), close(book, "09")] == ["14000", "18000"]  # 2 lots


def test_each_close_uses_the_valuation_of_its_own_time(book):
    buy(book)
    book.load("""
        valuation asset=BOND price=1 haircut=0
        deposit account=ASH asset=BOND amount=50000
        2024-07-09T09:00 valuation asset=BOND price=0.6 haircut=0
        2024-07-08T12:00 valuation asset=BOND price=0.9 haircut=0
    """)
    close(book, "08")
    assert calls(book)["ASH/house"] == "75000"  # 120,000 - 45,000
    close(book, "09")
    assert calls(book)["ASH/house"] == "90000"  # 120,000 - 30,000


def test_each_close_uses_the_parameters_of_its_own_day(book):
    book.load("deposit account=ASH asset=HKD amount=1000000 \n 2024-07-08T19:00 close_day")
    book.load("""
        2024-07-10T09:00 set name=collateral.interest_hkd value=0.073
        2024-07-09T09:00 set name=collateral.interest_hkd value=0.0365
        2024-07-09T19:00 close_day
    """)
    assert totals(book, "interest") == {"ASH/house": "100"}  # 0.01% for a day


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("2022-06-01T11:00 cancel_trade trade=T", "withdrawn"),
        ("2022-06-01T11:00 trade id=U series=CUS-2022-09 buyer=B seller=A quantity=600 price=6.6", "cured"),
    ],
)
def test_a_breach_is_withdrawn_with_its_trade_and_only_cured_by_another(new_book, ending, status):
    book = new_book()
    book.load(f"""
        2022-06-01T10:00 admit participant=A holiday_trading=true
                         admit participant=B holiday_trading=true
                         trade id=T series=CUS-2022-09 buyer=A seller=B quantity=8500 price=6.6  # the limit is 8,000
        {ending}
    """)
    assert book.rows("breaches", "limit status", participant="A") == [f"usd_cnh {status}"]
