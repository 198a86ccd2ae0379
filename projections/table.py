"""How a projection declares its tables, receives events and is asked."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias, cast

from msgspec import Struct, json, structs

from ledger.model.event import E, Event, Record, is_rest_of_market
from ledger.model.times import HONG_KONG, end_of
from ledger.model.trades.registration import TradeRegistered
from projections.span import ALWAYS, Span

Row: TypeAlias = dict[str, Any]
Entry: TypeAlias = tuple[int, int, int, Event]  # seq, at, day, event; `at` and `day` as they are stored

EPOCH = datetime(1970, 1, 1, 8, tzinfo=HONG_KONG)
MICROSECOND = timedelta(microseconds=1)
BEFORE_ALL, AFTER_ALL = -(1 << 62), 1 << 62  # as a stored time or day


def micros(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND


@lru_cache(maxsize=1024)  # the rows of one close, or of one account's opening, share theirs
def moment(stored: int) -> datetime:
    return EPOCH + stored * MICROSECOND


WRITERS: dict[type, Callable[[Any], object]] = {
    Decimal: lambda each: f"{each:f}",
    datetime: micros,
    date: date.toordinal,
}
READERS: dict[type, Callable[[Any], object]] = {Decimal: Decimal, datetime: moment, date: date.fromordinal, bool: bool}


class Batch:
    """A run of records, sorted once for all projections."""

    def __init__(self, records: Iterable[Record[Event]]) -> None:
        self.entries: list[Entry] = [
            (each.seq, (event.at - EPOCH) // MICROSECOND, event.day.toordinal(), event)
            for each in records
            if type(event := each.event) is not TradeRegistered
        ]
        self._kinds = {type(entry[3]) for entry in self.entries}

    def of(self, kind: type[E]) -> list[tuple[int, int, int, E]]:
        """The entries whose events are of a kind, or of any kind derived from it."""
        kinds = {each for each in self._kinds if issubclass(each, kind)}
        if not kinds:
            return []
        return cast("list[tuple[int, int, int, E]]", [entry for entry in self.entries if type(entry[3]) in kinds])


class DayEnd(Struct, frozen=True):
    """Where a closed day ends. A moment cannot say: the next close, or a reassessment, can share it."""

    day: date
    at: datetime
    seq: int  # the close's last event
    moment_ends: int  # the last event that was booked at the same moment

    @property
    def inside(self) -> str:
        """SQL on a row's seq, at and day: it came before the close, or is a late fact that is dated inside the day."""
        at, day, midnight = micros(self.at), self.day.toordinal(), micros(end_of(self.day))
        undoing = f"SELECT seq FROM undoings WHERE seq > {self.seq} AND original"
        undoes_earlier = f"seq IN ({undoing} <= {self.seq})"
        undoes_later = f"seq IN ({undoing} BETWEEN {self.seq + 1} AND {self.moment_ends})"
        dated_before = f"at < {at} AND (day <= {day} OR at <= {midnight})"
        # At the close's own moment, only what was booked later is a late fact. The rest simply came next.
        dated_with = f"day <= {day} AND seq > {self.moment_ends} AND NOT {undoes_later}"
        return f"(+at <= {at} AND (+seq <= {self.seq} OR ({dated_before}) OR ({dated_with}) OR {undoes_earlier}))"


class Terms(NamedTuple):
    """A condition in SQL, and the values of its placeholders."""

    sql: str = "1"
    values: Sequence[object] = ()


def among(column: str, allowed: Sequence[object] | None) -> Terms:
    return Terms() if allowed is None else Terms(f'"{column}" IN ({",".join("?" * len(allowed))})', allowed)


def listed(values: Iterable[object]) -> Terms:
    """A query that gives these values, as `seq`. They are one parameter, so there can be any number."""
    return Terms("SELECT value AS seq FROM json_each(?)", [json.encode(list(values)).decode()])


def one_of(column: str, allowed: Iterable[object]) -> Terms:
    query = listed(allowed)
    return Terms(f"{column} IN ({query.sql})", query.values)


def all_of(*terms: Terms) -> Terms:
    return Terms(" AND ".join(each.sql for each in terms), [value for each in terms for value in each.values])


def beyond(after: int) -> Terms:
    return Terms("seq > ?", [after]) if after else Terms()


def within(span: Span) -> str:
    """SQL on a row's day and at, which says what `Span.covers` does."""
    start = f"at >= {micros(span.since)}" if span.since else f"day >= {span.first.toordinal()}"
    end = f"at <= {micros(span.until)}" if span.until else f"day <= {span.last.toordinal()}"
    return "1" if span == ALWAYS else f"({start} AND {end})"


