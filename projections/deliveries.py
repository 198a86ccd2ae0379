"""Deliveries: who is to deliver what to whom, how far that has got, and whether the house still guarantees it."""

import sqlite3
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.model.delivery.deliveries import DeliveryEarmarked, DeliveryEvent, DeliveryMatched, DeliveryTakenOver
from projections.table import Batch, Question, Row, Table, Terms, all_of, among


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


def rows(
    db: sqlite3.Connection, question: Question, house: str, named: Sequence[str] | None = None, after: int = 0
) -> Iterator[Row]:
    """In the order of their `first` steps. Each step has only what it changes. The first says if it is in a range."""
    of_parties = Terms()
    if question.accounts is not None:
        sides = [among(side, question.accounts) for side in ("seller", "buyer", "former")]
        of_parties = Terms(f"({' OR '.join(each.sql for each in sides)})", list(question.accounts) * len(sides))
    asked = all_of(question.of_point, of_parties, question.of_series, among("delivery", named))
    statement = (
        f"SELECT delivery, min(seq) AS first FROM deliveries WHERE {asked.sql}"
        " GROUP BY +delivery HAVING first > ? ORDER BY first"
    )
    for delivery, first in db.execute(statement, [*asked.values, after]):
        steps = list(DELIVERIES.select(db, question, where=(of_parties, question.of_series), delivery=[delivery]))
        row = {name: value for step in steps for name, value in step.items() if value is not None}
        is_still_party = any(question.shows(row[side]) for side in ("seller", "buyer") if row[side] != house)
        if "quantity" in row and is_still_party and question.span.covers(steps[0]["day"], steps[0]["at"]):
            yield row | {"first": first, "guarantor": house if row["guaranteed"] else ""}
