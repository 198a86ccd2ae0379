"""The windows that suspensions and resumptions have left each service."""

import sqlite3
from datetime import date

from msgspec import json

from ledger.model.times import Window
from ledger.model.weather.warnings import ServiceEvent
from projections.table import Batch, Question, Table


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, event.service, " ".join(event.products), json.encode(event.windows).decode(), event.rule)
        for seq, at, day, event in batch.of(ServiceEvent)
    ]


SERVICES = Table("services", {"service": str, "products": str, "windows": str, "rule": str}, ("day", "seq"), _fold)


def announced(db: sqlite3.Connection, question: Question, day: date) -> dict[tuple[str, str], tuple[list[Window], str]]:
    """By service and code/kind, the windows and their rule. Whatever is not here has its normal hours."""
    return {
        (row["service"], product): (json.decode(row["windows"], type=list[Window]), row["rule"])
        for row in SERVICES.select(db, question, day=[day.toordinal()])
        for product in row["products"].split(" ")
    }
