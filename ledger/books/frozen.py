"""Books that stay as they are while a long answer is read, whatever is loaded or undone meanwhile."""

from contextlib import ExitStack
from math import inf

from ledger.books.books import Books, Progress, unwatched
from ledger.store.log import Head, Log
from projections.database import Projections


class FrozenBooks(Books):
    """The log only grows, so it is enough to stop at a head. The projections are read in one transaction."""

    def __init__(self, books: Books) -> None:
        self.target, self.name, self.house, self.path = books.target, books.name, books.house, books.path
        self.latest, self._stack, self._earlier = self, ExitStack(), {}
        try:
            self._head = self._freeze(books)
        except BaseException:
            self.close()
            raise
        self.log = Log(books.log.backend, self._head.seq)

    def _freeze(self, books: Books) -> Head:
        while True:
            head = books.follow()
            self.projections = Projections(self.path)
            position = self.projections.freeze()
            if books.reflects(position, head):
                return position
            self.close_projections()
            books.close_projections()  # a rebuild has put another file in the place of the one that they followed

    def follow(self, progress: Progress = unwatched, wait: float = inf) -> Head:
        return self._head
