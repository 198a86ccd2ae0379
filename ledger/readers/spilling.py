"""Work through more values than memory should hold."""

import heapq
import pickle
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import IO, Any, TypeVar

T = TypeVar("T")


def blocks(values: Iterable[T], size: int) -> Iterator[list[T]]:
    rest = iter(values)
    while block := list(islice(rest, size)):
        yield block


def spilled(values: Iterable[T], file: IO[bytes], block_size: int) -> Iterator[T]:
    """Write them all now, and read them back as they are taken. They must not be read from the same file."""
    start = file.seek(0, 2)
    for block in blocks(values, block_size):
        pickle.dump(block, file, pickle.HIGHEST_PROTOCOL)
    return _read_back(file, start, file.tell())


def _read_back(file: IO[bytes], offset: int, end: int) -> Iterator[Any]:
    while offset < end:
        file.seek(offset)
        block = pickle.load(file)
        offset = file.tell()
        yield from block


def merged(
    runs: Iterable[list[T]], file: IO[bytes], block_size: int, key: Callable[[T], Any], *, reverse: bool = False
) -> Iterator[T]:
    """Each run is sorted and spilled, and then all are read back together. Equal values keep their order."""
    on_disk = [spilled(sorted(run, key=key, reverse=reverse), file, block_size) for run in runs]
    return heapq.merge(*on_disk, key=key, reverse=reverse)
