"""What must be told to the house, and shows as overdue: HKCC Proc. 2A.1 and 2A.3.2.2(a), and Rule 606B."""

import pytest
from gold_month import GOLD, matched

NOTES = "series=EF3-2024-06"
DEALER = "sign_agreement kind=dealer participant=S party=Bank"


def breaches(book, **filters):
    return book.rows("breaches", "account limit status", **filters)


def test_a_confirmation_is_overdue_after_ten_until_it_comes(book):
    matched(book, "S A 2", "S B 1", "S/omnibus C 4")
    book.load(f"2024-04-16T10:00 confirm_delivery account=S/omnibus {GOLD}")
    assert breaches(book) == []
    book.load("2024-04-16T10:01 advance")
    assert breaches(book) == ["S/house confirmation for GDU-2024-04 overdue"]  # once, for both of its buyers
    (warning,) = book.load(f"2024-04-16T11:00 confirm_delivery account=S {GOLD}").warnings
    assert "late" in warning and "2A.3.2.2(a)" in warning
    assert book.rows("breaches", "status cured") == ["cured 2024-04-16T11:00"]


def test_a_missed_confirmation_does_not_stop_the_delivery_and_ends_with_it(book):
    matched(book, "S B 1")
    book.load(f"""
        2024-04-16T11:00  earmark account=S {GOLD} quantity=1
                          pay_delivery account=B {GOLD} amount=70000
        2024-04-17T14:30  advance
    """)
    assert book.rows("deliveries", "status") == ["settled"]
    assert book.rows("breaches", "status cured") == ["cured 2024-04-17T14:30"]


def test_only_a_physical_seller_confirms(book):
    matched(book, "S B 1", non_physical="S")
    book.load("2024-04-16T11:00 advance")
    assert breaches(book) == ["S/house non_physical open"]
    assert "non-physical" in book.refusal(f"confirm_delivery account=S {GOLD}")
    assert "as seller" in book.refusal(f"confirm_delivery account=B {GOLD}")


def test_a_lost_day_puts_the_confirmation_back(book):
    matched(book, "S B 1")
    book.load("""
        2024-04-16T04:00  warning kind=typhoon state=issued
        2024-04-16T16:00  warning kind=typhoon state=cancelled
        2024-04-17T10:01  advance
    """)
    assert breaches(book, at="2024-04-17T10:00") == []
    assert breaches(book) == ["S/house confirmation for GDU-2024-04 overdue"]


def test_a_remedial_plan_is_overdue_a_month_after_the_last_trading_day(book):
    book.load(f"""
        2024-04-15T10:00  admit participant=N
                          admit participant=P physical=true
                          trade id=T1 {GOLD} buyer=N seller=P quantity=1 price=70
        2024-04-15T11:00  trade id=T2 {GOLD} buyer=P seller=N quantity=1 price=70
        2024-04-15T16:45  price {GOLD} price=70 final=true
        2024-04-15T19:00  close_day
        2024-05-15T23:00  advance
    """)
    assert book.rows("breaches", "remedy_by status") == ["2024-05-15 open"]
    assert any("remedial plan is overdue" in each for each in book.load("2024-05-16T19:00 close_day").warnings)
    assert breaches(book) == ["N/house non_physical overdue"]
    book.load("remedial_plan participant=N plan='roll a week earlier'")
    assert breaches(book) == ["N/house non_physical cured"]


def assign_notes(book, standing, more=""):
    """Returns the warnings about an agent."""
    loaded = book.load(f"""
        2024-06-17T10:00  admit participant=B recognised_dealer=true
                          admit participant=S {standing}
                          {more}
                          trade id=T1 {NOTES} buyer=B seller=S quantity=1 price=100
        2024-06-17T11:30  price {NOTES} price=100 final=true
                          deliverable {NOTES} issue=N1 factor=1 accrued=0
        2024-06-17T19:00  close_day
    """)
    return [each for each in loaded.warnings if "no agent" in each]


@pytest.mark.parametrize("cure", [DEALER, "amend_participant participant=S recognised_dealer=true"])
def test_an_agents_details_are_overdue_from_the_assignment_of_notes_until_they_come(book, cure):
    (warning,) = assign_notes(book, "recognised_dealer=false")
    assert "2A.1" in warning
    assert breaches(book) == ["S/house agent's details for EF3-2024-06 overdue"]
    book.load(f"2024-06-18T10:00 {cure}")
    assert book.rows("breaches", "status cured") == ["cured 2024-06-18T10:00"]


@pytest.mark.parametrize("standing", ["recognised_dealer=true", ""])
def test_a_recognised_dealer_needs_no_agent_and_an_unknown_standing_is_not_judged(book, standing):
    assert (assign_notes(book, standing), breaches(book)) == ([], [])


def test_a_designated_agent_is_named_in_the_delivery(book):
    assert (assign_notes(book, "recognised_dealer=false", DEALER), breaches(book)) == ([], [])
    assert book.told("delivery.matched")[0]["event"]["terms"]["seller_agent"] == "Bank"
    assert "already has" in book.refusal(f"2024-06-18T10:00 {DEALER}")
    assert "no delivery agent" in book.refusal("claim_from_agent delivery=EF3-2024-06.1 side=seller")


def test_a_designated_agent_whose_agreement_has_ended_does_not_count(book):
    terms = "kind=dealer participant=S party=Bank"
    assert assign_notes(book, "recognised_dealer=false", f"{DEALER}\nend_agreement {terms}")
    assert breaches(book) == ["S/house agent's details for EF3-2024-06 overdue"]
