"""Check and normalise the fields of a command, whatever file they came from."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from difflib import get_close_matches
from functools import cache, partial
from sys import intern
from typing import Any, TypeAlias

from msgspec import Struct, inspect, structs

from ledger.model.command import Command, Written, type_of, written
from ledger.model.refusal import Refusal
from ledger.model.remembering import Remembered, remembered_by_name
from ledger.model.series import PATTERN, parse_series
from ledger.model.vocabulary import COMMANDS
from ledger.model.wording import can_be_name
from ledger.readers import quantities, strict_json
from ledger.readers.months import LETTERS, in_ledgers_spelling
from ledger.readers.notation import Notation, in_hong_kong, quoted, tidy
from ledger.readers.quantities import MAX_NUMBER, Numbers, exact
from ledger.readers.units import CODES

Convert: TypeAlias = Callable[[Any], Any]

COMMAND_LIST = "list of command"
LENGTHS = {"id": 128, "name": 64, "account": 129, "code": 32, "text": 4000}
NEEDS_ID = frozenset({"trade", "fill", "transfer_position", "give_up", "average_trades", "open_dispute"})
# These take effect from the start of a day that is given without a time.
TIMELESS = frozenset(
    {
        "admit",
        "open_account",
        "set",
        "define_product",
        "declare_holiday",
        "withdraw_holiday",
        "margin_rate",
        "opening_position",
        "opening_balance",
    }
)
# A price or a risk array with a day and no time is for that day's close: after every session, and before any close.
BARE_DATES = dict.fromkeys(TIMELESS, time()) | dict.fromkeys(("price", "risk_array"), time(18, 30))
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
HKATS = re.compile(
    rf"(?P<future>[A-Z][A-Z0-9]{{2}})(?P<future_month>[{LETTERS}])(?P<future_year>\d)"
    # A class such as A50 has digits of its own, so it is told from a strike only if that has its decimal places.
    r"|(?P<option>[A-Z]{3}|[A-Z][A-Z0-9]{2}(?=\d+\.))(?P<strike>\d+(?:\.\d+)?)(?P<option_month>[A-X])(?P<option_year>\d)"
    r"(?:W(?P<day>\d\d?))?",
    re.ASCII,
)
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
    fields = {}
    for each in info.fields:
        sort, choices = _sort(each.type)
        required = each.required or (each.name == "id" and kind in NEEDS_ID)
        fields[each.encode_name] = Field(each.encode_name, each.name, sort, required, choices)
    return fields


def _sort(kind: inspect.Type) -> tuple[str, tuple[str, ...]]:
    match kind:
        case inspect.UnionType():
            return _sort(kind.types[0])
        case inspect.Metadata():
            return str((kind.extra_json_schema or {})["title"]), ()
        case inspect.LiteralType():
            return "choice", tuple(map(str, kind.values))
        case inspect.VarTupleType():
            item_sort, _ = _sort(kind.item_type)
            return f"list of {item_sort}", ()
    return {inspect.BoolType: "flag", inspect.DateType: "date", inspect.DateTimeType: "time"}[type(kind)], ()


def command_type(value: object) -> str:
    kind = re.sub(r"[ -]", "_", tidy(str(value)).lower())
    if kind not in COMMANDS:
        if "price" in kind and "corr" in kind:
            hint = "; a second `price` for a day corrects the first"
        else:
            hint = suggestion(kind, COMMANDS)
        raise Refusal("unknown", f"there is no command {quoted(value)}{hint}", "type")
    return kind


def suggestion(word: str, known: Mapping[str, object]) -> str:
    closest = get_close_matches(word[:40], known, 1)
    return f"; did you mean {closest[0]}?" if closest else ""


def converter(kind: str, field: Field, notation: Notation) -> Convert:
    if field.sort == COMMAND_LIST:
        return _mappings
    if field.sort.startswith("list of "):
        sort = field.sort.removeprefix("list of ")
        if sort in quantities.SORTS:
            numbers = Numbers(sort, notation)
            return lambda value: numbers.several(_items(value))
        item = converter(kind, structs.replace(field, sort=sort), notation)
        return lambda value: tuple(map(item, _items(value)))
    if field.sort in quantities.SORTS:
        return Numbers(field.sort, notation).one
    if field.sort in LENGTHS:
        return partial(_words, field.sort)
    others: dict[str, Convert] = {
        "time": partial(_moment, notation, BARE_DATES.get(kind)),
        "date": partial(_date, notation),
        "flag": _flag,
        "choice": partial(_choice, field.choices),
        "series": series_name,
        "hours": _hours,
        "clock": _clock,
    }
    return others[field.sort]


def _mappings(value: object) -> tuple[Mapping[str, object], ...]:
    """Commands within a command. A table's cell holds them as JSON."""
    given = strict_json.objects_in(value) if isinstance(value, str) else value
    listed: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(each, Mapping) for each in listed):
        raise Refusal("invalid", "expected commands, each an object of named fields")
    return tuple(listed)


