"""An answer as a table for a terminal, CSV, JSON or a workbook. Users' text stays text in each."""

import csv
import io
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from msgspec import json

from ledger.model.times import spell
from ledger.reports.cells import exact, is_number, plain_text, readable
from ledger.views.asking import Answer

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


def as_json(answer: Answer) -> bytes:
    rows = [{name: exact(value) for name, value in row.items()} for row in answer.rows]
    notes = {"notes": answer.notes} if answer.notes else {}
    return json.encode({"at": exact(answer.at), "known_at": answer.known_at, "rows": rows} | notes) + b"\n"


def as_csv(answer: Answer) -> bytes:
    """Excel needs a byte-order mark to read Chinese; plain ASCII goes without, for scripts."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    writer.writerow(answer.columns)
    for row in answer.rows:
        cells = (row[name] for name in answer.columns)
        writer.writerow(_inert(cell) if isinstance(cell, str) else plain_text(cell) for cell in cells)
    written = text.getvalue()
    return written.encode("utf-8" if written.isascii() else "utf-8-sig")


def _inert(text: str) -> str:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    text = text.replace("\r", "\n")
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def _width(text: str) -> int:
    """A Chinese character takes two columns of a terminal."""
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)


def _padded(text: str, width: int, align_right: bool) -> str:
    gap = " " * (width - _width(text))
    return gap + text if align_right else text + gap


def table_lines(columns: Sequence[str], rows: Sequence[Mapping[str, object]]) -> Iterator[str]:
    cells = [[readable(row[name], name) for name in columns] for row in rows]
    widths = [max(_width(each) for each in column) for column in zip(columns, *cells, strict=True)]
    align_right = [any(is_number(row[name]) for row in rows) for name in columns]
    underlines = ["-" * width for width in widths]
    for texts in (columns, underlines, *cells):
        yield "  ".join(map(_padded, texts, widths, align_right)).rstrip()


def shown_columns(answer: Answer) -> list[str]:
    """For reading: a column that is empty in every row is left out, and so are those meant for programs."""
    if answer.rows:
        filled = [name for name in answer.columns if name in ALWAYS_SHOWN or any(row[name] for row in answer.rows)]
    else:
        filled = list(answer.columns)
    is_history = "what" in answer.columns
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


def as_table(answer: Answer) -> bytes:
    count = f"{len(answer.rows):,} row{'' if len(answer.rows) == 1 else 's'}"
    moment = f" at {spell(answer.at)} Hong Kong time" if answer.at else ""
    if "because" in answer.columns:
        lines = [line for row in answer.rows for line in explanation_lines(row)]
    else:
        lines = list(table_lines(shown_columns(answer), answer.rows))
    lines.append(f"{count}{moment}, as known at event {answer.known_at}")
    return "".join(f"{line}\n" for line in lines).encode()


def as_xlsx(answer: Answer) -> bytes:
    from ledger.reports.workbooks import as_workbook  # xlsxwriter is slow to import

    return as_workbook({"rows": answer})


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json, "xlsx": as_xlsx}
