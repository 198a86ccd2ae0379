"""A view at two points."""

from audit_story import commands, lines
from msgspec import structs

from ledger.views.catalogue import VIEWS
from ledger.views.pairing import paired


def test_an_accounts_history_is_its_own_events_in_order(story):
    rows = story.ledger.history(account="ALFA").rows
    assert [row["seq"] for row in rows] == sorted({row["seq"] for row in rows})
    novated = [row["command"] for row in rows if row["topic"] == "trade.novated/1"]
    assert novated == ["T1", "T3", "T4", "T5", "LATE", "T6"]
    assert "XRAY" not in str(rows)


def test_a_diff_between_states_of_knowledge_names_the_late_facts(story):
    found = story.ledger.diff("positions", {"known_at": story.before_corrections}, day="2024-04-24", account="ALFA")
    assert lines(found, "column before after difference") == ["long 7 1 -6", "net 7 1 -6"]
    assert commands(story, found.rows[0]["events"]) == ["LATE", "K1"]


def test_a_diff_between_moments_names_what_happened_between(story):
    found = story.ledger.diff("balances", {"at": "2024-04-24T08:00"}, at="2024-04-24T13:00")
    assert lines(found, "account difference") == ["ALFA/house 1000000", "BRAVO/house 900000"]
    assert [commands(story, row["events"]) for row in found.rows] == [["D4"], ["D3"]]


def test_a_diff_shows_a_corrected_price(story):
    found = story.ledger.diff("prices", {"known_at": story.before_corrections}, day="2024-04-24")
    assert lines(found, "before after", column="price") == ["17100 17110"]
    assert commands(story, found.rows[0]["events"]) == ["P2b"]


def test_a_diff_keeps_every_row_of_those_that_share_a_key(story, monkeypatch):
    monkeypatch.setitem(VIEWS, "postings", structs.replace(VIEWS["postings"], key="account"))
    found = story.ledger.diff("postings", {"at": "2024-04-23T08:00"}, at="2024-04-23T22:00", account="ALFA")
    assert sorted(lines(found, "difference", column="amount")) == ["-31.62", "250000", "26250"]


def test_equal_rows_cancel_one_for_one_and_the_rest_are_paired_in_order():
    one, two, three = ({"name": "A", "amount": each} for each in (1, 2, 3))
    assert list(paired([one, two], [two, two, three], ["name"])) == [(one, two), (None, three)]
    assert list(paired([one, one], [one], ["name"])) == [(one, None)]
