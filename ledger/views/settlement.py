"""Obligations and deliveries, each read with the other."""

from collections.abc import Iterator

from ledger.model.refusal import Refusal
from ledger.views.asking import Asking
from projections import deliveries, obligations
from projections.table import Row

DIRECT = ("renovated", "settled", "disputed")  # once metal gets this far, its seller and buyer face each other


def obligations_rows(asking: Asking) -> Iterator[Row]:
    status, house = asking.filters.get("status") or None, asking.books.house
    if status not in (None, *obligations.STATUSES):
        raise Refusal("invalid", f"{status} is not one of {', '.join(obligations.STATUSES)}", "status")
    for row in obligations.rows(asking.db, asking.question, status):
        row |= {"counterparty": house, "guarantor": house}
        for delivery in deliveries.rows(asking.db, asking.point, house, [row["delivery"]]) if row["delivery"] else ():
            row["guarantor"] = delivery["guarantor"]
            if delivery["settlement"] == "notes" or (
                delivery["settlement"] == "metal" and delivery["status"] in DIRECT
            ):
                is_seller = (row["asset"] == delivery["asset"]) == (row["direction"] == "pay")
                row["counterparty"] = asking.name_of(delivery["buyer" if is_seller else "seller"])
        yield row


def deliveries_rows(asking: Asking) -> Iterator[Row]:
    named = asking.filters.get("delivery")
    for row in deliveries.rows(asking.db, asking.question, asking.books.house, [named] if named else None):
        yield row | {side: asking.name_of(row[side]) for side in ("seller", "buyer")}
