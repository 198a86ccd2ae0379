"""Where the next page of an answer starts."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self, TypeAlias
from zlib import crc32

from msgspec import Meta, MsgspecError, Struct, convert, json, structs

from ledger.model.refusal import Refusal
from ledger.views.filters import REPEATABLE, Filters, read_day, read_span, read_time, values_of

Key: TypeAlias = tuple[Any, ...]
Count: TypeAlias = Annotated[int, Meta(ge=0, lt=1 << 40)]
KeyFields: TypeAlias = Mapping[str, object]  # the fields of a row that make its key, with their types

START = "start"  # stands for the first page
BY_SEQ: KeyFields = {"seq": Count}
BY_DAY: KeyFields = {"day": date}


class Cursor(Struct, frozen=True, array_like=True):
    """Several rows can share a key, such as those of one event. With no key at all, `skip` is a plain offset."""

    known_at: Count
    key: Key  # of the page's first row
    skip: Count  # the rows with that key which came before it
    question: int  # a checksum, so that it is not used with another

    def __str__(self) -> str:
        return urlsafe_b64encode(json.encode(self)).decode().rstrip("=")

    @classmethod
    def read(cls, text: str) -> Self:
        try:
            return json.decode(urlsafe_b64decode(f"{text}=="), type=cls)
        except (ValueError, MsgspecError, RecursionError):
            raise _unreadable() from None

    def typed(self, fields: KeyFields) -> Self:
        """With its key as the rows have it, since JSON has no dates."""
        try:
            key = tuple(convert(value, kind) for value, kind in zip(self.key, fields.values(), strict=True))
        except (ValueError, MsgspecError):
            raise _unreadable() from None
        return structs.replace(self, key=key)


def _unreadable() -> Refusal:
    return Refusal("invalid", "it is not a cursor that a page gave", "cursor")


def checksum(view: str, filters: Filters) -> int:
    """Of all that decides which rows there are and their order, however it was spelled."""
    at, day = filters.get("at"), filters.get("day")
    asked = [
        view,
        read_time(at, "at") if at else None,
        read_day(day, "day") if day else None,
        read_span(filters.get("first"), filters.get("last")),
        [values_of(filters, name) for name in REPEATABLE],
        [filters.get(name) or None for name in ("seq", "after", "sort", "descending")],
    ]
    return crc32(ascii(asked).encode())


def cursor_in(view: str, filters: Filters) -> Cursor | None:
    text = filters.get("cursor")
    if not text or text == START:
        return None
    cursor = Cursor.read(text)
    if cursor.question != checksum(view, filters):
        raise Refusal("invalid", "it is from another question; give the same view and filters on every page", "cursor")
    return cursor
