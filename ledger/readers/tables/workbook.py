"""Excel workbooks. Every sheet that has a header is read."""

import zipfile
import zlib
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from ledger.model.refusal import Refusal
from ledger.readers.archives import excess
from ledger.readers.source import Source
from ledger.readers.tables.cells import Unread, is_blank, words
from ledger.readers.tables.dialects import FILL
from ledger.readers.tables.sheet import IsHeader, Rows, Sheet
from ledger.readers.tables.totals import is_label

if TYPE_CHECKING:
    from ledger.readers.tables.markup import Marks, Merge

Table: TypeAlias = list[list[Any]]

MAX_MERGED = 20_000_000  # cells
# One merged cell of these could be for each of its rows, or for all of them together.
NOT_SHARED = words("id execution_id quantity filled_quantity amount balance credit debit long short net")
NOT_SHARED |= words("buy_quantity sell_quantity position closing_balance opening_balance")
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def recognises(source: Source) -> bool:
    if source.start.startswith(OLD_EXCEL):
        cause = "this is an old or password-protected workbook; save it as .xlsx or CSV"
        raise Refusal("unreadable", cause, file=source.name)
    return source.start.startswith(b"PK\x03\x04")


def _marks(source: Source) -> dict[str, "Marks"]:
    """They are read first, because the library makes room for whatever a workbook claims to hold."""
    from ledger.readers.tables.markup import marks_by_sheet

    with zipfile.ZipFile(source.path) as archive:
        if size := excess(archive, source.size):
            cause = f"the workbook would unpack to {size:,} bytes, which is too large; save it as CSV"
            raise Refusal("unreadable", cause)
        if "xl/workbook.xml" not in archive.namelist():
            raise Refusal("unreadable", "this zip is not an .xlsx workbook")
        return marks_by_sheet(archive)


def _tables(source: Source) -> dict[str, tuple[Table, "Marks"]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        marks = _marks(source)
        with source.path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            if not marks.keys() >= set(names):
                raise Refusal("unreadable", "the workbook is damaged: a sheet is missing")
            return {
                name: (book.get_sheet_by_name(name).to_python(skip_empty_area=False), marks[name]) for name in names
            }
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
    for name, (table, marks) in _tables(source).items():
        _restyle(table, marks)
        sheet = Sheet(f"{source.name}, sheet {name}", partial(_rows, table), source.reading, "", is_header)
        if line := sheet.header_line():
            _require_read_header(sheet, table[line - 1], line)
            _spread_merged(sheet, table, line, marks.merges)
            if marks.hidden_rows:
                sheet.warn(f"hidden rows were read like the others; there are {marks.hidden_rows:,}")
            found.append(sheet)
        elif not all(map(is_blank, table)):
            source.reading.warn(f"{sheet.name} was ignored, because it has no known header")
    return found


def _rows(table: Table, watched: bool) -> Rows:
    return enumerate(table, 1)


def _restyle(table: Table, marks: "Marks") -> None:
    """The library gives an error, and a formula with no value, as an empty cell; or leaves it out, at the edge."""
    from ledger.readers.tables.markup import place_of

    for address, restyle in marks.restyled:
        row, column = place_of(address)
        if row >= 0:
            table.extend([] for _ in range(row + 1 - len(table)))
            cells = table[row]
            cells.extend([""] * (column + 1 - len(cells)))
            cells[column] = restyle(cells[column], address)


def _require_read_header(sheet: Sheet, header: list[Any], line: int) -> None:
    for cell in header:
        if isinstance(cell, Unread):
            raise Refusal("invalid", cell.cause, file=sheet.name, line=line)


def _spread_merged(sheet: Sheet, table: Table, header_line: int, merges: list["Merge"]) -> None:
    """A merged cell's value holds for each cell of its range. A row that has nothing of its own stays blank."""
    header = table[header_line - 1]
    names = [
        name or sheet.settings.heading(cell, FILL).name
        for name, cell in zip(sheet.names_in(header), header, strict=False)
    ]
    blank_rows = {row for row, cells in enumerate(table) if is_blank(cells)} if merges else set()
    budget = MAX_MERGED
    for merge in merges:
        (top, left), (bottom, right) = merge.first, merge.last
        if not header_line <= top < len(table) or left >= len(table[top]) or is_blank([table[top][left]]):
            continue
        rows = range(top, min(bottom + 1, len(table)))
        columns = [each for each in range(left, min(right + 1, len(names))) if not is_blank([header[each]])]
        budget -= len(rows) * max(1, len(columns))
        if budget < 0:
            raise Refusal("unreadable", "it has too many merged cells", file=sheet.name)
        value = table[top][left]
        if is_label(value):
            continue
        places = [(row, each) for row in rows if row not in blank_rows for each in columns if each < len(table[row])]
        unshared = Unread(f"cells {merge.name} are merged, so their value could be for each or for all; unmerge them")
        for row, column in places if len(places) > 1 else ():
            table[row][column] = unshared if names[column] in NOT_SHARED else value