def _inner(given: Mapping[str, object], at: datetime) -> Written:
    """A command within a command, checked and in its exact form. It need not have a time of its own."""
    command = Builder()({**given, "at": given.get("at") or at})
    if any(each.sort == COMMAND_LIST for each in fields_of(type_of(type(command))).values()):
        raise Refusal("invalid", f"{type_of(type(command))} cannot be inside another command", "type")
    return {name: value for name, value in written(command).items() if name != "at" or given.get("at")}


def _all_inner(field: Field, values: Mapping[str, Any]) -> Iterator[Written]:
    for number, given in enumerate(values[field.attribute], 1):
        try:
            yield _inner(given, values["at"])
        except Refusal as refusal:
            raise Refusal(refusal.reason, f"command {number}, {refusal}", field.name) from None


def _items(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    text = _text(value).strip("[] ")
    if ";" in text:
        items = text.split(";")
    elif ", " in text:
        items = text.split(", ")
    elif " " in text:
        items = text.split()
    else:
        items = text.split(",")
    return [each.strip().strip('"') for each in items]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise Refusal("invalid", f"expected text, not {quoted(value)}")
    return f"{exact(value):f}"


def _words(sort: str, value: object) -> str:
    text = _text(value)
    if sort == "id" and _is_rounded(value):
        raise Refusal("invalid", f"{quoted(value)} is a number too long to be kept exactly; give the id as text")
    text = _free_text(text) if sort == "text" else tidy(text)
    if len(text) > LENGTHS[sort]:
        raise Refusal("invalid", f"{quoted(text)} is longer than {LENGTHS[sort]} characters")
    if not can_be_name(re.sub(r"[\t\r\n]", "", text) if sort == "text" else text):
        raise Refusal("invalid", f"{quoted(text)} has a control character")
    if sort == "id" and not text:
        raise Refusal("invalid", "it is empty")
    if sort in ("id", "text"):
        return text
    parts = [part.strip() for part in text.split("/")]
    max_parts = 2 if sort == "account" else 1
    if len(parts) > max_parts or not all(parts):
        wanted = "an account such as P or P/omnibus" if sort == "account" else f"a {sort}, which has no slash"
        raise Refusal("invalid", f"{quoted(text)} is not {wanted}")
    if sort == "account":
        return "/".join(parts)
    return CODES.get(text.lower(), text.upper()) if sort == "code" else text


def _is_rounded(value: object) -> bool:
    if isinstance(value, Decimal):
        return int(value.as_tuple().exponent) > 0
    return isinstance(value, float) and abs(value) >= MAX_NUMBER


def _free_text(text: str) -> str:
    """As it was typed, but the same whichever system saved its accents and line breaks."""
    return re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text.replace("\ufeff", ""))).strip()


def _moment(notation: Notation, bare_date: time | None, value: object) -> datetime:
    if isinstance(value, datetime) and 1900 < value.year < 8999:
        return in_hong_kong(value, notation.zone)
    return notation.moment(value.isoformat() if isinstance(value, date | time) else _text(value), bare_date)


def _date(notation: Notation, value: object) -> date:
    found = notation.day(value.isoformat() if isinstance(value, date) else _text(value))
    if not 1900 < found.year < 9000:
        raise Refusal("invalid", f"{found} is beyond the calendar")
    return found


def _flag(value: object) -> bool:
    text = str(value) if isinstance(value, bool) else _text(value)
    found = FLAGS.get(tidy(text).lower())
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
    spaced = tidy(_text(value).replace(",", " ")).lower()
    ranges = re.sub(r" ?- ?", "-", spaced)
    text = re.sub(r"(?<!\d)(\d:)", r"0\1", ranges)  # 9:15 is 09:15
    if text != "none" and not all(HOURS.fullmatch(each) for each in text.split(" ")):
        raise Refusal("invalid", f"{quoted(value)} is not in the form 09:15, or 09:15-12:00 13:00-16:30")
    return text


