"""Each row of `collateral` adds up, and nothing is counted twice. USD counts for HKD 7.5, and EFN for 0.9."""

import pytest

COLUMNS = "asset held covered_by_others covers_others required surplus"


@pytest.fixture
def book(book):
    """ASH will need HKD 600,000 of margin. A point costs it 100,000."""
    book.load("""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         margin_rate product=EF3 per_lot=60000
                         valuation asset=USD price=8 haircut=0.0625
                         valuation asset=EFN price=1 haircut=0.1
                         trade id=T1 series=EF3-2024-09 buyer=ASH seller=ELM quantity=10 price=101
    """)
    return book


def rows(book, price=101, **held):
    for asset, amount in held.items():
        book.load(f"deposit account=ASH asset={asset} amount={amount}")
    book.load(f"2024-07-08T19:00 price series=EF3-2024-09 price={price} \n close_day")
    return book.rows("collateral", COLUMNS, account="ASH")


def test_spare_dollars_are_not_in_the_hkd_surplus(book):
    assert rows(book, HKD=650000, USD=40000) == ["HKD 650000 0 0 600000 50000", "USD 40000 0 0 0 40000"]


def test_securities_cover_first_and_then_cash(book):
    assert rows(book, HKD=360000, USD=40000, EFN=100000) == [
        "EFN 100000 0 100000 0 0",
        "HKD 360000 240000 0 600000 0",
        "USD 40000 0 20000 0 20000",  # (240,000 - 90,000) / 7.5
    ]


def test_what_covers_is_rounded_up(book):
    assert rows(book, HKD=599999, USD=10)[1] == "USD 10 0 0.14 0 9.86"


def test_a_debit_is_covered_by_the_currency_approved_for_it(book):
    book.load("approve_currency account=ASH asset=HKD currency=USD amount=75000 day=2024-07-09")
    assert rows(book, price=100, USD=40000, EFN=400000) == [
        "EFN 400000 0 333333.34 0 66666.66",  # half the margin, 300,000, at 0.9
        "HKD -100000 375000 0 600000 -325000",
        "USD 40000 0 10000 0 30000",
    ]
