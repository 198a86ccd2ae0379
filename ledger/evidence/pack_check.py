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
from ledger.evidence.pack_figures import FIGURES, Contents, omissions
from ledger.evidence.pack_format import ANNEX, CALCULATION, EVENTS, MANIFEST, UNDONE, Manifest, Proved, ProvedRecords
from ledger.evidence.pack_undos import undo_faults
from ledger.evidence.verification import Check, Verdict, checked
from ledger.model.amounts import EXACT
from ledger.model.refusal import Refusal
from ledger.model.trades.registration import TradeNovated, TradeRegistered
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
        same = (signed.size, signed.root) == (manifest.known_at, manifest.root)
        fault = f"the pack's tree of {manifest.known_at} events is not the checkpoint's, of {signed.size}"
        checks.append(checked("checkpoint", [] if same else [fault], "the pack's tree is the checkpoint's"))
    return Verdict(manifest.known_at, tuple(checks))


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
    undone, undone_faults = _proved(archive, manifest, UNDONE) if UNDONE in manifest.files else ([], [])
    annexed, annex_faults = _proved(archive, manifest, ANNEX) if ANNEX in manifest.files else ([], [])
    faults += undone_faults + annex_faults
    in_tree = f"{len(proved) + len(undone) + len(annexed)} events are in the tree of {manifest.known_at} with root {manifest.root[:16]}"
    yield checked("proofs", faults, in_tree)
    if faults:
        return
    contents = Contents(manifest.scope, [record for _, record in proved])
    faults, unsealed = omissions(contents)
    faults += [*undo_faults(proved, undone), *_stream_faults(proved, undone, manifest)]
    yield checked("completeness", faults, _assurance(contents, unsealed))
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


def _assurance(contents: Contents, unsealed: int) -> str:
    """How far the seals reach. A reader who knows of a later close can see that the pack stops short of it."""
    if contents.scope.kind == "trade":
        return "a trade has no seal; its stream has no gap"
    day = contents.sealed_to()
    sealed = f"every event sealed up to the close of {day} is here" if day else "no close has sealed any of it"
    return sealed + (f"; {unsealed} later ones await a close, and rest on the signature" if unsealed else "")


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


def _stream_faults(proved: ProvedRecords, undone: ProvedRecords, manifest: Manifest) -> Iterator[str]:
    registered = {record.seq for _, record in proved if isinstance(record.event, TradeRegistered)}
    for _, record in proved:
        if isinstance(record.event, TradeNovated) and record.seq - 1 not in registered:
            yield f"the registration of trade {record.event.trade} is left out"
    scope = manifest.scope
    if scope.kind == "trade":
        versions = sorted(each.version for each, _ in (*proved, *undone) if each.stream == f"trade/{scope.name}")
        if not versions or versions != list(range(1, len(versions) + 1)):
            yield f"an event of trade {scope.name} is left out"
        return
    own = f"participant:{scope.name}" if scope.kind == "participant" else scope.name
    if own not in scope.subjects:
        yield f"{scope.name} is not among the pack's own subjects"
