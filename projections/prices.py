"""Closing and final prices, each with the step that gave it."""

import sqlite3
from decimal import Decimal

from ledger.model.pricing import PriceCorrected, PriceDerived, PriceEvent, PriceGiven
from projections.table import Batch, Question, Row, Table, days, latest


def _method(event: PriceEvent) -> str:
    if isinstance(event, PriceDerived):
        return event.method
    return "published" if event.kind == "closing" else event.kind


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    found: list[tuple[int, int, int, PriceEvent]] = batch.of(PriceGiven, PriceCorrected, PriceDerived)
    return [
        (seq, at, day, event.series, event.price, _method(event), isinstance(event, PriceCorrected))
        for seq, at, day, event in found
        if _method(event) != "intraday"
    ]


PRICES = Table(
    "prices",
    {"series": str, "price": Decimal, "method": str, "corrected": bool},
    ("day", "series", "seq"),
    _fold,
    (("series",),),
)


def rows(db: sqlite3.Connection, question: Question) -> list[Row]:
    """A final price outranks a closing price of the same day."""
    return latest(
        PRICES.select(db, question, "method = 'final', seq", day=days(question), series=question.series),
        "day",
        "series",
    )
