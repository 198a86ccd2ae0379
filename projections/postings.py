"""Postings, from those of every event, with a row for each leg."""

import heapq
import sqlite3
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from operator import itemgetter

from ledger.model.event import is_house
from projections.table import BEFORE_ALL, Batch, Question, Row, Table, days, micros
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


def rows(db: sqlite3.Connection, question: Question) -> Iterator[Row]:
    found = (
        POSTINGS.select(
            db,
            question,
            "seq, part" if question.day is None else "+seq, part",
            account=[account],
            day=days(question),
            series=question.series,
        )
        for account in accounts(db, question)
    )
    return heapq.merge(*found, key=itemgetter("seq", "part"))


def since(db: sqlite3.Connection, question: Question, close: tuple[datetime, date] | None) -> list[Row]:
    """Those that took effect after a close, given by its time and its day."""
    after, day = BEFORE_ALL, 0
    if close:
        closed_at, closed_day = close
        after, day = micros(closed_at), closed_day.toordinal()
    statement = "SELECT * FROM postings WHERE account = ? AND day >= ? AND at > ? AND at <= ? AND +seq <= ?"
    found = (
        db.execute(statement, (account, day, after, micros(question.at), question.known))
        for account in accounts(db, question)
    )
    return sorted((row for each in found for row in POSTINGS.read(each)), key=itemgetter("seq", "part"))


def last_day(db: sqlite3.Connection, question: Question, asset: str) -> date | None:
    """The last clearing day with a posting in an asset."""
    found = (
        POSTINGS.select(db, question, "day DESC", 1, account=[each], asset=[asset]) for each in accounts(db, question)
    )
    return max((row["day"] for rows in found for row in rows), default=None)
