"""A figure, down to its arithmetic, its rule and its events."""

from decimal import Decimal

import pytest
from audit_story import evaluated

from ledger import Refusal


def test_a_posting_is_explained_down_to_its_arithmetic_rule_and_people(story):
    (row,) = story.ledger.explain(account="ALFA", day="2024-04-23", kind="variation").rows
    assert (row["formula"], row["amount"]) == ("3 x (17175 - 17000) x 50", 26250)
    assert "Rule 408" in row["rule"]
    assert (row["commands"], row["by"]) == (["T1", "P1", "C1"], ["alice", "bob"])


def test_every_posting_is_explained(story):
    columns = "seq account asset kind amount"
    assert story.rows("explain", columns) == story.rows("postings", columns) != []


@pytest.mark.parametrize("kind", [None, "call", "position"])
@pytest.mark.parametrize("day", ["2024-04-23", "2024-04-24"])
def test_every_formula_comes_to_its_amount(story, kind, day):
    rows = story.ledger.explain(kind=kind, day=day).rows
    assert [evaluated(row["formula"]) for row in rows] == [row["amount"] for row in rows] != []


def test_a_close_that_catches_up_names_the_late_facts(story):
    (row,) = story.ledger.explain(account="ALFA", day="2024-04-25", kind="variation").rows
    assert evaluated(row["formula"]) == row["amount"] == (7 * 200 - 2 * 180 - 4 * 150) * 50
    assert {"LATE", "K1"} <= set(row["commands"])


def test_a_call_is_explained_with_its_margin_and_its_payment(story):
    (row,) = story.ledger.explain(account="BRAVO", day="2024-04-23", kind="call").rows
    assert row["amount"] == 300_000 + 26_250 + 3 * Decimal("10.54")
    assert "D3" in row["commands"]


def test_margin_is_explained_as_it_was_assessed_that_day(story):
    days = [
        story.rows("explain", "amount", account="ALFA", kind="margin", day=f"2024-04-{day}") for day in (23, 24, 25)
    ]
    assert days == [["300000"], ["700000"], ["100000"]]


def test_one_event_is_explained_by_its_number(story):
    (margin,) = story.ledger.explain(account="ALFA", day="2024-04-23", kind="margin").rows
    assert story.rows("explain", "account amount", seq=margin["seq"]) == ["ALFA/house 300000"]
    assert story.rows("explain", "account amount", seq=margin["seq"], account="BRAVO") == []
    with pytest.raises(Refusal, match="no event"):
        story.ledger.explain(seq=story.seq + 1)


def test_a_day_beside_an_events_number_is_said_to_be_ignored(story):
    first = story.ledger.explain(account="ALFA").rows[0]
    answer = story.ledger.explain(seq=first["seq"], day="2020-01-02")
    assert answer.rows == story.ledger.explain(seq=first["seq"]).rows != []
    assert answer.notes == ("an event has a day of its own, so that filter was ignored",)
