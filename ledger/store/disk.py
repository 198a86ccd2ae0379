"""What the file system is asked, beside what SQLite asks of it."""

import os
import sys
from contextlib import suppress
from pathlib import Path


def files_of(database: Path) -> tuple[Path, Path, Path]:
    """An SQLite file, its write-ahead log, and the index of that log."""
    return database, Path(f"{database}-wal"), Path(f"{database}-shm")


def can_write(database: Path) -> bool:
    """A writer makes and removes files beside the database, so it needs the folder too."""
    real = database.resolve()
    # A file that is barred is asked about again: another process may have made it just after the first time.
    return all(_is_writable(each) or not each.exists() or _is_writable(each) for each in (real.parent, *files_of(real)))


def _is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)


def put_in_place(draft: Path, path: Path) -> None:
    """Give a finished file its name. After a power cut, the name has the old content or all of the new."""
    _sync(draft, os.O_RDWR)
    draft.replace(path)
    _sync_name(path)


def keep(path: Path) -> None:
    """Make a new file outlast a power cut."""
    _sync(path, os.O_RDWR)
    _sync_name(path)


def _sync_name(path: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and some file systems cannot sync one
        _sync(path.absolute().parent, os.O_RDONLY)


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # where fsync leaves the data in the drive's own cache
            import fcntl

            with suppress(OSError):  # not every file system has it
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)
