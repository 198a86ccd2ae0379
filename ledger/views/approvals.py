"""Requests for a second operator: those that wait, and what became of the others."""

from collections.abc import Iterator

from msgspec import structs

from ledger.model.aggregate import by_stream, folded
from ledger.model.oversight.approvals import REQUESTS, Request, RequestMade
from ledger.model.refusal import Refusal
from ledger.views.asking import Asking
from ledger.views.loads import OF_EVENTS
from projections import touches
from projections.table import Row


def rows(asking: Asking) -> Iterator[Row]:
    """A request can tell of anyone, so a participant sees none."""
    for name in OF_EVENTS:
        if asking.filters.get(name):
            raise Refusal("invalid", "approvals has no such filter", name)
    if not asking.viewer:
        requests = sorted((*_standing(asking), *_approved_undos(asking)), key=lambda each: each.seq)
        wanted = asking.values("status")
        yield from (structs.asdict(each) for each in requests if not wanted or each.status in wanted)


def _standing(asking: Asking) -> Iterator[Request]:
    streams = by_stream(asking.books.log.get(touches.events(asking.db, REQUESTS, asking.point)))
    return filter(None, (folded(Request, records) for records in streams))


def _approved_undos(asking: Asking) -> Iterator[Request]:
    """An undo takes back its own request with the rest, so it is the undo's event that tells of the approval."""
    for undo in (each for each in asking.undos.records if each.event.request):
        stream = asking.books.log.whole_stream(f"{Request.family}/{undo.event.request}")
        made = [each for each in stream if each.seq < undo.seq and isinstance(each.event, RequestMade)]
        if request := folded(Request, made[-1:]):
            approval = {"decided_by": undo.event.approved_by, "decided": undo.stored, "note": undo.note}
            yield structs.replace(request, status="approved", **approval)
