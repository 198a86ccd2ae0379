"""Postings, from those of every event, with a row for each leg."""

import heapq
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter

from ledger.model.event import is_house
from projections.span import ALWAYS
from projections.table import Batch, DayEnd, Question, Row, Table, Terms, beyond, days, micros
from projections.totals import amounts


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for seq, at, day, event in batch.entries:
        for part, each in enumerate(event.postings):
            asset = each.asset
            kind = each.kind
            series = each.series
            rule = each.rule or event.rule
            rows.append((seq, at, day, each.account, 2 * part, asset, kind, series, f"{each.amount:f}", rule))
            rows.append((seq, at, day, each.contra, 2 * part + 1, asset, kind, series, f"{-each.amount:f}", rule))
    return rows


POSTINGS = Table(
    "postings",
    {"account": str, "part": int, "asset": str, "kind": str, "series": str, "amount": Decimal, "rule": str},
    ("account", "seq", "part"),
    _fold,
    indexes=(("account", "day", "seq"),),
    bulk=True,
)
TOTALS = amounts(POSTINGS, "asset", "amount")


def accounts(db: sqlite3.Connection, question: Question) -> list[str]:
    """The house's own accounts are shown only when they are asked for."""
    if question.collateral is None:
        return [account for account in TOTALS.accounts(db) if not is_house(account)]
    return list(question.collateral)


def rows(
    db: sqlite3.Connection, question: Question, kinds: Sequence[str] | None = None, after: int = 0
) -> Iterator[Row]:
    def of(account: str) -> Iterator[Row]:
        where = question.of_series, question.of_span, _stretch(db, question, account, after)
        return POSTINGS.select(
            db, question, "seq, part", where=where, account=[account], day=days(question), kind=kinds
        )

    return heapq.merge(*map(of, accounts(db, question)), key=itemgetter("seq", "part"))


def _stretch(db: sqlite3.Connection, question: Question, account: str, after: int) -> Terms:
    """Where an account's rows of the range lie. If SQLite read them by day, it would have to hold and sort them."""
    span = question.span
    if span.since:
        after = max(after, TOTALS.all_before(db, account, span.since))
    if span.days == ALWAYS.days:
        return beyond(after)
    statement = "SELECT min(seq), max(seq) FROM postings WHERE account = ? AND day >= ? AND day <= ?"
    first, last = db.execute(statement, [account, *(day.toordinal() for day in span.days)]).fetchone()
    return Terms("seq > ? AND seq <= ?", [max(after, first - 1), last]) if first else Terms("0")


def since(db: sqlite3.Connection, question: Question, start: DayEnd | None) -> list[Row]:
    """Those that count at the question's point, and did not at the end of an earlier day."""
    later = f"seq > {start.seq} AND NOT {start.inside}" if start else "1"
    statement = f"SELECT * FROM postings WHERE account = ? AND at <= ? AND seq <= ? AND {question.inside} AND {later}"
    found = (db.execute(statement, (each, micros(question.at), question.known)) for each in accounts(db, question))
    return sorted((row for each in found for row in POSTINGS.read(each)), key=itemgetter("seq", "part"))


def last_day(db: sqlite3.Connection, question: Question, asset: str) -> date | None:
    """The last clearing day with a posting in an asset."""
    found = (
        POSTINGS.select(db, question, "day DESC", 1, account=[each], asset=[asset]) for each in accounts(db, question)
    )
    return max((row["day"] for rows in found for row in rows), default=None)
