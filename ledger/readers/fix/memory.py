"""What a file's earlier messages said. It goes to a temporary file as it grows, so memory stays bounded."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from msgspec import msgpack

from ledger.model.refusal import Refusal

T = TypeVar("T")

CACHE_KIB = 32 << 10
LAST = "\U0010ffff"  # it sorts after any other character


@contextmanager
def scratch(file: str) -> Iterator[sqlite3.Connection]:
    connection = sqlite3.connect("", isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute(f"PRAGMA cache_size = -{CACHE_KIB}")
        connection.execute("BEGIN")
        yield connection
    except sqlite3.Error as error:
        raise Refusal("storage", f"a temporary file could not be written: {error}", file=file) from None
    finally:
        connection.close()


class Table(Generic[T]):
    """Values of one type, by keys that are kept in order."""

    def __init__(self, connection: sqlite3.Connection, name: str, kind: type[T]) -> None:
        connection.execute(f"CREATE TABLE {name} (key TEXT PRIMARY KEY, value BLOB) WITHOUT ROWID")
        self._execute, self._name = connection.execute, name
        self._decode = msgpack.Decoder(kind).decode

    def __setitem__(self, key: str, value: T) -> None:
        self._execute(f"REPLACE INTO {self._name} VALUES (?, ?)", (key, msgpack.encode(value)))

    def get(self, key: str) -> T | None:
        row = self._execute(f"SELECT value FROM {self._name} WHERE key = ?", (key,)).fetchone()
        return self._decode(row[0]) if row else None

    def discard(self, key: str) -> None:
        self._execute(f"DELETE FROM {self._name} WHERE key = ?", (key,))

    def between(self, first: str, last: str) -> Iterator[T]:
        """The values from the key `first` to the last key that starts with `last`."""
        statement = f"SELECT value FROM {self._name} WHERE key BETWEEN ? AND ? ORDER BY key"
        return (self._decode(value) for (value,) in self._execute(statement, (first, last + LAST)))

    def starting(self, prefix: str = "") -> Iterator[T]:
        return self.between(prefix, prefix)
