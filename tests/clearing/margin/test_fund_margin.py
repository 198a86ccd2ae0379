"""Reserve Fund margin (Rule 411(aa)(ii)), and waiving it (Proc. 2.2.8.3)."""

import pytest

AUG = "HSI-2024-08"


@pytest.fixture
def book(book):
    """A lot's stress loss is 0.1 x 20,000 x 50 = 100,000, or 40,000 beyond its margin. ASH has 50."""
    book.load(f"""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         define_product product=HSI fee=0 levy=0
                         margin_rate product=HSI per_lot=60000
                         stress product=HSI move=0.1
                         set name=margin.fund_risk_limit value=1200000
                         deposit account=ASH asset=HKD amount=3000000
                         trade id=T1 series={AUG} buyer=ASH seller=ELM quantity=50 price=20000
    """)
    return book


def close(book, day="08"):
    book.load(f"2024-07-{day}T19:00 price series={AUG} price=20000 \n close_day")


def charged(book):
    return book.sums("margin", "account", column="reserve_fund").get("ASH/house", "0")


def waive(book, amount=""):
    close(book)
    book.load(f"2024-07-09T09:00 waive_fund_margin participant=ASH {amount}")


def sell(book, lots):
    book.load(f"2024-07-09T14:00 trade id=T2 series={AUG} buyer=ELM seller=ASH quantity={lots} price=20000")


def test_every_other_margin_comes_off_the_stress_loss(book):
    book.load("amend_participant participant=ASH liquid_capital=800000 \n additional_margin account=ASH amount=70000")
    close(book)
    assert charged(book) == "580000"  # 5,000,000 - 3,000,000 - 25% x 600,000 - 70,000 - 1,200,000


def test_surplus_collateral_does_not_come_off(book):
    book.load("deposit account=ASH asset=HKD amount=9000000")
    close(book)
    assert charged(book) == "800000"


@pytest.mark.parametrize(("amount", "left"), [("", "0"), ("amount=300000", "500000")])
def test_a_waiver_lifts_the_margin_and_its_call_and_the_risk_is_to_be_cut_that_day(book, amount, left):
    waive(book, amount)
    assert charged(book) == left
    assert book.rows("obligations", "outstanding", participant="ASH") == [left]
    assert book.rows("breaches", "account limit remedy_by status") == ["ASH/house fund_risk 2024-07-09 open"]


def test_the_morning_call_does_not_bring_waived_margin_back(book):
    waive(book)
    book.load(f"2024-07-09T09:30 price series={AUG} price=20000 \n intraday_call mandatory=true")
    assert charged(book) == "0"


def test_cutting_the_risk_to_the_limit_and_the_margin_kept_cures_the_breach(book):
    waive(book, "amount=300000")
    sell(book, 8)
    close(book, "09")  # 42 x 40,000 = 1,680,000, below 1,200,000 + 500,000
    assert book.rows("breaches", "status") == ["cured"]
    assert charged(book) == "480000"


def test_risk_that_is_not_cut_in_time_is_margined_again_and_the_breach_stands(book):
    waive(book)
    sell(book, 5)
    close(book, "09")
    assert charged(book) == "600000"  # 45 x 40,000 - 1,200,000
    book.load("2024-07-10T10:00 advance")
    assert book.rows("breaches", "status") == ["overdue"]


def test_closing_every_position_cures_the_breach(book):
    waive(book)
    sell(book, 50)
    close(book, "09")
    assert book.rows("breaches", "status") == ["cured"]


def test_a_waiver_of_margin_that_was_paid_reduces_a_later_call(book):
    book.load("deposit account=ASH asset=HKD amount=800000")
    close(book)
    book.load("""
        2024-07-09T09:00 additional_margin account=ASH amount=900000
                         waive_fund_margin participant=ASH amount=200000
    """)
    # 3,000,000 + 600,000 + 900,000 is now required, and 3,800,000 is held.
    assert book.rows("obligations", "outstanding", participant="ASH") == ["700000"]


def test_no_more_is_waived_than_was_charged_and_only_one_waiver_stands_at_a_time(book):
    assert "only HKD 0" in book.refusal("waive_fund_margin participant=ASH")
    close(book)
    assert "only HKD 800000" in book.refusal("waive_fund_margin participant=ASH amount=800000.01")
    book.load("waive_fund_margin participant=ASH amount=100000")
    assert "earlier waiver" in book.refusal("waive_fund_margin participant=ASH amount=50000")
