"""Make a regulator's pack: the events that bear on a subject, each with its proof, under one signed manifest."""

import hashlib
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec import Struct, json, structs
from sqlite_utils import Database

from ledger.books.books import now
from ledger.evidence import signing
from ledger.evidence.pack_figures import REASSESSED, Contents, omissions
from ledger.evidence.pack_format import (
    ANNEX,
    CALCULATION,
    DATABASE,
    EVENTS,
    MANIFEST,
    REPORT,
    UNDONE,
    File,
    Manifest,
    Proved,
    Scope,
)
from ledger.evidence.pack_undos import undone_table
from ledger.model.closing.close import DayClosed, Sealed
from ledger.model.event import TOPICS, Event, Record
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, NEVER, ORIGIN
from ledger.reports import pages
from ledger.reports.cells import exact
from ledger.reports.formats import as_csv
from ledger.reports.output import replace_file
from ledger.store import merkle
from ledger.store.backend import Row
from ledger.store.log import decoded
from ledger.views.asking import Answer, Asking, read_day
from ledger.views.filters import only_value
from projections import accounts, touches, undone
from projections.table import Question

PRICES = [topic for topic in TOPICS if topic.startswith("price.")]
DAYS = [topic for topic in TOPICS if topic.startswith((DayClosed.topic, REASSESSED))]


class Annex(Struct, frozen=True):
    """What a pack carries beside its scope. It is signed and proved with the rest, and counts in no figure or seal."""

    events: Sequence[int]  # each goes into annex.jsonl with its proof, whether it stands or was undone
    # Given the manifest, which lists no files yet, and the signer's public key in hex. Returns files by plain name.
    files: Callable[[Manifest, str], Mapping[str, bytes]]


def _scope(asking: Asking, first: date, last: date) -> Scope:
    filters, question = asking.filters, asking.question
    chosen = [kind for kind in ("participant", "account", "series", "trade") if filters.get(kind)]
    if len(chosen) != 1:
        raise Refusal("invalid", "a pack is for one participant, account, series or trade")
    (kind,) = chosen
    name_given = only_value(filters, kind)
    if first > last:
        raise Refusal("invalid", f"the range ends on {last}, before it starts on {first}", "to")
    opened = tuple(row["account"] for row in accounts.rows(asking.db, structs.replace(question, at=NEVER)))
    if kind == "participant" and opened:
        subjects = (f"participant:{question.participant}", *opened)
        return Scope("participant", str(question.participant), subjects, first, last)
    if kind == "account" and opened:
        return Scope("account", opened[0], opened, first, last)
    if asking.viewer and kind in ("series", "trade"):
        raise Refusal("barred", f"this token sees only the accounts of {asking.viewer}", kind)
    known = Question(NEVER, asking.known)
    for name in question.series or ():
        if touches.events(asking.db, name, known):
            return Scope("series", name, (name,), first, last)
    trade = only_value(filters, "trade") or ""
    if trade.isprintable() and any(each.seq <= asking.known for each in asking.books.log.stream(f"trade/{trade}")):
        return Scope("trade", trade, (), first, last)
    raise Refusal("unknown", f"the ledger had no {kind} {name_given} at event {asking.known}", kind)


def _seals(asking: Asking, subject: str, first: date) -> list[Record[Event]]:
    """From the last before the range to the last of all: a later one can own to a late fact within it."""
    found: list[Record[Event]] = []
    for record in asking.books.log.backwards(f"seal/{subject}"):
        if record.seq <= asking.known:
            found.append(record)
            if record.event.day < first:
                break
    return found[::-1]


def _selected(asking: Asking, scope: Scope) -> list[Row]:
    log = asking.books.log
    own = _own_events(asking, scope)
    rows = log.rows(own)
    public = _public_events(asking, scope, [record.event for record in decoded(rows)])
    public.update(each.seq for each in asking.undos.records)
    return sorted(rows + log.rows(public - own))


def _undone(asking: Asking, scope: Scope) -> list[Row]:
    """The scope's undone events. The slip may have been the date, so the day on which it was made counts too."""
    log, undos = asking.books.log, asking.undos
    if scope.kind == "trade":
        return log.rows(each.seq for each in log.whole_stream(f"trade/{scope.name}") if undos.of(each.seq))
    rows = log.rows(undone.events(asking.db, scope.subjects, asking.known))
    return [
        row
        for row, record in zip(rows, decoded(rows), strict=True)
        if (undo := undos.of(record.seq))
        and any(scope.first <= day <= scope.last for day in (record.event.day, undo.event.day))
    ]


