"""An SQLite log, for a process that may not write it, though others may.

SQLite can share a file with its writers only through the -wal and -shm files, which such a reader must not make.
While they are there, it uses them. While they are not, nobody is writing, and it opens the file as immutable. SQLite
then notices no change, so the files are looked at after each read, and a read that a writer overtook is made again.
"""

import os
import shutil
import sqlite3
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeVar

from eventsourcing.persistence import AggregateRecorder, ApplicationRecorder, Notification, StoredEvent

from ledger.model.refusal import Refusal
from ledger.store.backend import only_by_command
from ledger.store.disk import files_of
from ledger.store.sqlite import LOCK_SECONDS, SQLiteBackend

if sys.platform != "win32":
    import fcntl

T = TypeVar("T")

SHARED_LOCK = (510, (1 << 30) + 2)  # how many bytes SQLite's readers lock, and from where
SECOND = 10**9  # nanoseconds
PATIENCE = 10  # seconds, for a writer that is setting up the -shm file
NOT_READY = (sqlite3.SQLITE_READONLY_RECOVERY, sqlite3.SQLITE_READONLY_CANTINIT)

_opening = threading.Lock()  # a file lock is the whole process's, and closing any connection can end it


class _Files(NamedTuple):
    """Enough of them to tell whether a connection still reads true."""

    identity: tuple[int, int]
    is_shared: bool  # then SQLite itself follows the changes
    changed: int = 0  # nanoseconds
    size: int = 0
    wal_size: int = 0


def _look_at(path: Path) -> _Files:
    _, wal, index = files_of(path)
    try:
        wal_size, is_shared = wal.stat().st_size, index.exists()
    except FileNotFoundError:
        wal_size, is_shared = 0, False
    found = path.stat()  # last, since a writer changes it before it removes the others
    files = _Files((found.st_dev, found.st_ino), is_shared)
    return files if is_shared else files._replace(changed=found.st_mtime_ns, size=found.st_size, wal_size=wal_size)


@cache
def _descriptor(path: Path, identity: tuple[int, int]) -> int:
    """It is never closed, because that would end SQLite's locks on the file."""
    return os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))


def _lock_as_reader(path: Path) -> None:
    """Stop a writer from removing its files before SQLite has them open. The lock ends with the connection."""
    if sys.platform != "win32":
        with suppress(OSError):  # read-only media may have no locks
            fcntl.lockf(_descriptor(path, _look_at(path).identity), fcntl.LOCK_SH, *SHARED_LOCK)


def _wait_for_tick(changed: int) -> None:
    """A file's time moves in steps, so a second change within the same step would not show."""
    step = SECOND // 50 if changed % SECOND else 2 * SECOND
    if 0 <= (age := time.time_ns() - changed) < step:
        time.sleep((step - age) / SECOND)


class ReadOnlyBackend:
    def __init__(self, path: Path) -> None:
        self.name, self._path = str(path), path.resolve()
        self.lock_seconds: float = LOCK_SECONDS
        self.events: ApplicationRecorder = _Recorder(self, lambda backend: backend.events)
        self.snapshots: AggregateRecorder = _Recorder(self, lambda backend: backend.snapshots)
        self._stack = ExitStack()
        self._backend: SQLiteBackend | None = None
        self._files = _look_at(self._path)

    def read(self, work: Callable[[SQLiteBackend], T]) -> T:
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                found = work(self._backend or self._open())
            except Exception as error:  # torn pages can bring any kind
                if getattr(error, "sqlite_errorcode", 0) in NOT_READY and time.monotonic() < deadline:
                    time.sleep(0.005)
                    continue
                if _look_at(self._path) == self._files:
                    raise
            else:
                if _look_at(self._path) == self._files:
                    return found
            self.close()
            self._files = _look_at(self._path)

    def _open(self) -> SQLiteBackend:
        with _opening:
            _lock_as_reader(self._path)
            self._files = files = _look_at(self._path)
            if files.is_shared:
                self._backend = SQLiteBackend(self._path, mode="ro")
            else:
                _wait_for_tick(files.changed)
                self._backend = (
                    SQLiteBackend(self._copy()) if files.wal_size else SQLiteBackend(self._path, mode="ro&immutable=1")
                )
            self._stack.callback(self._backend.close)
            return self._backend

    def _copy(self) -> Path:
        """A -wal file that came without its -shm file can hold loads, which SQLite reads only where it can write."""
        copy = Path(self._stack.enter_context(tempfile.TemporaryDirectory()), "log")
        descriptor = _descriptor(self._path, self._files.identity)
        with os.fdopen(descriptor, "rb", buffering=0, closefd=False) as source, copy.open("wb") as target:
            source.seek(0)
            shutil.copyfileobj(source, target)
        shutil.copyfile(files_of(self._path)[1], files_of(copy)[1])
        return copy

    def exists(self) -> bool:
        return self.read(SQLiteBackend.exists)

    def connected(self) -> AbstractContextManager[object]:
        return nullcontext()

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]:
        return self.read(lambda backend: backend.sql(statement, parameters))

    def faults(self) -> Iterator[str]:
        return iter(self.read(lambda backend: list(backend.faults())))

    def _refuse(self, *_: object) -> NoReturn:
        cause = "you may read this ledger, but not write it; a writer needs to write its files and their folder"
        raise Refusal("storage", f"{self.name}: {cause}")

    create = writing = insert = _refuse

    def close(self) -> None:
        self._backend = None
        with _opening:
            self._stack.close()


class _Recorder(ApplicationRecorder):
    """It stays the same while the connection behind it changes."""

    def __init__(self, reader: ReadOnlyBackend, pick: Callable[[SQLiteBackend], AggregateRecorder]) -> None:
        self._read, self._pick = reader.read, pick

    def select_events(self, *arguments: Any, **options: Any) -> Sequence[StoredEvent]:
        return self._read(lambda backend: self._pick(backend).select_events(*arguments, **options))

    def select_notifications(self, *arguments: Any, **options: Any) -> Sequence[Notification]:
        return self._read(lambda backend: backend.events.select_notifications(*arguments, **options))

    def max_notification_id(self) -> int | None:
        return self._read(lambda backend: backend.events.max_notification_id())

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        raise NotImplementedError("a log on SQLite has no subscriptions")

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> NoReturn:
        raise only_by_command()
