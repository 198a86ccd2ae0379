"""JSON as users write it: exact numbers, no key twice, and no deep nesting."""

import json
from decimal import Decimal
from typing import Any

from ledger.model.refusal import Refusal

MAX_NESTING = 8


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        names = [name for name, _ in pairs]
        repeated = next(name for name in found if names.count(name) > 1)
        raise Refusal("invalid", "it is given twice", repeated[:60])
    return found


# msgspec would keep the last of two equal keys in silence, so the standard parser reads users' JSON.
DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_unique)


def _depth(value: object) -> int:
    level = [value]
    depth = 0
    while containers := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        level = []
        for container in containers:
            level.extend(container.values() if isinstance(container, dict) else container)
    return depth


def _decoded(text: str) -> Any:
    """Nearly every line is an object and its line break, and then needs no search for spaces around it."""
    if text[:1] == "{":
        found, end = DECODER.raw_decode(text)
        if not text[end:].strip("\r\n"):
            return found
    return DECODER.decode(text)


def parse(text: str) -> Any:
    try:
        found = _decoded(text)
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


def objects_in(text: str) -> list[Any]:
    """One object, an array of them, or JSON Lines."""
    try:
        found = parse(text)
    except Refusal:
        return [parse(line) for line in text.split("\n") if line.strip()]
    return found if isinstance(found, list) else [found]
