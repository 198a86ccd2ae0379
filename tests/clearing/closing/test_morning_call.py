"""The mandatory morning call (Rule 410C; Proc. 2.8B): its markets, and the prices that it infers."""

import pytest

AUG, SEP, NOTES = "HSI-2024-08", "HSI-2024-09", "EF3-2024-09"


@pytest.fixture
def book(book):
    """ASH is long 20 August and short 20 September against ELM."""
    book.load(f"""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         admit participant=OAK
                         define_product product=HSI fee=0 levy=0
                         margin_rate product=HSI per_lot=50000
                         margin_rate product=EF3 per_lot=7000
                         trade id=T1 series={AUG} buyer=ASH seller=ELM quantity=20 price=18000
                         trade id=T2 series={SEP} buyer=ELM seller=ASH quantity=20 price=18060
    """)
    return book


def close(book):
    book.load("2024-07-08T19:00 close_day carry=true")


def call(book, price, time="09:30"):
    return book.load(f"2024-07-09T{time} price series={AUG} price={price} \n intraday_call mandatory=true").warnings


def variation(book, account="ASH/house"):
    return book.sums("postings", "series", {"kind": "variation"}, account=account, day="2024-07-09")


def owed(book):
    return book.rows("obligations", "account direction amount", {"kind": "intraday"})


def test_a_month_with_no_price_moves_with_its_market_so_a_spread_is_not_called(book):
    close(book)
    assert [each for each in call(book, 18400) if SEP in each and "18460" in each]
    assert variation(book) == {AUG: "400000", SEP: "-400000"}
    assert owed(book) == []


def test_a_month_first_traded_in_the_night_is_valued_at_its_last_trade(book):
    close(book)
    book.load("""
        2024-07-08T21:00 trade id=N1 series=HSI-2024-12 buyer=OAK seller=ELM quantity=2 price=18200
        2024-07-08T23:00 trade id=N2 series=HSI-2024-12 buyer=OAK seller=ELM quantity=1 price=18250
    """)
    call(book, 18000)
    assert variation(book, "OAK/house") == {"HSI-2024-12": "5000"}  # 2 x 50 x 50


def test_an_option_with_no_price_is_valued_by_the_formula_on_the_moved_future(book):
    book.load(f"""
        set name=interest_rate value=0
        volatility series={SEP} value=0.01
        trade id=O series={SEP}-16000-C buyer=OAK seller=ELM quantity=3 price=2060
    """)
    close(book)
    call(book, 18400)
    assert variation(book, "OAK/house") == {f"{SEP}-16000-C": "60000"}  # so deep in the money: 3 x 400 x 50


def test_a_market_with_no_t_plus_one_session_keeps_the_margin_of_the_last_close(book):
    book.load(f"""
        trade id=E1 series={NOTES} buyer=ASH seller=OAK quantity=3 price=101
        deposit account=ASH asset=HKD amount=21000
        deposit account=OAK asset=HKD amount=21000
    """)
    close(book)
    book.load(f"""
        2024-07-09T09:00 trade id=E2 series={NOTES} buyer=ASH seller=OAK quantity=50 price=101
                         price series={NOTES} price=100
        2024-07-09T09:20 trade id=T3 series={AUG} buyer=ASH seller=ELM quantity=2 price=18000
    """)
    call(book, 18000)
    assert owed(book) == ["ASH/house pay 100000", "ELM/house pay 100000"]  # 2 x 50,000
    assert book.sums("margin", "account") == {"ASH/house": "121000", "ELM/house": "100000", "OAK/house": "21000"}


def test_options_with_no_t_plus_one_session_are_called_if_their_futures_have_one(book):
    close(book)
    book.load("""
        2024-07-09T09:00 amend_participant participant=OAK holiday_trading=true
                         amend_participant participant=ELM holiday_trading=true
                         trade id=O series=CUS-2024-09-7.30-C buyer=OAK seller=ELM quantity=4 price=0.0300
                         price series=CUS-2024-09-7.30-C price=0.0250
    """)
    call(book, 18000)
    assert book.rows("obligations", "account asset amount") == ["OAK/house CNH 2000"]  # 4 x 0.005 x 100,000


@pytest.mark.parametrize(("time", "warned"), [("09:14", True), ("09:15", False)])
def test_a_call_before_the_open_is_warned_of(book, time, warned):
    close(book)
    assert any("after its markets have opened" in each for each in call(book, 18000, time)) == warned


def test_last_nights_price_does_not_mark_one_leg_against_this_mornings(book):
    close(book)
    book.load(f"2024-07-08T23:00 price series={SEP} price=17900 intraday=true")
    call(book, 18400)
    assert variation(book) == {AUG: "400000", SEP: "-400000"}  # both move 400 points: 20 x 400 x 50
