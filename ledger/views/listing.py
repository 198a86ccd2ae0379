"""An answer whose rows are read as they are taken."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import date, datetime
from decimal import localcontext
from itertools import islice
from typing import Self

from ledger.books.books import Books, storage
from ledger.books.frozen import FrozenBooks
from ledger.model.amounts import EXACT
from ledger.model.refusal import Refusal
from ledger.views import catalogue
from ledger.views.filters import Filters
from projections.table import Row

READ_AHEAD = 64  # rows


class Listing:
    """A view's rows, one at a time and only once. They are all of the ledger as it stood when it was asked.

    It lets go of the ledger after the last row. To stop sooner, call `close`, or use it in a `with` statement.
    """

    at: datetime | None  # None while nothing is booked
    known_at: int
    columns: tuple[str, ...]
    next: str | None  # after the last row: the `cursor` of the next page, if `limit` left rows out

    def __init__(
        self, books: Books, name: str, filters: Filters, viewer: str | None = None, close: date | None = None
    ) -> None:
        def start() -> None:
            with ExitStack() as stack:
                self._books = stack.enter_context(closing(FrozenBooks(books)))
                self._page = stack.enter_context(closing(catalogue.page(self._books, name, filters, viewer, close)))
                self._read_ahead()  # so that a wrong question is refused now
                self._held = stack.pop_all()

        self.next, self._is_whole, self._is_closed, self._held = None, False, False, ExitStack()
        books.healing(start)
        if self._is_whole:
            self.close()
        self.at, self.known_at, self.columns = self._page.at, self._page.known_at, self._page.columns

    @property
    def notes(self) -> tuple[str, ...]:
        """More can come, up to the last row."""
        return self._page.notes

    def _read_ahead(self) -> None:
        rows = list(islice(self._page.rows, READ_AHEAD))
        self._ready: Iterator[Row] = iter(rows)
        if len(rows) < READ_AHEAD:
            self.next, self._is_whole = self._page.next_cursor(), True

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Row:
        while (row := next(self._ready, None)) is None:
            if self._is_whole:
                raise StopIteration
            if self._is_closed:
                raise Refusal("invalid", "this listing was closed before its last row; ask again")
            try:
                with storage(self._books.name), localcontext(EXACT):
                    self._read_ahead()
            except BaseException:
                self.close()
                raise
            if self._is_whole:
                self.close()
        return row

    def close(self) -> None:
        self._is_closed = True
        self._held.close()

    def __del__(self) -> None:
        self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
