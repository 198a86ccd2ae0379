"""Margin as last assessed."""

import sqlite3
from collections.abc import Iterable, Iterator
from datetime import date

from msgspec import json, structs

from ledger.model.amounts import ZERO, rounded
from ledger.model.margin import Margin, MarginAssessed
from ledger.model.money.marking import PositionMarked
from projections.table import Batch, Question, Row, Table, micros

ADDITIONAL = ("concentration", "reserve_fund", "block", "discretionary", "capital", "delivery_loss")


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [(seq, at, day, event.account, _without_workings(event)) for seq, at, day, event in batch.of(MarginAssessed)]


def _without_workings(event: MarginAssessed) -> str:
    margins = [structs.replace(each, workings=()) for each in event.margins]
    return json.encode(margins).decode()


MARGINS = Table("margins", {"account": str, "margins": str}, ("account", "seq"), _fold)


def assessed(db: sqlite3.Connection, question: Question, account: str) -> Iterator[tuple[int, Margin]]:
    for row in MARGINS.select(db, question, "seq DESC", 1, account=[account]):
        yield from ((row["seq"], margin) for margin in json.decode(row["margins"], type=list[Margin]))


def accounts_in(db: sqlite3.Connection, question: Question) -> Iterable[str]:
    if question.accounts is not None:
        return question.accounts
    return [name for (name,) in db.execute("SELECT account FROM accounts ORDER BY 1")]


def as_row(seq: int, account: str, margin: Margin) -> Row:
    figures = dict.fromkeys(ADDITIONAL, ZERO) | dict(margin.additional)
    figures |= {"amount": margin.amount, "total": margin.total, "held_back": margin.held_back}
    amounts = {name: rounded(each, margin.asset) for name, each in figures.items()}
    return {"seq": seq, "account": account, "asset": margin.asset} | amounts


def assessed_or_marked(db: sqlite3.Connection, question: Question, account: str, first: date, after: int) -> list[int]:
    """An account's assessments from a day on and after an event, and one of its marks for each moment."""
    statement = (
        "SELECT max(seq) FROM touches WHERE subject = ?1 AND day >= ?2 AND seq > ?3 AND seq <= ?4 AND at <= ?5"
        f" AND topic IN (?6, ?7) AND {question.inside} GROUP BY at, CASE topic WHEN ?6 THEN seq END"
    )
    point = first.toordinal(), after, question.known, micros(question.at)
    return [seq for (seq,) in db.execute(statement, (account, *point, MarginAssessed.topic, PositionMarked.topic))]
