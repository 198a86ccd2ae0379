"""Compensation, fees and fines for metal: HKCC Proc. 2A.3.3 and 2A.3.3A, and Rule 606B."""

import pytest
from gold_month import GOLD, close_settlement_day, custody, matched

EARMARK = f"earmark account=S {GOLD} quantity=2"
PAY = f"pay_delivery account=B {GOLD} amount=140000"


def charged(book, kind, **filters):
    return book.sums("postings", "account", kind=kind, **filters)


# Two lots of 1,000 at F = 70. 7% of R is 10,080 at R = 72, 9,520 at 68 and 9,800 at 70.
@pytest.mark.parametrize(
    "done, reference, to_seller, fees",
    [
        (PAY, 72, -8320, {"S/house": "-10080"}),  # (2 + 2.16) x 2,000
        (PAY, 68, -4080, {"S/house": "-9520"}),  # (0 + 2.04) x 2,000
        (EARMARK, 72, 4320, {"B/house": "-10080"}),  # (0 + 2.16) x 2,000
        (EARMARK, 68, 8080, {"B/house": "-9520"}),  # (2 + 2.04) x 2,000
        ("advance", 72, -4000, {"B/house": "-10080", "S/house": "-10080"}),
        ("advance", 68, 4000, {"B/house": "-9520", "S/house": "-9520"}),
        ("advance", 70, 0, {"B/house": "-9800", "S/house": "-9800"}),
    ],
)
def test_whoever_failed_compensates_the_other_and_pays_the_house(book, done, reference, to_seller, fees):
    matched(book, "S B 2")
    book.load(f"2024-04-16T11:00 {done}\n2024-04-17T14:30 advance")
    assert book.rows("deliveries", "status guarantor") == ["failed HKCC"]
    assert custody(book) == {}
    close_settlement_day(book, reference)
    assert charged(book, "compensation") == (
        {"S/house": str(to_seller), "B/house": str(-to_seller)} if to_seller else {}
    )
    assert charged(book, "penalty") == fees
    assert book.rows("deliveries", "status guarantor") == ["failed -"]
    assert book.rows("obligations", "id", kind="delivery", status="outstanding") == []


def test_a_close_needs_the_reference_price_and_a_later_close_uses_that_of_settlement_day(book):
    matched(book, "S B 2")
    book.load(f"2024-04-16T11:00 {PAY}")
    assert "2A.3.3(a)(ii)" in book.refusal("2024-04-17T19:00 close_day")
    book.load("""
        2024-04-17T16:45  price series=GDU-2024-05 price=72
        2024-04-18T16:45  price series=GDU-2024-05 price=90
        2024-04-18T19:00  close_day
    """)
    assert charged(book, "compensation")["B/house"] == "8320"  # (2 + 2.16) x 2,000


@pytest.mark.parametrize("fees, kept", [("false", {"S/house": "-10080"}), ("true", {})])
def test_compensation_paid_in_error_is_taken_back_once(book, fees, kept):
    matched(book, "S B 2")
    reverse = f"reverse_compensation delivery=GDU-2024-04.1 fees={fees}"
    book.load(f"2024-04-16T11:00 {PAY}")
    assert "2A.3.3(c)" in book.refusal(reverse)
    close_settlement_day(book, 72)
    (warning,) = book.load(f"2024-04-17T10:00 {reverse}", dry_run=True).warnings
    assert "before the compensation for delivery GDU-2024-04.1" in warning
    assert book.load(f"2024-04-18T10:00 {reverse}").warnings == ()
    assert (charged(book, "compensation"), charged(book, "penalty")) == ({}, kept)
    assert "2A.3.3(c)" in book.refusal(f"2024-04-18T11:00 {reverse}")


def test_a_non_physical_seller_cannot_deliver_and_counts_as_failing(book):
    matched(book, "S B 2", non_physical="S")
    assert "non-physical" in book.refusal(f"2024-04-16T11:00 {EARMARK}")
    book.load(f"2024-04-16T11:00 {PAY}")
    close_settlement_day(book, 72)
    assert charged(book, "compensation") == {"B/house": "8320", "S/house": "-8320"}
    assert book.told("delivery.renovated") == []


