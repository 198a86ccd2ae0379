"""The Reserve Fund, a line for each participant and kind of deposit."""

import sqlite3
from collections.abc import Iterator
from decimal import Decimal

from ledger.model.amounts import CENT, ZERO
from ledger.model.fund.deposits import FundEvent
from projections.table import Batch, Question, Row, Table

KINDS = ("initial", "additional", "credit", "house", "interest")


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, event.participant, event.kind, event.change, event.required, event.returned)
        for seq, at, day, event in batch.of(FundEvent)
        if event.kind in KINDS
    ]


FUND = Table(
    "fund",
    {"participant": str, "kind": str, "change": Decimal, "required": Decimal, "returned": Decimal},
    ("participant", "seq"),
    _fold,
)


def rows(db: sqlite3.Connection, question: Question) -> Iterator[Row]:
    lines: dict[tuple[int, str], Row] = {}
    for row in FUND.select(db, question, participant=question.participants):
        nothing = dict.fromkeys(("held", "required", "returned"), ZERO * CENT)
        line = lines.setdefault((KINDS.index(row["kind"]), row["participant"]), row | nothing)
        line["held"] += row["change"]
        line["returned"] += row["returned"]
        if row["required"] is not None:
            line["required"] = row["required"]
    return (lines[key] for key in sorted(lines))
