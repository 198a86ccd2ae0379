import pytest

CALLS = "amount outstanding status"


@pytest.fixture
def book(book):
    """A is called for 1,000 on the 22nd and for 500 more on the 23rd. B has 1,500 against a margin of 1,000."""
    book.load("""
        2024-04-22T08:00  admit participant=A
                          admit participant=B
                          define_product product=HSI fee=0 levy=0
                          margin_rate product=HSI per_lot=1000
                          deposit account=B asset=HKD amount=1000
        2024-04-22T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
        2024-04-22T19:00  price series=HSI-2024-05 price=17000
                          close_day
        2024-04-23T19:00  price series=HSI-2024-05 price=16990
                          close_day
        2024-04-24T09:00  advance
    """)
    return book


def test_a_deposit_pays_the_oldest_call_first(book):
    book.load("deposit account=A asset=HKD amount=1200")
    assert book.rows("obligations", CALLS) == ["1000 0 settled", "500 300 open"]


def test_a_deposit_in_another_currency_or_account_pays_no_call(book):
    book.load("deposit account=A asset=USD amount=9000 \n deposit account=A/omnibus asset=HKD amount=9000")
    assert book.rows("obligations", CALLS) == ["1000 1000 overdue", "500 500 open"]


def test_a_late_deposit_shows_that_a_call_was_never_overdue(book):
    before = book.seq
    book.load("2024-04-23T09:10 deposit account=A asset=HKD amount=1000")
    assert book.rows("obligations", CALLS, at="2024-04-23T10:00") == ["1000 0 settled"]
    assert book.rows("obligations", CALLS, at="2024-04-23T10:00", known_at=before) == ["1000 1000 overdue"]
    assert book.rows("balances", "amount", account="A", at="2024-04-23T09:09") == []
    assert book.rows("balances", "amount", account="A", at="2024-04-23T09:10") == ["1000"]


def test_a_late_deposit_pays_the_oldest_call_ahead_of_one_booked_earlier(book):
    book.load("deposit account=A asset=HKD amount=1000 \n 2024-04-23T09:10 deposit account=A asset=HKD amount=700")
    assert book.rows("obligations", CALLS, at="2024-04-24T08:59") == ["1000 300 overdue", "500 500 open"]
    assert book.rows("obligations", CALLS) == ["1000 0 settled", "500 0 settled"]


def test_a_reversed_deposit_was_never_there_but_was_once_believed(book):
    book.load("deposit id=D account=A asset=HKD amount=1500")
    before = book.seq
    book.load("2024-04-24T12:00 reverse_deposit deposit=D")
    at = "2024-04-24T10:00"
    assert book.rows("obligations", CALLS, at=at) == ["1000 1000 overdue", "500 500 overdue"]
    assert book.rows("obligations", CALLS, at=at, known_at=before) == ["1000 0 settled", "500 0 settled"]
    assert book.rows("balances", "amount", account="A", at=at) == ["-500"]
    assert book.rows("balances", "amount", account="A", at=at, known_at=before) == ["1000"]


def test_after_a_reversal_later_deposits_pay_the_older_call(book):
    book.load("deposit id=D account=A asset=HKD amount=1000 \n 2024-04-24T09:05 deposit account=A asset=HKD amount=600")
    book.load("reverse_deposit deposit=D")
    assert book.rows("obligations", CALLS) == ["1000 400 overdue", "500 500 open"]


def test_the_next_close_calls_for_what_a_reversed_deposit_had_covered(book):
    book.load("""
                          deposit id=D account=A asset=HKD amount=5000
        2024-04-24T19:00  price series=HSI-2024-05 price=16980
                          close_day
                          reverse_deposit deposit=D
        2024-04-25T19:00  price series=HSI-2024-05 price=16980
                          close_day
    """)
    assert book.rows("obligations", "outstanding", {"due": "2024-04-26T09:15"}) == ["500"]  # 1,000 + 1,000 - 1,500


def test_only_a_deposit_is_reversed_and_only_once(book):
    book.load("deposit id=D account=A asset=HKD amount=1 \n reverse_deposit id=R deposit=D")
    assert "has been reversed" in book.refusal("reverse_deposit deposit=D")
    for name in ("R", "T1", "nothing"):
        assert f"no deposit {name}" in book.refusal(f"reverse_deposit deposit={name}")


def test_a_deposit_is_a_whole_number_of_a_known_assets_minor_unit(book):
    for fields in ("HKD amount=0.005", "JPY amount=0.5", "HKD amount=0", "HKD amount=-1"):
        assert "field amount" in book.refusal(f"deposit account=A asset={fields}")
    assert "field asset" in book.refusal("deposit account=A asset=GBP amount=1")


def test_surplus_can_be_withdrawn_to_the_cent_until_eleven(book):
    assert "surplus" in book.refusal("withdraw account=B asset=HKD amount=500.01")
    assert "until 11:00" in book.refusal("2024-04-24T11:00:01 withdraw account=B asset=HKD amount=500")
    book.load("2024-04-24T11:00 withdraw account=B asset=HKD amount=500")
    assert book.rows("balances", "amount", account="B") == ["1000"]


def test_nothing_is_paid_out_on_a_weekend_or_a_holiday(book):
    for day in ("2024-04-27", "2024-05-01"):
        assert "not a business day" in book.refusal(f"{day}T10:00 withdraw account=B asset=HKD amount=1")


def test_a_withdrawal_is_a_decision_and_takes_effect_when_it_is_booked(book):
    book.load("2024-04-24T10:00 withdraw account=B asset=HKD amount=500 reported_at=2024-04-24T12:00")
    assert book.rows("balances", "amount", account="B", at="2024-04-24T11:59") == ["1500"]
    assert book.rows("balances", "amount", account="B", at="2024-04-24T12:00") == ["1000"]
