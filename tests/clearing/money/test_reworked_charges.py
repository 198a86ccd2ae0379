"""Fees and transfers after a correction. A lot costs 10 + 1 to trade and 6 to expire, and a point is worth 50."""

import pytest
from reworked import behind, totals

AUG, JULY = "series=HSI-2024-08", "series=HSI-2024-07"
CHEAPER = "2024-07-08T00:00 define_product id=FIX product=HSI fee=4"
GIVE_UP = "give_up id=U trade=T side=buy to=OAK \n take_up transfer=U"


@pytest.fixture
def book(book):
    book.load("""
        2024-07-05T09:00 admit participant=ASH holiday_trading=true
                         admit participant=ELM holiday_trading=true
                         admit participant=OAK holiday_trading=true
                         define_product product=HSI fee=10 levy=1 expiry_fee=6
    """)
    return book


def buy(book, at="08T10:00", series=AUG, name="T"):
    book.load(f"2024-07-{at} trade id={name} {series} buyer=ASH seller=ELM quantity=7 price=18000")


def close(book, day, price=18000):
    book.load(f"2024-07-{day}T19:00 price {AUG} price={price} \n close_day")


def test_backdated_terms_change_the_fee_of_a_closed_days_trade(book):
    buy(book)
    close(book, "08")
    book.load(f"{CHEAPER} \n 2024-07-09T09:00 reassess")
    assert totals(book, "fee") == {"ASH/house": "-35", "ELM/house": "-35"}  # 7 x (4 + 1)
    assert {"T", "FIX"} <= behind(book, "ASH/house", "fee")


def test_new_terms_reach_their_own_days_trades_and_no_earlier_ones(book):
    buy(book, "05T10:00", name="EARLIER")
    close(book, "05")
    buy(book)
    book.load("2024-07-08T15:00 define_product product=HSI fee=4")
    close(book, "08")
    assert totals(book, "fee") == {"ASH/house": "-112", "ELM/house": "-112"}  # 7 x 11 + 7 x 5


@pytest.mark.parametrize("between", ["advance", "reassess"])
@pytest.mark.parametrize(
    ("change", "fees"), [("cancel_trade trade=T", {}), (GIVE_UP, {"OAK/house": "-35", "ELM/house": "-35"})]
)
def test_a_reworked_fee_goes_with_a_trade_that_is_cancelled_or_given_up(book, between, change, fees):
    buy(book)
    close(book, "08")
    book.load(f"{CHEAPER} \n 2024-07-09T09:00 {between} \n 2024-07-09T10:00 {change}")
    close(book, "09")
    assert totals(book, "fee") == fees  # 7 x (4 + 1)


@pytest.mark.parametrize(
    ("change", "fees"),
    [
        ("advance", {"ASH/house": "-18", "ELM/house": "-72"}),  # 9 x 2, and 9 x the usual 8
        ("cancel_trade trade=T", {}),
        (GIVE_UP, {"OAK/house": "-72", "ELM/house": "-72"}),  # OAK has agreed nothing
    ],
)
def test_a_backdated_agreed_fee_is_the_market_makers_while_it_keeps_the_trade(book, change, fees):
    book.load("""
        open_account account=ASH/quotes kind=market_maker
        2024-07-08T11:00 trade id=T series=CUS-2024-09-7.2-C buyer=ASH/quotes seller=ELM quantity=9 price=0.03
        2024-07-08T21:00 price series=CUS-2024-09 price=7.2
                         close_day carry=true
        2024-07-08T09:00 agree_fee id=FIX participant=ASH product=CUS kind=option fee=2
        2024-07-09T09:00 reassess
    """)
    assert {"T", "FIX"} <= behind(book, "ASH/house", "fee")
    book.load(f"2024-07-09T10:00 {change} \n 2024-07-09T21:00 close_day carry=true")
    assert totals(book, "fee") == fees


def expire(book):
    buy(book, "30T10:00", JULY)
    book.load(f"2024-07-30T19:00 price {JULY} price=18040 final=true \n close_day id=EXPIRY")


def test_backdated_terms_change_the_fee_of_an_expiry(book):
    expire(book)
    book.load("2024-07-30T00:00 define_product id=FIX product=HSI expiry_fee=2 \n 2024-07-31T09:00 reassess")
    assert totals(book, "fee") == {"ASH/house": "-91", "ELM/house": "-91"}  # 7 x (11 + 2)
    assert totals(book, "variation") == {"ASH/house": "14000", "ELM/house": "-14000"}  # 7 x 40 x 50
    assert {"EXPIRY", "FIX"} <= behind(book, "ASH/house", "fee")


def test_an_expired_trade_is_cancelled_at_the_size_that_it_had(book):
    expire(book)
    book.load("2024-07-31T10:00 define_product product=HSI size=20 \n cancel_trade trade=T \n reassess")
    assert book.rows("balances", "account amount") == []


def test_a_late_trade_expires_in_a_month_that_nobody_held(book):
    book.load(f"2024-07-30T19:00 price {JULY} price=17970 final=true \n close_day")
    buy(book, "30T11:00", JULY)
    book.load("2024-07-31T09:00 reassess")
    assert book.rows("positions", "account", day="2024-07-30") == []
    assert totals(book, "variation") == {"ASH/house": "-10500", "ELM/house": "10500"}  # 7 x 30 x 50
    assert totals(book, "fee") == {"ASH/house": "-119", "ELM/house": "-119"}  # 7 x (11 + 6)


def transfer_and_correct_twice(book, between):
    buy(book)
    close(book, "08", 18010)
    book.load(f"""
        2024-07-09T10:00 transfer_position id=X {AUG} from=ASH to=OAK long=3
                         accept id=MOVED transfer=X
        2024-07-09T11:00 price {AUG} price=18090 day=2024-07-08
                         {between}
        2024-07-09T12:00 price id=FIX {AUG} price=18030 day=2024-07-08
                         reassess
    """)


def test_reassess_charges_the_receiver_of_todays_transfer_nothing_for_yesterdays_price(book):
    transfer_and_correct_twice(book, "advance")
    assert totals(book, "variation") == {"ASH/house": "10500", "ELM/house": "-10500"}  # 7 x 30 x 50


@pytest.mark.parametrize("between", ["advance", "reassess"])
def test_a_transfer_follows_its_price_however_often_that_is_corrected(book, between):
    transfer_and_correct_twice(book, between)
    close(book, "09", 18050)
    rows = book.ledger.explain(account="OAK/house").rows
    assert any("MOVED" in row["commands"] and "FIX" in row["commands"] for row in rows)
    # ASH: 10,500 + 4 x 20 x 50. OAK: 3 x 20 x 50
    assert totals(book, "variation") == {"ASH/house": "14500", "OAK/house": "3000", "ELM/house": "-17500"}
