"""Positions, from the moves of every event."""

import sqlite3
from collections.abc import Iterator
from datetime import date, datetime

from msgspec import json

from ledger.model.event import sides
from projections.table import Batch, Question, Row, Table, micros
from projections.totals import Totals


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, move.account, part, move.series, move.long, move.short)
        for seq, at, day, event in batch.entries
        for part, move in enumerate(event.moves)
    ]


def _add(total: tuple[int, int] | None, parts: list[int]) -> tuple[int, int] | None:
    long, short = total or (0, 0)
    long = long + parts[0]
    short = short + parts[1]
    return (long, short) if long or short else None


MOVES = Table(
    "moves",
    {"account": str, "part": int, "series": str, "long": int, "short": int},
    ("account", "seq", "part"),
    _fold,
    bulk=True,
)
TOTALS = Totals(MOVES, "series", "sum(long), sum(short)", _add, json.Decoder(dict[str, tuple[int, int]]))


def rows(db: sqlite3.Connection, question: Question) -> Iterator[Row]:
    for account in filter(question.shows, TOTALS.accounts(db)) if question.accounts is None else question.accounts:
        for series, total in TOTALS.at(db, account, question).items():
            long, short = sides(*total)
            if (long or short) and question.has_series(series):
                yield {"account": account, "series": series, "long": long, "short": short, "net": long - short}


def moved_since(db: sqlite3.Connection, account: str, series: str, since: datetime, known: int) -> list[int]:
    """The events that move a position at or after a moment."""
    statement = "SELECT DISTINCT seq FROM moves WHERE account = ? AND seq > ? AND seq <= ? AND series = ? AND at >= ?"
    after = TOTALS.all_before(db, account, since)
    return [seq for (seq,) in db.execute(statement, (account, after, known, series, micros(since)))]


def moved_between(db: sqlite3.Connection, account: str, series: str, first: int, last: int, day: date) -> list[int]:
    """The events from one number to another that move a position, on clearing days up to `day`."""
    statement = "SELECT seq FROM moves WHERE account = ? AND seq >= ? AND seq <= ? AND series = ? AND day <= ?"
    return [seq for (seq,) in db.execute(statement, (account, first, last, series, day.toordinal()))]


def moves_on(db: sqlite3.Connection, account: str, question: Question, day: date) -> list[tuple[int, str, int, int]]:
    """An account's moves of one clearing day: the event, the series, and the change in long and in short."""
    statement = (
        "SELECT seq, series, long, short FROM moves"
        f" WHERE account = ? AND day = ? AND seq <= ? AND at <= ? AND {question.inside}"
    )
    return db.execute(statement, (account, day.toordinal(), question.known, micros(question.at))).fetchall()
