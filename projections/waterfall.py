"""Who bore each layer of a defaulter's loss, and what they have had back."""

import sqlite3
from decimal import Decimal

from ledger.model.amounts import CENT, ZERO
from ledger.model.default.declaration import ShareEvent
from projections.table import Batch, Question, Row, Table


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, event.defaulter, event.layer, event.participant, event.amount, event.repays)
        for seq, at, day, event in batch.of(ShareEvent)
    ]


SHARES = Table(
    "waterfall", {"defaulter": str, "layer": str, "participant": str, "share": Decimal, "repaid": bool}, ("seq",), _fold
)


def rows(db: sqlite3.Connection, question: Question) -> list[Row]:
    """In the order in which the layers were reached."""
    lines: dict[tuple[str, str, str], Row] = {}
    for row in SHARES.select(db, question, participant=question.participants):
        key = row["defaulter"], row["layer"], row["participant"]
        line = lines.setdefault(key, row | {"amount": ZERO * CENT, "recovered": ZERO * CENT})
        line["recovered" if row["repaid"] else "amount"] += row["share"]
    return list(lines.values())
