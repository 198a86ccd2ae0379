"""What the tests of warnings share."""

import pytest

from ledger import Refusal

JULY = "series=HSI-2024-07"
OPENING = """
    2024-07-08T08:00  admit participant=ASH
                      admit participant=ELM
                      margin_rate product=HSI per_lot=50000
"""


def trade(name, price, series="HSI-2024-07"):
    return f"trade id={name} series={series} buyer=ASH seller=ELM quantity=1 price={price}"


def monday(book):
    """Monday 8 July 2024 is closed at 18000, with one lot held."""
    quiet(book, f"{OPENING} \n 2024-07-08T10:00 {trade('FIRST', 17990)}")
    quiet(book, f"2024-07-08T19:00 price {JULY} price=18000 \n 2024-07-08T21:00 close_day")
    return book


def quiet(book, journal):
    assert book.load(journal, strict=True).warnings == ()


def warned(book, journal, *words):
    """One warning has all the words. A strict load is refused for it, and any other is taken."""
    head, at = book.seq, book.at
    with pytest.raises(Refusal) as refused:
        book.load(journal, strict=True)
    assert (refused.value.reason, book.seq) == ("doubtful", head)
    book.at = at
    for said in (map(str, (refused.value, *refused.value.others)), book.load(journal).warnings):
        said = list(said)
        assert len([each for each in said if all(word in each for word in words)]) == 1, said
