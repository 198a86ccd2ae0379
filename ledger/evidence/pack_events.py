"""Which of the log's events go into a pack."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from ledger.evidence.pack_figures import REASSESSED, in_series
from ledger.evidence.pack_format import Scope
from ledger.model.closing.close import DayClosed, Sealed
from ledger.model.event import TOPICS, Event, Record
from ledger.model.times import DAY, NEVER
from ledger.store.backend import Row
from ledger.store.log import decoded
from ledger.views.asking import Asking
from projections import selections, touches
from projections.table import Question

PRICES = [topic for topic in TOPICS if topic.startswith("price.")]
DAYS = [topic for topic in TOPICS if topic.startswith((DayClosed.topic, REASSESSED))]


def _seals(asking: Asking, subject: str, first: date) -> list[Record[Event]]:
    """From the last before the range to the last of all: a later one can own to a late fact within it."""
    found: list[Record[Event]] = []
    for record in asking.books.log.backwards(f"seal/{subject}"):
        if record.seq <= asking.known:
            found.append(record)
            if record.event.day < first:
                break
    return found[::-1]


def standing_rows(asking: Asking, scope: Scope) -> list[Row]:
    log = asking.books.log
    own = _own_events(asking, scope)
    rows = log.rows(own)
    public = _public_events(asking, scope, [record.event for record in decoded(rows)])
    public.update(each.seq for each in asking.undos.records)
    return sorted(rows + log.rows(public - own))


def undone_rows(asking: Asking, scope: Scope) -> list[Row]:
    """The scope's undone events. The slip may have been the date, so the day on which it was made counts too."""
    log, undos = asking.books.log, asking.undos
    if scope.trades:
        streams = (log.whole_stream(f"trade/{trade}") for trade in scope.trades)
        return log.rows(each.seq for stream in streams for each in stream if undos.of(each.seq))
    rows = log.rows(selections.in_order(asking.db, selections.undone(list(scope.subjects), asking.known)))
    wanted = {
        record.seq
        for record in in_series(scope, decoded(rows))
        if (undo := undos.of(record.seq))
        and any(scope.first <= day <= scope.last for day in (record.event.day, undo.event.day))
    }
    return [row for row in rows if row[0] in wanted]


def _own_events(asking: Asking, scope: Scope) -> set[int]:
    """The subjects' seals, and their events that no opening seal covers."""
    db, known = asking.db, Question(NEVER, asking.known)
    seqs = set[int]()
    for trade in scope.trades:
        seqs.update(each.seq for each in asking.books.log.stream(f"trade/{trade}") if each.seq <= asking.known)
    for subject in scope.subjects:
        seals = _seals(asking, subject, scope.first)
        seqs.update(each.seq for each in seals)
        if seals and seals[0].event.day < scope.first:
            opening = seals[0]
            seqs.update(touches.events(db, subject, known, opening.event.day + DAY, scope.last))
            seqs.update(touches.events(db, subject, known, date.min, opening.event.day, after=opening.seq))
        else:
            seqs.update(touches.events(db, subject, known, date.min, scope.last))
    registrations = {seq - 1 for seq in touches.novations_among(db, seqs)}
    return seqs | registrations


def _public_events(asking: Asking, scope: Scope, own: Sequence[Event]) -> set[int]:
    """The closes, reassessments and prices that a reader needs beside the subjects' own events."""
    db, known = asking.db, Question(NEVER, asking.known)
    days = [each.day for each in own] if scope.trades else [scope.first, scope.last]
    first, last = min(days), max(days)
    public = set(touches.events(db, "day:", known, first, last, DAYS))
    for series in filter(scope.has_series, set(_series_in(own, scope))):
        public.update(touches.events(db, series, known, first, last, PRICES))
    used = asking.books.log.rows(seq for event in own for seq in event.basis)
    public.update(seq for seq, _, _, topic, _, _ in used if topic.startswith("price."))
    return public


def _series_in(events: Iterable[Event], scope: Scope) -> Iterator[str]:
    for event in events:
        yield from (move.series for move in event.moves)
        if isinstance(event, Sealed) and "/" in event.subject and event.day <= scope.last:
            yield from (series for series, _, _ in event.positions)
