"""An input file as text: its encoding, its lines and how far it has been read."""

import codecs
import io
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from datetime import date, datetime
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Literal, Protocol, TypeAlias

from msgspec import Struct

from ledger.model.calendar import Product
from ledger.model.command import Command, booking_time
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN

Item: TypeAlias = tuple[Command | Refusal, str, int]  # a command, or why a line is none; its file; its line

UNLISTED = "products that are not listed were ignored"  # in a warning
MAX_LINE = 1 << 20  # characters
BLOCK = 1 << 20
START_BYTES = 1 << 16  # enough to tell a file's format
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# For each legacy encoding, the standard whose first level holds its everyday characters, and the end of that level.
EVERYDAY = {"big5hkscs": ("big5", b"\xc6\x7e"), "gb18030": ("gb2312", b"\xd7\xf9")}
MIN_SHARE, MIN_LEAD = 0.6, 0.25  # of everyday characters in a reading, and over the other reading
CHARSET = re.compile(rb"""<meta[^<>]{0,200}charset=["']?((?P<big5>big5)|(?P<gb>gb)|iso-8859-1|windows-1252)""", re.I)
CHINESE = re.compile(r"[\u4e00-\u9fff\u3000-\u303f\uff00-\uff5e]")  # with its punctuation and full-width forms


def place_in_time(item: Item) -> datetime:
    """Refusals have no time, so they come first."""
    command, _, _ = item
    return ORIGIN if isinstance(command, Refusal) else booking_time(command)


class Calendar(Protocol):
    """What a reader can ask the ledger."""

    def terms(self, series: str, day: date) -> Product: ...

    def trades_among(self, names: Sequence[str]) -> Collection[str]: ...

    def is_listed(self, series: str) -> bool: ...

    def expires(self, series: str, day: date) -> bool: ...

    def session_end(self, series: str, day: date) -> datetime: ...


def lists_product(calendar: Calendar, code: str) -> bool:
    """As futures or as options. The month and the strike that are asked about do not matter."""
    return calendar.is_listed(f"{code}-2000-01") or calendar.is_listed(f"{code}-2000-01-1-C")


class Reading(Struct, frozen=True):
    """What the user said about the files, and where to report what was ignored."""

    calendar: Callable[[], Calendar]
    warn: Callable[[str], None]
    encoding: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    columns: Mapping[str, str] = {}  # by a table's heading, the field that it means
    values: Mapping[str, object] = {}  # by field, its value in every row of a table that lacks it
    lexicon: Mapping[str, str] = {}  # the caller's own headings, as keys, with their fields; they outrank the usual

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}[self.decimal]


