"""The fine for late currency: HKCC Proc. 2A.2 and 2A.4. June 2023 is due at 09:15 on Wednesday the 21st."""

import pytest

FUTURE, CALL = "series=CUS-2023-06", "series=CUS-2023-06-7.1-C"


def netted(book, *trades):
    """Each trade is "seller series lots", and A buys. The final price is 7.2."""
    lines = [
        "trade id=T{} buyer=A seller={} {} quantity={}".format(number, *each.split())
        + (" price=0.1" if CALL in each else " price=7.2")
        for number, each in enumerate(trades)
    ]
    book.load("\n".join(["2023-06-19T10:00 admit participant=A", "admit participant=B", *lines]))
    book.load(f"2023-06-19T11:30 price {FUTURE} price=7.2 final=true\n2023-06-19T21:00 close_day")
    book.load("2023-06-20T21:00 close_day")


def dollars(at, amount):
    return f"2023-06-{at} deposit account=B asset=USD amount={amount}"


def fine(series=FUTURE, account="B"):
    return f"fine_late_delivery account={account} {series}"


def fined(book):
    return book.sums("postings", "account asset", kind="penalty")


@pytest.mark.parametrize("in_time, expected", [(100000, "-750"), (360000, "-100")])  # 0.25% of the rest of 400,000
def test_the_fine_is_on_what_was_unpaid_at_the_due_time_though_it_has_come_since(book, in_time, expected):
    netted(book, f"B {FUTURE} 4")
    book.load(f"{dollars('21T09:15', in_time)}\n{dollars('21T09:16', 400000 - in_time)}\n2023-06-23T10:00 {fine()}")
    assert fined(book) == {"B/house USD": expected}


def test_a_payment_made_in_time_and_reported_late_is_not_fined(book):
    netted(book, f"B {FUTURE} 4")
    book.load(f"{dollars('21T09:00', 400000)} reported_at=2023-06-21T11:00")
    assert "nothing overdue" in book.refusal(f"2023-06-21T12:00 {fine()}")


def test_a_later_call_that_is_missed_does_not_make_the_delivery_late(book):
    netted(book, f"B {FUTURE} 4")
    book.load(f"""
        {dollars("21T09:00", 400000)}
        2023-06-26T10:00  additional_margin account=B amount=5000 asset=USD
        2023-06-27T10:00  advance
    """)
    assert book.rows("obligations", "amount", {"asset": "USD"}, account="B", status="overdue") == ["5000"]
    assert "nothing overdue" in book.refusal(fine())


def test_one_overdue_sum_is_fined_once_whatever_the_number_of_series(book):
    netted(book, f"B {FUTURE} 2", f"B {CALL} 1")
    book.load(f"{dollars('21T09:00', 240000)}\n2023-06-21T10:00 {fine()}")
    assert "has not been fined" in book.refusal(fine(CALL))
    assert fined(book) == {"B/house USD": "-150"}  # 0.25% x 60,000


def test_each_series_is_fined_for_no_more_than_it_owed(book):
    netted(book, f"B {FUTURE} 2", f"B {CALL} 1")
    book.load(f"{dollars('21T09:00', 60000)}\n2023-06-21T10:00 {fine(CALL)}\n{fine()}")
    # 240,000 is overdue: the option's 100,000, and the other 140,000
    assert book.rows("postings", "amount rule", kind="penalty") == ["-250 HKCC Proc. 2A.4", "-350 HKCC Proc. 2A.2"]


def test_a_buyer_is_fined_in_renminbi_and_not_on_its_unpaid_fees(book):
    netted(book, f"B {FUTURE} 1")
    book.load(f"2023-06-21T10:00 {fine(account='A')}")
    assert fined(book) == {"A/house CNH": "-1800"}  # 0.25% x 720,000


def test_costs_can_be_charged_after_a_late_payment_and_again(book):
    netted(book, f"B {FUTURE} 1")
    book.load(f"{dollars('21T15:00', 100000)}\nbuy_in account=B {FUTURE} cost=90\nbuy_in account=B {FUTURE} cost=35")
    assert book.sums("postings", "account asset", kind="buy_in") == {"B/house CNH": "-125"}
