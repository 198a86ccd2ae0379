"""A replay tells a rule that was corrected from a real difference, and a what-if never mixes the two.

The old rule here asks for HKD 500 more margin from each account that has any.
"""

from contextlib import contextmanager
from decimal import Decimal
from unittest.mock import patch

import pytest
from journal import cell
from older import by_release_1, catalogue, older_book, terms

from ledger.clearing.margin.sheet import Sheet
from ledger.cli import main

MONDAY = """
2024-04-22T08:00  admit participant=A
                  admit participant=B
                  define_product id=FREE product=HSI fee=0 levy=0
                  margin_rate product=HSI per_lot=1000
2024-04-22T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=2 price=17000
                  trade id=T2 series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
2024-04-22T19:00  price series=HSI-2024-05 price=17000
                  close_day id=MONDAY
"""
TUESDAY = """
2024-04-23T10:00  trade id=T3 series=HSI-2024-05 buyer=A seller=B quantity=4 price=17000
2024-04-23T19:00  price series=HSI-2024-05 price=17000
                  close_day id=TUESDAY
"""


@contextmanager
def old_rule():
    margin_on = Sheet.margin_on
    with patch.object(Sheet, "margin_on", lambda *given: (margin_on(*given)[0] + 500, "")):
        yield


@pytest.fixture
def book(tmp_path):
    """One that release 1 made."""
    made = older_book(tmp_path / "made.db")
    with made.ledger:
        yield made


@pytest.fixture
def mixed(book):
    """Release 1 decided Monday, and called A for 3 x 1,000 + 500."""
    with by_release_1(), old_rule():
        book.load(MONDAY)
    return book


def rows(answer):
    columns = ("day", "kind", "recorded", "replayed", "difference", "cause")
    return [" ".join(cell(row[name]) for name in columns) for row in answer.rows if row["account"] == "A/house"]


def test_a_corrected_rule_is_told_once_and_is_not_carried_into_later_loads(mixed):
    mixed.load(TUESDAY)
    answer = mixed.ledger.replay()
    assert rows(answer) == ["2024-04-22 call 3500 3000 -500 corrected rule"]
    (note,) = answer.notes
    assert note.startswith("corrected rule: release 1.0.0") and "close_day MONDAY" in note
    later = mixed.ledger.replay(from_day="2024-04-22")
    assert (later.rows, later.notes) == ([], ())


def test_a_difference_in_this_releases_load_is_a_real_one(mixed):
    with old_rule():
        mixed.load(TUESDAY)
    answer = mixed.ledger.replay()
    # Monday's call of 3,500 stands, and 7 lots need 7,000.
    assert rows(answer)[1:] == ["2024-04-23 call 4000 3500 -500 unexplained"]
    assert answer.notes[1].startswith("decided differently: close_day TUESDAY")


def test_only_a_real_difference_fails_the_command(mixed, tmp_path):
    replay = ["replay", str(tmp_path / "made.db")]
    assert main(replay) == 0
    with old_rule():
        mixed.load(TUESDAY)
    assert main(replay) == 1


def test_an_earlier_release_that_decided_the_same_is_not_mentioned(book):
    with by_release_1():
        book.load(MONDAY)
    book.load(TUESDAY)
    assert book.rows("loads", "release") == ["1.0.0", "2.0.0"]
    book.require_sound()


def test_a_range_inside_a_load_is_of_that_loads_release(book):
    with old_rule():
        book.load(MONDAY + TUESDAY + "2024-04-24T08:00 advance")
    answer = book.ledger.replay(from_day="2024-04-22", known_at=book.seq - 1)
    assert {row["cause"] for row in answer.rows} == {"unexplained"}


def test_an_undone_load_counts_for_nothing(mixed):
    mixed.ledger.undo("a slip")
    mixed.load(MONDAY)
    mixed.require_sound()
    assert mixed.ledger.replay(without=["T2"]).notes == ()


def test_a_what_if_gives_the_effect_of_its_change_alone(mixed):
    answer = mixed.ledger.replay(without=["T2"])
    assert rows(answer) == ["2024-04-22 call 3500 2500 -1000 -"]
    assert "with the change and without it" in answer.notes[0]


def test_a_what_if_that_changes_nothing_has_no_rows(mixed):
    mixed.load(TUESDAY)
    assert mixed.ledger.replay(amendments=[{"type": "advance", "at": "2024-04-22T09:00"}]).rows == []


def test_a_what_if_after_the_earlier_release_starts_from_the_recorded_state(mixed):
    mixed.load(TUESDAY)
    smaller = mixed.commands("2024-04-23T10:00 trade id=T3 series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000")
    answer = mixed.ledger.replay(amendments=smaller)
    assert rows(answer) == ["2024-04-23 call 3500 500 -3000 -"]
    assert answer.notes == ()


def test_an_upgrade_is_decided_again_under_a_what_if(tmp_path):
    """Had the house not set its own fee, the upgrade would have changed the old 7 to 10."""
    book = older_book(tmp_path / "old.db", terms("HSI", fee=Decimal(7), levy=Decimal(0), tick=Decimal(5)))
    with book.ledger:
        book.load(MONDAY)
        with catalogue(terms("HSI", levy=Decimal(0))):
            book.ledger.upgrade()
        book.load(TUESDAY)
        book.require_sound()
        fees = [each for each in rows(book.ledger.replay(without=["FREE"])) if " fee " in each]
        assert fees == ["2024-04-22 fee 0 -21 -21 -", "2024-04-23 fee 0 -40 -40 -"]


def test_a_drill_says_that_it_starts_from_what_was_recorded(mixed):
    assert "release 1.0.0" in mixed.ledger.drill("A", shock="-0.1").notes[-1]
