"""Check and normalise the fields of a command, whatever file they came from."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from difflib import get_close_matches
from functools import cache, partial
from typing import Any, TypeAlias

from msgspec import Struct, inspect, structs

from ledger.model.amounts import plain
from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.vocabulary import COMMANDS
from ledger.readers.notation import Notation, in_hong_kong, quoted, tidy

Convert: TypeAlias = Callable[[Any], Any]

MAX_LOTS = 10**7
MAX_NUMBER = 10**15
MAX_PLACES = 10
LENGTHS = {"id": 128, "name": 64, "account": 129, "code": 32, "text": 4000}
NEEDS_ID = frozenset({"trade", "transfer_position", "give_up", "average_trades"})
# These take effect from the start of a day that is given without a time.
TIMELESS = frozenset(
    {"admit", "open_account", "set", "define_product", "declare_holiday", "withdraw_holiday", "margin_rate"}
)
# A price with a day and no time is that day's closing price: after every session, and before any close.
BARE_DATES = dict.fromkeys(TIMELESS, time()) | {"price": time(18, 30)}
FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "是"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "0", "否"), False
)
SYNONYMS = {
    "o": "open",
    "c": "close",
    "開倉": "open",
    "开仓": "open",
    "平倉": "close",
    "平仓": "close",
    "canceled": "cancelled",
}
HKATS = re.compile(r"([A-Z][A-Z0-9]{2})([FGHJKMNQUVXZ])(\d)|([A-Z]{3})(\d+(?:\.\d+)?)([A-X])(\d)", re.ASCII)
HOURS = re.compile(r"(([01]\d|2[0-3]):[0-5]\d)-(([01]\d|2[0-3]):[0-5]\d)", re.ASCII)


class Field(Struct, frozen=True):
    name: str  # in a file
    attribute: str
    sort: str  # lots, amount, series, flag, choice, ...
    required: bool
    choices: tuple[str, ...] = ()


@cache
def fields_of(kind: str) -> dict[str, Field]:
    info = inspect.type_info(COMMANDS[kind])
    assert isinstance(info, inspect.StructType)
    found = (
        Field(each.encode_name, each.name, sort, each.required or (each.name == "id" and kind in NEEDS_ID), choices)
        for each in info.fields
        for sort, choices in [_sort(each.type)]
    )
    return {field.name: field for field in found}


def _sort(kind: inspect.Type) -> tuple[str, tuple[str, ...]]:
    match kind:
        case inspect.UnionType():
            return _sort(kind.types[0])
        case inspect.Metadata():
            return str((kind.extra_json_schema or {})["title"]), ()
        case inspect.LiteralType():
            return "choice", tuple(map(str, kind.values))
        case inspect.VarTupleType():
            return f"list of {_sort(kind.item_type)[0]}", ()
    return {inspect.BoolType: "flag", inspect.DateType: "date", inspect.DateTimeType: "time"}[type(kind)], ()


def command_type(value: object) -> str:
    kind = re.sub(r"[ -]", "_", tidy(str(value)).lower())
    if kind not in COMMANDS:
        hint = "; a second `price` for a day corrects the first" if "price" in kind and "corr" in kind else ""
        hint = hint or suggestion(kind, COMMANDS)
        raise Refusal("unknown", f"there is no command {quoted(value)}{hint}", "type")
    return kind


def suggestion(word: str, known: Mapping[str, object]) -> str:
    return "".join(f"; did you mean {each}?" for each in get_close_matches(word[:40], known, 1))


def converter(kind: str, field: Field, notation: Notation) -> Convert:
    if field.sort.startswith("list of "):
        item = converter(kind, structs.replace(field, sort=field.sort.removeprefix("list of ")), notation)
        return lambda value: tuple(map(item, _items(value)))
    if field.sort in ("lots", "count", "amount", "figure", "signed", "share"):
        return partial(_number, field.sort, notation)
    if field.sort in LENGTHS:
        return partial(_words, field.sort)
    others: dict[str, Convert] = {
        "time": partial(_moment, notation, BARE_DATES.get(kind)),
        "date": partial(_date, notation),
        "flag": _flag,
        "choice": partial(_choice, field.choices),
        "series": series_name,
        "hours": _hours,
        "clock": lambda value: _hours(f"{_text(value)}-00:00").partition("-")[0],
    }
    return others[field.sort]


def _items(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    text = _text(value).strip("[] ")
    separator = ";" if ";" in text else ", " if ", " in text else None if " " in text else ","
    return [each.strip().strip('"') for each in text.split(separator)]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise Refusal("invalid", f"expected text, not {quoted(value)}")
    return f"{_exact(value):f}"


def _exact(value: int | float | Decimal) -> Decimal:
    # Spreadsheets keep 15 digits; what lies beyond is the noise of binary fractions.
    number = Decimal(f"{value:.15g}" if isinstance(value, float) else value)
    if not number.is_finite() or (number and not -40 < number.adjusted() < 40):
        raise Refusal("invalid", f"{quoted(number)} is not a number within the ledger's limits")
    return plain(number)


def _words(sort: str, value: object) -> str:
    text = _text(value)
    text = _free_text(text) if sort == "text" else tidy(text)
    if len(text) > LENGTHS[sort]:
        raise Refusal("invalid", f"{quoted(text)} is longer than {LENGTHS[sort]} characters")
    if not text.isprintable() and any(
        unicodedata.category(each) in ("Cc", "Cs") for each in re.sub(r"[\t\r\n]", "", text)
    ):
        raise Refusal("invalid", f"{quoted(text)} has a control character")
    if sort == "text":
        return text
    parts = [part.strip() for part in text.split("/")]
    if sort != "id" and (len(parts) > (2 if sort == "account" else 1) or not all(parts)):
        wanted = "an account such as P or P/omnibus" if sort == "account" else f"a {sort}, which has no slash"
        raise Refusal("invalid", f"{quoted(text)} is not {wanted}")
    if not text:
        raise Refusal("invalid", "it is empty")
    return text.upper() if sort == "code" else "/".join(parts) if sort == "account" else text


def _free_text(text: str) -> str:
    """As it was typed, but the same whichever system saved its accents and line breaks."""
    return re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text.replace("\ufeff", ""))).strip()


def _number(sort: str, notation: Notation, value: object) -> int | Decimal:
    whole = sort in ("lots", "count")
    if isinstance(value, str):
        number = plain(notation.number(value, whole=whole))
    elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        number = _exact(value)
    else:
        raise Refusal("invalid", f"{quoted(value)} is not a number")
    limit = MAX_LOTS if whole else 1 if sort == "share" else MAX_NUMBER
    faults = (
        (whole and number != number.to_integral_value(), "is not a whole number"),
        (sort in ("lots", "amount") and number <= 0, "must be above zero"),
        (sort != "signed" and number < 0, "cannot be negative"),
        (abs(number) > limit, f"is above the limit of {limit:,}"),
        (len(f"{number:f}".partition(".")[2]) > MAX_PLACES, f"has more than {MAX_PLACES} decimal places"),
    )
    for found, fault in faults:
        if found:
            raise Refusal("invalid", f"{quoted(f'{number:f}')} {fault}")
    return int(number) if whole else number


def _moment(notation: Notation, bare_date: time | None, value: object) -> datetime:
    if isinstance(value, datetime) and 1900 < value.year < 8999:
        return in_hong_kong(value)
    return notation.moment(value.isoformat() if isinstance(value, date | time) else _text(value), bare_date)


def _date(notation: Notation, value: object) -> date:
    found = notation.day(value.isoformat() if isinstance(value, date) else _text(value))
    if not 1900 < found.year < 9000:
        raise Refusal("invalid", f"{found} is beyond the calendar")
    return found


def _flag(value: object) -> bool:
    found = FLAGS.get(tidy(str(value) if isinstance(value, bool) else _text(value)).lower())
    if found is None:
        raise Refusal("invalid", f"{quoted(value)} is neither true nor false")
    return found


def _choice(choices: tuple[str, ...], value: object) -> str:
    word = re.sub(r"[ -]", "_", tidy(_text(value)).lower())
    for choice in choices:
        if choice.lower() in (word, SYNONYMS.get(word)):
            return choice
    raise Refusal("invalid", f"{quoted(value)} is not one of {', '.join(choices)}")


def _hours(value: object) -> str:
    text = re.sub(r"(?<!\d)(\d:)", r"0\1", re.sub(r" ?- ?", "-", tidy(_text(value).replace(",", " ")).lower()))
    if text != "none" and not all(HOURS.fullmatch(each) for each in text.split(" ")):
        raise Refusal("invalid", f"{quoted(value)} is not in the form 09:15, or 09:15-12:00 13:00-16:30")
    return text


def series_name(value: object) -> str:
    """A HKATS code is kept as it is until the command's time can say which decade it means."""
    text = tidy(_text(value)).upper()
    return text if HKATS.fullmatch(text) else parse_series(text[:60]).name()


