"""Verify a pack with nothing but the signer's public key."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Iterator
from decimal import localcontext
from functools import partial

from msgspec import DecodeError, json, structs

from ledger.books.books import storage
from ledger.evidence import checkpoints, signing
from ledger.evidence.pack_completeness import assurance, has_its_subjects, omissions, stream_faults
from ledger.evidence.pack_figures import FIGURES, Contents
from ledger.evidence.pack_format import ANNEX, CALCULATION, EVENTS, MANIFEST, UNDONE, Manifest, Proved, ProvedRecords
from ledger.evidence.pack_undos import undo_faults
from ledger.evidence.verification import Check, Verdict, checked
from ledger.model.amounts import EXACT
from ledger.model.refusal import Refusal
from ledger.model.undo import Undos, told
from ledger.reports.formats import as_csv
from ledger.store import mapper, merkle

MAX_FILES = 64
MAX_UNPACKED = 8 << 30
MAX_RATIO = 200
MAX_LINE = 64 << 20
BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OverflowError)


def verify_pack(
    pack: signing.Location, public_key: signing.Locations, checkpoint: signing.Location | None = None
) -> Verdict:
    """Check a pack's signature, files and proofs, its completeness, and its figures. It needs no ledger."""
    name = os.fspath(pack)
    trusted = signing.public_key(public_key)
    try:
        with storage(name), localcontext(EXACT), zipfile.ZipFile(name) as archive:
            _require_modest(archive, name)
            manifest, signer = signing.opened(archive.read(MANIFEST), "pack", Manifest, trusted, name)
            _require_known_calculation(manifest, name)
            checks = [Check("signature", True, f"signed by key {signer[:16]}"), *_checks(archive, manifest)]
    except BROKEN_ZIP as error:
        raise Refusal("unreadable", f"this zip is damaged: {error}", file=name) from None
    if checkpoint:
        signed, _ = checkpoints.read(os.fspath(checkpoint), public_key)
        checks.append(_against_checkpoint(manifest, signed.size, signed.root))
    return Verdict(manifest.known_at, tuple(checks))


def _against_checkpoint(manifest: Manifest, size: int, root: str) -> Check:
    known, since = manifest.known_at, manifest.since
    proof = since.proof if since and (since.old_size, since.new_size) == (size, known) else ()
    path = [bytes.fromhex(each) for each in proof]
    if merkle.is_consistent(size, bytes.fromhex(root), known, bytes.fromhex(manifest.root), path):
        how = "is the checkpoint's" if size == known else f"of {known} events extends the checkpoint's, of {size}"
        return Check("checkpoint", True, f"the pack's tree {how}")
    if proof or size == known:
        cause = "they are not of one log, or the proof was altered"
    else:
        cause = "no proof joins them; ask for a new pack, made with `reconstruct --since` and this checkpoint"
    return Check("checkpoint", False, f"the pack's tree has {known} events and the checkpoint's {size}: {cause}")


def _require_modest(archive: zipfile.ZipFile, name: str) -> None:
    """From the zip's directory alone, before anything is unpacked. No entry is read beyond its stated size."""
    entries = archive.infolist()
    sizes = {each.filename: each.file_size for each in entries}
    if len(entries) > MAX_FILES or len(sizes) < len(entries):
        raise Refusal("unreadable", f"a pack has at most {MAX_FILES} files, each named once", file=name)
    oversized = any(each.file_size > (1 << 20) + MAX_RATIO * each.compress_size for each in entries)
    if oversized or sum(sizes.values()) > MAX_UNPACKED or sizes.get(MANIFEST, 0) > signing.MAX_STATEMENT:
        raise Refusal("unreadable", f"it is too large: it would unpack to {sum(sizes.values()):,} bytes", file=name)
    deflated = all(each.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in entries)
    if MANIFEST not in sizes or not deflated:
        raise Refusal("unreadable", f"this is not a pack, which is a deflated zip with a {MANIFEST}", file=name)


def _require_known_calculation(manifest: Manifest, name: str) -> None:
    if not 1 <= manifest.calculation <= CALCULATION:
        cause = f"its figures are by calculation {manifest.calculation}, which this version lacks; upgrade clearledger"
        raise Refusal("unreadable", cause, file=name)


