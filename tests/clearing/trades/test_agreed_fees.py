"""A market maker's agreed fee: HKFE currency options, Appendix B. The usual fee is CNH 8 a lot."""

import pytest

CALL = "CUS-2024-06-7.2-C"
AGREE = "agree_fee participant=M product=CUS kind=option"


@pytest.fixture
def book(book):
    book.load(f"""
        2024-05-06T09:00 admit participant=M holiday_trading=true
                         admit participant=Z holiday_trading=true
                         open_account account=M/quotes kind=market_maker
                         open_account account=Z/quotes kind=market_maker
        2024-05-06T10:00 {AGREE} fee=1.5
        2024-05-06T11:00
    """)
    return book


def buy(book, account, series=CALL, price="0.02", more=""):
    book.load(f"trade id=T series={series} buyer={account} seller=Z/quotes quantity=10 price={price} {more}")


def fees(book):
    book.load("2024-05-06T21:00 price series=CUS-2024-06 price=7.2 \n close_day carry=true")
    return book.sums("postings", "account", {"kind": "fee"})


@pytest.mark.parametrize(
    ("account", "series", "fee"),
    [("M/quotes", CALL, "-15"), ("M/house", CALL, "-80"), ("M/quotes", "CUS-2024-06", "-80")],
)
def test_the_fee_is_only_for_that_participants_market_maker_account_and_that_product(book, account, series, fee):
    buy(book, account, series, "0.02" if series == CALL else "7.2")
    assert fees(book) == {"M/house": fee, "Z/house": "-80"}


@pytest.mark.parametrize(("made", "fee"), [("09:30", "-80"), ("10:30", "-15"), ("11:00", "-5")])
def test_a_trade_pays_the_fee_that_was_agreed_when_it_was_made(book, made, fee):
    book.load(f"{AGREE} fee=0.5 \n 2024-05-06T{made}")
    buy(book, "M/quotes")
    assert fees(book)["M/house"] == fee


@pytest.mark.parametrize(("source", "target", "fee"), [("quotes", "house", "-80"), ("daily", "quotes", "-15")])
def test_a_transferred_trade_pays_the_fee_of_the_account_where_it_ends(book, source, target, fee):
    buy(book, f"M/{source}")
    book.load(f"transfer_trade trade=T side=buy to=M/{target}")
    assert fees(book)["M/house"] == fee


def test_a_cabinet_trade_stays_free(book):
    buy(book, "M/quotes", price="0.0001")
    assert fees(book) == {}


def test_the_levy_is_still_paid_when_the_fee_is_nothing(book):
    book.load("agree_fee participant=M product=HSI kind=future fee=0")
    buy(book, "M/quotes", "HSI-2024-06", "18000")
    assert fees(book)["M/house"] == "-5.4"  # 10 x 0.54


def test_an_agreed_fee_is_never_above_the_usual_one(book):
    assert "no more than the usual fee" in book.refusal(f"{AGREE} fee=8.01")
