"""Flexible index options, and their close-out against standard ones (HKCC Proc. 1.4.3 and 1.5.1)."""

import pytest

FLEXIBLE, STANDARD = "XHS-2024-06-18200-C", "HSI-2024-06-18200-C"


@pytest.fixture
def book(book):
    book.load(f"""
        2024-06-26T08:00 admit participant=A
        admit participant=B
        2024-06-26T10:00 trade id=T1 series={FLEXIBLE} buyer=A seller=B quantity=100 price=100 block=true
        trade id=T2 series={STANDARD} buyer=B seller=A quantity=40 price=110
        2024-06-26T21:00 price series={STANDARD} price=120
        close_day
    """)
    return book


@pytest.mark.parametrize("names", [(FLEXIBLE, STANDARD), (STANDARD, FLEXIBLE)])
def test_they_close_out_lot_for_lot_in_a_house_account_and_expire_at_the_same_price(book, names):
    pair = "account=A series={} against={}".format(*names)
    book.load(f"2024-06-27T10:00 close_out {pair} quantity=40 \n reopen {pair} quantity=10")
    assert book.rows("positions", "series net", account="A") == [f"{STANDARD} -10", f"{FLEXIBLE} 70"]
    book.load("2024-06-27T21:00 price series=HSI-2024-06 price=18300 final=true \n close_day")
    assert book.sums("postings", "kind", {"kind": "exercise"}, account="A") == {"exercise": "300000"}  # 60 x 100 x 50
    assert book.rows("positions", "net") == []


@pytest.mark.parametrize("names", [(FLEXIBLE, STANDARD), (STANDARD, FLEXIBLE)])
def test_they_close_out_in_the_evening_whichever_is_named_first(book, names):
    book.load("2024-06-26T22:00 close_out account=A series={} against={} quantity=40".format(*names))
    assert book.rows("positions", "series net", account="A") == [f"{FLEXIBLE} 60"]


def test_only_the_same_strike_and_month_close_out_and_minis_still_need_the_omnibus(book):
    close_out = f"2024-06-27T10:00 close_out account=A series={STANDARD} quantity=1 against="
    assert "one month, strike and underlying" in book.refusal(close_out + "XHS-2024-06-18250-C")
    assert "not an omnibus account" in book.refusal(close_out + "MHI-2024-06-18200-C")
