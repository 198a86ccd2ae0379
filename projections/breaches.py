"""Breaches of limits, of the rules for non-physical participants and of duties in a delivery, with their cures."""

import sqlite3
from datetime import date
from decimal import Decimal

from ledger.model.delivery.deliveries import (
    DutyEvent,
    DutyMissed,
    NonPhysicalBreach,
    NonPhysicalBreachWithdrawn,
    PlanSubmitted,
)
from ledger.model.event import Event
from ledger.model.margin import BreachCured, LimitBreached, RemedyBroughtForward
from projections.table import Batch, Question, Row, Table

NON_PHYSICAL = "non_physical"


def _change(event: Event) -> tuple[object, ...]:
    """The account, the limit, the step, and the figures that the step gives."""
    match event:
        case LimitBreached():
            return event.account, event.limit, "begins", event.used, event.allowed, event.remedy_by
        case RemedyBroughtForward():
            return event.account, event.limit, "due", None, None, event.remedy_by
        case BreachCured():
            return event.account, event.limit, "withdrawn" if event.withdrawn else "ends", None, None, None
        case NonPhysicalBreachWithdrawn():
            return f"{event.participant}/house", NON_PHYSICAL, "withdrawn", None, None, event.plan_due
        case NonPhysicalBreach():
            return f"{event.participant}/house", NON_PHYSICAL, "begins", None, None, event.plan_due
        case PlanSubmitted():
            return f"{event.participant}/house", NON_PHYSICAL, "ends", None, None, None
        case DutyEvent():
            step = "missed" if isinstance(event, DutyMissed) else "ends"
            return event.account, f"{event.duty} for {event.series}", step, None, None, event.day
    raise TypeError(event.topic)


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    kinds = (
        LimitBreached,
        RemedyBroughtForward,
        BreachCured,
        NonPhysicalBreach,
        NonPhysicalBreachWithdrawn,
        PlanSubmitted,
        DutyEvent,
    )
    return [(seq, at, day, *_change(event)) for kind in kinds for seq, at, day, event in batch.of(kind)]


BREACHES = Table(
    "breaches",
    {"account": str, "limit": str, "step": str, "used": Decimal, "allowed": Decimal, "remedy_by": date},
    ("account", "seq"),
    _fold,
)


def rows(db: sqlite3.Connection, question: Question) -> list[Row]:
    found: list[Row] = []
    standing: dict[tuple[str, str], list[Row]] = {}
    for row in BREACHES.select(db, question, account=question.accounts):
        key = row["account"], row["limit"]
        if row["step"] == "ends":
            for breach in standing.pop(key, []):
                breach["cured"] = row["at"]
        elif row["step"] == "withdrawn":
            earlier = [each for each in found if (each["account"], each["limit"]) == key]
            for breach in [each for each in earlier if row["remedy_by"] in (None, each["remedy_by"])][-1:]:
                breach |= {"cured": row["at"], "step": "withdrawn"}
            standing[key] = [each for each in standing.get(key, []) if not each["cured"]]
        elif row["step"] == "due":
            for breach in standing.get(key, []):
                breach["remedy_by"] = row["remedy_by"]
        else:
            found.append(row | {"since": row["at"], "cured": None})
            standing.setdefault(key, []).append(found[-1])
    begun_in_span = (row for row in found if question.span.covers(row["day"], row["since"]))
    return [row | {"status": _status(row, question.at.date())} for row in begun_in_span]


def _status(breach: Row, today: date) -> str:
    if breach["cured"]:
        return "withdrawn" if breach["step"] == "withdrawn" else "cured"
    late = breach["step"] == "missed" or (breach["remedy_by"] and breach["remedy_by"] < today)
    return "overdue" if late else "open"
