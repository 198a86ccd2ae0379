"""A replay renumbers events, and the house's decisions must still find what they were about."""

import pytest

NOTES = "series=EF3-2024-09"
WHY = "note=Goodwill"


@pytest.fixture
def book(book):
    """ASH is called for 8,000 on the 8th, and for a loss of 2 x 0.3 x 10,000 on the 9th."""
    book.load(f"""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         margin_rate product=EF3 per_lot=4000
                         deposit id=SPARE account=ELM asset=HKD amount=10
                         deposit account=ELM asset=HKD amount=90000
                         trade id=T {NOTES} buyer=ASH seller=ELM quantity=2 price=100
        2024-07-08T19:00 price {NOTES} price=100
                         close_day
        2024-07-09T19:00 price {NOTES} price=99.7
                         close_day
        2024-07-10T08:00
    """)
    return book


def cancel_second_call(book):
    (name,) = book.rows("obligations", "id", {"amount": "6000"}, account="ASH")
    book.load(f"cancel_obligation id=WAIVE obligation={name} {WHY}")


def deposit(account, amount):
    return {"type": "deposit", "at": "2024-07-08T11:00", "account": account, "asset": "HKD", "amount": amount}


def test_an_earlier_amendment_leaves_the_same_obligation_cancelled(book):
    cancel_second_call(book)
    book.load(f"2024-07-10T19:00 price {NOTES} price=99.7 \n close_day")
    # This close calls the cancelled 6,000 again. Had the other call gone, it would call 8,000.
    found = book.ledger.replay(amendments=[deposit("ELM", 77)], account="ASH")
    assert found.rows == []
    assert [each for each in found.notes if "WAIVE" in each and "refused" in each] == []


def test_a_cancellation_of_a_call_that_would_not_have_been_made_is_noted(book):
    cancel_second_call(book)
    found = book.ledger.replay(amendments=[deposit("ASH", 50000)])
    assert [each for each in found.notes if "no such obligation" in each]


def test_an_adjustment_stands_though_the_event_that_it_names_has_another_number(book):
    book.load(f"adjust account=ASH asset=HKD amount=40 event={book.seq} {WHY}")
    assert book.ledger.replay(without=["SPARE", "T"], account="ASH").rows
    assert [row for row in book.ledger.replay(without=["SPARE", "T"]).rows if row["kind"] == "adjustment"] == []
