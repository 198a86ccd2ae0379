"""Each load: who made it, from which files, under which release, and whether it was undone."""

from collections.abc import Iterator, Sequence

from msgspec import structs

from ledger.books import loads
from ledger.books.books import Books
from ledger.books.loads import Load
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.model.upgrade import Difference
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking
from projections.table import Row

OF_EVENTS = ("day", "account", "participant", "series")


def rows(asking: Asking) -> Iterator[Row]:
    """A file's name can tell of anyone, so a participant sees none."""
    for name in OF_EVENTS:
        if asking.filters.get(name):
            raise Refusal("invalid", "loads has no such filter; `history` gives each event's file", name)
    if asking.at < asking.clock:
        asking.note("loads are not narrowed by the moment asked about, but only by what was known")
    if not asking.viewer:
        yield from map(_row, loads.between(asking.books.log, asking.after, asking.known))


def _row(load: Load) -> Row:
    undo = load.undo
    return {
        "first": load.first,
        "last": load.last,
        "stored": load.stored,
        "by": load.provenance.by,
        "files": [structs.asdict(each) for each in load.provenance.files],
        "undone": bool(undo),
        "reason": undo.event.reason if undo else "",
        "undone_by": undo.by if undo else "",
        "approved_by": undo.event.approved_by if undo else "",
        "undone_at": undo.stored if undo else None,
        "undo": undo.seq if undo else None,
        "release": load.provenance.release,
        "upgrade": load.is_upgrade,
    }


def as_answer(books: Books, chosen: Sequence[Load], notes: tuple[str, ...] = ()) -> Answer:
    head = catalogue.head(books)
    columns = tuple(catalogue.named("loads").columns.split())
    return Answer(head.at, head.known_at, columns, list(map(_row, chosen)), notes)


def as_upgrade(books: Books, differences: Sequence[Difference]) -> Answer:
    head = catalogue.head(books)
    return Answer(head.at, head.known_at, Difference.__struct_fields__, list(map(_difference_row, differences)))


def _difference_row(difference: Difference) -> Row:
    """What applies from the beginning has no day."""
    since = None if difference.since == ORIGIN.date() else difference.since
    return structs.asdict(difference) | {"since": since}
