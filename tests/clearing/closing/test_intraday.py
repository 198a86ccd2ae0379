"""Intraday and mandatory calls, and the same-day payout."""

import pytest

HSI = "HSI-2024-05"


@pytest.fixture
def book(book):
    """A is long 100 and B short. Each has exactly its margin, and a point is worth 5,000."""
    book.load(f"""
        2024-04-22T10:00 admit participant=A
                         admit participant=B
                         margin_rate product=HSI per_lot=10000
                         deposit account=A asset=HKD amount=1001054
                         deposit account=B asset=HKD amount=1001054
                         trade id=T1 series={HSI} buyer=A seller=B quantity=100 price=17000
        2024-04-22T19:00 price series={HSI} price=17000
                         close_day
    """)
    return book


def call_at(book, time, price, options=""):
    return book.load(f"2024-04-23T{time} price series={HSI} price={price} \n intraday_call {options}")


def owed(book):
    return book.rows("obligations", "account direction amount", {"kind": "intraday"})


def test_the_loser_has_an_hour_to_pay_and_the_close_marks_from_the_intraday_price(book):
    call_at(book, "11:00", 17100)
    assert book.rows("obligations", "account kind amount due") == ["B/house intraday 500000 2024-04-23T12:00"]
    book.load(f"""
        2024-04-23T11:30 deposit account=B asset=HKD amount=500000
        2024-04-23T19:00 price series={HSI} price=17130
                         close_day
    """)
    assert book.rows("postings", "amount", {"kind": "variation"}, account="A/house") == ["150000", "500000"]
    assert book.rows("obligations", "amount", {"kind": "call"}) == ["150000"]


def test_spare_cover_comes_off_the_call_and_a_second_call_takes_only_the_increase(book):
    book.load("2024-04-23T09:00 deposit account=B asset=HKD amount=200000")
    call_at(book, "10:00", 17100)
    call_at(book, "10:30", 17110)
    assert owed(book) == ["B/house pay 300000", "B/house pay 50000"]


def test_an_unpaid_intraday_call_is_a_ground_for_default(book):
    call_at(book, "11:00", 17100)
    book.load("2024-04-23T12:00 advance")
    assert book.rows("defaults", "participant") == []
    book.load("2024-04-23T12:01 advance")
    assert book.rows("defaults", "participant status") == ["B grounds"]


def test_a_credit_above_a_million_from_a_call_by_half_past_twelve_is_paid_that_day(book):
    call_at(book, "12:30", 17201)
    assert owed(book) == ["A/house receive 1005000", "B/house pay 1005000"]
    book.load("2024-04-23T13:30 advance")
    assert book.rows("obligations", "status", account="A/house") == ["settled"]
    assert book.sums("balances", "account")["A/house"] == "1000000"


@pytest.mark.parametrize(
    ("time", "price", "options", "loss"),
    [("12:30", 17200, "", 1000000), ("12:31", 17300, "", 1500000), ("12:00", 17300, "participant=B", 1500000)],
)
def test_a_million_exactly_a_later_call_or_one_for_a_limit_breach_pays_nothing_out(book, time, price, options, loss):
    call_at(book, time, price, options)
    assert owed(book) == [f"B/house pay {loss}"]
    assert book.sums("balances", "account")["A/house"] == str(1000000 + (0 if options else loss))


def test_a_call_for_one_participant_calls_nobody_else(book):
    call_at(book, "12:00", 17300, "participant=A")
    assert owed(book) == []


def test_a_payout_shrinks_if_the_credit_is_lost_before_it_is_paid(book):
    call_at(book, "10:00", 17300)
    call_at(book, "10:30", 17100)
    book.load("2024-04-23T11:00 advance")
    assert book.sums("postings", "account", {"kind": "withdrawal"}) == {"A/house": "-500000"}


def test_the_morning_call_margins_t_plus_one_trades_and_takes_that_off_a_credit(book):
    book.load(f"2024-04-22T22:00 trade id=T2 series={HSI} buyer=A seller=B quantity=20 price=17300")
    call_at(book, "09:30", 17300, "mandatory=true")
    assert owed(book) == ["A/house receive 1300000", "B/house pay 1700000"]  # 1,500,000 less, or plus, 20 x 10,000


def test_an_ordinary_call_leaves_margin_as_it_was(book):
    book.load(f"2024-04-22T22:00 trade id=T2 series={HSI} buyer=A seller=B quantity=20 price=17100")
    call_at(book, "09:30", 17100)
    assert owed(book) == ["B/house pay 500000"]


def test_the_morning_call_does_not_mark_a_market_with_no_t_plus_one_session(book):
    book.load("""
        2024-04-23T09:00 trade id=E series=EF3-2024-06 buyer=A seller=B quantity=1 price=100
                         price series=EF3-2024-06 price=101
    """)
    call_at(book, "09:30", 17001, "mandatory=true")
    assert book.sums("postings", "series", {"kind": "variation"}, account="A/house") == {HSI: "5000"}


def test_a_call_needs_a_price_and_names_a_series_that_has_none(book):
    book.load("2024-04-23T10:00 trade id=T2 series=HHI-2024-05 buyer=A seller=B quantity=1 price=6000")
    assert "no price has been given" in book.refusal("intraday_call")
    assert [each for each in call_at(book, "10:00", 17001).warnings if "HHI-2024-05 has no price" in each]


def test_a_call_on_the_first_day_of_a_ledger_is_followed_by_an_ordinary_close(new_book):
    book = new_book()
    book.load(f"""
        2024-04-22T10:00 admit participant=A
                         admit participant=B
                         trade id=T1 series={HSI} buyer=A seller=B quantity=2 price=17000
                         trade id=T2 series=MHI-2024-05 buyer=A seller=B quantity=1 price=17000
        2024-04-22T11:00 price series={HSI} price=17100
                         intraday_call
    """)
    assert book.sums("postings", "kind", account="A/house") == {"variation": "11000"}  # 100 x (2 x 50 + 10)
    assert "no closing price" in book.refusal("2024-04-22T19:00 close_day")
    book.load(f"2024-04-22T19:00 price series={HSI} price=17040 \n close_day")
    assert book.sums("postings", "kind", account="A/house") == {"variation": "4400", "fee": "-24.68"}


def test_a_delivery_is_called_for_its_loss_and_does_not_change_what_others_are_called_for(new_book):
    book = new_book()
    book.load("""
        2024-06-17T10:00 admit participant=A
                         admit participant=B
                         admit participant=C
                         admit participant=D
                         margin_rate product=HSI per_lot=10000
                         deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
                         trade id=T1 series=EF3-2024-06 buyer=A seller=B quantity=200 price=100
        2024-06-17T12:00 price series=EF3-2024-06 price=100 final=true
                         notice account=B series=EF3-2024-06 issue=N1
        2024-06-17T19:00 close_day
        2024-06-18T10:00 trade id=T2 series=HSI-2024-07 buyer=C seller=D quantity=1 price=17000
                         price series=HSI-2024-07 price=17010
                         price series=EF3-2024-06 price=101
                         intraday_call
    """)
    assert owed(book) == ["B/house pay 2000000", "D/house pay 500"]  # and A's gain of 2,000,000 is not paid
