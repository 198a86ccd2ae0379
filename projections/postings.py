"""Postings, from those of every event, with a row for each leg."""

import heapq
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter

from ledger.model.event import is_house
from projections.span import ALWAYS
from projections.table import Batch, DayEnd, Question, Row, Table, Terms, days, micros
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


def rows(db: sqlite3.Connection, question: Question, kinds: Sequence[str] | None = None) -> Iterator[Row]:
    by_day = question.day or question.span.days != ALWAYS.days
    order = "+seq, part" if by_day else "seq, part"  # the plus leaves SQLite free to use the index on the day

    def of(account: str) -> Iterator[Row]:
        since = question.span.since
        unread = Terms("seq > ?", [TOTALS.all_before(db, account, since)]) if since else Terms()
        where = question.of_series, question.of_span, unread
        return POSTINGS.select(db, question, order, where=where, account=[account], day=days(question), kind=kinds)

    return heapq.merge(*map(of, accounts(db, question)), key=itemgetter("seq", "part"))


def since(db: sqlite3.Connection, question: Question, start: DayEnd | None) -> list[Row]:
    """Those that count at the question's point, and did not at the end of an earlier day."""
    beyond = f"seq > {start.seq} AND NOT {start.inside}" if start else "1"
    statement = f"SELECT * FROM postings WHERE account = ? AND at <= ? AND seq <= ? AND {question.inside} AND {beyond}"
    found = (db.execute(statement, (each, micros(question.at), question.known)) for each in accounts(db, question))
    return sorted((row for each in found for row in POSTINGS.read(each)), key=itemgetter("seq", "part"))


def last_day(db: sqlite3.Connection, question: Question, asset: str) -> date | None:
    """The last clearing day with a posting in an asset."""
    found = (
        POSTINGS.select(db, question, "day DESC", 1, account=[each], asset=[asset]) for each in accounts(db, question)
    )
    return max((row["day"] for rows in found for row in rows), default=None)
