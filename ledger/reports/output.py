"""Write a file whole or not at all, and never over a ledger or a private key."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ledger.books.books import storage
from ledger.model.refusal import Refusal
from ledger.store import disk

PRECIOUS = {
    b"SQLite format 3\0": "a database",
    b"-----BEGIN PRIVATE": "a private key",
    b"-----BEGIN ENCRYPTED PRIVATE": "a private key",
}


@contextmanager
def replace_file(name: str) -> Iterator[Path]:
    """Gives a path to write, which takes the file's name only if all goes well."""
    path = Path(name).absolute()
    with storage(name):
        if not path.parent.is_dir():
            raise Refusal("missing", f"there is no folder {Path(name).parent}")
        if path.exists() and not path.is_file():
            raise Refusal("conflict", f"{name} is not a file")
        if path.exists():
            _refuse_if_precious(path, name)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".clearledger-") as folder:
            draft = Path(folder, "draft")
            yield draft
            disk.put_in_place(draft, path)


def _refuse_if_precious(path: Path, name: str) -> None:
    with path.open("rb") as existing:
        start = existing.read(32)
    for mark, what in PRECIOUS.items():
        if start.startswith(mark):
            raise Refusal("conflict", f"{name} is {what}, which is never overwritten")
