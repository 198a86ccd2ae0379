"""Each account's figures under the clearing house's own failure."""

import sqlite3
from decimal import Decimal

from ledger.model.amounts import CENT, ZERO
from ledger.model.default.termination import FIGURES, TerminationStep
from projections.table import Batch, Question, Row, Table


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    steps = batch.of(TerminationStep)
    return [(seq, at, day, step.account, *(getattr(step, name) for name in FIGURES)) for seq, at, day, step in steps]


STEPS = Table("termination", {"account": str} | dict.fromkeys(FIGURES, Decimal), ("account", "seq"), _fold)


def rows(db: sqlite3.Connection, question: Question) -> list[Row]:
    lines: dict[str, Row] = {}
    for row in STEPS.select(db, question, "account", account=question.accounts):
        line = lines.setdefault(row["account"], row | dict.fromkeys(FIGURES, ZERO * CENT))
        line |= {name: line[name] + row[name] for name in FIGURES}
    return list(lines.values())
