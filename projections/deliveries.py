"""Deliveries: who is to deliver what to whom, how far that has got, and whether the house still guarantees it."""

import sqlite3
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.model.delivery.deliveries import DeliveryEarmarked, DeliveryEvent, DeliveryMatched
from projections.table import Batch, Question, Row, Table


def _changes(event: DeliveryEvent) -> tuple[object, ...]:
    """The columns from `value` on. None leaves one as it was."""
    if isinstance(event, DeliveryMatched):
        terms = event.terms
        return terms.value, True, terms.quantity, terms.depository, terms.currency, terms.asset, terms.settlement
    value = event.value if isinstance(event, DeliveryEarmarked) else None
    guaranteed = False if event.ends_guarantee else None
    return value, guaranteed, *[None] * 5


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, event.delivery, event.series, event.seller, event.buyer, event.status, *_changes(event))
        for seq, at, day, event in batch.of(DeliveryEvent)
    ]


DELIVERIES = Table(
    "deliveries",
    {"delivery": str, "series": str, "seller": str, "buyer": str, "status": str, "value": Decimal, "guaranteed": bool}
    | {"quantity": int, "depository": str, "currency": str, "asset": str, "settlement": str},
    ("delivery", "seq"),
    _fold,
    indexes=(("seller",), ("buyer",)),
)


def rows(db: sqlite3.Connection, question: Question, house: str, named: Sequence[str] | None = None) -> Iterator[Row]:
    """Each step has only what it changes."""
    sides = [{}] if question.accounts is None else [{"seller": question.accounts}, {"buyer": question.accounts}]
    steps = {
        row["seq"]: row
        for side in sides
        for row in DELIVERIES.select(db, question, "seq", -1, series=question.series, delivery=named, **side)
    }
    found: dict[str, Row] = {}
    for _, step in sorted(steps.items()):
        changes = {name: value for name, value in step.items() if value is not None}
        found.setdefault(step["delivery"], {}).update(changes)
    return (row | {"guarantor": house if row["guaranteed"] else ""} for row in found.values() if "quantity" in row)