def from_hkats(code: str, today: date) -> str:
    """HSIK4 is the future of May 2024, and HSI17600E4 its call. The year is the nearest from last year on."""
    found = HKATS.fullmatch(code)
    if not found:
        return code
    year = today.year - 1 + (int(found[3] or found[7]) - today.year + 1) % 10
    if found[1]:
        return f"{found[1]}-{year}-{'FGHJKMNQUVXZ'.index(found[2]) + 1:02}"
    put, month = divmod(ord(found[6]) - ord("A"), 12)
    return parse_series(f"{found[4]}-{year}-{month + 1:02}-{found[5]}-{'CP'[put]}").name()


def finished(kind: str, values: dict[str, Any]) -> Command:
    """A command from checked values, by attribute."""
    for field in fields_of(kind).values():
        if field.required and field.attribute not in values:
            raise Refusal("missing", f"{kind} needs `{field.name}`", field.name)
    for field in fields_of(kind).values():
        if field.sort == "series" and field.attribute in values:
            values[field.attribute] = from_hkats(values[field.attribute], values["at"].date())
    return COMMANDS[kind](**values)


class Remembered(dict[object, Any]):
    """A converter that does each distinct cell once: a million trades have few accounts, series and prices."""

    def __init__(self, convert: Convert) -> None:
        self.convert = convert

    def __missing__(self, cell: object) -> Any:
        if len(self) > 20_000:
            self.clear()
        self[cell] = found = self.convert(cell)
        return found


class Builder:
    """Commands from objects whose keys are field names: a JSON line, or a mapping given to the API."""

    def __init__(self, notation: Notation | None = None) -> None:
        self._notation = notation or Notation(decimal=".")
        self._converters: dict[tuple[str, str], Remembered] = {}

    def __call__(self, given: Mapping[str, object]) -> Command:
        if "type" not in given:
            raise Refusal("missing", "a command needs a `type`", "type")
        kind, values = command_type(given["type"]), {}
        fields = fields_of(kind)
        for name, value in given.items():
            if name == "type":
                continue
            if name not in fields:
                raise Refusal("unknown", f"{kind} has no such field{suggestion(str(name), fields)}", quoted(name)[1:-1])
            if value is not None and value != "":
                known = self._converters.get((kind, name))
                if known is None:
                    known = self._converters[kind, name] = Remembered(converter(kind, fields[name], self._notation))
                try:
                    values[fields[name].attribute] = known[value] if type(value) is str else known.convert(value)
                except Refusal as refusal:
                    refusal.field = name
                    raise
        return finished(kind, values)
