"""Closing and final prices, each with the step that gave it."""

import sqlite3
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

from ledger.model.pricing import PriceEvent
from projections.table import Batch, Question, Row, Table, Terms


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


def rows(db: sqlite3.Connection, question: Question, day: date = date.min, series: str = "") -> Iterator[Row]:
    """By day and series, from those given on. A final price outranks a closing price of the same day."""
    first, last = (question.day, question.day) if question.day else question.span.days
    start_day, start_series = max((first, ""), (day, series))
    bounds = Terms("(day, series) >= (?, ?) AND day <= ?", [start_day.toordinal(), start_series, last.toordinal()])
    versions = PRICES.select(db, question, "day, series, seq", where=(bounds, question.of_series))
    for _, of_one in groupby(versions, itemgetter("day", "series")):
        row = max(of_one, key=lambda each: (each["method"] == "final", each["seq"]))
        if question.span.covers(row["day"], row["at"]):
            yield row


def last(db: sqlite3.Connection, question: Question, series: str, day: date) -> Decimal | None:
    """A series' latest closing or final price, of a day up to `day`."""
    latest_first = PRICES.select(db, question, "day DESC, seq DESC", series=[series])
    return next((row["price"] for row in latest_first if row["day"] <= day), None)
