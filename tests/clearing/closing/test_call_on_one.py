"""A call on one participant for a breach of its capital limits (Proc. 2.8): losses are collected, nothing is marked."""

import pytest

AUG, SEP = "HSI-2024-08", "HHI-2024-09"


@pytest.fixture
def book(book):
    """ASH is short 80 and over its net limit, with exactly the cover that it needs. A point is worth 4,000."""
    book.load(f"""
        2024-07-08T10:00 admit participant=ASH liquid_capital=1200000
                         admit participant=ELM
                         define_product product=HSI fee=0 levy=0
                         define_product product=HHI fee=0 levy=0
                         margin_rate product=HSI per_lot=50000
                         deposit account=ASH asset=HKD amount=4100000  # 80 x 50,000 + 25% x 400,000
                         deposit account=ELM asset=HKD amount=4000000
                         trade id=T1 series={AUG} buyer=ELM seller=ASH quantity=80 price=18000
        2024-07-08T19:00 price series={AUG} price=18000
                         close_day
    """)
    return book


def call(book, time, price, who="ASH"):
    return book.load(f"2024-07-09T{time} price series={AUG} price={price} \n intraday_call participant={who}").warnings


def owed(book):
    return book.rows("obligations", "account direction amount", {"kind": "intraday"})


def cash(book):
    return book.sums("balances", "account")


def test_the_loss_is_collected_and_the_other_side_is_not_credited(book):
    assert call(book, "10:00", 18300) == ()
    assert owed(book) == ["ASH/house pay 1200000"]
    assert (cash(book)["ASH/house"], cash(book)["ELM/house"]) == ("2900000", "4000000")


def test_a_gain_is_not_credited_and_cannot_be_withdrawn(book):
    call(book, "10:00", 17600)
    assert owed(book) == []
    assert cash(book) == {"ASH/house": "4100000", "ELM/house": "4000000"}
    assert "surplus" in book.refusal("withdraw account=ASH asset=HKD amount=1")


def test_a_second_call_takes_only_a_further_loss_and_gives_nothing_back(book):
    call(book, "10:00", 18100)
    call(book, "10:10", 18150)
    call(book, "10:20", 18020)
    assert owed(book) == ["ASH/house pay 200000", "ASH/house pay 400000"]
    assert cash(book)["ASH/house"] == "3500000"


def test_the_close_books_the_days_loss_once(book):
    call(book, "10:00", 18300)
    book.load(f"""
        2024-07-09T10:30 deposit account=ASH asset=HKD amount=1200000
        2024-07-09T19:00 price series={AUG} price=18100
                         close_day
    """)
    assert cash(book) == {"ASH/house": "4900000", "ELM/house": "4400000"}  # 5,300,000 - 100 x 4,000
    assert book.rows("obligations", "amount", {"kind": "call"}) == []


def test_a_call_on_the_market_afterwards_pays_the_winner_and_does_not_call_the_loser_twice(book):
    call(book, "10:00", 18300)
    book.load("2024-07-09T10:15 intraday_call")
    assert owed(book) == ["ASH/house pay 1200000", "ELM/house receive 1200000"]


def test_a_gain_in_the_same_collateral_account_reduces_the_loss_and_a_clients_gain_does_not(book):
    book.load(f"""
        2024-07-09T09:30 trade id=T2 series={SEP} buyer=ASH seller=ELM quantity=10 price=6400
                         trade id=T3 series={SEP} buyer=ASH/omnibus seller=ELM quantity=30 price=6400
                         price series={SEP} price=6500
    """)
    call(book, "10:00", 18100)
    assert owed(book) == ["ASH/house pay 350000"]  # 100 x 4,000 - 10 x 100 x 50
    assert "ASH/omnibus" not in cash(book)


def test_what_was_collected_on_a_cancelled_trade_comes_back_at_the_close(book):
    book.load(f"2024-07-09T09:30 trade id=T2 series={SEP} buyer=ELM seller=ASH quantity=10 price=6400")
    book.load(f"price series={SEP} price=6500")
    call(book, "10:00", 18000)
    assert owed(book) == ["ASH/house pay 50000"]
    book.load(f"2024-07-09T11:00 cancel_trade trade=T2 \n 2024-07-09T19:00 price series={AUG} price=18000 \n close_day")
    assert cash(book) == {"ASH/house": "4100000", "ELM/house": "4000000"}


def test_a_call_on_a_participant_that_has_no_breach_is_made_with_a_warning(book):
    assert [each for each in call(book, "10:00", 17900, "ELM") if "ELM has no breach" in each]
    assert owed(book) == ["ELM/house pay 400000"]


def test_a_call_names_a_known_participant(book):
    assert "FIR" in book.refusal(f"2024-07-09T10:00 price series={AUG} price=18100 \n intraday_call participant=FIR")
