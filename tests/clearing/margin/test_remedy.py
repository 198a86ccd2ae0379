"""Allocating capital (Proc. 5.1), and the time and the margin for remedying a breach (Proc. 5.2)."""

import pytest

AUG = "HSI-2024-08"


@pytest.fixture
def book(book):
    """ASH's net limit is 6,000,000, which is 120 lots."""
    book.load("""
        2024-07-08T10:00 admit participant=ASH liquid_capital=2000000
                         admit participant=ELM
                         define_product product=HSI fee=0 levy=0
                         margin_rate product=HSI per_lot=50000
    """)
    return book


def trade(book, lots, at=""):
    buyer, seller = ("ASH", "ELM") if lots > 0 else ("ELM", "ASH")
    book.load(f"{at} trade id=T{book.seq} series={AUG} buyer={buyer} seller={seller} quantity={abs(lots)} price=18000")


def close(book, day):
    return book.load(f"2024-07-{day}T19:00 price series={AUG} price=18000 \n close_day").warnings


def breach(book, cash):
    """7,000,000 of margin, and 25% of the 1,000,000 that is over."""
    book.load(f"deposit account=ASH asset=HKD amount={cash}")
    trade(book, 140)
    close(book, "08")


def remedy(book):
    return book.rows("breaches", "remedy_by status", {"limit": "capital_net"})


def allowed(book):
    return book.rows("limits", "allowed", {"limit": "capital_net"})


def test_a_dip_between_two_closes_does_not_start_the_ten_days_again(book):
    breach(book, 7250000)
    trade(book, -100, "2024-07-09T11:00")
    trade(book, 100, "2024-07-09T14:00")
    close(book, "09")
    assert remedy(book) == ["2024-07-22 open"]


def test_a_close_within_the_limit_cures_and_a_later_breach_has_its_own_ten_days(book):
    breach(book, 7250000)
    trade(book, -20, "2024-07-09T11:00")
    close(book, "09")
    trade(book, 20, "2024-07-10T14:00")
    close(book, "10")
    assert remedy(book) == ["2024-07-22 cured", "2024-07-24 open"]


def test_the_remedy_is_due_at_once_if_the_additional_margin_is_not_paid(book):
    breach(book, 7000000)
    assert [each for each in close(book, "09") if "due at once" in each]
    assert remedy(book) == ["2024-07-09 open"]
    close(book, "10")
    assert remedy(book) == ["2024-07-09 overdue"]


@pytest.mark.parametrize("booked", ["", "2024-07-09T11:00 advance"])
def test_additional_margin_that_is_paid_in_time_keeps_the_ten_days(book, booked):
    breach(book, 7000000)
    book.load(f"{booked} \n 2024-07-09T09:15 deposit account=ASH asset=HKD amount=250000")
    close(book, "09")
    assert remedy(book) == ["2024-07-22 open"]


def test_a_payment_made_in_time_but_reported_after_midday_keeps_the_ten_days(book):
    breach(book, 7000000)
    book.load("2024-07-09T13:00 advance \n 2024-07-09T09:00 deposit account=ASH asset=HKD amount=250000")
    close(book, "09")
    assert book.rows("obligations", "status", participant="ASH") == ["settled"]
    assert remedy(book) == ["2024-07-22 open"]


@pytest.mark.parametrize(("index_lots", "expected"), [(0, "USD 62500"), (2, "HKD 525000")])
def test_the_quarter_is_in_the_one_currency_of_all_the_margin_or_else_in_hkd(book, index_lots, expected):
    book.load("""
        valuation asset=USD price=8
        margin_rate product=GDU per_lot=5000
        trade id=G series=GDU-2024-08 buyer=ASH seller=ELM quantity=200 price=75
    """)  # USD 1,000,000 is HKD 2,000,000 over the limit
    if index_lots:
        trade(book, index_lots)
    book.load("2024-07-08T19:00 close_day carry=true")
    asset, amount = expected.split()
    assert book.sums("margin", "asset", column="capital") == {asset: amount}


def test_an_allocation_notified_by_noon_counts_that_day(book):
    trade(book, 100)
    book.load("2024-07-08T12:00 allocate_capital participant=ASH amount=1500000")
    close(book, "08")
    assert allowed(book) == ["4500000"]
    assert book.sums("margin", "account", column="capital") == {"ASH/house": "125000"}  # 25% x 500,000


def test_a_later_allocation_counts_from_the_next_trading_day(book):
    trade(book, 100)
    book.load("2024-07-08T12:01 allocate_capital participant=ASH amount=1500000")
    close(book, "08")
    book.load("2024-07-09T01:00 assess_limits")
    assert allowed(book) == ["6000000"]
    book.load("2024-07-09T09:15 assess_limits")
    assert allowed(book) == ["4500000"]


def test_an_allocation_never_counts_for_more_than_the_liquid_capital(book):
    assert "only HKD 2000000" in book.refusal("allocate_capital participant=ASH amount=2000000.01")
    book.load("""
        allocate_capital participant=ASH amount=1500000
        amend_participant participant=ASH liquid_capital=900000
        assess_limits
    """)
    assert allowed(book) == ["2700000"]


def test_only_a_clearing_participant_allocates_capital(book):
    book.load("admit participant=OAK category=GCP \n admit participant=FIR category=NCP cleared_by=OAK")
    assert "FIR" in book.refusal("allocate_capital participant=FIR amount=1000")
