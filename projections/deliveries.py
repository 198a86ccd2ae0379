"""Deliveries: who is to deliver what to whom, how far that has got, and whether the house still guarantees it."""

import sqlite3
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.model.delivery.deliveries import DeliveryEarmarked, DeliveryEvent, DeliveryMatched, DeliveryTakenOver
from projections.table import Batch, Question, Row, Table, Terms, among


def _changes(event: DeliveryEvent) -> tuple[object, ...]:
    """The columns from `status` on. None leaves one as it was."""
    if isinstance(event, DeliveryMatched | DeliveryTakenOver):
        terms = event.terms
        about = terms.quantity, terms.depository, terms.currency, terms.asset, terms.settlement
        if isinstance(event, DeliveryTakenOver):
            return event.standing, event.value, True, *about, event.source
        return event.status, terms.value, True, *about, None
    value = event.value if isinstance(event, DeliveryEarmarked) else None
    guaranteed = False if event.ends_guarantee else None
    return event.status, value, guaranteed, *[None] * 6


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, event.delivery, event.series, event.seller, event.buyer, *_changes(event))
        for seq, at, day, event in batch.of(DeliveryEvent)
    ]


DELIVERIES = Table(
    "deliveries",
    {"delivery": str, "series": str, "seller": str, "buyer": str, "status": str, "value": Decimal, "guaranteed": bool}
    | {"quantity": int, "depository": str, "currency": str, "asset": str, "settlement": str, "former": str},
    ("delivery", "seq"),
    _fold,
    indexes=(("seller",), ("buyer",), ("former",)),
)


def rows(db: sqlite3.Connection, question: Question, house: str, named: Sequence[str] | None = None) -> Iterator[Row]:
    """Each step has only what it changes. A delivery is in a range if its first step is."""
    parties = ("seller", "buyer", "former")
    sides = [Terms()] if question.accounts is None else [among(side, question.accounts) for side in parties]
    steps = {
        row["seq"]: row
        for side in sides
        for row in DELIVERIES.select(db, question, where=(side, question.of_series), delivery=named)
    }
    found: dict[str, Row] = {}
    for _, step in sorted(steps.items()):
        changes = {name: value for name, value in step.items() if value is not None}
        found.setdefault(step["delivery"], {"began": (step["day"], step["at"])}).update(changes)
    for row in found.values():
        is_still_party = any(question.shows(row[side]) for side in ("seller", "buyer") if row[side] != house)
        if "quantity" in row and is_still_party and question.span.covers(*row["began"]):
            yield row | {"guarantor": house if row["guaranteed"] else ""}
