"""A contract whose size is in another currency than it settles in (Proc. 2.6A; Currency Options Reg. 027 and 028)."""

import pytest

JULY = "XUS-2024-07"  # its last trading day is the 30th


@pytest.fixture
def book(book):
    """A point is worth USD 5 a lot, and is paid in HKD."""
    book.load(f"""
        2024-07-29T10:00 admit participant=ASH
                         admit participant=ELM
                         define_product product=XUS like=HSI size=5 contract_currency=USD
                         define_product product=XUS kind=option like=HSI size=5 contract_currency=USD
                         trade id=T1 series={JULY} buyer=ASH seller=ELM quantity=4 price=5000
    """)
    return book


def close(book, rate="7.8"):
    book.load(f"""
        2024-07-29T19:00 conversion_rate product=XUS rate={rate}
                         price series={JULY} price=5030
                         close_day carry=true
    """)


def booked(book, day):
    return book.sums("postings", "kind asset", account="ASH/house", day=f"2024-07-{day}")


def test_variation_is_converted_and_fees_are_not(book):
    close(book)
    assert booked(book, 29) == {"variation HKD": "4680", "fee HKD": "-42.16"}  # 4 x 30 x 5 x 7.8; 4 x 10.54


def test_expiry_and_exercise_are_converted_at_the_rate_then_published(book):
    book.load(f"trade id=T2 series={JULY}-4900-C buyer=ASH seller=ELM quantity=2 price=120")
    close(book)
    book.load(f"""
        2024-07-30T19:00 conversion_rate product=XUS rate=7.75
                         price series={JULY} price=5050 final=true
                         close_day
    """)
    assert booked(book, 30)["variation HKD"] == "-6200"  # (4 x 20 - 2 x 120) x 5 x 7.75
    assert booked(book, 30)["exercise HKD"] == "11625"  # 2 x 150 x 5 x 7.75


def test_an_intraday_call_is_converted_too(book):
    book.load(f"conversion_rate product=XUS rate=7.8 \n price series={JULY} price=4990 \n intraday_call")
    assert book.rows("obligations", "account asset amount") == ["ASH/house HKD 1560"]  # 4 x 10 x 5 x 7.8


def test_a_rate_that_arrives_late_does_not_replace_a_newer_one(book):
    book.load(f"""
        2024-07-29T17:00 conversion_rate product=XUS rate=7.8
        2024-07-29T11:00 conversion_rate product=XUS rate=7
        2024-07-29T19:00 price series={JULY} price=5030
                         close_day
    """)
    assert booked(book, 29)["variation HKD"] == "4680"


def test_the_close_waits_for_a_rate(book):
    assert "conversion_rate gives one" in book.refusal(f"2024-07-29T19:00 price series={JULY} price=5030 \n close_day")


def test_only_a_listed_product_with_a_contract_currency_takes_a_rate(book):
    assert "no contract_currency" in book.refusal("conversion_rate product=HSI rate=7.8")
    assert "ZZZ" in book.refusal("conversion_rate product=ZZZ rate=7.8")


def test_the_contract_currency_cannot_change_while_the_product_is_held(book):
    assert "contract_currency" in book.refusal("define_product product=XUS contract_currency=EUR")
