"""A price that a close copied from another follows that one, and cannot be corrected by itself."""

import pytest

FULL, MINI = "series=HSI-2024-07", "series=MHI-2024-07"


@pytest.fixture
def book(book):
    """1 July is a holiday, on which the index futures keep their price."""
    book.load(f"""
        2024-06-28T10:00 admit participant=A
                         admit participant=B
                         trade id=T1 {FULL} buyer=A seller=B quantity=1 price=17700
                         trade id=T2 {MINI} buyer=A seller=B quantity=2 price=17700
        2024-06-28T21:00 price {FULL} price=17870
                         close_day
        2024-07-01T21:00 close_day
        2024-07-02T08:00
    """)
    return book


def prices(book):
    return {each for day in ("2024-06-28", "2024-07-01") for each in book.rows("prices", "price", day=day)}


def test_carried_prices_and_minis_follow_a_correction(book):
    book.load(f"price {FULL} price=17780 day=2024-06-28 \n reassess")
    assert prices(book) == {"17780"}
    assert book.sums("postings", "account", kind="variation") == {"A/house": "5600", "B/house": "-5600"}  # 80 x 70


@pytest.mark.parametrize(("series", "day"), [(MINI, "2024-06-28"), (FULL, "2024-07-01")])
def test_a_price_that_the_close_would_have_ignored_corrects_nothing(book, series, day):
    (warning,) = book.load(f"price {series} price=17000 day={day}").warnings
    assert "changes nothing" in warning
    assert prices(book) == {"17870"}


def test_a_holidays_price_that_no_close_replaced_can_be_corrected(new_book):
    book = new_book()
    book.load(f"2024-07-01T21:00 price {FULL} price=17870 \n close_day")
    book.load(f"2024-07-02T08:00 price {FULL} price=17780 day=2024-07-01")
    assert book.rows("prices", "price", day="2024-07-01") == ["17780"]
