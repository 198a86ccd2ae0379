"""Zip files. Each member is unpacked to a temporary file, and is then a source like any other."""

import lzma
import re
import shutil
import zipfile
import zlib

from ledger.model.refusal import Refusal
from ledger.model.wording import printable
from ledger.readers.source import Source

MAX_UNPACKED = 1 << 30  # bytes; a million trades in a workbook take about a third of that
MAX_RATIO = 400
ANY_RATIO = 16 << 20  # bytes that may unpack from a zip however small
MAX_MEMBERS = 256
MAX_NOTE = 1000  # bytes
MAX_NAME = 100  # characters of a member's name that are shown
STARTS = (b"PK\x03\x04", b"PK\x05\x06")  # the second has no members
WORKBOOK_PARTS = {"xl/workbook.xml", "[Content_Types].xml"}
FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError, OverflowError)
LEFT_BY_DESKTOP = re.compile(r"__MACOSX/.*|(.*/)?\.DS_Store")
CLOSED_DAY = re.compile(
    r"no[ _]trading|non-trading|not a (trading|business) day|no (data|file|record|report)|market (is |was )?closed"
    r"|休市|[沒没]有交易|非交易日",
    re.IGNORECASE,
)


def excess(archive: zipfile.ZipFile, packed: int) -> int:
    """The size to which a zip would unpack, if that is too large. No member yields more than it claims to hold."""
    size = sum(each.file_size for each in archive.infolist())
    return size if size > min(MAX_UNPACKED, ANY_RATIO + MAX_RATIO * packed) else 0


def unpacked(source: Source) -> list[Source]:
    """The files in a zip. Anything else, a workbook included, is its own only file."""
    if not _is_archive(source):
        return [source]
    try:
        with zipfile.ZipFile(source.path) as archive:
            members = [_copied(source, archive, each) for each in _entries(source, archive)]
    except FAULTS as error:
        raise _damaged(source, error) from None
    for member in members:
        if _is_archive(member):
            raise Refusal("unreadable", "a zip inside a zip is not read; unpack it first", file=member.name)
    if all(map(_is_note, members)):
        holds = "only a note that there was no trading" if members else "no files"
        source.reading.warn(f"{source.name} holds {holds}")
        return []
    return members


def _is_archive(source: Source) -> bool:
    if not source.start.startswith(STARTS):
        return False
    try:
        with zipfile.ZipFile(source.path) as archive:
            return WORKBOOK_PARTS.isdisjoint(archive.namelist())
    except FAULTS as error:
        raise _damaged(source, error) from None


def _damaged(source: Source, error: Exception) -> Refusal:
    return Refusal("unreadable", f"the zip or workbook is damaged or cut short: {error}", file=source.name)


def _entries(source: Source, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    names_of_files = (each for each in archive.infolist() if not each.filename.endswith("/"))
    entries = [each for each in names_of_files if not LEFT_BY_DESKTOP.fullmatch(each.filename)]
    if len(entries) > MAX_MEMBERS:
        cause = f"the zip holds {len(entries):,} files, and at most {MAX_MEMBERS} are read"
    elif size := excess(archive, source.size):
        cause = f"the zip would unpack to {size:,} bytes, which is too large"
    elif any(each.flag_bits & 1 for each in entries):
        cause = "the zip has a password"
    else:
        return entries
    raise Refusal("unreadable", f"{cause}; unpack it first", file=source.name)


def _copied(source: Source, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Source:
    """A member's name is only ever shown: it is never used as a path."""
    path = source.temporary_path()
    with archive.open(entry) as member, path.open("wb") as copy:
        shutil.copyfileobj(member, copy)
    shown = printable(entry.filename[-MAX_NAME:], "?")
    return source.part(f"{source.name}, {shown}", path)


def _is_note(member: Source) -> bool:
    """A note is a sentence or two. A comma or a brace in its first line could be that of a table or of JSON."""
    if member.size > MAX_NOTE or member.start.startswith(STARTS):
        return False
    first = member.opening.strip().partition("\n")[0]
    if re.search(r"[{\t;|=]|,\S", first):
        return False
    return bool(CLOSED_DAY.search(member.opening) or "no_trading" in member.name.rpartition(", ")[2].lower())
