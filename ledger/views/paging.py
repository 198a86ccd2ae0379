"""Cut the page that is asked for from a view's rows, and say where the next one starts."""

from collections.abc import Generator, Iterable, Iterator
from itertools import chain, dropwhile, islice

from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.views.answer import Answer
from ledger.views.asking import Asking
from ledger.views.cursors import Cursor, Key, KeyFields, checksum
from ledger.views.sorting import in_order
from projections.table import Row


class Page:
    """Unless it is sorted, a row is read only when it is wanted.

    `every` gives the view's rows in the order of their keys. It may leave out those before `asking.start`.
    """

    def __init__(
        self,
        view: str,
        asking: Asking,
        columns: tuple[str, ...],
        every: Iterable[Row],
        key: KeyFields,
        cursor: Cursor | None,
    ) -> None:
        self._view, self._asking, self.columns = view, asking, columns
        self.at, self.known_at = asking.at if asking.at > ORIGIN else None, asking.known
        self._limit, self._column = asking.filters.get("limit"), asking.filters.get("sort")
        self._descending = bool(asking.filters.get("descending"))
        if self._column and self._column not in columns:
            raise Refusal("unknown", f"there is no column {self._column}; the columns are {', '.join(columns)}", "sort")
        if self._descending and not self._column:
            raise Refusal("missing", "say which column to sort by", "descending")
        self._key = {} if self._column else key  # sorted rows have none
        if cursor:
            asking.start = cursor.typed(self._key).key
        self._counted = self._count(self._from_start(every, cursor.skip if cursor else 0))
        self.rows = self._cut()

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._asking.notes)

    def _key_of(self, row: Row) -> Key:
        return tuple([row[name] for name in self._key])

    def _from_start(self, every: Iterable[Row], skip: int) -> Iterator[Row]:
        """It also settles how many rows to skip."""
        asking = self._asking
        if self._column:
            self._skip = skip + asking.take_offset()  # a view must skip no rows that are yet to be sorted
            top = None if self._limit is None else self._skip + self._limit + 1
            yield from in_order(map(self._shown, every), self._column, descending=self._descending, top=top)
        else:
            rows = dropwhile(lambda row: self._key_of(row) < asking.start, every)
            first = list(islice(rows, 1))  # by now the view has had its chance to skip the offset itself
            self._skip = skip + asking.take_offset()
            yield from chain(first, rows)

    def _count(self, rows: Iterator[Row]) -> Generator[Row, None, None]:
        """The rows after those that are skipped. It keeps the last one's key, and how many before it had the same."""
        self._last: Key | None = None
        self._before = 0
        for number, row in enumerate(rows):
            if self._limit is not None:  # or else there is no next page
                key = self._key_of(row)
                self._last, self._before = key, self._before + 1 if key == self._last else 0
            if number >= self._skip:
                yield row

    def _shown(self, row: Row) -> Row:
        return {each: row[each] for each in self.columns}

    def _cut(self) -> Iterator[Row]:
        yield from map(self._shown, islice(self._counted, self._limit))
        if self._limit == 0:  # the question is still checked
            next(self._counted, None)
            self.close()

    def close(self) -> None:
        """Until a query that was left unfinished is dropped, its connection sees no later load."""
        self._counted.close()

    def answer(self) -> Answer:
        rows = list(self.rows)
        return Answer(self.at, self.known_at, self.columns, rows, self.notes)

    def next_cursor(self) -> str | None:
        """Once the rows have been taken, and if more follow them."""
        if next(self._counted, None) is None:
            return None
        return str(Cursor(self.known_at, self._last or (), self._before, checksum(self._view, self._asking.filters)))
