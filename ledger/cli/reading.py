"""The flags that say how to read a user's files."""

import argparse
from collections.abc import Sequence
from typing import Any

from ledger.cli.verbs import Options, flag


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not in the form NAME=VALUE")
    return name.strip(), value.strip()


def _heading_and_field(text: str) -> tuple[str, str]:
    """A heading can have an equals sign of its own, and a field cannot."""
    heading, equals, field = text.rpartition("=")
    if not (heading.strip() and equals and field.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not in the form HEADING=FIELD")
    return heading.strip(), field.strip()


ENCODING = flag("--encoding", "the files' encoding, where it cannot be detected: big5hkscs, gb18030, cp1252, ...")
DATE_ORDER = flag(
    "--date-order", "how to read 03/05/2024, where nothing in the file settles it", choices=["dmy", "mdy", "ymd"]
)
DECIMAL = flag("--decimal", "the decimal mark, where nothing in the file settles it", choices=["point", "comma"])
COLUMN = flag(
    "--column",
    "the field that a table's heading means, or `ignore`; it can be repeated",
    metavar="HEADING=FIELD",
    action="append",
    type=_heading_and_field,
)
SET = flag(
    "--set",
    "a field that a table lacks, for all its rows; it can be repeated",
    metavar="FIELD=VALUE",
    action="append",
    type=_pair,
)
READING = (ENCODING, DATE_ORDER, DECIMAL, COLUMN, SET)


def _once_each(options: Options, name: str, pairs: Sequence[tuple[str, str]] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for key, value in pairs or ():
        if found.setdefault(key, value) != value:
            options.wrong(f"{name} gives {key} twice, as {found[key]} and as {value}")
    return found


def reading_in(options: Options) -> dict[str, Any]:
    """The flags in READING, as the Python API takes them."""
    return {
        "encoding": options.encoding,
        "date_order": options.date_order,
        "decimal": options.decimal,
        "columns": _once_each(options, "--column", options.column),
        "values": _once_each(options, "--set", options.set),
    }
