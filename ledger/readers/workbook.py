"""Excel workbooks. Every sheet that has a header is read."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from ledger.model.refusal import Refusal
from ledger.readers.source import Source
from ledger.readers.tables import IsHeader, Rows, Sheet, is_blank

MAX_UNPACKED = 1 << 30  # bytes; a million trades take about a third of that
MAX_RATIO = 400
MAX_CELLS = 20_000_000  # in the rectangle that a sheet's cells span, all of which the reader holds in memory
CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]{1,7})(\d{1,10})[\"'][^>]*(?<!/)>")
ERROR = re.compile(rb"<(?:\w+:)?c\s[^>]*?\bt=[\"']e[\"'][^>]*>")
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def recognises(source: Source) -> bool:
    if source.start.startswith(OLD_EXCEL):
        cause = "this is an old or password-protected workbook; save it as .xlsx or CSV"
        raise Refusal("unreadable", cause, file=source.name)
    return source.start.startswith(b"PK\x03\x04")


def _require_modest(source: Source) -> None:
    with zipfile.ZipFile(source.path) as archive:
        entries = archive.infolist()
        size = sum(each.file_size for each in entries)
        if size > MAX_UNPACKED or size > (16 << 20) + MAX_RATIO * source.size:
            cause = f"the workbook would unpack to {size:,} bytes, which is too large; save it as CSV"
            raise Refusal("unreadable", cause)
        if "xl/workbook.xml" not in archive.namelist():
            raise Refusal("unreadable", "this zip is not an .xlsx workbook")
        for entry in (each for each in entries if each.filename.endswith(".xml")):
            with archive.open(entry) as file:
                _require_sound_cells(iter(partial(file.read, 1 << 22), b""))


def _require_sound_cells(blocks: Iterator[bytes]) -> None:
    """The reader gives an error cell as an empty one, and makes room for every cell between the first and the last."""
    rows, columns, tail = 0, 0, b""
    for block in blocks:
        text, tail = tail + block, block[-200:]
        if error := ERROR.search(text):
            place = CELL.match(error[0])
            address = b"".join(place.groups()).decode() if place else ""
            raise Refusal("invalid", f"cell {address} holds an error, such as #N/A")
        if cells := CELL.findall(text):
            column_names = {letters.upper() for letters, _ in cells}
            columns = max(columns, *map(_column_number, column_names))
            rows = max(rows, *(int(digits) for _, digits in cells))
    if rows * columns > MAX_CELLS:
        raise Refusal("unreadable", f"a sheet spans {rows:,} rows and {columns:,} columns, which is too large")


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def _tables(source: Source) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        _require_modest(source)
        with source.path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except Refusal as refusal:
        raise refusal.place(source.name, 0) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        CalamineError,
        EOFError,
        RuntimeError,
        ValueError,
        OSError,
        OverflowError,
    ) as error:
        raise Refusal("unreadable", f"the workbook is damaged: {error}", file=source.name) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how the reader's compiled core gives up
            raise
        raise Refusal("unreadable", "the workbook is damaged", file=source.name) from None


def sheets(source: Source, is_header: IsHeader) -> list[Sheet]:
    found = []
    for name, table in _tables(source).items():
        sheet = Sheet(f"{source.name}, sheet {name}", partial(_rows, table), source.reading, "", is_header)
        if sheet.header_line():
            found.append(sheet)
        elif not all(map(is_blank, table)):
            source.reading.warn(f"{sheet.name} was ignored, because it has no known header")
    return found


def _rows(table: list[list[Any]], watched: bool) -> Rows:
    return enumerate(table, 1)
