"""A consistent copy of a ledger in use, on either engine. The log only grows, so any prefix of it is one."""

from ledger.books import books as opening
from ledger.books.books import Books, Progress, storage
from ledger.model.refusal import Refusal
from ledger.store import snapshots
from ledger.store.integrity import TreeCheck
from ledger.store.log import Head, Log


def backup(books: Books, target: str, progress: Progress) -> Head:
    """Every hash is checked on the way, so damage is never copied in silence."""

    def fill(copy: Log) -> None:
        for rows in tree.pages():
            if tree.faults:
                break
            copy.append_rows(rows, _heads(books.log, rows[0][0], min(rows[-1][0], tree.head.seq - 1)))
            progress(rows[-1][0], tree.head.seq)
        if tree.faults:
            raise Refusal("damaged", f"{books.name} was not copied: {tree.faults[0]}")
        for snapshot in snapshots.stored(books.log, tree.head.seq):
            copy.backend.snapshots.insert_events([snapshot])

    with storage(books.name):
        tree = TreeCheck(books.log)
    opening.create(target, fill)
    return tree.head


def _heads(log: Log, first: int, last: int) -> list[Head]:
    """They say where each load ends. The copy's own commit writes the last one."""
    found = log.backend.sql("SELECT size, root FROM tree_heads WHERE size >= ? AND size <= ?", [first, last])
    return [Head(*row) for row in found]
