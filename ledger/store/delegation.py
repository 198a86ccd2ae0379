"""A large load's transaction on an SQLite log, held by a second process.

That process numbers, hashes, compresses and inserts the events, which is half of a load's work. Meanwhile every read of
the log goes to it too, because only its connection can see what is not yet committed.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, cast

from ledger.store import child
from ledger.store.backend import Backend
from ledger.store.child import Child, Reply, Request
from ledger.store.log import Log
from ledger.store.sqlite import SQLiteBackend

WORTHWHILE = 100_000  # events; the load waits for the process to start


def writing(log: Log, events: int) -> AbstractContextManager[None]:
    """As `Log.writing`, for about so many events."""
    is_worthwhile = events > WORTHWHILE and isinstance(log.backend, SQLiteBackend) and child.has_another_core()
    return _delegated(log) if is_worthwhile else log.writing()


@contextmanager
def _delegated(log: Log) -> Iterator[None]:
    own = log.backend
    ((_, _, path), *_) = own.sql("PRAGMA database_list")
    process = Child("the log", __name__, path, str(own.lock_seconds))
    with process.running():
        log.backend, log.delegate = (
            cast("Backend", _Remote(process, "backend", name=own.name, connected=own.connected)),
            process,
        )
        try:
            log.head()  # it answers once it has the lock
            yield
        finally:
            log.backend, log.delegate = own, None


class _Remote:
    """A part of the child's log. To call it is to call that."""

    def __init__(self, process: Child, path: str, **known: object) -> None:
        self._process, self._path = process, path
        vars(self).update(known)

    def __getattr__(self, name: str) -> "_Remote":
        return _Remote(self._process, f"{self._path}.{name}")

    def __call__(self, *arguments: object, **options: object) -> Any:
        return self._process.ask(self._path, arguments, options)


def _work(path: str, lock_seconds: str, requests: Iterator[Request], reply: Reply) -> None:
    with closing(SQLiteBackend(Path(path))) as backend:
        backend.lock_seconds = float(lock_seconds)
        log = Log(backend)
        with log.writing():
            for name, arguments, options in requests:
                method: Callable[..., object] = attrgetter(name)(log)
                result = method(*arguments, **options)
                if method != log.store:
                    reply(result)


if __name__ == "__main__":
    child.serve(partial(_work, sys.argv[1], sys.argv[2]))
