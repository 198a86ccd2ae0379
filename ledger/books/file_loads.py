"""Put the readers and the writer together, for a load of files."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ledger.books.books import Progress, unwatched
from ledger.books.loading import FileLoad, LoadCalendars, Sender
from ledger.books.writer import Check, Loaded, Writer
from ledger.readers.files import Files
from ledger.readers.source import Reading


def load_files(
    writer: Writer,
    files: Sequence[str | tuple[str, Path]],
    by: Sender,
    how_to_read: Mapping[str, Any],
    *,
    keep_going: bool,
    dry_run: bool,
    strict: bool,
    check: Check | None = None,
    progress: Progress = unwatched,
) -> Loaded:
    """A file is a path, or a name with the place where it is kept. `how_to_read` has fields of `Reading`."""
    warnings = dict[str, None]()
    calendars = LoadCalendars(lambda: writer.market, writer.books.log)
    with ExitStack() as stack:
        read = Files(files, Reading(calendars, warnings.setdefault, **how_to_read), stack)
        intake = FileLoad(read, calendars, warnings, by, progress)
        return read.in_order(
            lambda: writer.write(intake, keep_going=keep_going, dry_run=dry_run, strict=strict, check=check)
        )
