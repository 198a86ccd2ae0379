"""The filters of a question, and how their values are read."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, time
from typing import TypeAlias, TypedDict

from ledger.model.refusal import Refusal
from ledger.model.times import end_of
from ledger.readers.notation import Notation, in_hong_kong
from projections.span import ALWAYS as ALWAYS
from projections.span import Span as Span

Several: TypeAlias = str | Sequence[str] | None

REPEATABLE = ("account", "participant", "client", "series", "product", "trade", "delivery", "kind", "status", "topic")
POINT = ("at", "day", "known_at")
HOLDERS = ("account", "participant", "client")
SERIES = ("series", "product")
RANGE = ("first", "last")
ORDER = ("sort", "descending", "limit", "offset", "cursor")
# These were once accepted by `replay` and `reconcile`, which ignored some. A program may still give them.
ONCE_IGNORED = (*POINT, *(name for name in REPEATABLE if name != "client"), "seq", "after", "limit", "offset")
SPELLED = {"first": "from", "last": "to"}  # on the command line and over HTTP; `from` is a keyword of Python
_LACKS = dict.fromkeys(RANGE, "takes no range of days or times") | {"sort": "cannot be sorted"}


class FiltersButRange(TypedDict, total=False):
    """For a function that names `first` and `last` among its own parameters."""

    at: datetime | str | None
    day: date | str | None
    known_at: int | datetime | str | None
    account: Several
    participant: Several
    client: Several
    series: Several
    product: Several
    trade: Several
    delivery: Several
    status: Several
    kind: Several
    topic: Several
    seq: int | None
    after: int | None
    sort: str | None
    descending: bool | None
    limit: int | None
    offset: int | None
    cursor: str | None


class Filters(FiltersButRange, total=False):
    """Filters combine, and a list means any of its values. `first` and `last` are days or times, both inclusive.

    A time with no offset is Hong Kong time. In `at` and `known_at`, a date alone is the end of that day.
    """

    first: date | datetime | str | None
    last: date | datetime | str | None


def values_of(filters: Filters, name: str) -> tuple[str, ...]:
    """Each value of a repeatable filter, once, in the order given. There are none if it is left out or blank."""
    given = filters.get(name)
    if given is None:
        return ()
    values = list(given) if isinstance(given, Collection) and not isinstance(given, str) else [given]
    if not values:
        raise Refusal("invalid", "the list is empty; to ask about all, leave the filter out", name)
    if not all(isinstance(each, str) for each in values):
        raise Refusal("invalid", "it must be text, or a list of texts", name)
    return tuple(dict.fromkeys(str(each) for each in values if each))


def only_value(filters: Filters, name: str) -> str | None:
    """The value of a repeatable filter, where several would make no sense."""
    values = values_of(filters, name)
    if len(values) > 1:
        raise Refusal("invalid", f"only one can be given here, not {len(values)}", name)
    return values[0] if values else None


def check_filters(what: str, filters: Filters, taken: Collection[str], tolerated: Collection[str] = ()) -> list[str]:
    """Refuse a filter that does not apply. One that is `tolerated`, since it once was ignored, gets a note instead."""
    unusable = [name for name, value in filters.items() if value is not None and name not in taken]
    for name in unusable:
        if name not in tolerated:
            raise Refusal("invalid", f"{what} {_LACKS.get(name, 'has no such filter')}", SPELLED.get(name, name))
    return [f"{name} does not apply to {what}, so that filter was ignored" for name in unusable if filters.get(name)]


def read_time(value: datetime | date | str, field: str, bare_date: time = time.max) -> datetime:
    try:
        return in_hong_kong(value) if isinstance(value, datetime) else Notation().moment(str(value), bare_date)
    except ValueError:
        raise Refusal("invalid", f"{value} is beyond the calendar", field) from None
    except Refusal as refusal:
        raise Refusal("invalid", refusal.cause.partition("; say")[0], field) from None


def read_day(value: date | str, field: str) -> date:
    day = read_time(value, field)
    if isinstance(value, str) and day != end_of(day.date()):
        raise Refusal("invalid", f"{value} is not a date such as 2024-04-24", field)
    return day.date()


def read_span(first: date | datetime | str | None, last: date | datetime | str | None) -> Span:
    """An end that is left out is open. With neither, it is `ALWAYS`."""
    first_day, since = _read_end(first, "from") if first else (date.min, None)
    last_day, until = _read_end(last, "to") if last else (date.max, None)
    if since > until if since and until else first_day > last_day:
        raise Refusal("invalid", f"the range ends on {last}, before it starts on {first}", "to")
    return Span(first_day, last_day, since, until)


def _read_end(value: date | datetime | str, field: str) -> tuple[date, datetime | None]:
    moment = read_time(value, field)
    has_time_of_day = moment == read_time(value, field, bare_date=time.min)
    return moment.date(), moment if has_time_of_day else None
