"""Covering a debit with another currency, by the house's approval (Proc. 2.6A)."""

import pytest

APPROVE = "approve_currency account=ASH asset=HKD currency=USD"


@pytest.fixture
def book(book):
    """ASH is about to lose HKD 150,000. Its USD 40,000 count for HKD 7.5 each."""
    book.load("""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         valuation asset=USD price=8 haircut=0.0625
                         deposit account=ASH asset=USD amount=40000
                         trade id=T1 series=EF3-2024-09 buyer=ASH seller=ELM quantity=15 price=101
    """)
    return book


def calls(book, day="08"):
    book.load(f"2024-07-{day}T19:00 price series=EF3-2024-09 price=100 \n close_day")
    return book.rows("obligations", "asset amount", participant="ASH")


@pytest.mark.parametrize(("most", "called"), [(150000, []), (110000, ["HKD 40000"])])
def test_an_approved_currency_covers_a_debit_up_to_the_amount(book, most, called):
    book.load(f"{APPROVE} amount={most} day=2024-07-09")
    assert calls(book) == called


def test_it_covers_no_more_than_it_is_worth_after_its_haircut(book):
    book.load(f"withdraw account=ASH asset=USD amount=30000 \n {APPROVE} amount=150000 day=2024-07-09")
    assert calls(book) == ["HKD 75000"]


def test_what_covers_the_debit_cannot_be_withdrawn(book):
    book.load(f"{APPROVE} amount=150000 day=2024-07-09")
    calls(book)
    assert book.rows("collateral", "surplus", {"asset": "USD"}) == ["20000"]  # 40,000 - 150,000 / 7.5
    assert "surplus" in book.refusal("2024-07-09T10:00 withdraw account=ASH asset=USD amount=20000.01")


def test_the_debit_is_called_at_the_first_close_after_the_last_day(book):
    book.load(f"{APPROVE} amount=150000 day=2024-07-09")
    assert (calls(book), calls(book, "09"), calls(book, "10")) == ([], [], ["HKD 150000"])


def test_a_later_approval_replaces_the_earlier(book):
    book.load(f"{APPROVE} amount=150000 day=2024-07-31 \n {APPROVE} amount=50000 day=2024-07-08")
    assert calls(book) == ["HKD 100000"]
    assert calls(book, "09") == ["HKD 100000", "HKD 50000"]


def test_an_approval_is_for_one_collateral_account(book):
    book.load("approve_currency account=ASH/omnibus asset=HKD currency=USD amount=150000 day=2024-07-09")
    assert calls(book) == ["HKD 150000"]


def test_dollars_that_cover_the_debit_do_not_cover_margin_as_well(book):
    book.load(f"margin_rate product=EF3 per_lot=40000 \n {APPROVE} amount=150000 day=2024-07-09")
    assert calls(book) == ["HKD 450000"]  # 600,000 + 150,000 - 40,000 x 7.5


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("asset=HKD currency=HKD day=2024-07-09", "two different currencies"),
        ("asset=HKD currency=GOLD day=2024-07-09", "two different currencies"),
        ("asset=HKD currency=EUR day=2024-07-09", "EUR has no valuation"),
        ("asset=HKD currency=USD day=2024-07-05", "has passed"),
    ],
)
def test_an_approval_needs_two_valued_currencies_and_a_day_to_come(book, fields, cause):
    assert cause in book.refusal(f"approve_currency account=ASH amount=1000 {fields}")
