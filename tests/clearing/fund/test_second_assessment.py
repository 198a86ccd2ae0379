"""Two assessments in a row: each statement keeps its own day (Proc. 4.4 and 4.4A)."""

import pytest

M = 1_000_000


@pytest.fixture
def book(book):
    """On Thursday 1 August, each of two equal participants is asked for (115m - 11.5m - 43.5m) / 2 = 30m."""
    book.load(f"""
        2024-07-31T10:00 admit participant=ASH
                         admit participant=ELM
                         set name=fund.credit value=0
                         set name=fund.window value=1
                         contribute kind=interest amount=43500000
                         margin_rate product=EF3 per_lot=1000
                         deposit account=ASH asset=HKD amount={90 * M}
                         deposit account=ELM asset=HKD amount={90 * M}
                         trade id=T1 series=EF3-2024-09 buyer=ASH seller=ELM quantity=1 price=100
        2024-07-31T19:00 close_day carry=true
                         fund_risk amount={100 * M}
        2024-08-01T10:00 assess_fund
        2024-08-01T19:00 close_day carry=true
    """)
    return book


def assess_again(book, risk, time="10:00"):
    book.load(f"fund_risk day=2024-08-01 amount={risk * M} \n 2024-08-02T{time} assess_fund")


def statements(book):
    return book.rows("obligations", "due direction amount", {"kind": "fund", "status": "open"}, participant="ASH")


def held(book, at):
    book.load(f"2024-08-{at} advance")
    return book.rows("fund", "held", {"kind": "additional"}, participant="ASH")


def test_a_higher_assessment_does_not_put_the_first_debit_off(book):
    assess_again(book, 120)  # (138m - 13.8m - 43.5m) / 2 = 40.35m
    assert statements(book) == ["2024-08-02T16:00 pay 30000000", "2024-08-05T16:00 pay 10350000"]
    assert (held(book, "02T16:00"), held(book, "05T16:00")) == (["30000000"], ["40350000"])


def test_after_a_lower_one_the_first_debit_is_made_and_the_surplus_comes_back_a_day_later(book):
    assess_again(book, 80)  # (92m - 9.2m - 43.5m) / 2 = 19.65m
    assert statements(book) == ["2024-08-02T16:00 pay 30000000", "2024-08-05T16:00 receive 10350000"]
    assert (held(book, "02T16:00"), held(book, "05T16:00")) == (["30000000"], ["19650000"])


def test_a_third_on_the_same_day_replaces_only_that_days_statement(book):
    assess_again(book, 120)
    assess_again(book, 100, "11:00")
    assert statements(book) == ["2024-08-02T16:00 pay 30000000"]
