"""Keeping threads free. Whatever can take long, or wait for a lock, must first get one of a few places."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic

from ledger.books.books import Books, Progress, unwatched
from ledger.store.log import Head

LONGEST_WAIT = 5.0  # seconds, for a lock
SHORTEST_WAIT = 0.05  # to PostgreSQL, zero would mean for ever
GRACE = 1.0  # seconds, for a place in a queue that is still moving


class Queue:
    """A burst of quick requests all get through. Once it stops moving, a request with no place is refused at once."""

    def __init__(self, places: int, refusal: Callable[[], Exception], *, is_patient: bool = False) -> None:
        """In a patient queue, a request waits as long for a place as it would for a lock."""
        self._places, self._refusal, self._is_patient = places, refusal, is_patient
        self._taken, self._is_stuck = 0, False
        self._changed = threading.Condition()

    @contextmanager
    def place(self) -> Iterator[None]:
        self._enter()
        try:
            yield
            self._is_stuck = False
        finally:
            with self._changed:
                self._taken -= 1
                self._changed.notify()

    def _enter(self) -> None:
        grace = LONGEST_WAIT if self._is_patient else GRACE
        with self._changed:
            if not self._taken:
                self._is_stuck = False
            if not self._changed.wait_for(lambda: self._taken < self._places, 0 if self._is_stuck else grace):
                self._is_stuck = True
                raise self._refusal()
            self._taken += 1


def limit_waiting(books: Books, deadline: float) -> None:
    """Before a write. A rebuild holds the projections' lock without the log's, so that one is tried first."""

    def seconds_left() -> float:
        return max(deadline - monotonic(), SHORTEST_WAIT)

    def try_the_projections() -> None:
        with books.projections.writing(wait=seconds_left()):
            pass

    books.healing(try_the_projections)
    books.log.backend.lock_seconds = seconds_left()


class ServedBooks(Books):
    """They wait for the projections' lock only if those are behind the log, and then in a queue and not for long."""

    def __init__(self, target: str, queue: Queue) -> None:
        super().__init__(target)
        self._queue = queue

    def follow(self, progress: Progress = unwatched, wait: float = inf) -> Head:
        head = self.log.head()
        if self.reflects(self.projections.position(), head):
            return head
        with self._queue.place():
            return super().follow(progress, min(wait, LONGEST_WAIT))
