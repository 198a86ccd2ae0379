"""Intraday prices and calls in the T+1 session (Rule 411(a))."""

import pytest

AUG = "HSI-2024-08"


@pytest.fixture
def book(book):
    """ASH is long 40 from 18,000. Each side has exactly its margin, and a point is worth 2,000."""
    book.load(f"""
        2024-07-10T10:00 admit participant=ASH
                         admit participant=ELM
                         define_product product=HSI fee=0 levy=0
                         margin_rate product=HSI per_lot=50000
                         deposit account=ASH asset=HKD amount=2000000
                         deposit account=ELM asset=HKD amount=2000000
                         trade id=T1 series={AUG} buyer=ASH seller=ELM quantity=40 price=18000
        2024-07-10T19:00 close_day carry=true
    """)
    return book


def close(book, day="07-11", price=18000):
    book.load(f"2024-{day}T19:00 price series={AUG} price={price} \n close_day")


def call(book, at, price):
    return book.load(f"2024-{at} price series={AUG} price={price} intraday=true \n intraday_call").warnings


def owed(book, columns="account direction amount"):
    return book.rows("obligations", columns, {"kind": "intraday"})


def test_the_loser_is_called_the_winner_is_not_paid_and_the_closing_price_stands(book):
    close(book)
    call(book, "07-11T21:30", 17400)
    assert owed(book, "account direction amount due") == ["ASH/house pay 1200000 2024-07-11T22:30"]
    assert book.sums("balances", "account")["ELM/house"] == "2000000"
    assert book.rows("prices", "price corrected", day="2024-07-11") == ["18000 false"]


def test_trades_of_the_session_count_from_their_own_prices_even_after_midnight(book):
    close(book)
    book.load(f"2024-07-11T23:00 trade id=T2 series={AUG} buyer=ASH seller=ELM quantity=10 price=17800")
    call(book, "07-12T01:00", 17700)
    assert owed(book) == ["ASH/house pay 650000"]  # (40 x 300 + 10 x 100) x 50


def test_the_morning_call_takes_only_the_further_loss_and_credits_the_whole_gain(book):
    close(book)
    call(book, "07-11T21:30", 17400)
    book.load(f"""
        2024-07-11T22:00 deposit account=ASH asset=HKD amount=1200000
        2024-07-12T09:30 price series={AUG} price=17300
                         intraday_call mandatory=true
    """)
    assert owed(book) == ["ASH/house pay 1200000", "ASH/house pay 200000", "ELM/house receive 1400000"]


def test_what_was_collected_is_held_overnight_and_comes_back_if_the_price_recovers(book):
    close(book)
    call(book, "07-11T21:30", 17400)
    book.load("2024-07-11T22:00 deposit account=ASH asset=HKD amount=1200000")
    assert "surplus" in book.refusal("2024-07-12T09:05 withdraw account=ASH asset=HKD amount=1")
    close(book, "07-12")
    assert book.sums("balances", "account") == {"ASH/house": "3200000", "ELM/house": "2000000"}


def test_a_call_before_the_close_takes_the_days_loss_too_and_the_close_does_not_call_it_again(book):
    call(book, "07-11T17:45", 17400)
    close(book, price=17900)
    assert book.rows("obligations", "account kind amount") == ["ASH/house intraday 1200000"]
    assert book.sums("balances", "account")["ELM/house"] == "2200000"


def test_a_close_in_the_session_does_not_free_the_evenings_loss_for_withdrawal(book):
    call(book, "07-11T17:45", 17400)
    book.load("2024-07-11T18:00 deposit account=ASH asset=HKD amount=1200000")
    close(book, price=17900)  # it books 200,000; the other 1,000,000 is still lost at the latest price
    assert "surplus" in book.refusal("2024-07-12T09:05 withdraw account=ASH asset=HKD amount=1000000")


def test_a_call_in_the_small_hours_of_saturday_is_due_on_monday(book):
    close(book)
    close(book, "07-12")
    call(book, "07-13T02:00", 17900)
    assert owed(book, "amount due") == ["200000 2024-07-15T09:15"]


def test_a_mini_is_valued_at_the_full_size_price_and_a_series_with_no_price_is_named(book):
    close(book)
    book.load("""
        2024-07-11T21:00 trade id=T2 series=MHI-2024-08 buyer=ASH seller=ELM quantity=5 price=18000
                         trade id=T3 series=HHI-2024-08 buyer=ASH seller=ELM quantity=5 price=6400
    """)
    assert [each for each in call(book, "07-11T21:30", 17900) if "HHI-2024-08 has no price" in each]
    assert owed(book) == ["ASH/house pay 205000"]  # 100 x (2,000 + 5 x 10)


def test_a_call_needs_a_price_of_the_session_and_none_is_made_after_it(book):
    close(book)
    assert "intraday=true" in book.refusal("2024-07-11T21:00 intraday_call")
    assert "is closed" in book.refusal("2024-07-11T21:00 intraday_call mandatory=true")
    close(book, "07-12")
    assert "not a trading day" in book.refusal("2024-07-13T03:30 intraday_call")


def test_an_intraday_price_is_neither_a_closing_nor_a_final_one(book):
    book.load(f"2024-07-11T16:45 price series={AUG} price=17900 intraday=true")
    assert "no closing price" in book.refusal("2024-07-11T19:00 close_day")
    assert "both final and intraday" in book.refusal(f"price series={AUG} price=17900 intraday=true final=true")
