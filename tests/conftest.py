import itertools

import pytest
from audit_story import tell
from journal import Book


@pytest.fixture
def new_book(tmp_path):
    """Makes ledgers. After the test, each must verify and replay, unless its `tampered` was set."""
    books, numbers = [], itertools.count()

    def make(house="HKCC", db=None):
        books.append(Book(db or tmp_path / f"{next(numbers)}.db", house))
        return books[-1]

    yield make
    for book in books:
        if not getattr(book, "tampered", False):
            book.require_sound()
        book.ledger.close()


@pytest.fixture
def book(new_book):
    return new_book()


@pytest.fixture
def seoch(new_book):
    return new_book("SEOCH")


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    book = tell(tmp_path_factory.mktemp("story") / "story.db")
    yield book
    book.require_sound()
    book.ledger.close()
