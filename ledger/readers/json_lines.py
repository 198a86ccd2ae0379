"""JSON Lines, with one command a line; and a JSON array of commands."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.readers.fields import Builder, command_type, fields_of
from ledger.readers.notation import Notation
from ledger.readers.source import MAX_LINE, Item, Source
from ledger.readers.strict_json import MAX_NESTING, parse
from ledger.readers.tables.settings import Settings, contradiction
from ledger.readers.units import required_zone

SPACE = re.compile(r"[ \t\n\x1a\ufeff]*")


def recognises(opening: str) -> bool:
    text = opening.lstrip()
    is_array = text.startswith("[") and text[1:].lstrip().startswith(("{", "[", "]"))
    return text.startswith("{") or is_array


def read(source: Source) -> Iterator[Item]:
    build = _Completer(source)
    is_array = source.opening.lstrip().startswith("[")
    for number, text in _Array(source).elements() if is_array else enumerate(source.lines(), 1):
        if text.strip(" \t\r\n\x1a"):
            try:
                given = parse(text)
                if not isinstance(given, dict):
                    raise Refusal("unreadable", f"each {'element' if is_array else 'line'} must be one JSON object")
                yield build(given), source.name, number
            except Refusal as refusal:
                yield refusal, source.name, number
    build.warn_of_unused()


class _Completer:
    """Builds commands, with what --set gives for the fields that they lack."""

    def __init__(self, source: Source) -> None:
        self._source, reading = source, source.reading
        self._values = Settings(reading, source.name).values
        notation = Notation(reading.decimal_mark or ".", reading.date_order)
        if zone := self._values.pop("timezone", None):
            try:
                notation = notation.in_zone(required_zone(str(zone)))
            except Refusal as refusal:
                raise refusal.place(source.name, 0) from None
        self._build = Builder(notation)
        self._unused = dict.fromkeys(self._values)

    def __call__(self, given: dict[str, Any]) -> Command:
        if not self._values:
            return self._build(given)
        own = {name: value for name, value in given.items() if value not in (None, "")}
        kind = own.get("type") or self._values.get("type")
        fields = fields_of(command_type(kind)) if kind else {}
        values = {name: value for name, value in self._values.items() if name == "type" or name in fields}
        for name in values:
            self._unused.pop(name, None)
        complete = given | values | own
        command = self._build(complete)
        for name in values.keys() & own.keys():
            if name == "type":
                agrees = command_type(values[name]) == command_type(kind)
            else:
                agrees = self._build(complete | {name: values[name]}) == command
            if not agrees:
                raise contradiction(name, own[name], values[name])
        return command

    def warn_of_unused(self) -> None:
        warn, file = self._source.reading.warn, self._source.name
        for name in self._unused:
            warn(f"{file}: --set {name} was not used, because no command here has such a field")
        if self._source.reading.columns:
            warn(f"{file}: --column was not used here, because JSON has no headings")


class _Array:
    """Cuts an array into its elements. Only a few million characters of it are held at a time."""

    _FINDER = json.JSONDecoder(parse_float=str, parse_int=str)  # it only finds where an element ends

    def __init__(self, source: Source) -> None:
        self._name, self._blocks = source.name, source.blocks()
        self._text, self._place, self._line = "", 0, 1

    def elements(self) -> Iterator[tuple[int, str]]:
        """Each with the line on which it starts. Arrays may follow each other, as where files were joined."""
        while self._next():
            self._expect("[")
            while self._next() != "]":
                yield self._line, self._element()
                if self._next() != "]":
                    self._expect(",")
            self._expect("]")

    def _next(self) -> str:
        """The next character that is not a space, with room after it for the longest element."""
        while True:
            while len(self._text) - self._place <= MAX_LINE and (block := next(self._blocks, "")):
                self._text, self._place = self._text[self._place :] + block, 0
            space = SPACE.match(self._text, self._place)
            if not space or not space[0]:
                return self._text[self._place : self._place + 1]
            self._move_to(space.end())

    def _move_to(self, place: int) -> None:
        self._line += self._text.count("\n", self._place, place)
        self._place = place

    def _expect(self, mark: str) -> None:
        if self._next() != mark:
            raise self._fault(f"this is not a complete JSON array: {mark!r} was expected")
        self._place += 1

    def _element(self) -> str:
        start = self._place
        try:
            _, end = self._FINDER.raw_decode(self._text, start)
        except RecursionError:
            raise self._fault(f"the JSON is nested more than {MAX_NESTING} deep") from None
        except json.JSONDecodeError as error:
            self._move_to(error.pos)
            limit = f"; an element can have up to {MAX_LINE:,} characters" if len(self._text) - start > MAX_LINE else ""
            raise self._fault(f"this is not JSON: {error.msg}{limit}") from None
        self._move_to(end)
        return self._text[start:end]

    def _fault(self, cause: str) -> Refusal:
        return Refusal("unreadable", cause, file=self._name, line=self._line)
