import pytest
from every_command import throw

from ledger.model.vocabulary import COMMANDS


@pytest.mark.parametrize(("house", "seed", "days"), [("HKCC", 1, 7), ("SEOCH", 2, 3)])
def test_any_command_is_either_taken_or_refused_and_the_ledger_stays_sound(new_book, house, seed, days):
    book = new_book(house)
    made, refused = throw(book.ledger, seed, house, days)
    assert {each["type"] for each in made} == set(COMMANDS)
    assert [str(each) for each in refused if each.reason in ("damaged", "storage")] == []
    assert book.told("trade.novated") and book.told("day.closed")
