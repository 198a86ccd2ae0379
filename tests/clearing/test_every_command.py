"""Only refusals may come out. After each test, its ledger must verify and replay."""

import pytest
from every_command import throw

from ledger.model.vocabulary import COMMANDS


def damage(refused):
    return [str(each) for each in refused if each.reason in ("damaged", "storage")]


@pytest.mark.parametrize("house", ["HKCC", "SEOCH"])
def test_every_kind_of_command_is_either_taken_or_refused(new_book, house):
    made, refused = throw(new_book(house).ledger, 1, house, days=1)
    assert {each["type"] for each in made} == set(COMMANDS)
    assert damage(refused) == []


@pytest.mark.parametrize("house", ["HKCC", "SEOCH"])
def test_random_commands_leave_the_ledger_sound_through_its_expiries(new_book, house):
    book = new_book(house)
    assert damage(throw(book.ledger, 2, house, days=12)[1]) == []
    assert book.told("position.expired")
