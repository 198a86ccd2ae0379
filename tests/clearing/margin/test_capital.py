"""Capital-based limits: with 1,000,000 of capital, gross margin may be 6,000,000 and net margin 3,000,000."""

import pytest


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T10:00 admit participant=A liquid_capital=1000000
                         admit participant=B
                         margin_rate product=HSI per_lot=100000
    """)
    return book


def trade(book, lots, account="A", at=""):
    buyer, seller = (account, "B") if lots > 0 else ("B", account)
    book.load(
        f"{at} trade id=T{book.seq} series=HSI-2024-05 buyer={buyer} seller={seller} quantity={abs(lots)} price=17000"
    )


def close(book, day="2024-04-22"):
    return book.load(f"{day}T19:00 price series=HSI-2024-05 price=17000 \n close_day").warnings


def test_exactly_the_limit_is_no_breach(book):
    trade(book, 30)
    close(book)
    assert book.rows("limits", "account limit used allowed breached") == [
        "A/house capital_gross 3000000 6000000 false",
        "A/house capital_net 3000000 3000000 false",
    ]
    assert book.rows("breaches", "limit") == []


def test_limits_are_assessed_at_midday_without_being_asked(book):
    trade(book, 31)
    book.load("2024-04-22T14:00 advance")
    assert book.rows("breaches", "limit since used") == ["capital_net 2024-04-22T12:00 3100000"]
    assert book.rows("margin", "capital") == []


def test_a_breach_at_the_close_needs_a_quarter_of_the_larger_excess(book):
    trade(book, 60, "A/omnibus")
    trade(book, -26, "A/omnibus")
    close(book)
    # Gross 8,600,000 is 2,600,000 over, and net 3,400,000 is 400,000 over.
    assert book.sums("margin", "account", column="capital") == {"A/house": "650000"}
    assert book.rows("obligations", "amount", account="A/house") == ["650000"]
    assert book.rows("breaches", "limit") == ["capital_gross", "capital_net"]


def test_a_breach_has_ten_business_days_and_more_capital_cures_it(book):
    book.load("deposit account=A asset=HKD amount=5000000")
    trade(book, 40)
    close(book)
    assert book.rows("breaches", "remedy_by status") == ["2024-05-07 open"]  # 1 May does not count
    for day in ("04-23", "04-24", "04-25", "04-26", "04-29", "04-30", "05-02", "05-03", "05-06", "05-07"):
        assert not [each for each in close(book, f"2024-{day}") if "remedy" in each]
    assert [each for each in close(book, "2024-05-08") if "past its time for remedy" in each]
    assert book.rows("breaches", "status") == ["overdue"]
    book.load("2024-05-09T15:00 amend_participant participant=A liquid_capital=2000000")
    close(book, "2024-05-09")
    assert book.rows("breaches", "status cured") == ["cured 2024-05-09T19:00"]
    assert book.sums("margin", "account", column="capital") == {}


def test_t_plus_one_trades_wait_for_the_next_day(book):
    trade(book, 30)
    trade(book, 10, at="2024-04-22T17:30")
    close(book)
    assert book.rows("breaches", "limit") == []


@pytest.mark.parametrize(("prepaid", "breaches"), [(250000, []), (249999, ["capital_t1 3000004"])])
def test_in_the_t_plus_one_session_prepaid_margin_counts_four_times(book, prepaid, breaches):
    trade(book, 30)
    book.load(f"2024-04-22T16:45 prepay_margin participant=A amount={prepaid}")
    close(book)
    trade(book, 10, at="2024-04-23T01:00")
    book.load("assess_limits")
    assert book.rows("breaches", "limit used") == breaches


def test_the_remedy_margin_counts_four_times_too_and_cures_nothing(book):
    trade(book, 40)
    close(book)
    trade(book, 1, at="2024-04-22T21:00")
    book.load("assess_limits")  # 4,100,000 - 4 x 250,000
    assert book.rows("breaches", "limit used status") == ["capital_net 4000000 open", "capital_t1 3100000 open"]


def test_margin_in_another_currency_counts_at_its_valuation_and_is_named_without_one(book):
    book.load("""
        margin_rate product=GDU per_lot=4000
        trade id=G series=GDU-2024-06 buyer=A seller=B quantity=10 price=70
    """)
    assert [each for each in book.load("assess_limits").warnings if "USD has no valuation" in each]
    book.load("2024-04-22T10:30 valuation asset=USD price=7.8 haircut=0.5 \n assess_limits")
    assert book.rows("limits", "used", {"limit": "capital_net"}) == ["312000"]
