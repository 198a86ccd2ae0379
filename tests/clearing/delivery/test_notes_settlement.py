"""Settlement day for Exchange Fund Notes, Wednesday 19 June 2024: HKCC Proc. 2A.1(e)."""

import pytest

NOTES = "series=EF3-2024-06"
FINE = f"fine_late_delivery account=S {NOTES}"


@pytest.fixture
def notes(book):
    """S owes A three lots and B one. A lot is 100 x 0.96 x 10,000 + 2,000 = 962,000."""
    book.load(f"""
        2024-06-17T10:00  admit participant=A
                          admit participant=B
                          admit participant=S
                          trade id=T1 {NOTES} buyer=A seller=S quantity=3 price=100
                          trade id=T2 {NOTES} buyer=B seller=S quantity=1 price=100
        2024-06-17T11:30  price {NOTES} price=100 final=true
                          deliverable {NOTES} issue=N1 factor=0.96 accrued=2000
        2024-06-17T19:00  close_day
        2024-06-19T14:00  advance
    """)
    return book


def delivery_to(book, buyer):
    (name,) = book.rows("deliveries", "delivery", account=buyer)
    return f"delivery={name}"


def report(account, more=""):
    return f"report_non_receipt account={account} {NOTES} {more}"


def blamed(book):
    return [row["event"]["failing"] for row in book.told("delivery.fail")]


def outstanding(book, account):
    return book.rows("obligations", "direction asset amount", kind="delivery", status="outstanding", account=account)


def test_both_sides_are_due_at_three_and_an_instruction_meets_its_own_side(notes):
    assert set(notes.rows("obligations", "due", kind="delivery")) == {"2024-06-19T15:00"}
    assert notes.load(f"2024-06-19T15:00 instruct_delivery account=B {NOTES}").warnings == ()
    assert outstanding(notes, "B") == ["receive N1 1000000"]
    assert "pay N1 1000000" in outstanding(notes, "S")
    assert "has put in" in notes.refusal(f"2024-06-19T15:30 instruct_delivery account=B {NOTES}")


def test_an_instruction_can_name_one_delivery_and_a_late_one_is_taken_with_a_warning(notes):
    notes.load(f"instruct_delivery account=S {NOTES} {delivery_to(notes, 'A')}")
    assert [each for each in outstanding(notes, "S") if each.startswith("pay")] == ["pay N1 1000000"]
    (warning,) = notes.load(f"2024-06-19T15:01 instruct_delivery account=S {NOTES}").warnings
    assert "late" in warning and "2A.1(e)" in warning


def test_an_instruction_given_in_time_and_reported_late_is_in_time(notes):
    assert notes.load(f"instruct_delivery account=S {NOTES} reported_at=2024-06-19T16:00").warnings == ()


def test_what_fits_no_delivery_of_notes_is_refused(notes):
    for command, expected in [
        (f"instruct_delivery account=A {NOTES} {delivery_to(notes, 'B')}", "not an open delivery"),
        (f"instruct_delivery account=A/omnibus {NOTES}", "no open delivery"),
        ("instruct_delivery account=A series=GDU-2024-06", "not settled in notes"),
        (f"2024-06-17T18:00 instruct_delivery account=A {NOTES}", "had not been matched"),
        (f"deliver_late account=S {NOTES}", "reported as failed"),
        ("settle_outside delivery=EF3-2024-06.9", "there is no delivery"),
        (FINE, "has not failed"),
    ]:
        assert expected in notes.refusal(command), command


@pytest.mark.parametrize(
    "instructed, failing", [("B", "seller"), ("S", "buyer"), ("BS", "undetermined"), ("", "undetermined")]
)
@pytest.mark.parametrize("reporter", "BS")
def test_a_missing_instruction_shows_who_failed_whoever_reports(notes, instructed, failing, reporter):
    for account in instructed:
        notes.load(f"instruct_delivery account={account} {NOTES}")
    notes.load(f"2024-06-19T15:30 {report(reporter, delivery_to(notes, 'B'))}")
    assert blamed(notes) == [failing]


