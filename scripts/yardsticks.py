"""What the benchmark measures a load against: bare SQLite, and `eventsourcing` as its tutorial uses it."""

import csv
import json
import sqlite3
from contextlib import closing
from itertools import islice
from pathlib import Path
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event


def bare_insert(trades: Path, db: Path) -> None:
    with trades.open(newline="") as file, closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("CREATE TABLE trades (id TEXT PRIMARY KEY, at, series, buyer, seller, quantity, price)")
        connection.executemany("INSERT INTO trades VALUES (?, ?, ?, ?, ?, ?, ?)", islice(csv.reader(file), 1, None))


class Trade(Aggregate):
    """The same two events a trade, with no rules, hashes or projections."""

    @event("Registered")
    def __init__(self, terms: dict[str, str]) -> None:
        self.terms = terms

    @event("Novated")
    def novate(self, buyer: str, seller: str) -> None:
        self.sides = buyer, seller


def textbook(trades: Path, db: Path, count: int, batch: int) -> None:
    application = Application[UUID](env={"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": str(db)})
    with trades.open(newline="") as file, closing(application):
        rows = islice(csv.DictReader(file), count)
        while aggregates := [Trade(row) for row in islice(rows, batch)]:
            for each in aggregates:
                each.novate(each.terms["buyer"], each.terms["seller"])
            application.save(*aggregates)


def bare_insert_of_lines(commands: Path, db: Path) -> None:
    """A command with no id is keyed by its line."""
    with commands.open() as file, closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("CREATE TABLE commands (id TEXT PRIMARY KEY, line)")
        rows = ((json.loads(line).get("id", str(number)), line) for number, line in enumerate(file))
        connection.executemany("INSERT INTO commands VALUES (?, ?)", rows)
