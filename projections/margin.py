"""Margin as last assessed."""

import sqlite3
from collections.abc import Iterator

from msgspec import json

from ledger.model.amounts import ZERO, rounded
from ledger.model.margin import Margin, MarginAssessed
from projections.table import Batch, Question, Row, Table

ADDITIONAL = ("concentration", "reserve_fund", "block", "discretionary", "capital", "delivery_loss")


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [(seq, at, day, event.account, _without_workings(event)) for seq, at, day, event in batch.of(MarginAssessed)]


def _without_workings(event: MarginAssessed) -> str:
    margins = [Margin(each.asset, each.amount, (), each.additional, each.held_back) for each in event.margins]
    return json.encode(margins).decode()


MARGINS = Table("margins", {"account": str, "margins": str}, ("account", "seq"), _fold)


def assessed(db: sqlite3.Connection, question: Question, account: str) -> Iterator[tuple[int, Margin]]:
    for row in MARGINS.select(db, question, "seq DESC", 1, account=[account]):
        yield from ((row["seq"], margin) for margin in json.decode(row["margins"], type=list[Margin]))


def rows(db: sqlite3.Connection, question: Question) -> Iterator[Row]:
    everyone = (name for (name,) in db.execute("SELECT account FROM accounts ORDER BY 1"))
    for account in everyone if question.accounts is None else question.accounts:
        for seq, margin in assessed(db, question, account):
            figures = dict.fromkeys(ADDITIONAL, ZERO) | dict(margin.additional)
            figures |= {"amount": margin.amount, "total": margin.total, "held_back": margin.held_back}
            amounts = {name: rounded(each, margin.asset) for name, each in figures.items()}
            yield {"seq": seq, "account": account, "asset": margin.asset} | amounts
