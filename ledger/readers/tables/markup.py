"""What a workbook's XML says that the library which reads its values does not pass on."""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple, TypeAlias
from xml.etree import ElementTree

from ledger.model.refusal import Refusal
from ledger.readers.tables.cells import Padded, Percent, Unread

Place: TypeAlias = tuple[int, int]  # a row and a column, from 0
Restyle: TypeAlias = Callable[[Any, str], Any]  # a cell's value and address, to what is read in its place

MAX_CELLS = 20_000_000  # in the rectangle that a sheet's cells span, all of which the library holds in memory
BLOCK = 1 << 22
MAX_PART = 64 << 20  # bytes of a part that is parsed whole
_P = rb"(?:\w+:)?"  # some programs give every tag a prefix
_OPENS = rb"<" + _P + rb"c(?=[\s>])"
CELL = re.compile(rb"<" + _P + rb"c\s[^>]*?\br=[\"']([A-Za-z]{1,7})(\d{1,10})[\"'][^>]*(?<!/)>")
ADDRESS = re.compile(rb"\br=[\"']([A-Za-z]{1,7}\d{1,10})[\"']")
ERROR = re.compile(_OPENS + rb"([^>]*?\bt=[\"']e[\"'][^>]*)(?<!/)>")
HAS_FORMULA = re.compile(rb"[<:]f[\s>/]")
FORMULA = re.compile(
    _OPENS + rb"([^>]*)(?<!/)>\s*<" + _P + rb"f\b[^>]*?(?:/>|>[^<]*</" + _P + rb"f>)\s*"
    rb"(?:<" + _P + rb"v\s*/>|<" + _P + rb"v>(0?)</" + _P + rb"v>)?\s*</" + _P + rb"c>"
)
MERGED = re.compile(rb"mergeCell\s[^>]*?ref=[\"']([A-Z]{1,3}\d{1,7}):([A-Z]{1,3}\d{1,7})[\"']")
HIDDEN = re.compile(rb"<" + _P + rb"row\s[^>]*?\bhidden=[\"'](?:1|true)")
PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}  # built in, so a workbook does not list them
LITERAL = r'"[^"]*"|\\.'


class Merge(NamedTuple):
    name: str
    first: Place
    last: Place


class Marks:
    """One worksheet's cells that are not what their values suggest."""

    def __init__(self) -> None:
        self.restyled: list[tuple[str, Restyle]] = []  # by address
        self.merges: list[Merge] = []
        self.hidden_rows = 0


def place_of(address: str) -> Place:
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]) - 1, _column_number(letters) - 1


def _column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def marks_by_sheet(archive: zipfile.ZipFile) -> dict[str, Marks]:
    book = _parsed(archive, "xl/workbook.xml")
    targets = {each.get("Id"): each.get("Target", "") for each in _parsed(archive, "xl/_rels/workbook.xml.rels")}
    # A program that cannot compute formulas stores 0 for each, and asks for them to be computed on opening.
    distrusts_zero = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    styles = _styles(archive)
    parts = {name.lower(): name for name in archive.namelist()}
    found = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        target = targets.get(link, "")
        path = posixpath.normpath(posixpath.join("/" if target.startswith("xl/") else "/xl", target))
        if part := parts.get(path.lstrip("/").lower()):
            with archive.open(part) as file:
                found[sheet.get("name", "")] = _marks(file, styles, distrusts_zero=distrusts_zero)
    return found


def _parsed(archive: zipfile.ZipFile, name: str) -> ElementTree.Element:
    if name not in archive.namelist():
        return ElementTree.Element("absent")
    if archive.getinfo(name).file_size > MAX_PART:
        raise Refusal("unreadable", f"the workbook's {name} is too large; save it as CSV")
    try:
        return ElementTree.fromstring(archive.read(name))
    except (ElementTree.ParseError, LookupError) as error:
        raise Refusal("unreadable", f"the workbook is damaged: {error}") from None


