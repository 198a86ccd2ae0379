"""How one value is spelled, for programs and for people."""

import re
from datetime import date, datetime
from decimal import Decimal

from msgspec import json

from ledger.model.times import spell
from ledger.model.wording import printable

UNGROUPED = frozenset(
    {"seq", "price", "marked_at", "corrects", "part", "version", "close", "first", "last", "undo", "undone"}
)
HEADINGS = {"covered_by_others": "Covered by other assets", "covers_others": "Covers other assets"}
COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z]|`clearledger ")
FLAG_OR_NAME = re.compile(r"(?<![\w-])--([a-z][a-z-]*)|`(?:clearledger )?([^`]+)`")


def exact(value: object) -> object:
    """A value as JSON has it: money as a decimal string, times in ISO 8601 with an offset."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else value


def plain_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, (list, tuple)):
        return " ".join(map(plain_text, value))
    if isinstance(value, dict):
        return json.encode(value).decode()
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(exact(value))


def heading(column: str) -> str:
    """For HTML only. Other formats keep the column's name, which scripts rely on."""
    return HEADINGS.get(column, column.replace("_", " ").capitalize())


def readable(value: object, column: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal | int) and column not in UNGROUPED:
        return f"{value:,f}" if isinstance(value, Decimal) else f"{value:,}"
    if isinstance(value, datetime):
        return spell(value) if value.year > 1900 else ""
    if column == "files" and isinstance(value, list):
        value = ", ".join(" ".join(each.values()) if isinstance(each, dict) else each for each in value)
    return printable(plain_text(value), " ")


def is_number(value: object) -> bool:
    return isinstance(value, Decimal | int) and not isinstance(value, bool)


def for_pages(message: str) -> str:
    """A message for a reader who has no command line.

    Messages give the cause first, and advice after a semicolon or a full stop. Advice about the command line is left
    out, and a name that remains is put in quotation marks.
    """
    cause, *advice = re.split(r"(?=; |\. [A-Z])", message)
    kept = cause + "".join(each for each in advice if not COMMAND_LINE.search(each))
    return FLAG_OR_NAME.sub(lambda found: f"“{found[1] or found[2]}”", kept)
