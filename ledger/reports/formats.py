"""An answer as a table for a terminal, CSV, JSON or a workbook. Users' text stays text in each.

Each format is given in chunks, and holds only a few rows at a time.
"""

import csv
import io
import unicodedata
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from itertools import chain, count, islice
from math import inf
from tempfile import SpooledTemporaryFile, TemporaryFile
from typing import IO, Any, TypeAlias

from msgspec import json

from ledger.model.times import spell
from ledger.readers.spilling import blocks
from ledger.reports.cells import exact, is_number, plain_text, readable
from ledger.views.asking import Answer
from ledger.views.listing import Listing
from projections.table import Row

Rows: TypeAlias = Answer | Listing

ROWS_A_CHUNK = 256
CHUNK_BYTES = 1 << 16
PATIENCE = 1 << 20  # bytes of CSV that are held back from a reader who is waiting
SIZING_ROWS = 2000  # of a table
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
ALWAYS_SHOWN = frozenset(
    {
        "long",
        "short",
        "net",
        "amount",
        "outstanding",
        "breached",
        "guarantor",
        "recorded",
        "replayed",
        "explained",
        "held",
        "required",
        "theirs",
        "ledger",
    }
)
FOR_PROGRAMS = frozenset({"day", "stream", "version", "topic", "event"})


def json_chunks(answer: Rows, **more: object) -> Iterator[bytes]:
    """`more` are members that follow the rows."""
    yield json.encode({"at": exact(answer.at), "known_at": answer.known_at, "rows": []})[:-2]
    for number, block in enumerate(blocks(answer, ROWS_A_CHUNK)):
        rows = json.encode([{name: exact(value) for name, value in row.items()} for row in block])[1:-1]
        yield b"," + rows if number else rows
    members = ({"notes": answer.notes} if answer.notes else {}) | more
    yield b"]," + json.encode(members)[1:] + b"\n" if members else b"]}\n"


def as_json(answer: Answer, **more: object) -> bytes:
    return b"".join(json_chunks(answer, **more))


def csv_chunks(answer: Rows, patience: float = inf, *, mark_in_doubt: bool = False) -> Iterator[bytes]:
    """Excel needs a byte-order mark to read Chinese; plain ASCII goes without, for scripts.

    The mark comes first, so ASCII is held back in a temporary file until that is settled, or for `patience` bytes.
    """
    chunks = _unmarked_csv(answer)
    with SpooledTemporaryFile(CHUNK_BYTES) as held:
        for chunk in chunks:
            held.write(chunk)
            if not chunk.isascii() or held.tell() > patience:
                if mark_in_doubt or not chunk.isascii():
                    yield BOM_UTF8
                break
        yield from _from_start(held)
    yield from chunks


def _unmarked_csv(answer: Rows) -> Iterator[bytes]:
    yield _csv_lines([answer.columns])
    columns, spelling = answer.columns, CSV_CELLS.get
    for block in blocks(answer, ROWS_A_CHUNK):
        yield _csv_lines([[spelling(type(row[name]), _csv_cell)(row[name]) for name in columns] for row in block])


def _csv_lines(rows: Sequence[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_MINIMAL).writerows(rows)
    return text.getvalue().encode()


def as_csv(answer: Answer) -> bytes:
    content = b"".join(_unmarked_csv(answer))
    return content if content.isascii() else BOM_UTF8 + content


def _inert(text: str) -> str:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    text = text.replace("\r", "\n")
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def _csv_cell(value: object) -> str:
    return _inert(value) if isinstance(value, str) else plain_text(value)


# What `_csv_cell` gives for the commonest types, with no need to ask what the value is.
CSV_CELLS: dict[type, Callable[[Any], str]] = {
    str: _inert,
    int: str,
    date: date.isoformat,
    datetime: datetime.isoformat,
}


def _from_start(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, CHUNK_BYTES), b"")


def _width(text: str) -> int:
    """A Chinese character takes two columns of a terminal."""
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)


def _padded(text: str, width: int, align_right: bool) -> str:
    gap = " " * (width - _width(text))
    return gap + text if align_right else text + gap