@pytest.mark.parametrize(
    "first, second, failing",
    [
        ("", "failing=seller", "seller"),
        ("failing=buyer", "", "buyer"),
        ("failing=buyer", "failing=seller", "undetermined"),
    ],
)
def test_each_side_gives_its_own_notice_and_may_say_who_failed(notes, first, second, failing):
    notes.load(f"2024-06-19T15:30 {report('S', f'{first} ' + delivery_to(notes, 'B'))}\n{report('B', second)}")
    assert blamed(notes)[1:] == [failing]
    assert "reported once" in notes.refusal(f"2024-06-19T16:00 {report('B')}")


def test_a_seller_that_reports_its_own_failure_can_be_fined(notes):
    notes.load(f"2024-06-19T15:30 {report('S')}\n{report('A')}\n2024-06-19T18:00 {FINE}")
    assert notes.rows("postings", "account amount", kind="penalty") == ["S/house -9620"]  # 0.25% x 4 x 962,000


def test_a_seller_is_not_fined_for_its_buyers_failure_and_the_buyer_pays_the_costs(notes):
    notes.load(f"instruct_delivery account=S {NOTES}\n2024-06-19T15:30 {report('S', delivery_to(notes, 'B'))}")
    assert "has not failed" in notes.refusal(FINE)
    notes.load(f"buy_in account=B {NOTES} cost=700")
    assert notes.rows("postings", "account amount", kind="buy_in") == ["B/house -700"]


def test_the_fine_and_further_costs_can_follow_a_buy_in(notes):
    notes.load(f"""
        2024-06-19T15:30  {report("B", "failing=seller")}
        2024-06-20T10:00  buy_in account=S {NOTES} cost=3000
        2024-06-21T10:00  {FINE}
                          buy_in account=S {NOTES} cost=450
    """)
    assert notes.sums("postings", "kind", day="2024-06-21") == {"penalty": "-2405", "buy_in": "-450"}  # 0.25% x 962,000
    assert "has been fined" in notes.refusal(f"2024-06-21T11:00 {FINE}")


def test_a_late_delivery_ends_the_houses_liability_and_can_still_be_fined(notes):
    notes.load(f"2024-06-19T15:30 {report('S', 'failing=seller')}")
    notes.load(f"2024-06-20T10:00 deliver_late account=S {NOTES} {delivery_to(notes, 'A')}")
    assert notes.rows("deliveries", "buyer status guarantor") == ["A/house settled -", "B/house failed HKCC"]
    notes.load(f"deliver_late account=S {NOTES}\n{FINE}")
    assert outstanding(notes, "S") == []
    assert notes.rows("postings", "amount", kind="penalty") == ["-9620"]  # 0.25% x 4 x 962,000


def test_a_failure_that_is_reported_after_a_fine_is_fined_too(notes):
    notes.load(f"""
        2024-06-19T15:10  {report("B", "failing=seller")}
        2024-06-19T15:20  {FINE}
        2024-06-19T16:30  {report("A", "failing=seller")}
        2024-06-19T17:30  {FINE}
    """)
    assert notes.rows("postings", "amount", kind="penalty") == ["-2405", "-7215"]  # 0.25% of one lot, and of three


def test_settling_outside_the_cmu_releases_the_house_from_that_delivery(notes):
    outside = f"settle_outside {delivery_to(notes, 'B')}"
    notes.load(outside)
    assert notes.rows("deliveries", "buyer status guarantor") == ["A/house matched HKCC", "B/house settled -"]
    assert outstanding(notes, "B") == []
    assert "no open delivery" in notes.refusal(f"2024-06-19T16:00 {report('B')}")
    assert "not an open delivery of notes" in notes.refusal(f"2024-06-19T16:00 {outside}")