def _styles(archive: zipfile.ZipFile) -> dict[bytes, Restyle]:
    """The styles that change what a cell means, by their numbers."""
    root = _parsed(archive, "xl/styles.xml")
    listed = {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    formats = PERCENT_FORMATS | listed
    struck = {str(number) for number, font in enumerate(root.iterfind("{*}fonts/{*}font")) if _is_struck(font)}
    styles: dict[bytes, Restyle] = {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        picture = formats.get(style.get("numFmtId", ""), "").partition(";")[0]
        bare = re.sub(LITERAL, "", picture)
        if style.get("fontId") in struck:
            styles[b"%d" % number] = _struck
        elif "%" in bare:
            styles[b"%d" % number] = _percent
        elif re.fullmatch(r"0[-0]*0", bare):
            styles[b"%d" % number] = partial(_padded, picture)
    return styles


def _is_struck(font: ElementTree.Element) -> bool:
    return any(each.get("val") not in ("0", "false") for each in font.iterfind("{*}strike"))


def _whole_rows(file: IO[bytes]) -> Iterator[bytes]:
    """The XML in blocks that do not split a cell."""
    rest = b""
    for block in iter(partial(file.read, BLOCK), b""):
        text = rest + block
        end = text.rfind(b"row>") + len(b"row>")
        if end < len(b"row>"):
            end = max(text.rfind(b"<"), len(text) - BLOCK, 0)
        yield text[:end]
        rest = text[end:]
    yield rest


def _marks(file: IO[bytes], styles: dict[bytes, Restyle], *, distrusts_zero: bool) -> Marks:
    marks = Marks()
    styled = re.compile(_OPENS + rb"([^>]*?\bs=[\"'](" + b"|".join(styles) + rb")[\"'][^>]*)(?<!/)>")
    rows = columns = 0
    for text in _whole_rows(file):
        if cells := CELL.findall(text):
            columns = max(columns, *(_column_number(letters.decode()) for letters in {each for each, _ in cells}))
            rows = max(rows, *(int(digits) for _, digits in cells))
        if rows * columns > MAX_CELLS:
            raise Refusal("unreadable", f"a sheet spans {rows:,} rows and {columns:,} columns, which is too large")
        found = [(tag, styles[style]) for tag, style in styled.findall(text)] if styles else []
        if b'"e"' in text or b"'e'" in text:
            found += [(tag, _error) for tag in ERROR.findall(text)]
        if HAS_FORMULA.search(text):
            found += [(tag, _uncomputed) for tag in _without_values(text, distrusts_zero=distrusts_zero)]
        marks.restyled += [(_address(tag), restyle) for tag, restyle in found]
        for first, last in (map(bytes.decode, each) for each in MERGED.findall(text)):
            marks.merges.append(Merge(f"{first}:{last}", place_of(first), place_of(last)))
        marks.hidden_rows += len(HIDDEN.findall(text)) if b"hidden=" in text else 0
    return marks


def _without_values(text: bytes, *, distrusts_zero: bool) -> Iterator[bytes]:
    for tag, zero in FORMULA.findall(text):
        is_empty_text = not zero and re.search(rb"\bt=[\"']str[\"']", tag)  # computed, as by =IF(A1, 1, "")
        if distrusts_zero if zero else not is_empty_text:
            yield tag


def _address(tag: bytes) -> str:
    if found := ADDRESS.search(tag):
        return found[1].decode()
    cause = "a cell with a formula, an error or a special format has no address; open the workbook and save it again"
    raise Refusal("unreadable", cause)


def _error(value: Any, address: str) -> Unread:
    return Unread(f"cell {address} holds an error, such as #N/A")


def _uncomputed(value: Any, address: str) -> Unread:
    return Unread(
        f"cell {address} has a formula that was never computed; open the workbook in a spreadsheet and save it"
    )


def _struck(value: Any, address: str) -> Any:
    cause = f"cell {address} is struck through, so the row may not stand; remove the row, or the line through it"
    return value if value == "" else Unread(cause)


def _percent(value: Any, address: str) -> Any:
    return Percent(value) if type(value) in (int, float) else value


def _padded(picture: str, value: Any, address: str) -> Any:
    """1001 as the format 000000 or "T"00000 shows it."""
    if type(value) not in (int, float) or not 0 <= value < 1e15 or value % 1:
        return value
    pieces = re.findall(rf"{LITERAL}|.", picture)
    digits = list(f"{value:.0f}".zfill(pieces.count("0")))
    overflow = len(digits) - pieces.count("0")
    digits[: overflow + 1] = ["".join(digits[: overflow + 1])]  # the first place takes what does not fit
    padded = Padded(value)
    padded.shown = "".join(digits.pop(0) if piece == "0" else piece.strip('"\\') for piece in pieces)
    return padded
