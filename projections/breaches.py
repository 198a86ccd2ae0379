"""Breaches of limits, and of the rules for non-physical participants, with their cures."""

import sqlite3
from datetime import date
from decimal import Decimal

from ledger.model.delivery.deliveries import NonPhysicalBreach, PlanSubmitted
from ledger.model.margin import BreachCured, LimitBreached
from projections.table import Batch, Question, Row, Table

NON_PHYSICAL = "non_physical"


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        *(
            (seq, at, day, each.account, each.limit, True, each.used, each.allowed, each.remedy_by)
            for seq, at, day, each in batch.of(LimitBreached)
        ),
        *(
            (seq, at, day, each.account, each.limit, False, None, None, None)
            for seq, at, day, each in batch.of(BreachCured)
        ),
        *(
            (seq, at, day, f"{each.participant}/house", NON_PHYSICAL, True, None, None, each.plan_due)
            for seq, at, day, each in batch.of(NonPhysicalBreach)
        ),
        *(
            (seq, at, day, f"{each.participant}/house", NON_PHYSICAL, False, None, None, None)
            for seq, at, day, each in batch.of(PlanSubmitted)
        ),
    ]


BREACHES = Table(
    "breaches",
    {"account": str, "limit": str, "begins": bool, "used": Decimal, "allowed": Decimal, "remedy_by": date},
    ("account", "seq"),
    _fold,
)


def rows(db: sqlite3.Connection, question: Question) -> list[Row]:
    found: list[Row] = []
    standing: dict[tuple[str, str], list[Row]] = {}
    for row in BREACHES.select(db, question, account=question.accounts):
        key = row["account"], row["limit"]
        if row["begins"]:
            late = row["remedy_by"] and row["remedy_by"] < question.at.date()
            found.append(row | {"since": row["at"], "cured": None, "status": "overdue" if late else "open"})
            standing.setdefault(key, []).append(found[-1])
        else:
            for breach in standing.pop(key, []):
                breach |= {"cured": row["at"], "status": "cured"}
    return found
