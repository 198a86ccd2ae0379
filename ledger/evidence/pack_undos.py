"""What a pack shows of undos: every one of them, and those of its scope's events that they took back."""

from collections.abc import Iterator, Sequence

from ledger.evidence.pack_format import ProvedRecords
from ledger.model.event import Event, Record, describe
from ledger.model.undo import UNDO_STREAM, LoadUndone, Undos
from ledger.views.asking import Answer

COLUMNS = ("undo", "undone_at", "undone_by", "reason", "seq", "at", "stored", "by", "command", "what")


def undone_table(undos: Undos, undone: Sequence[Record[Event]]) -> Answer:
    """A row for each undone event. An undo that touched nothing in the scope has one row, which says so."""
    rows = []
    for undo in undos.records:
        why = {"undo": undo.seq, "undone_at": undo.stored, "undone_by": undo.by, "reason": undo.event.reason}
        taken = [_told(each) for each in undone if undos.of(each.seq) is undo]
        nothing: dict[str, object] = {"what": f"Events {undo.event.which}, none of which is in this pack's scope"}
        rows += [dict.fromkeys(COLUMNS) | why | each for each in taken or [nothing]]
    return Answer(None, 0, COLUMNS, rows)


def _told(record: Record[Event]) -> dict[str, object]:
    booking = {"seq": record.seq, "stored": record.stored, "by": record.by, "command": record.command}
    return booking | {"at": record.event.at, "what": describe(record.event)}


def undo_faults(standing: ProvedRecords, undone: ProvedRecords) -> Iterator[str]:
    """Each event must be in the file that the pack's undos give it."""
    undos = Undos(record for _, record in standing)
    versions = [place.version for place, _ in standing if place.stream == UNDO_STREAM]
    if versions != list(range(1, len(versions) + 1)):
        yield "an undo is left out"
    for _, record in standing:
        if not (undos.stands(record.seq) or isinstance(record.event, LoadUndone)):
            yield f"event {record.seq} was undone, and is shown as if it stood"
    for _, record in undone:
        if undos.stands(record.seq):
            yield f"event {record.seq} is shown as undone, and no undo here took it back"
