"""Exchange Fund Notes: HKCC Proc. 2A.1. June 2024 stops trading on Monday the 17th and settles on the 19th."""

from collections import Counter
from hashlib import sha256

import pytest

NOTES = "series=EF3-2024-06"
CLOSE = "2024-06-17T19:00 close_day"


@pytest.fixture
def notes(book):
    """S is short five; A is long three and B two."""
    book.load(f"""
        2024-06-17T10:00  admit participant=A
                          admit participant=B
                          admit participant=S
                          trade id=T1 {NOTES} buyer=A seller=S quantity=3 price=101
                          trade id=T2 {NOTES} buyer=B seller=S quantity=2 price=101
        2024-06-17T11:30  price {NOTES} price=101 final=true
                          deliverable {NOTES} issue=N1 factor=0.98 accrued=1500
                          deliverable {NOTES} issue=N2 factor=1.02 accrued=0
    """)
    return book


def test_a_short_names_listed_issues_for_no_more_than_it_holds_by_three(notes):
    for command, expected in [
        (f"notice account=S {NOTES} issue=N9", "not on the deliverable list"),
        (f"notice account=A {NOTES} issue=N1", "is short 0"),
        (f"notice account=S {NOTES} issue=N1 quantity=6", "is short 5"),
        (f"2024-06-17T15:01 notice account=S {NOTES} issue=N1", "by 2024-06-17 15:00"),
    ]:
        refusal = notes.refusal(command)
        assert expected in refusal and "2A.1(b)" in refusal
    notes.load(f"2024-06-17T15:00 notice account=S {NOTES} issue=N2")
    assert "irrevocable" in notes.refusal(f"notice account=S {NOTES} issue=N1")


def test_the_invoice_uses_the_factor_and_accrued_interest_and_the_pair_face_each_other(notes):
    notes.load(CLOSE)
    # N1 is deemed: 101 x 0.98 x 10,000 + 1,500 = 991,300 a lot
    assert notes.rows("deliveries", "buyer asset value") == ["A/house N1 2973900", "B/house N1 1982600"]
    assert notes.rows("obligations", "direction asset amount counterparty guarantor", kind="delivery", account="B") == [
        "pay HKD 1982600 S/house HKCC",
        "receive N1 2000000 S/house HKCC",
    ]
    assert "2A.1(a)" in notes.refusal(f"deliverable {NOTES} issue=N3 factor=1 accrued=0")


@pytest.mark.parametrize("name", ["C1", "C2", "C3"])
def test_the_random_start_can_be_repeated_from_the_seed_in_the_event(notes, name):
    notes.load(f"notice account=S {NOTES} issue=N2 quantity=2\nnotice account=S {NOTES} issue=N1\n{CLOSE} id={name}")
    seed = notes.told("delivery.matched")[0]["event"]["seed"]
    start = int(sha256(f"{seed}\nstart".encode()).hexdigest(), 16) % 5
    shorts = ["N2", "N2", "N1", "N1", "N1"]
    expected = Counter(f"{buyer}/house {shorts[(start + place) % 5]}" for place, buyer in enumerate("AAABB"))
    assert notes.sums("deliveries", "buyer asset", column="quantity") == {key: str(n) for key, n in expected.items()}


def test_the_month_cannot_expire_without_a_list(book):
    book.load(f"""
        2024-06-17T10:00  admit participant=A
                          trade id=T1 {NOTES} buyer=A seller=A/omnibus quantity=1 price=101
        2024-06-17T11:30  price {NOTES} price=101 final=true
    """)
    assert "2A.1(a)" in book.refusal(CLOSE)


def test_with_no_failure_notice_by_five_the_house_is_discharged(notes):
    report = f"report_non_receipt account=A {NOTES}"
    notes.load(CLOSE)
    assert "2A.1(e)" in notes.refusal(f"2024-06-18T10:00 {report}")
    notes.load("2024-06-19T17:00 advance")
    assert notes.rows("deliveries", "status guarantor", at="2024-06-19T16:59") == ["matched HKCC"] * 2
    assert notes.rows("deliveries", "status guarantor") == ["settled -"] * 2
    assert "2A.1(e)" in notes.refusal(report)


def test_a_failure_notice_keeps_the_house_liable_until_it_has_bought_in(notes):
    notes.load(
        f"{CLOSE}\n2024-06-19T16:59 report_non_receipt account=B {NOTES} failing=seller\n2024-06-20T10:00 advance"
    )
    assert notes.rows("deliveries", "buyer status guarantor") == ["A/house settled -", "B/house failed HKCC"]
    assert "has not failed" in notes.refusal(f"fine_late_delivery account=B {NOTES}")
    notes.load(f"fine_late_delivery account=S {NOTES}\nbuy_in account=S {NOTES} cost=8000")
    assert notes.sums("postings", "account kind", day="2024-06-20") == {
        "S/house penalty": "-4956.5",  # 0.25% x 1,982,600
        "S/house buy_in": "-8000",
    }
    assert notes.rows("deliveries", "status guarantor") == ["settled -"] * 2


def test_a_fine_can_be_on_the_market_value_that_the_house_gives(notes):
    notes.load(f"{CLOSE}\n2024-06-19T16:00 report_non_receipt account=B {NOTES}")
    notes.load(f"fine_late_delivery account=S {NOTES} value=2000000")
    assert notes.rows("postings", "amount", kind="penalty") == ["-5000"]


def test_a_sellers_notice_covers_the_deliveries_that_still_stand_and_a_failing_buyer_is_not_fined(notes):
    notes.load(f"{CLOSE}\n2024-06-19T16:00 report_non_receipt account=B {NOTES} failing=seller")
    notes.load(f"report_non_receipt account=S {NOTES}")
    assert [row["what"].split()[-1] for row in notes.told("delivery.failed")] == ["seller", "undetermined"]
    assert "seller of notes" in notes.refusal(f"fine_late_delivery account=A {NOTES}")
    assert "reported once" in notes.refusal(f"2024-06-19T16:30 report_non_receipt account=S {NOTES}")
