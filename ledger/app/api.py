"""The Python API. The command line is a thin skin on it."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, Unpack

from ledger.app import books
from ledger.app.books import Books, Progress, unwatched
from ledger.app.views import catalogue
from ledger.app.views.asking import Answer, Filters

if TYPE_CHECKING:
    from ledger.app.audit.verification import Verdict
    from ledger.app.writer import Loaded, Writer

Location: TypeAlias = str | os.PathLike[str]

# What only some verbs need is imported inside them, so that a query starts quickly.


class Ledger:
    """One clearing house's ledger. Use an instance from one thread at a time; open as many as you need.

    Whatever cannot be done raises `Refusal`, and then nothing has been written.
    """

    def __init__(self, db: Location) -> None:
        """Open the ledger at an SQLite path or a postgresql:// URL."""
        self._books = Books(os.fspath(db))

    @classmethod
    def init(cls, db: Location, house: Literal["HKCC", "SEOCH"] = "HKCC") -> Self:
        """Make a new ledger, with the catalogue, calendar and parameters in it."""
        books.initialise(os.fspath(db), house)
        return cls(db)

    def close(self) -> None:
        self._books.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _writer(self) -> "Writer":
        from ledger.app.writer import Writer

        return Writer(self._books)

    def load(
        self,
        *files: Location,
        keep_going: bool = False,
        dry_run: bool = False,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        progress: Progress = unwatched,
    ) -> "Loaded":
        """Load files, merged by time; "-" is standard input. All or nothing, unless `keep_going`."""
        from ledger.app.loading import MarketCalendar
        from ledger.app.readers.files import Files
        from ledger.app.readers.source import Reading

        writer, warnings = self._writer, dict[str, None]()
        reading = Reading(lambda: MarketCalendar(writer.market), warnings.setdefault, encoding, date_order, decimal)
        with ExitStack() as stack:
            read = Files([os.fspath(each) for each in files], reading, stack)
            return writer.write(
                read,
                keep_going=keep_going,
                dry_run=dry_run,
                size=read.size,
                warnings=warnings,
                tick=lambda: progress(read.done, read.size),
            )

    def submit(
        self, *commands: Mapping[str, object], keep_going: bool = False, dry_run: bool = False, by: str | None = None
    ) -> "Loaded":
        """Load commands given as mappings of the same fields as in a file. `at` defaults to now."""
        from ledger.app.loading import Submission

        given = Submission(commands, by)
        return self._writer.write(given, keep_going=keep_going, dry_run=dry_run, timeless=given.is_timeless)

    def view(self, name: str, **filters: Unpack[Filters]) -> Answer:
        """Any view by its name, such as "positions"."""
        return catalogue.answer(self._books, name, filters)

    def positions(self, **filters: Unpack[Filters]) -> Answer:
        return self.view("positions", **filters)

    def balances(self, **filters: Unpack[Filters]) -> Answer:
        return self.view("balances", **filters)

    def obligations(self, **filters: Unpack[Filters]) -> Answer:
        return self.view("obligations", **filters)

    def head(self) -> Answer:
        """One row: the last event's number, the root of the tree, and the clock."""
        return catalogue.head(self._books)

    def verify(self, *, progress: Progress = unwatched) -> "Verdict":
        """Check the hashes, the sums, the snapshots and the projections."""
        from ledger.app.audit.verification import verify

        return verify(self._books, progress)

    def rebuild(self, *, progress: Progress = unwatched) -> int:
        """Make the projections again from the log, and the snapshots too. Returns the number of events."""
        from ledger.app.rebuilding import rebuild

        return rebuild(self._books, progress)
