"""The commands described for people and programs: a template for each, and their JSON Schema."""

import csv
import io
from typing import Any

from msgspec import json

from ledger.model.vocabulary import COMMANDS, AnyCommand
from ledger.readers.fields import NEEDS_ID, Field, command_type, fields_of

LEADING = ("id", "at")
TRAILING = ("reported_at", "by", "note")
COMMON = (*LEADING, *TRAILING)
LOSSES = tuple(f"loss{number}" for number in range(1, 17))  # the columns of a risk array
BY_NAME = {
    "seller": "B",
    "to": "B",
    "party": "B",
    "id": "T1",
    "asset": "HKD",
    "product": "HSI",
    "price": "17175",
    "trade": "T1",
    "transfer": "X1",
    "dispute": "Q1",
    "request": "R1",
}
BY_KIND = {
    "opening_position": {"long": "1"},
    "opening_balance": {"amount": "1000"},
    "open_dispute": {"id": "Q1", "without": "T1"},
    "request_undo": {"to": "1000", "note": "example"},
    "decline": {"note": "example"},
    "decide_dispute": {"note": "example"},
    "adjust_contracts": {"at": "2024-04-24T08:00", "product": "TCH", "to": "TCA", "ratio": "0.95"},
}
BY_SORT = {
    "time": "2024-04-24T10:00",
    "date": "2024-04-24",
    "series": "HSI-2024-05",
    "account": "A",
    "name": "A",
    "lots": "1",
    "count": "1",
    "share": "0.1",
    "amount": "1000",
    "figure": "1000",
    "signed": "0.5",
    "list of lots": "1 2",
    "list of id": "T1 T2",
    "list of signed": " ".join("0" * len(LOSSES)),
}


def ordered_fields(kind: str) -> list[Field]:
    fields = fields_of(kind)
    return [
        *(fields[name] for name in LEADING),
        *(each for each in fields.values() if each.name not in COMMON),
        *(fields[name] for name in TRAILING),
    ]


def _example(field: Field) -> str:
    return BY_NAME.get(field.name) or BY_SORT.get(field.sort) or next(iter(field.choices), "example")


def template(kind: str, form: str) -> bytes:
    """Every field, with an example value in those that are required."""
    kind = command_type(kind)
    example = {"type": kind} | {each.name: _example(each) if each.required else "" for each in ordered_fields(kind)}
    example |= BY_KIND.get(kind, {})
    if form == "jsonl":
        return json.encode({name: value or None for name, value in example.items()}) + b"\n"
    cells: dict[str, str] = {}
    for name, value in example.items():
        cells |= zip(LOSSES, value.split(), strict=True) if name == "losses" else {name: value}
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows((cells, cells.values()))
    return text.getvalue().encode()


def schema() -> dict[str, Any]:
    """The exact form, as `export` writes it. `load` also takes numbers for decimals, and times with no offset."""
    found = json.schema(AnyCommand)
    for kind in sorted(NEEDS_ID):
        found["$defs"][COMMANDS[kind].__name__]["required"].append("id")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A clearledger command"} | found
