"""Closing and final prices, each with the step that gave it."""

import sqlite3
from datetime import date
from decimal import Decimal

from ledger.model.pricing import PriceEvent
from projections.span import Span
from projections.table import Batch, Question, Row, Table, Terms, days, latest, within


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (
            seq,
            at,
            day,
            event.series,
            f"{event.price:f}",
            "published" if event.how == "closing" else event.how,
            event.corrects,
        )
        for seq, at, day, event in batch.of(PriceEvent)
        if event.how != "intraday"
    ]


PRICES = Table(
    "prices",
    {"series": str, "price": Decimal, "method": str, "corrected": bool},
    ("day", "series", "seq"),
    _fold,
    (("series",),),
    bulk=True,
)


def rows(db: sqlite3.Connection, question: Question) -> list[Row]:
    """A final price outranks a closing price of the same day."""
    where = question.of_series, Terms(within(Span(*question.span.days)))
    finals_last = PRICES.select(db, question, "method = 'final', seq", where=where, day=days(question))
    return [row for row in latest(finals_last, "day", "series") if question.span.covers(row["day"], row["at"])]


def last(db: sqlite3.Connection, question: Question, series: str, day: date) -> Decimal | None:
    """A series' latest closing or final price, of a day up to `day`."""
    latest_first = PRICES.select(db, question, "day DESC, seq DESC", series=[series])
    return next((row["price"] for row in latest_first if row["day"] <= day), None)