class Source:
    def __init__(self, name: str, reading: Reading, stack: ExitStack, path: Path | None = None) -> None:
        self.name = "standard input" if name == "-" else name
        self.reading = reading
        self._stack = stack
        try:
            self.path = path or (Path(name) if name != "-" and Path(name).is_file() else self._spooled(name))
            self.size = self.path.stat().st_size
            with self.path.open("rb") as file:
                self.start = file.read(START_BYTES)
        except (OSError, ValueError) as error:
            raise Refusal("unreadable", getattr(error, "strerror", None) or str(error), file=self.name) from None
        self._latest: IO[bytes] | None = None

    def temporary_path(self) -> Path:
        """Where to write a file that lasts as long as this source."""
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory())) / "input"

    def part(self, name: str, path: Path) -> "Source":
        """A file that was taken out of this one."""
        return Source(name, self.reading, self._stack, path)

    def _spooled(self, name: str) -> Path:
        """A pipe can be read only once, and telling its format takes more than one look."""
        path = self.temporary_path()
        with path.open("wb") as copy, nullcontext(sys.stdin.buffer) if name == "-" else Path(name).open("rb") as pipe:
            shutil.copyfileobj(pipe, copy)
        return path

    @property
    def done(self) -> int:
        if not self._latest:
            return 0
        return self.size if self._latest.closed else self._latest.tell()

    @cached_property
    def encoding(self) -> str:
        marked = next((name for mark, name in MARKS if self.start.startswith(mark)), None)
        if given := self.reading.encoding:
            try:
                "a".encode(given)
            except (LookupError, ValueError):
                raise Refusal("unknown", f"there is no encoding {given}", file=self.name) from None
        if known := marked or given or self._wide():
            self._require(known)
            return known
        return "utf-8" if self._first_fault("utf-8") is None else self._declared() or self._legacy()

    def _declared(self) -> str | None:
        """A web page names its encoding. It keeps the name when it is saved as UTF-8, so that is tried first."""
        found = CHARSET.search(self.start)
        name = found and ("big5hkscs" if found["big5"] else "gb18030" if found["gb"] else "cp1252")
        return name if name and self._first_fault(name) is None else None

    def _wide(self) -> str | None:
        """UTF-16 with no byte-order mark shows in the zero half of each ASCII character."""
        even = self.start[0::2].count(0)
        odd = self.start[1::2].count(0)
        if not self.start or max(even, odd) * 8 < len(self.start):
            return None
        return "utf-16-be" if even > odd else "utf-16-le"

    def _require(self, encoding: str) -> None:
        if line := self._first_fault(encoding):
            cause = f"this is not {encoding} text; name the encoding with --encoding"
            raise Refusal("unreadable", cause, file=self.name, line=line)

    def _first_fault(self, encoding: str, seen: set[str] | None = None) -> int | None:
        decoder, line = codecs.getincrementaldecoder(encoding)(), 1
        with self.path.open("rb") as file:
            try:
                for block in iter(partial(file.read, BLOCK), b""):
                    text = decoder.decode(block)
                    line += text.count("\n")
                    if seen is not None and len(seen) < 10_000:
                        seen.update(re.findall(r"[A-Za-z]?[^\x00-\x7f]+[A-Za-z]?", text))
                decoder.decode(b"", final=True)
            except UnicodeDecodeError as error:
                return line + error.object[: error.start].count(b"\n")
            except UnicodeError:
                return line
        return None

    def _legacy(self) -> str:
        """Nearly any bytes decode as GB18030, so a reading counts only if it gives everyday Chinese."""
        readings = {}
        for name in EVERYDAY:
            words: set[str] = set()
            if self._first_fault(name, words) is None:
                readings[name] = words
        shares = {name: _everyday_share(words, name) for name, words in readings.items()}
        best = max(shares, key=lambda name: shares[name], default="")
        rival = max((share for name, share in shares.items() if name != best), default=0)
        if best and shares[best] >= max(MIN_SHARE, rival + MIN_LEAD):
            self.reading.warn(f"{self.name}: read as {best}; if that is wrong, give --encoding")
            return best
        samples = " and ".join(f"as {name} ({min(words)[:12]})" for name, words in readings.items())
        cause = f"this is not UTF-8, and it can be read {samples}" if samples else "this is not UTF-8"
        hint = "name the encoding with --encoding, such as big5hkscs, gb18030 or cp1252"
        raise Refusal("unreadable", f"{cause}; {hint}", file=self.name, line=self._first_fault("utf-8") or 0)

    @cached_property
    def opening(self) -> str:
        """The first of the text, by which its format is told."""
        return self.start.decode(self.encoding, "ignore").lstrip("\ufeff")

    def opened(self) -> IO[bytes]:
        """The bytes, for a format that frames itself."""
        self._latest = self.path.open("rb")
        return self._latest

    def blocks(self) -> Iterator[str]:
        """The text, for a format whose lines can be of any length. Every line ends in a line feed."""
        with self.opened() as raw, io.TextIOWrapper(raw, self.encoding) as text:
            yield from iter(partial(text.read, BLOCK), "")

    def lines(self, *, watched: bool = True) -> Iterator[str]:
        """Lines with their endings. A byte-order mark starts a line, as it does where files were joined."""
        with self.path.open("rb") as raw, io.TextIOWrapper(raw, self.encoding, newline="") as text:
            if watched:
                self._latest = raw
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE + 1), ""), 1):
                if len(line) > MAX_LINE:
                    cause = f"a line is longer than {MAX_LINE:,} characters"
                    raise Refusal("unreadable", cause, file=self.name, line=number)
                if "\ufeff" in line:
                    yield from filter(None, line.split("\ufeff"))
                else:
                    yield line


def _is_everyday(character: str, encoding: str) -> bool:
    """GB18030 is used for traditional characters too."""
    if not CHINESE.match(character):
        return False
    standards = EVERYDAY.values() if encoding == "gb18030" else [EVERYDAY[encoding]]
    return any(b"" < character.encode(standard, "ignore") <= end for standard, end in standards)


def _everyday_share(words: set[str], encoding: str) -> float:
    everyday = total = 0
    for word in words:
        non_latin = re.sub(r"[A-Za-z]", "", word)
        total += len(non_latin)
        # One odd character against a Latin letter is an accent in a Western code page, not Chinese.
        is_accent = len(non_latin) == 1 and non_latin != word
        if not is_accent:
            everyday += sum(_is_everyday(character, encoding) for character in non_latin)
    return everyday / max(1, total)