def _own_events(asking: Asking, scope: Scope) -> set[int]:
    """The subjects' seals, and their events that no opening seal covers."""
    db, known = asking.db, Question(NEVER, asking.known)
    seqs = set[int]()
    if scope.kind == "trade":
        seqs.update(each.seq for each in asking.books.log.stream(f"trade/{scope.name}") if each.seq <= asking.known)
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
    first, last = (own[0].day, own[-1].day) if scope.kind == "trade" else (scope.first, scope.last)
    public = set(touches.events(db, "day:", known, first, last, DAYS))
    for series in set(_series_in(own, scope)):
        public.update(touches.events(db, series, known, first, last, PRICES))
    used = asking.books.log.rows(seq for event in own for seq in event.basis)
    public.update(seq for seq, _, _, topic, _, _ in used if topic.startswith("price."))
    return public


def _series_in(events: Iterable[Event], scope: Scope) -> Iterator[str]:
    for event in events:
        yield from (move.series for move in event.moves)
        if isinstance(event, Sealed) and "/" in event.subject and event.day <= scope.last:
            yield from (series for series, _, _ in event.positions)


def reconstruct(
    asking: Asking,
    first: date | str | None,
    last: date | str | None,
    key: signing.PrivateKey,
    out: str,
    annex: Annex | None = None,
) -> int:
    first_day = read_day(first, "from") if first else ORIGIN.date()
    last_day = read_day(last, "to") if last else NEVER.date()
    scope = _scope(asking, first_day, last_day)
    signer, log = signing.private_key(key), asking.books.log
    rows = _selected(asking, scope)
    contents = Contents(scope, decoded(rows))
    faults, unsealed = omissions(contents)
    if faults:
        raise Refusal("damaged", f"{faults[0]}; run `clearledger verify`")
    tables = contents.tables(CALCULATION)
    undone_rows = _undone(asking, scope)
    if asking.undos:
        tables["undone"] = undone_table(asking.undos, decoded(undone_rows))
    root = log.root(asking.known)
    tree, figures = (asking.known, root.hex()), (contents.opening, contents.closing)
    manifest = Manifest(asking.books.house, scope, *tree, asking.clock, now(), *figures, {}, CALCULATION)
    with tempfile.TemporaryDirectory() as name, replace_file(out) as draft:
        folder = Path(name)
        _write_events(folder / EVENTS, asking, rows, root)
        if asking.undos:
            _write_events(folder / UNDONE, asking, undone_rows, root)
        for table, answer in tables.items():
            (folder / f"{table}.csv").write_bytes(as_csv(answer))
        _write_database(folder / DATABASE, tables)
        signer_hex = signer.public_key().public_bytes_raw().hex()
        annexed = annex.files(manifest, signer_hex) if annex else {}
        if annex:
            _write_events(folder / ANNEX, asking, log.rows(set(annex.events)), root)
        for file_name, content in annexed.items():
            (folder / file_name).write_bytes(content)
        report = pages.render(
            "ledger.evidence",
            "report.html",
            manifest=manifest,
            tables=tables,
            events=len(rows),
            unsealed=unsealed,
            sealed_to=contents.sealed_to(),
            key=signer_hex,
            annexed=list(annexed),
        )
        (folder / REPORT).write_text(report, "utf-8")
        _write_zip(draft, folder, manifest, signer)
    return asking.known


def _write_zip(path: Path, folder: Path, manifest: Manifest, signer: Ed25519PrivateKey) -> None:
    files = sorted(folder.iterdir())
    manifest = structs.replace(manifest, files={each.name: _described(each) for each in files})
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as pack:
        pack.writestr(MANIFEST, signing.sign("pack", manifest, signer))
        for each in files:
            pack.write(each, each.name)


def _write_events(path: Path, asking: Asking, rows: Sequence[Row], root: bytes) -> None:
    nodes = asking.books.log.nodes()
    leaves = merkle.leaf_hashes(row[:5] for row in rows)
    with path.open("wb") as file:
        for (seq, stream, version, topic, state, _), leaf in zip(rows, leaves, strict=True):
            proof = merkle.inclusion_proof(nodes, seq - 1, asking.known)
            if not merkle.is_included(leaf, seq - 1, asking.known, proof, root):
                raise Refusal("damaged", f"event {seq} does not match the tree; run `clearledger verify`")
            proved = Proved(seq, stream, version, topic, state.decode(), tuple(each.hex() for each in proof))
            file.write(json.encode(proved) + b"\n")


def _write_database(path: Path, tables: Mapping[str, Answer]) -> None:
    """Money is text, as in JSON, so that no cent is lost to floating point."""
    with closing(Database(path, execute_plugins=False)) as database:
        database.execute("PRAGMA synchronous = OFF")
        for name, answer in tables.items():
            table = database.create_table(name, {column: _column_type(answer, column) for column in answer.columns})
            table.insert_all({column: exact(value) for column, value in row.items()} for row in answer.rows)


def _column_type(answer: Answer, column: str) -> type:
    has_whole_numbers = any(type(row[column]) in (int, bool) for row in answer.rows[:100])
    return int if has_whole_numbers else str


def _described(path: Path) -> File:
    with path.open("rb") as file:
        return File(path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())