def _table_lines(answer: Rows, rows: Iterator[Row]) -> Iterator[str]:
    """The first rows size the columns. If more follow, no column is left out for being empty."""
    first = list(islice(rows, SIZING_ROWS + 1))
    columns = _columns_for_reading(answer.columns, first if len(first) <= SIZING_ROWS else [])

    def cells(row: Row) -> list[str]:
        return [readable(row[name], name) for name in columns]

    first_cells = list(map(cells, first))
    widths = [max(_width(each) for each in column) for column in zip(columns, *first_cells, strict=True)]
    align_right = [any(is_number(row[name]) for row in first) for name in columns]
    underlines = ["-" * width for width in widths]
    for texts in chain([columns, underlines], first_cells, map(cells, rows)):
        yield "  ".join(map(_padded, texts, widths, align_right)).rstrip()


def shown_columns(answer: Answer) -> list[str]:
    return _columns_for_reading(answer.columns, answer.rows)


def _columns_for_reading(columns: Sequence[str], rows: Sequence[Row]) -> list[str]:
    """A column that is empty in every row is left out, and so are those meant for programs."""
    filled = [name for name in columns if not rows or name in ALWAYS_SHOWN or any(row[name] for row in rows)]
    is_history = "what" in columns
    return [name for name in filled if name not in FOR_PROGRAMS] if is_history else filled


def explanation_lines(row: Mapping[str, Any]) -> Iterator[str]:
    """A paragraph that can be pasted into a reply."""
    subject = row["kind"].replace("_", " ").capitalize() + (f" in {row['series']}" if row["series"] else "")
    unit = "net" if row["kind"] == "position" else row["asset"]
    yield readable(f"{subject} for {row['account']} on {row['day']}: {unit} {readable(row['amount'])}")
    yield f"  Working: {readable(row['formula'])} = {row['amount']:f}"
    if row.get("missing"):
        yield f"  Missing: {readable(row['missing'])}"
    yield f"  Rule: {row['rule']}"
    yield from (f"  {readable(sentence)}" for sentence in row["because"])
    commands = readable(", ".join(row["commands"][:20])) or "none; a deadline passed"
    yield f"  Commands: {commands}\n"


def _item_texts(field: str, value: object) -> list[str]:
    if isinstance(value, dict):
        return [readable({key: each}, field) for key, each in value.items()]
    if isinstance(value, list):
        return [readable(each, field) for each in value]
    return [readable(value, field)]


def turned(answer: Answer) -> Answer:
    """One wide row as a row for each of its fields, and for each item of a field that has several."""
    rows = []
    for name, value in answer.rows[0].items():
        first, *others = _item_texts(name, value) or [""]
        rows.append({"field": name, "value": first})
        rows += [{"field": "", "value": text} for text in others]
    return Answer(answer.at, answer.known_at, ("field", "value"), rows, answer.notes)


def table_chunks(answer: Rows) -> Iterator[bytes]:
    counter = count()
    rows = (row for row, _ in zip(answer, counter, strict=False))
    is_explanation = "because" in answer.columns
    lines = chain.from_iterable(map(explanation_lines, rows)) if is_explanation else _table_lines(answer, rows)
    for block in blocks(lines, ROWS_A_CHUNK):
        yield "".join(f"{line}\n" for line in block).encode()
    total = next(counter)
    moment = f" at {spell(answer.at)} Hong Kong time" if answer.at else ""
    yield f"{total:,} row{'' if total == 1 else 's'}{moment}, as known at event {answer.known_at}\n".encode()


def as_table(answer: Answer) -> bytes:
    return b"".join(table_chunks(answer))


def xlsx_chunks(answer: Rows, most: int | None = None) -> Iterator[bytes]:
    from ledger.reports.workbooks import write_long_sheet  # xlsxwriter is slow to import

    with TemporaryFile() as file:
        write_long_sheet(file, answer.columns, answer, most)
        yield from _from_start(file)


FORMATS: dict[str, Callable[[Rows], Iterator[bytes]]] = {
    "table": table_chunks,
    "csv": csv_chunks,
    "json": json_chunks,
    "xlsx": xlsx_chunks,
}
