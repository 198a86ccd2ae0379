"""What an undo does to the tables: later rows go, and an index remains of the events that they were about."""

import sqlite3

from projections.table import Table

# `seq` is the undo's number, and `event` that of an event which it took back.
UNDONE = Table("undone", {"subject": str, "event": int}, ("subject", "event"), fold=lambda _: ())
INDEXES = (
    "at, day, subject, seq FROM touches WHERE seq > ?2",
    "at, day, account, seq FROM moves WHERE seq > ?2",
    "at, day, series, seq FROM novations WHERE seq > ?2",
    # A registration has no subject, and comes just before its novation.
    "at, day, account, seq - 1 FROM moves WHERE seq > ?2 AND seq IN (SELECT seq FROM novations WHERE seq > ?2)",
    "at, day, series, seq - 1 FROM novations WHERE seq > ?2",
)


def keep_index(db: sqlite3.Connection, undo: int, to: int) -> None:
    for rows in INDEXES:
        db.execute(f"INSERT OR IGNORE INTO undone SELECT ?1, {rows}", (undo, to))