def test_a_non_physical_buyer_cannot_pay_and_counts_as_failing(book):
    matched(book, "S B 2", non_physical="B")
    assert "non-physical" in book.refusal(f"2024-04-16T11:00 {PAY}")
    book.load(f"2024-04-16T11:00 {EARMARK}")
    close_settlement_day(book, 68)
    assert charged(book, "compensation") == {"B/house": "-8080", "S/house": "8080"}


@pytest.fixture
def eve(book):
    """N, which cannot deliver, holds four lots at the close before the last trading day."""
    book.load(f"""
        2024-04-11T10:00  admit participant=N
                          admit participant=P physical=true
                          margin_rate product=GDU per_lot=0
                          trade id=T1 {GOLD} buyer=N seller=P quantity=4 price=70
        2024-04-11T16:45  price {GOLD} price=70
        2024-04-11T19:00  close_day
        2024-04-12T16:45  price {GOLD} price=72
        2024-04-12T19:00  close_day
    """)
    return book


LAST_CLOSE = f"2024-04-15T16:45 price {GOLD} price=80 final=true\n2024-04-15T19:00 close_day"


def test_a_non_physical_holder_is_fined_on_the_eve_and_on_the_last_trading_day(eve):
    eve.load(LAST_CLOSE)
    assert eve.rows("postings", "day account amount rule", kind="penalty") == [
        "2024-04-12 N/house -720 HKCC Proc. 2A.3.3A(a)",  # 4 x 0.25% x 72 x 1,000
        "2024-04-15 N/house -800 HKCC Proc. 2A.3.3A(a)",  # 4 x 0.25% x 80 x 1,000
    ]
    assert ["due by 2024-05-15" in row["what"] for row in eve.told("metal.breach")] == [True]


def test_opening_from_the_evening_before_is_fined_but_closing_and_a_cancelled_trade_are_not(eve):
    eve.load(f"""
        2024-04-12T20:00  trade id=T2 {GOLD} buyer=N seller=P quantity=1 price=72
        2024-04-15T09:00  trade id=T3 {GOLD} buyer=N seller=P quantity=9 price=72
                          cancel_trade trade=T3
        2024-04-15T10:00  trade id=T4 {GOLD} buyer=P seller=N quantity=7 price=72
        2024-04-15T11:00  trade id=T5 {GOLD} buyer=N seller=P quantity=2 price=72
        {LAST_CLOSE}
    """)
    # One long, then two short beyond the five that were closed: 3 x 0.25% x 80 x 1,000
    assert eve.rows("postings", "amount rule", kind="penalty", day="2024-04-15") == [
        "-600 HKCC Proc. 2A.3.3A(b)",
        "-800 HKCC Proc. 2A.3.3A(a)",  # the four that were carried in
    ]


def test_a_plan_is_owed_after_one_breach_and_a_bar_needs_two_months_of_twelve(eve):
    assert "606B" in eve.refusal("remedial_plan participant=P plan=none")
    eve.load(f"""
        2024-04-15T10:00  trade id=T2 {GOLD} buyer=P seller=N quantity=4 price=72
        {LAST_CLOSE}
                          remedial_plan participant=N plan="roll earlier"
    """)
    assert "owes no remedial plan" in eve.refusal("remedial_plan participant=N plan=again")
    assert "two months of twelve" in eve.refusal("bar_metals participant=N")
    eve.load("""
        2024-05-17T10:00  trade id=T3 series=SIU-2024-05 buyer=N seller=P quantity=2 price=900
        2024-05-17T16:45  price series=SIU-2024-05 price=900
        2024-05-17T19:00  close_day
                          bar_metals participant=N
        2024-05-20T10:00  trade id=T4 series=SIU-2024-05 buyer=P seller=N quantity=2 price=900
    """)
    opening = "trade id=T5 series=GDU-2024-08 buyer=N seller=P quantity=1 price=70"
    assert "606B" in eve.refusal(opening)
    eve.load(f"bar_metals participant=N lifted=true\n{opening}")
    assert eve.rows("positions", "series net", account="N") == ["GDU-2024-08 1"]
