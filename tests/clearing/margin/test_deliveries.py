"""Margin on deliveries (Rule 410(b); Proc. 2.3.3.2), and its place in the capital limits (Proc. 5.1)."""

import pytest

NOTES = "EF3-2023-12"  # its last trading day is Monday the 18th


@pytest.fixture
def book(book):
    book.load("""
        2023-11-13T09:30 admit participant=ASH liquid_capital=100000
                         admit participant=ELM
    """)
    return book


def against_spot(book):
    return book.rows("margin", "account delivery_loss held_back")


@pytest.mark.parametrize("option", ["7.20-C", "7.40-P"])
def test_the_writer_of_an_exercised_currency_option_covers_its_loss_against_the_final_price(book, option):
    book.load(f"""
        trade id=T1 series=CUS-2023-11-{option} buyer=ASH seller=ELM quantity=30 price=0.1000
        2023-11-13T11:30 price series=CUS-2023-11 price=7.3000 final=true
        2023-11-13T21:00 close_day
    """)  # 30 x 0.1 x 100,000, which is also what the mark to zero has just paid the writer
    assert against_spot(book) == ["ASH/house 0 300000", "ELM/house 300000 0"]
    assert "surplus" in book.refusal("2023-11-14T10:00 withdraw account=ELM asset=CNH amount=1")


def deliver_notes(book, lots=4):
    book.load(f"""
        2023-12-18T10:00 margin_rate product=EF3 per_lot=6000
                         deliverable series={NOTES} issue=N1 factor=1 accrued=0
                         deliverable series={NOTES} issue=N2 factor=0.98 accrued=1500
                         trade id=T1 series={NOTES} buyer=ASH seller=ELM quantity={lots} price=100
        2023-12-18T11:30 price series={NOTES} price=100 final=true
                         notice account=ELM series={NOTES} issue=N1
        2023-12-18T19:00 close_day
    """)


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("0.9725", ["ASH/house 36000 0", "ELM/house 0 36000"]),  # 4 x (972,500 - 981,500)
        ("0.9805", ["ASH/house 0 12000", "ELM/house 12000 0"]),  # 4 x (1,003,000 - 1,000,000)
    ],
)
def test_notes_are_valued_by_the_issue_with_the_largest_variation(book, second, expected):
    deliver_notes(book)
    book.load(f"2023-12-19T19:00 valuation asset=N1 price=1.003 \n valuation asset=N2 price={second} \n close_day")
    assert against_spot(book) == expected


def test_an_issue_valued_before_the_last_trading_day_does_not_count(book):
    book.load("valuation asset=N2 price=0.5")
    deliver_notes(book)
    assert against_spot(book) == ["ASH/house 0 0", "ELM/house 0 0"]


def test_a_delivery_counts_in_both_capital_limits_at_the_close_and_at_midday(book):
    deliver_notes(book, 60)
    expected = ["capital_gross 360000 false", "capital_net 360000 true"]  # 60 x 6,000, against 6 and 3 x 100,000
    assert book.rows("limits", "limit used breached", participant="ASH") == expected
    assert book.sums("margin", "account", column="capital") == {"ASH/house": "15000"}
    book.load("2023-12-19T12:30 advance")
    assert book.rows("limits", "limit used breached", participant="ASH") == expected
