"""The index from a subject (an account, series, participant, delivery, ...) to the events that touch it."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import islice
from typing import NamedTuple

from msgspec import json

from ledger.model.event import subjects
from ledger.model.trades.registration import TradeNovated
from projections.table import Batch, Question, Table, micros, moment, within


class Touch(NamedTuple):
    """An event's number, the moment at which it took effect, and its clearing day."""

    seq: int
    at: datetime
    day: date


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    """Novations are left out, to spare three rows a trade: `moves` and `novations` already index them."""
    return [
        (seq, at, day, subject, event.topic)
        for seq, at, day, event in batch.entries
        if type(event) is not TradeNovated
        for subject in subjects(event)
    ]


TOUCHES = Table("touches", {"subject": str, "topic": str}, ("subject", "day", "seq"), _fold, bulk=True)


def events(
    db: sqlite3.Connection,
    subject: str,
    question: Question,
    first: date = date.min,
    last: date = date.max,
    topics: Sequence[str] | None = None,
    after: int = 0,
) -> list[int]:
    """The events, as of the question's point, that touch a subject on clearing days `first` to `last`."""
    where = f"day >= ?2 AND day <= ?3 AND seq > ?4 AND seq <= ?5 AND at <= ?6 AND {question.inside}"
    where += f" AND {within(question.span)}"
    statement = f"SELECT seq FROM touches WHERE subject = ?1 AND {where}"
    if topics is not None:
        placeholders = ",".join(f"?{7 + each}" for each in range(len(topics)))
        statement += f" AND topic IN ({placeholders})"
    if topics is None or TradeNovated.topic in topics:
        statement += f" UNION SELECT seq FROM {_novated(subject)} = ?1 AND {where}"
    values = (subject, first.toordinal(), last.toordinal(), after, question.known, micros(question.at), *(topics or ()))
    return sorted(seq for (seq,) in db.execute(statement, values))


def last(db: sqlite3.Connection, subject: str, question: Question, topic: str, day: date = date.max) -> Touch | None:
    """The event of a topic that took effect last, on a clearing day up to `day`."""
    found = db.execute(
        "SELECT seq, at, day FROM touches WHERE subject = ? AND day <= ? AND seq <= ? AND at <= ? AND topic = ?"
        f" AND {question.inside} ORDER BY day DESC, at DESC, seq DESC LIMIT 1",
        (subject, day.toordinal(), question.known, micros(question.at), topic),
    ).fetchone()
    if not found:
        return None
    seq, stored_at, stored_day = found
    return Touch(seq, moment(stored_at), date.fromordinal(stored_day))


def starting_with(db: sqlite3.Connection, prefix: str, limit: int = 1 << 30) -> list[str]:
    """Subjects by their first letters."""
    return list(islice(_hopping(db, "touches", "subject", prefix), limit))


def _hopping(db: sqlite3.Connection, table: str, column: str, prefix: str) -> Iterator[str]:
    """The values of a column that have a prefix, found by hopping along its index."""
    statement = f"SELECT min({column}) FROM {table} WHERE {column} {{}} ?"
    name = db.execute(statement.format(">="), [prefix]).fetchone()[0]
    while name and name.startswith(prefix):
        yield name
        name = db.execute(statement.format(">"), [name]).fetchone()[0]


def series_of(db: sqlite3.Connection, product: str) -> set[str]:
    """Every series of a product that an event has touched."""
    prefix = f"{product}-"
    return {*starting_with(db, prefix), *_hopping(db, "novations", "series", prefix)}


def novations_among(db: sqlite3.Connection, seqs: Iterable[int]) -> list[int]:
    statement = "SELECT seq FROM novations WHERE seq IN (SELECT value FROM json_each(?))"
    return [seq for (seq,) in db.execute(statement, [json.encode(list(seqs)).decode()])]


def days_between(
    db: sqlite3.Connection, names: Iterable[str], known: int, since: datetime, until: datetime
) -> set[date]:
    """The clearing days of the events that touch any of these subjects and took effect between two moments."""
    days = set[int]()
    for subject in names:
        for rows in ("touches WHERE subject", _novated(subject)):
            statement = f"SELECT DISTINCT day FROM {rows} = ? AND seq <= ? AND at BETWEEN ? AND ?"
            days.update(day for (day,) in db.execute(statement, (subject, known, micros(since), micros(until))))
    return set(map(date.fromordinal, days))


def _novated(subject: str) -> str:
    return "moves WHERE account" if "/" in subject else "novations WHERE series"