def _clock(value: object) -> str:
    text = re.sub(r"^(\d:)", r"0\1", tidy(_text(value)))  # 9:15 is 09:15
    if not HOURS.fullmatch(f"{text}-00:00"):  # it is checked as the start of a range of hours
        raise Refusal("invalid", f"{quoted(value)} is not in the form 09:15")
    return text


def series_name(value: object) -> str:
    return _respelled(_text(value))


@remembered_by_name  # each series comes again with its price and its risk array
def _respelled(given: str) -> str:
    """A HKATS code is kept as it is until the command's time can say which decade it means."""
    text = tidy(given).upper()
    if "-" not in text and HKATS.fullmatch(text):
        return text
    text = text[:60]
    if not PATTERN.fullmatch(text):
        text = in_ledgers_spelling(text) or text
    return parse_series(intern(text[:60])).name()


def from_hkats(code: str, today: date) -> str:
    """HSIK4 is the future of May 2024, HSI17600E4 its call, and HSI17600E4W10 the weekly call of 10 May.

    The year is the nearest from last year on.
    """
    found = HKATS.fullmatch(code)
    if not found:
        return code
    last_year = today.year - 1
    final_digit = int(found["future_year"] or found["option_year"])
    year = last_year + (final_digit - last_year) % 10
    if found["future"]:
        month = LETTERS.index(found["future_month"]) + 1
        return f"{found['future']}-{year}-{month:02}"
    letter = ord(found["option_month"]) - ord("A")  # A to L are the months of calls, and M to X those of puts
    right = "C" if letter < 12 else "P"
    month = letter % 12 + 1
    day = f"-{int(found['day']):02}" if found["day"] else ""
    return parse_series(f"{found['option']}-{year}-{month:02}{day}-{found['strike']}-{right}").name()


class _Form:
    """How commands of one type are built. What depends only on the type is worked out once."""

    def __init__(self, kind: str, notation: Notation) -> None:
        self._kind, self._notation, self._fields = kind, notation, fields_of(kind)
        self._readers: dict[str, tuple[str, Convert, Convert]] = {}  # by the name of a field
        fields = self._fields.values()
        self._required = [each for each in fields if each.required]
        self._timed = [each for each in fields if each.sort in ("series", COMMAND_LIST)]  # they need the command's time

    def command(self, given: Mapping[str, object]) -> Command:
        values = {}
        for name, value in given.items():
            if name == "type":
                continue
            attribute, convert, convert_cell = self._readers.get(name) or self._add_reader(name)
            if value is None or value == "":
                continue
            try:
                values[attribute] = convert_cell(value) if type(value) in (str, int) else convert(value)
            except Refusal as refusal:
                refusal.field = name
                raise
        return self._finished(values)

    def _add_reader(self, name: str) -> tuple[str, Convert, Convert]:
        """A field's attribute, its converter, and that for text or a whole number, which can be remembered."""
        if not (field := self._fields.get(name)):
            cause = f"{self._kind} has no such field{suggestion(str(name), self._fields)}"
            escaped_name = quoted(name)[1:-1]
            raise Refusal("unknown", cause, escaped_name)
        convert = converter(self._kind, field, self._notation)
        repeats = field.sort not in ("id", "series")  # a series is remembered across all types of command
        self._readers[name] = field.attribute, convert, Remembered(convert).__getitem__ if repeats else convert
        return self._readers[name]

    def _finished(self, values: dict[str, Any]) -> Command:
        """A command from checked values, by attribute."""
        for field in self._required:
            if field.attribute not in values:
                raise Refusal("missing", f"{self._kind} needs `{field.name}`", field.name)
        for field in self._timed:
            if field.attribute not in values:
                continue
            if field.sort == COMMAND_LIST:
                values[field.attribute] = tuple(_all_inner(field, values))
            elif "-" not in values[field.attribute]:  # a name in the ledger's own spelling has one
                values[field.attribute] = from_hkats(values[field.attribute], values["at"].date())
        return COMMANDS[self._kind](**values)


class Builder:
    """Commands from objects whose keys are field names: a JSON line, or a mapping given to the API."""

    def __init__(self, notation: Notation | None = None) -> None:
        self._notation = notation or Notation(decimal=".")
        self._forms: dict[str, _Form] = {}

    def __call__(self, given: Mapping[str, object]) -> Command:
        if "type" not in given:
            raise Refusal("missing", "a command needs a `type`", "type")
        spelled = given["type"]
        kind = spelled if type(spelled) is str and spelled in COMMANDS else command_type(spelled)
        if kind not in self._forms:
            self._forms[kind] = _Form(kind, self._notation)
        return self._forms[kind].command(given)
