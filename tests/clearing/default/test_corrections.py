"""Corrections that reach a termination or a waterfall. The future has no fees, and a point is 10,000 a lot."""

import pytest
from reworked import behind, calls, totals

NOTES = "series=EF3-2024-09"


def terminate(book, scope=""):
    """P is short 5, and owes 50,000 at 101. It has 8,000 of margin and 12,000 in the fund."""
    book.load(f"""
        2024-07-08T10:00 admit participant=P
                         admit participant=R
                         deposit id=D account=P asset=HKD amount=8000
                         contribute kind=initial participant=P amount=12000
                         trade id=T {NOTES} buyer=R seller=P quantity=5 price=100
        2024-07-08T18:00 price {NOTES} price=101
                         terminate id=ENDED {scope}
    """)


def correct(book, at, price):
    book.load(f"2024-07-{at} price id=FIX{price} {NOTES} price={price} day=2024-07-08")


def figures(book):
    return book.rows("termination", "net margin_applied fund_applied", participant="P")


@pytest.mark.parametrize(
    ("price", "expected", "owed"),
    [
        ("101.4", "-70000 8000 0", {"P/house": "62000"}),
        ("100.6", "-30000 8000 0", {"P/house": "22000"}),
        ("100.1", "-5000 5000 0", {}),
        ("99.8", "10000 0 0", {"R/house": "10000"}),
    ],
)
def test_a_corrected_price_changes_the_net_sum_and_the_interim_payable(book, price, expected, owed):
    terminate(book)
    correct(book, "09T09:00", price)
    assert (figures(book), calls(book)) == ([expected], owed)
    assert {"ENDED", f"FIX{price}"} <= behind(book, "R/house", "variation")


@pytest.mark.parametrize(
    ("price", "expected", "owed", "fund"),
    [
        ("101.4", "-70000 8000 12000", {"P/house": "50000"}, {}),
        ("100.6", "-30000 8000 12000", {"P/house": "10000"}, {}),
        ("100.3", "-15000 8000 7000", {}, {"P": "5000"}),
        ("100.1", "-5000 5000 0", {}, {"P": "12000"}),
    ],
)
def test_after_enforcement_more_is_called_or_the_fund_and_then_margin_go_back(book, price, expected, owed, fund):
    terminate(book)
    book.load("2024-07-09T17:01 enforce_termination")
    correct(book, "10T09:00", price)
    assert (figures(book), calls(book), book.sums("fund", "participant", column="held")) == ([expected], owed, fund)


def test_a_price_that_is_corrected_twice_is_paid_out_at_the_last(book):
    terminate(book)
    correct(book, "09T09:00", "102")
    correct(book, "09T10:00", "100.6")
    book.load("deposit account=P asset=HKD amount=22000 \n distribute")
    assert book.sums("termination", "account", column="receivable") == {"R/house": "30000"}  # 5 x 0.6 x 10,000
    assert book.rows("balances", "account") == []


def test_one_participants_termination_is_corrected_and_the_others_are_marked_to_the_same_price(book):
    terminate(book, "participant=R")
    book.load("2024-07-08T19:00 close_day")
    correct(book, "09T08:00", "100.6")
    book.load("reassess")
    assert book.rows("termination", "account net") == ["R/house 30000"]
    assert totals(book, "variation") == {"P/house": "-30000", "R/house": "30000"}


def test_a_deposit_can_be_reversed_during_a_winding_up(book):
    terminate(book)
    book.load("2024-07-09T09:00 reverse_deposit deposit=D")
    assert calls(book) == {"P/house": "50000"}  # the whole loss, with no margin to meet it


def fail(book, account):
    """An account of D's loses 7,000. D's own deposit meets 1,000, and A's and B's meet 4,500 and 1,500."""
    book.load(f"""
        2024-07-08T10:00 set name=fund.initial_cp value=1000
                         admit participant=D
                         admit participant=A
                         admit participant=B
                         contribute kind=initial participant=D amount=1000
                         contribute kind=initial participant=A amount=9000
                         contribute kind=initial participant=B amount=3000
                         trade id=T {NOTES} buyer={account} seller=A/omnibus quantity=1 price=100
        2024-07-08T12:00 declare_default participant=D
                         liquidate account={account} {NOTES} to=A/omnibus price=99.3
        2024-07-08T19:00 close_day carry=true
                         allocate_loss participant=D
    """)


@pytest.mark.parametrize(
    ("loser", "payer", "amount", "recovered", "left"),
    [
        ("D/house", "D/house", 2000, {"A": "1500", "B": "500"}, {}),
        ("D/house", "D/house", 7500, {"A": "4500", "B": "1500"}, {"D/house": "1500"}),
        ("D/omnibus", "D/omnibus", 2000, {"A": "1500", "B": "500"}, {}),
        ("D/omnibus", "D/house", 2000, {"A": "1500", "B": "500"}, {}),
        ("D/house", "D/omnibus", 2000, {}, {"D/omnibus": "2000"}),  # a client's money never meets the house's loss
    ],
)
def test_a_defaulters_late_deposit_goes_back_to_the_survivors(book, loser, payer, amount, recovered, left):
    fail(book, loser)
    book.load(f"2024-07-08T11:00 deposit account={payer} asset=HKD amount={amount} reported_at=2024-07-09T09:00")
    assert book.sums("waterfall", "participant", column="recovered") == recovered
    assert book.sums("balances", "account", participant="D") == left
