"""Make a regulator's pack: the events that bear on a scope, each with its proof, under one signed manifest."""

import hashlib
import tempfile
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from importlib import resources
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec import Struct, json, structs
from sqlite_utils import Database

from ledger.books.books import now
from ledger.evidence import checkpoints, signing
from ledger.evidence.pack_completeness import assurance, omissions
from ledger.evidence.pack_events import standing_rows, undone_rows
from ledger.evidence.pack_figures import Contents
from ledger.evidence.pack_format import (
    ANNEX,
    CALCULATION,
    DATABASE,
    EVENTS,
    MANIFEST,
    NOTE,
    REPORT,
    UNDONE,
    File,
    Manifest,
    Proved,
)
from ledger.evidence.pack_scope import scope_of
from ledger.evidence.pack_undos import undone_table
from ledger.model.refusal import Refusal
from ledger.reports import pages
from ledger.reports.cells import exact
from ledger.reports.formats import as_csv
from ledger.reports.output import replace_file
from ledger.store import merkle
from ledger.store.backend import Row
from ledger.store.log import decoded
from ledger.views.asking import Answer, Asking

FORMAT_NOTE = resources.files("ledger.evidence") / "templates" / "format.md"


class Annex(Struct, frozen=True):
    """What a pack carries beside its scope. It is signed and proved with the rest, and counts in no figure or seal."""

    events: Sequence[int]  # each goes into annex.jsonl with its proof, whether it stands or was undone
    # Given the manifest, which lists no files yet, and the signer's public key in hex. Returns files by plain name.
    files: Callable[[Manifest, str], Mapping[str, bytes]]


def reconstruct(
    asking: Asking, key: signing.PrivateKey, out: str, *, since: str | None = None, annex: Annex | None = None
) -> int:
    """The asking's filters are the scope. `since` is a checkpoint that the pack's tree is proved to extend."""
    scope, log = scope_of(asking), asking.books.log
    signer = signing.private_key(key)
    extension = _proof_from(since, asking) if since else None
    rows = standing_rows(asking, scope)
    contents = Contents(scope, decoded(rows))
    faults, unsealed = omissions(contents)
    if faults:
        raise Refusal("damaged", f"{faults[0]}; run `clearledger verify`")
    tables, proved = contents.tables(CALCULATION), {EVENTS: rows}
    if asking.undos:
        proved[UNDONE] = undone_rows(asking, scope)
        tables["undone"] = undone_table(asking.undos, decoded(proved[UNDONE]))
    if annex:
        proved[ANNEX] = log.rows(annex.events)
    root = log.root(asking.known)
    tree, figures = (asking.known, root.hex()), (contents.opening, contents.closing)
    manifest = Manifest(asking.books.house, scope, *tree, asking.clock, now(), *figures, {}, CALCULATION, extension)
    annexed = annex.files(manifest, signing.public_half(signer)) if annex else {}
    report = pages.render(
        "ledger.evidence",
        REPORT,
        manifest=manifest,
        tables=tables,
        events=len(rows),
        assurance=assurance(contents, unsealed),
        key=signing.public_half(signer),
        annexed=list(annexed),
    )
    with tempfile.TemporaryDirectory() as temporary, replace_file(out) as draft:
        folder = Path(temporary)
        for name, content in {**annexed, REPORT: report.encode(), NOTE: FORMAT_NOTE.read_bytes()}.items():
            (folder / name).write_bytes(content)
        for name, some in proved.items():
            _write_events(folder / name, asking, some, root)
        for name, answer in tables.items():
            (folder / f"{name}.csv").write_bytes(as_csv(answer))
        _write_database(folder / DATABASE, tables)
        _write_zip(draft, folder, manifest, signer)
    return asking.known


def _proof_from(checkpoint: str, asking: Asking) -> checkpoints.Consistency:
    old = checkpoints.read_own(asking.books, checkpoint)
    if old.size > asking.known:
        cause = f"it is at event {old.size}, so a pack as known at event {asking.known} cannot extend it"
        raise Refusal("invalid", cause, file=checkpoint)
    return checkpoints.consistency(asking.books.log, old, asking.known)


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
