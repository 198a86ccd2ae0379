"""Collateral balances: the running totals of the postings."""

import sqlite3
from collections.abc import Iterator

from projections import postings
from projections.table import Question, Row


def rows(db: sqlite3.Connection, question: Question) -> Iterator[Row]:
    for account in postings.accounts(db, question):
        for asset, amount in postings.TOTALS.at(db, account, question).items():
            yield {"account": account, "asset": asset, "amount": amount}
