"""A warning that reaches the ledger after the event."""

import pytest
from stormy import HSI_HOURS, called, due, hours, spells, trade, warning


@pytest.fixture
def unaware(book):
    """Tuesday's call is overdue, and there were trades at 09:30, at 11:00 and after midnight."""
    called(book, "2023-07-17")
    book.load(trade("T2", "2023-07-18T09:30") + trade("T3", "2023-07-18T11:00") + trade("T4", "2023-07-19T01:00"))
    return book


def flagged(book, **filters):
    return sorted(set(book.rows("contracts", "trade", {"flag": "suspension"}, **filters)))


def test_a_late_warning_restates_services_and_due_times_as_known_now_only(unaware):
    before = unaware.seq
    unaware.load(warning("2023-07-18T05:00", "2023-07-18T08:10"))
    assert hours(unaware, "2023-07-18") == "10:30-12:00 13:00-16:30 17:15-03:00"
    assert due(unaware, at="2023-07-18T11:00") == ["2023-07-18T11:10 open"]
    assert due(unaware) == ["2023-07-18T11:10 overdue"]
    assert hours(unaware, "2023-07-18", known_at=before) == HSI_HOURS
    assert due(unaware, at="2023-07-18T11:00", known_at=before) == ["2023-07-18T09:15 overdue"]


def test_trades_inside_the_suspension_are_flagged_and_stand(unaware):
    before = unaware.seq
    loaded = unaware.load(warning("2023-07-18T05:00"))
    assert flagged(unaware) == ["T2", "T3", "T4"]
    assert any("during a suspension" in each for each in loaded.warnings)
    unaware.load("2023-07-18T08:10 warning kind=typhoon state=cancelled")
    assert (flagged(unaware), flagged(unaware, known_at=before)) == (["T2"], [])
    assert unaware.rows("positions", "net", account="A") == ["4"]


def test_a_late_warning_that_is_still_in_force_flags_the_days_over_which_it_is_rolled_on(unaware):
    unaware.load(trade("T5", "2023-07-19T10:00") + warning("2023-07-18T05:00") + "2023-07-19T11:00 advance")
    assert flagged(unaware) == ["T2", "T3", "T4", "T5"]


def test_a_call_that_was_paid_when_the_banks_reopened_was_never_overdue(book):
    called(book, "2023-07-17")
    book.load("2023-07-19T09:00 deposit account=A asset=HKD amount=1010.54")
    book.load(warning("2023-07-18T05:00", "2023-07-18T16:00"))
    assert due(book, at="2023-07-19T08:00") == ["2023-07-19T09:15 open"]
    assert due(book) == ["2023-07-19T09:15 settled"]


def test_a_higher_signal_that_is_reported_after_the_cancellation_opens_no_new_spell(book):
    book.load(
        warning("2023-07-18T05:00", "2023-07-18T16:00") + warning("2023-07-18T09:00") + "2023-07-20T10:00 advance"
    )
    assert spells(book) == ["typhoon 2023-07-18T05:00 2023-07-18T16:00"]
    assert hours(book, "2023-07-20") == HSI_HOURS