def _checks(archive: zipfile.ZipFile, manifest: Manifest) -> Iterator[Check]:
    """Each is worth making only if those before it passed."""
    files = checked("files", list(_file_faults(archive, manifest)), f"all {len(manifest.files)} match the manifest")
    yield files
    if not files.passed:
        return
    proved, faults = _proved(archive, manifest, EVENTS)
    undone, undone_faults = _proved(archive, manifest, UNDONE)
    annexed, annex_faults = _proved(archive, manifest, ANNEX)
    faults += undone_faults + annex_faults
    count = len(proved) + len(undone) + len(annexed)
    yield checked(
        "proofs", faults, f"{count} events are in the tree of {manifest.known_at} with root {manifest.root[:16]}"
    )
    if faults:
        return
    scope = manifest.scope
    contents = Contents(scope, [record for _, record in proved])
    faults, unsealed = omissions(contents)
    faults += [*undo_faults(proved, undone), *stream_faults(scope, proved, undone)]
    if not has_its_subjects(scope):
        faults.append(f"the pack's subjects are not those of {scope.what() or 'any scope'}")
    yield checked("completeness", faults, f"for {scope.what()}, {scope.when()}: {assurance(contents, unsealed)}")
    faults = _figure_faults(archive, manifest, contents)
    yield checked("figures", faults, "opening, daily and closing figures follow from the events")
    yield from (Check("undo", True, told(each)) for each in Undos(contents.records).records)


def _figure_faults(archive: zipfile.ZipFile, manifest: Manifest, contents: Contents) -> list[str]:
    tables = contents.tables(manifest.calculation)
    faults = []
    if (contents.opening, contents.closing) != (manifest.opening, manifest.closing):
        faults.append("the opening or closing figures in the manifest do not follow from the events")
    for name in FIGURES:
        if archive.read(f"{name}.csv") != as_csv(tables[name]):
            faults.append(f"{name}.csv does not follow from the events")
    return faults


def _file_faults(archive: zipfile.ZipFile, manifest: Manifest) -> Iterator[str]:
    sizes = {each.filename: each.file_size for each in archive.infolist() if each.filename != MANIFEST}
    for name in sorted({*sizes, *manifest.files, EVENTS, *(f"{each}.csv" for each in FIGURES)}):
        if name not in sizes:
            yield f"{name} is missing"
        elif name not in manifest.files:
            yield f"{name} is not in the manifest"
        elif _digest(archive, name, manifest.files[name].size) != manifest.files[name].sha256:
            yield f"{name} was altered"


def _digest(archive: zipfile.ZipFile, name: str, stated_size: int) -> str:
    """A file of another size than the manifest states is not unpacked."""
    digest = hashlib.sha256()
    with archive.open(name) as file:
        if archive.getinfo(name).file_size == stated_size:
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def _proved(archive: zipfile.ZipFile, manifest: Manifest, name: str) -> tuple[ProvedRecords, list[str]]:
    found: ProvedRecords = []
    if name not in manifest.files:
        return found, []
    last = 0
    decoder = json.Decoder(Proved)
    with archive.open(name) as file:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE), b""), 1):
            try:
                each = decoder.decode(line)
                state = each.state.encode()
                path = [bytes.fromhex(step) for step in each.proof]
            except (DecodeError, ValueError, RecursionError) as error:
                return found, [f"{name}, line {number}: {error}"]
            (leaf,) = merkle.leaf_hashes([(each.seq, each.stream, each.version, each.topic, state)])
            if each.seq <= last:
                return found, [f"event {each.seq} is repeated or out of order"]
            included = merkle.is_included(leaf, each.seq - 1, manifest.known_at, path, bytes.fromhex(manifest.root))
            if not included or "\n" in each.stream + each.topic:
                return found, [f"event {each.seq} is not in the tree: it or its proof was altered"]
            place = structs.replace(each, state="", proof=())  # without its bulk
            found.append((place, mapper.decode(each.topic, state, each.seq)))
            last = each.seq
    return found, []
