"""Ask for an undo, which waits if the ledger wants a second operator; and approve or decline what waits."""

from typing import NamedTuple

from ledger.books import undoing
from ledger.books.books import storage
from ledger.books.loading import Sender, Submission
from ledger.books.loads import Load
from ledger.books.writer import Loaded, Writer, starting_at


class Undone(NamedTuple):
    loads: list[Load]
    request: str  # if they are not undone yet, the request that waits


def undo(writer: Writer, reason: str, to: int | None, by: Sender, *, dry_run: bool, head: int | None = None) -> Undone:
    """With `head`, it is refused unless the log still ends there."""
    books = writer.books
    cut = undoing.undo(books, reason, to, by, dry_run=dry_run, head=head)
    if not cut.needs_approval:
        return Undone(cut.taken, "")
    if waiting := undoing.waiting_request(books.log, cut):
        return Undone(cut.taken, waiting)
    name = f"undo-{cut.head}"
    request = {"type": "request_undo", "id": name, "at": books.log.clock(cut.head), "to": cut.to, "note": reason}
    writer.write(Submission([request], by), dry_run=dry_run, check=starting_at(cut.head))
    return Undone(cut.taken, name)


def decide(writer: Writer, verdict: str, request: str, note: str, by: Sender) -> Loaded:
    """`verdict` is approve or decline. It is dated at the ledger's clock, so that no deadline passes because of it."""
    books = writer.books
    with storage(books.name):
        clock = books.log.clock(books.log.head().seq)
    return writer.write(Submission([{"type": verdict, "at": clock, "request": request, "note": note}], by))
