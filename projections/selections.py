"""Sets of events that can be as long as the log. Each is a query, so SQLite holds the numbers, on disk if need be."""

import sqlite3
from collections.abc import Iterator, Sequence
from datetime import date

from projections.span import Span
from projections.table import Question, Terms, all_of, among, one_of, within

WINDOW = 1024  # events that `all_but_trades_outside` looks at together


def _select(what: str, *where: Terms) -> Terms:
    terms = all_of(*where)
    return Terms(f"SELECT {what} WHERE {terms.sql}", terms.values)


def _joined(operator: str, queries: Sequence[Terms]) -> Terms:
    sql = f" {operator} ".join(f"SELECT seq FROM ({each.sql})" for each in queries)
    return Terms(sql, [value for each in queries for value in each.values])


def in_any(*queries: Terms) -> Terms:
    return _joined("UNION ALL", queries)


def in_every(*queries: Terms) -> Terms:
    return _joined("INTERSECT", queries)


def touching(
    subjects: Sequence[str],
    question: Question,
    days: tuple[date, date] = (date.min, date.max),
    topics: Sequence[str] | None = None,
    after: int = 0,
) -> Terms:
    """The events of some clearing days that touch any of the subjects. Trades are among them only with no `topics`."""
    bounds = [*(day.toordinal() for day in days), after]
    where = all_of(Terms("day >= ? AND day <= ? AND seq > ?", bounds), question.of_point, question.of_span)
    touches = _select("seq FROM touches", one_of("subject", subjects), where, among("topic", topics))
    if topics is not None:
        return touches
    # A registration has no subject, and comes just before its novation.
    is_novation = Terms("EXISTS (SELECT 1 FROM novations n WHERE n.seq = moves.seq)")
    of_accounts = one_of("account", subjects), where
    of_series = one_of("series", subjects), where
    return in_any(
        touches,
        _select("seq FROM moves", *of_accounts),
        _select("seq - 1 AS seq FROM moves", *of_accounts, is_novation),
        _select("seq FROM novations", *of_series),
        _select("seq - 1 AS seq FROM novations", *of_series),
    )


def undone(subjects: Sequence[str], known: int) -> Terms:
    """The events about the subjects that had been undone by event `known`, and the undos that did it."""
    where = one_of("subject", subjects), Terms("undone.seq <= ?", [known])
    return in_any(_select("event AS seq FROM undone", *where), _select("seq FROM undone", *where))


def in_order(db: sqlite3.Connection, query: Terms, after: int = 0) -> Iterator[int]:
    """Each number once. The plus signs keep SQLite to the indexes of the subjects."""
    statement = f"SELECT seq FROM ({query.sql}) WHERE +seq > ? GROUP BY +seq ORDER BY +seq"
    return (seq for (seq,) in db.execute(statement, [*query.values, after]))


def all_but_trades_outside(db: sqlite3.Connection, after: int, last: int, span: Span) -> Iterator[int]:
    """Most of a log is trades, and the index of novations says which of them are outside a range, with no reading."""
    outside = f"FROM novations WHERE seq > ? AND seq <= ? AND NOT {within(span)}"
    for start in range(after, last, WINDOW):
        end = min(start + WINDOW, last)
        bounds = start, end + 1  # the window may end between a registration and its novation
        count, lowest, highest = db.execute(f"SELECT count(*), min(seq), max(seq) {outside}", bounds).fetchone()
        if count and highest - lowest == 2 * (count - 1):  # nothing lies between these trades
            yield from range(start + 1, lowest - 1)
            yield from range(highest + 1, end + 1)
        else:
            novations = {seq for (seq,) in db.execute(f"SELECT seq {outside}", bounds)}
            yield from (seq for seq in range(start + 1, end + 1) if seq not in novations and seq + 1 not in novations)
