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
        raise Refusal(
            "unreadable", "this is an old or password-protected workbook; save it as .xlsx or CSV", file=source.name
        )
    return source.start.startswith(b"PK\x03\x04")


def _require_modest(source: Source) -> None:
    with zipfile.ZipFile(source.path) as archive:
        entries = archive.infolist()
        size = sum(each.file_size for each in entries)
        if size > MAX_UNPACKED or size > (16 << 20) + MAX_RATIO * source.size:
            raise Refusal(
                "unreadable", f"the workbook would unpack to {size:,} bytes, which is too large; save it as CSV"
            )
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
            raise Refusal(
                "invalid", f"cell {(place[1] + place[2]).decode() if place else ''} holds an error, such as #N/A"
            )
        if cells := CELL.findall(text):
            letters = max({each[0].upper() for each in cells}, key=lambda each: (len(each), each))
            columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))))
            rows = max(rows, *(int(each[1]) for each in cells))
    if rows * columns > MAX_CELLS:
        raise Refusal("unreadable", f"a sheet spans {rows:,} rows and {columns:,} columns, which is too large")


def sheets(source: Source, is_header: IsHeader) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        _require_modest(source)
        with source.path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            tables = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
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
    found = []
    for name, table in tables.items():
        sheet = Sheet(f"{source.name}, sheet {name}", partial(_rows, table), source.reading, "", is_header)
        if sheet.header_line():
            found.append(sheet)
        elif not all(map(is_blank, table)):
            source.reading.warn(f"{sheet.name} was passed over, as it has no header that is known")
    return found


def _rows(table: list[list[Any]], watched: bool) -> Rows:
    return enumerate(table, 1)
