"""Obligations and deliveries, each read with the other."""

from collections.abc import Iterator

from ledger.views.asking import Asking
from projections import deliveries, obligations
from projections.table import Row

DIRECT = ("renovated", "settled", "disputed")  # once metal gets this far, its seller and buyer face each other


def obligations_rows(asking: Asking) -> Iterator[Row]:
    statuses, house = asking.values("status"), asking.books.house
    for row in obligations.rows(asking.db, asking.question, *statuses, start=asking.start or ("", 0)):
        row |= {"counterparty": house, "guarantor": house}
        if row["delivery"]:
            for delivery in deliveries.rows(asking.db, asking.point, house, [row["delivery"]]):
                row["guarantor"] = delivery["guarantor"]
                if _is_direct(delivery):
                    row["counterparty"] = asking.name_of(_other_party(row, delivery))
        yield row


def _is_direct(delivery: Row) -> bool:
    return delivery["settlement"] == "notes" or (delivery["settlement"] == "metal" and delivery["status"] in DIRECT)


def _other_party(obligation: Row, delivery: Row) -> str:
    """The seller pays the asset that is delivered, and receives the money."""
    pays = obligation["direction"] == "pay"
    is_seller = pays if obligation["asset"] == delivery["asset"] else not pays
    return str(delivery["buyer" if is_seller else "seller"])


def deliveries_rows(asking: Asking) -> Iterator[Row]:
    named = asking.values("delivery") or None
    for row in deliveries.rows(asking.db, asking.question, asking.books.house, named, asking.after):
        yield row | {side: asking.name_of(row[side]) for side in ("seller", "buyer")}
