"""Make everything that is derived from the log again: the projections and the snapshots."""

from ledger.books.books import Books, Progress
from ledger.clearing.engine import State, evolve
from ledger.store import snapshots
from projections import worker


def rebuild(books: Books, progress: Progress) -> int:
    return books.healing(lambda: _recalculate(books, progress))


def _recalculate(books: Books, progress: Progress) -> int:
    """The projections change in one transaction, so an interruption leaves the old ones as they were."""
    log = books.log
    books.projections.position()  # a file that is no database fails here, and is discarded
    projections = worker.for_events(books.projections, log.head().seq)
    with log.backend.connected(), projections.writing():
        head = log.head()
        undos = log.undos.up_to(head.seq)
        state = State()
        places = set(snapshots.places(log))
        repairs = []
        projections.reset()
        for page, stored in log.read_stored(0, head.seq):
            projections.apply(page, stored)
            for record in (each for each in page if undos.stands(each.seq)):
                evolve(state, record)
                if record.seq in places and (repair := snapshots.repaired(log, state)):
                    repairs.append(repair)
            progress(page[-1].seq, head.seq)
        projections.reach(head)
    for repair in repairs:  # only now, since a load takes the log's lock before that of the projections
        snapshots.replace(log, repair)
    return head.seq