class Question(Struct, frozen=True):
    """A point on both time axes, and filters. `None` leaves a filter out."""

    at: datetime
    known: int
    day: date | None = None
    accounts: Sequence[str] | None = None  # clearing accounts
    collateral: Sequence[str] | None = None  # and their collateral accounts
    participants: Sequence[str] | None = None
    series: Sequence[str] | None = None  # every spelling of each
    end: DayEnd | None = None  # what lies beyond it is left out, even at the same moment
    products: Sequence[str] | None = None
    span: Span = ALWAYS  # chooses among rows that each have a day and a time; it never changes a sum

    @property
    def inside(self) -> str:
        """SQL that every query adds to its own terms on `at` and `known`."""
        return self.end.inside if self.end else "1"

    @property
    def of_point(self) -> Terms:
        """A row is known and in effect."""
        return Terms(f"seq <= ? AND at <= ? AND {self.inside}", [self.known, micros(self.at)])

    def until(self, end: DayEnd) -> "Question":
        return structs.replace(self, at=min(self.at, end.at), end=end)

    def counts(self, db: sqlite3.Connection, record: Record[Event]) -> bool:
        """Whether an event is known and in effect at this point."""
        if record.seq > self.known or record.event.at > self.at:
            return False
        statement = f"SELECT {self.inside} FROM (SELECT ? AS seq, ? AS at, ? AS day)"
        values = record.seq, micros(record.event.at), record.event.day.toordinal()
        return not self.end or bool(db.execute(statement, values).fetchone()[0])

    def shows(self, account: str) -> bool:
        """The rest of the market is shown only when it is asked for."""
        return not is_rest_of_market(account) if self.accounts is None else account in self.accounts

    def has_series(self, series: str) -> bool:
        product, _, _ = series.partition("-")
        return (self.series is None or series in self.series) and (self.products is None or product in self.products)

    @property
    def of_series(self) -> Terms:
        """`has_series` in SQL. A product is a range of names, so that an index on the series serves it."""
        named = among("series", self.series)
        if self.products is None:
            return named
        ranges = " OR ".join(["series > ? AND series < ?"] * len(self.products))
        return all_of(named, Terms(f"({ranges})", [code + end for code in self.products for end in "-."]))

    @property
    def of_span(self) -> Terms:
        return Terms(within(self.span))

    @property
    def participant(self) -> str | None:
        """The one participant asked about. If there are several, or none that may be seen, it is nobody's name."""
        if self.participants is None:
            return None
        return self.participants[0] if len(self.participants) == 1 else "/"

    def has_participant(self, name: str) -> bool:
        return self.participants is None or name in self.participants


class Table(Struct, frozen=True, dict=True):
    """Every table begins with the columns seq, at and day. `fold` gives rows of those and then `columns`."""

    name: str
    columns: Mapping[str, type]
    key: tuple[str, ...]
    fold: Callable[[Batch], Sequence[tuple[Any, ...]]]
    indexes: tuple[tuple[str, ...], ...] = ()
    bulk: bool = False  # one that grows with every trade or position, whose `fold` gives values as they are stored

    @cached_property
    def types(self) -> dict[str, type]:
        return {"seq": int, "at": datetime, "day": date, **self.columns}

    @cached_property
    def _readers(self) -> list[tuple[str, Callable[[Any], object]]]:
        return [(name, READERS[kind]) for name, kind in self.types.items() if kind in READERS]

    def stored(self, row: Sequence[Any]) -> list[object]:
        values = zip(self.columns.values(), row[3:], strict=True)
        return [
            *row[:3],
            *(each if each is None or kind not in WRITERS else WRITERS[kind](each) for kind, each in values),
        ]

    def select(
        self,
        db: sqlite3.Connection,
        question: Question,
        order: str = "seq",
        limit: int = -1,
        where: Sequence[Terms] = (),
        **equal: Sequence[object] | None,
    ) -> Iterator[Row]:
        """Rows known and in effect at the question's point, in which each named column is one of the given values."""
        terms = all_of(*where, question.of_point, *(among(column, allowed) for column, allowed in equal.items()))
        statement = f"SELECT * FROM {self.name} WHERE {terms.sql} ORDER BY {order} LIMIT {limit}"
        return self.read(db.execute(statement, terms.values))

    def read(self, found: Iterable[Sequence[Any]], *more: str) -> Iterator[Row]:
        """`more` names values that follow the table's own."""
        names, readers = [*self.types, *more], self._readers
        for values in found:
            row = dict(zip(names, values, strict=False))
            for name, reader in readers:
                if row[name] is not None:
                    row[name] = reader(row[name])
            yield row


def days(question: Question) -> list[int] | None:
    return None if question.day is None else [question.day.toordinal()]


def latest(rows: Iterable[Row], *key: str) -> list[Row]:
    """Of rows in the order of the log, the last for each key, in the order of the keys."""
    found = {tuple(row[name] for name in key): row for row in rows}
    return [found[each] for each in sorted(found)]
