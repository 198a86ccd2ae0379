"""JSON Lines: one command a line."""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ledger.model.refusal import Refusal
from ledger.readers.fields import Builder
from ledger.readers.notation import Notation
from ledger.readers.source import Item, Source

MAX_NESTING = 8


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        names = [name for name, _ in pairs]
        repeated = next(name for name in found if names.count(name) > 1)
        raise Refusal("invalid", "it is given twice", repeated[:60])
    return found


# msgspec would keep the last of two equal keys in silence, so the standard parser reads users' JSON.
_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_unique)


def _depth(value: object) -> int:
    level = [value]
    depth = 0
    while containers := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        level = []
        for container in containers:
            level.extend(container.values() if isinstance(container, dict) else container)
    return depth


def parse(text: str) -> Any:
    try:
        found = _DECODER.decode(text)
        too_deep = text.count("[") + text.count("{") > MAX_NESTING and _depth(found) > MAX_NESTING
    except RecursionError:
        too_deep = True
    except json.JSONDecodeError as error:
        raise Refusal("unreadable", f"this is not JSON: {error.msg} at column {error.colno}") from None
    except (ValueError, ArithmeticError):
        raise Refusal("unreadable", "a number is beyond the ledger's limits") from None
    if too_deep:
        raise Refusal("unreadable", f"the JSON is nested more than {MAX_NESTING} deep")
    return found


def recognises(opening: str) -> bool:
    text = opening.lstrip()
    is_array = text.startswith("[") and text[1:].lstrip().startswith(("{", "[", "]"))
    return text.startswith("{") or is_array


def read(source: Source) -> Iterator[Item]:
    if source.opening.lstrip().startswith("["):
        cause = "this is a JSON array; write one object a line, as `jq -c '.[]'` does"
        raise Refusal("unreadable", cause, file=source.name, line=1)
    build = Builder(Notation(source.reading.decimal_mark or ".", source.reading.date_order))
    for number, line in enumerate(source.lines(), 1):
        if line.strip(" \t\r\n\x1a"):
            try:
                given = parse(line)
                if not isinstance(given, dict):
                    raise Refusal("unreadable", "each line must be one JSON object")
                yield build(given), source.name, number
            except Refusal as refusal:
                yield refusal, source.name, number
