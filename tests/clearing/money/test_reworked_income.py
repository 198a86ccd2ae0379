"""Interest, coupons and redemptions after a correction. At 7.3%, cash earns 0.02% a day."""

import pytest
from reworked import behind, totals

CASH, BOND = "account=ASH asset=HKD amount=5000000", "account=ASH asset=BOND amount=300000"
RATE = "set name=collateral.interest_hkd value=0.073"
CLOSES = "2024-07-08T19:00 close_day \n 2024-07-09T19:00 close_day \n 2024-07-10T19:00 close_day id=PAID"
INCOMES = [("pay_coupon asset=BOND rate=0.015", "coupon", "4500"), ("redeem asset=BOND", "redemption", "300000")]


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T09:00 admit participant=ASH
                         admit participant=ELM
                         valuation asset=BOND price=1
    """)
    return book


def held(book):
    return book.sums("balances", "asset", account="ASH/house")


def test_a_late_deposit_earns_interest_and_interest_on_that(book):
    book.load(f"{RATE} \n {CLOSES} \n 2024-07-08T10:00 deposit id=FIX {CASH} \n 2024-07-11T09:00 reassess")
    assert totals(book, "interest") == {"ASH/house": "2000.2"}  # 1,000, and 0.02% of 5,001,000
    assert "FIX" in behind(book, "ASH/house", "interest")


@pytest.mark.parametrize("then", ["reassess", "2024-07-11T19:00 close_day"])
def test_a_reversed_deposit_keeps_no_interest(book, then):
    book.load(f"{RATE} \n deposit id=D {CASH} \n {CLOSES} \n 2024-07-11T09:00 reverse_deposit id=FIX deposit=D")
    book.load(then)
    assert held(book) == {}
    assert {"PAID", "FIX"} <= behind(book, "ASH/house", "interest")


def test_a_backdated_rate_of_interest_applies_from_its_own_day(book):
    book.load(f"{RATE} \n deposit {CASH} \n {CLOSES}")
    book.load("2024-07-10T09:00 set id=FIX name=collateral.interest_hkd value=0.0365 \n 2024-07-11T09:00 reassess")
    assert totals(book, "interest") == {"ASH/house": "1500.1"}  # 1,000, and 0.01% of 5,001,000
    assert {"PAID", "FIX"} <= behind(book, "ASH/house", "interest")


@pytest.mark.parametrize("other", ["advance", "deposit account=ELM asset=BOND amount=1000"])
@pytest.mark.parametrize(("income", "kind", "amount"), INCOMES)  # 1.5% of 300,000, or all of it
def test_a_late_security_has_its_income_whether_or_not_anybody_held_it(book, other, income, kind, amount):
    book.load(f"{other} \n 2024-07-09T10:00 {income} id=PAID \n 2024-07-09T19:00 close_day")
    book.load(f"2024-07-08T10:00 deposit id=FIX {BOND} \n 2024-07-10T09:00 reassess")
    assert held(book) == {"HKD": amount} | ({"BOND": "300000"} if kind == "coupon" else {})
    assert {"PAID", "FIX"} <= behind(book, "ASH/house", kind)


def test_a_late_security_that_came_after_the_coupon_has_none(book):
    book.load("2024-07-09T10:00 pay_coupon asset=BOND rate=0.015 \n 2024-07-09T19:00 close_day")
    book.load(f"2024-07-09T11:00 deposit {BOND} \n 2024-07-10T09:00 reassess")
    assert held(book) == {"BOND": "300000"}


@pytest.mark.parametrize(("income", "kind"), [each[:2] for each in INCOMES])
def test_a_reversed_security_keeps_neither_its_income_nor_the_interest_on_that(book, income, kind):
    book.load(f"{RATE} \n deposit id=D {BOND} \n 2024-07-08T11:00 {income} id=INCOME \n {CLOSES}")
    book.load("2024-07-11T09:00 reverse_deposit id=FIX deposit=D \n reassess")
    assert held(book) == {}
    assert {"INCOME", "FIX"} <= behind(book, "ASH/house", kind)


def test_backdated_withholding_is_taken_from_a_coupon(book):
    book.load(f"deposit {BOND} \n 2024-07-08T11:00 pay_coupon id=INCOME asset=BOND rate=0.015 \n {CLOSES}")
    book.load("2024-07-08T10:00 set id=FIX name=collateral.withholding value=0.2 \n 2024-07-11T09:00 reassess")
    assert totals(book, "coupon") == {"ASH/house": "3600"}  # 80% of 4,500
    assert {"INCOME", "FIX"} <= behind(book, "ASH/house", "coupon")
