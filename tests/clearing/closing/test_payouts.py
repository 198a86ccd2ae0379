"""What an intraday call pays out, and what it leaves alone (Proc. 2.8, 2.8B and 6.2.1)."""

import pytest

AUG, GOLD = "HSI-2024-08", "GDU-2024-08"


@pytest.fixture
def book(book):
    """ASH is long both. A point of the index is worth HKD 3,000, and a dollar on gold USD 50,000."""
    book.load(f"""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         define_product product=HSI fee=0 levy=0
                         define_product product=GDU fee=0 levy=0
                         valuation asset=USD price=8
                         trade id=T1 series={AUG} buyer=ASH seller=ELM quantity=60 price=18000
                         trade id=T2 series={GOLD} buyer=ASH seller=ELM quantity=50 price=75
        2024-07-08T19:00 close_day carry=true
    """)
    return book


def call(book, index, gold=75, time="10:00", options=""):
    book.load(f"""
        2024-07-09T{time} price series={AUG} price={index}
                          price series={GOLD} price={gold}
                          intraday_call {options}
    """)


def owed(book):
    return book.rows("obligations", "direction asset amount", {"kind": "intraday"}, participant="ASH")


def paid(book):
    return book.rows("postings", "at asset amount", {"kind": "withdrawal"})


@pytest.mark.parametrize("options", ["", "mandatory=true"])
def test_a_call_in_one_currency_does_not_hold_back_a_credit_in_another(book, options):
    call(book, 18500, 74, options=options)
    assert owed(book) == ["pay USD 50000", "receive HKD 1500000"]
    book.load("2024-07-09T11:30 advance")
    assert paid(book) == ["2024-07-09T11:00 HKD -1500000"]


@pytest.mark.parametrize(("gold", "expected"), [("77.50", []), ("77.51", ["receive USD 125500"])])
def test_each_currency_must_pass_a_million_hkd_by_itself(book, gold, expected):
    call(book, 18300, gold)  # HKD 900,000; and USD 125,000 is exactly HKD 1,000,000
    assert owed(book) == expected


def test_an_ordinary_payout_leaves_what_margin_needs(book):
    book.load("2024-07-09T09:30 additional_margin account=ASH amount=400000")
    call(book, 18500)
    assert owed(book) == ["pay HKD 400000", "receive HKD 1100000"]


def test_nothing_is_paid_after_a_typhoon_has_stopped_money_settlement(book):
    book.load("2024-07-09T09:20 warning kind=typhoon state=issued")  # it stops at 11:20
    call(book, 18500, time="10:45")
    book.load("2024-07-09T20:00 warning kind=typhoon state=cancelled")
    assert paid(book) == []
    assert book.sums("balances", "asset", account="ASH/house") == {"HKD": "1500000"}


def test_a_payout_that_falls_due_before_money_settlement_stops_is_made(book):
    book.load("2024-07-09T09:20 warning kind=typhoon state=issued")
    call(book, 18500)
    book.load("2024-07-09T20:00 warning kind=typhoon state=cancelled")
    assert paid(book) == ["2024-07-09T11:00 HKD -1500000"]


def test_a_delivery_is_no_ground_for_margining_the_days_other_trades(new_book):
    book = new_book()
    book.load("""
        2024-06-17T10:00 admit participant=ASH
                         admit participant=ELM
                         admit participant=OAK
                         margin_rate product=HSI per_lot=50000
                         deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
                         trade id=T1 series=EF3-2024-06 buyer=ASH seller=ELM quantity=3 price=100
        2024-06-17T12:00 price series=EF3-2024-06 price=100 final=true
        2024-06-17T19:00 close_day
        2024-06-18T10:00 trade id=T2 series=HSI-2024-07 buyer=ASH seller=OAK quantity=30 price=18000
                         price series=HSI-2024-07 price=18000
                         price series=EF3-2024-06 price=99.80
                         intraday_call
    """)
    assert book.rows("obligations", "account amount", {"kind": "intraday"}) == ["ASH/house 6000"]  # 3 x 0.2 x 10,000
