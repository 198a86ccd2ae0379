"""Sums at any point on both time axes, without reading an account's whole history.

After every stretch of an account's rows, a checkpoint keeps the sums so far, the latest time that they include, and
the earliest time among the rows since the checkpoint before. A question starts from the last checkpoint that lies
wholly before its point, and adds only the later stretches that reach back to it. That finds late facts.
"""

import sqlite3
from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any, Generic, TypeVar

from msgspec import Struct, json

from projections.table import AFTER_ALL, BEFORE_ALL, Question, Table, micros

STRETCH = 512  # rows between checkpoints
CHECKPOINTS = Table(
    "checkpoints",
    {"book": str, "account": str, "first_at": int, "first_day": int, "totals": str},
    key=("book", "account", "seq"),
    fold=lambda _: (),
)
NO_CHECKPOINT = (0, BEFORE_ALL, 0, "{}")  # seq, at, day and totals, before an account's first

Total = TypeVar("Total")


class Totals(Struct, Generic[Total], frozen=True):
    table: Table
    by: str  # the column that is summed over
    sums: str  # SQL for the parts of a total
    add: Callable[[Total | None, Any], Total | None]  # a total and the parts of more; None when nothing is left
    decoder: json.Decoder[dict[str, Total]]
    density: int = 1  # checkpoints to a stretch

    def accounts(self, db: sqlite3.Connection) -> list[str]:
        """Every account, by hopping along the key."""
        found, statement = [""], f"SELECT min(account) FROM {self.table.name} WHERE account > ?"
        while name := db.execute(statement, found[-1:]).fetchone()[0]:
            found.append(name)
        return found[1:]

    def checkpoint(self, db: sqlite3.Connection, accounts: Iterable[str]) -> None:
        name, rows_before = self.table.name, (STRETCH - 1) // self.density
        boundary = f"SELECT seq FROM {name} WHERE account = ? AND seq > ? ORDER BY seq LIMIT 1 OFFSET {rows_before}"
        stretch = (
            f"SELECT {self.by}, min(at), min(day), max(at), max(day), {self.sums} FROM {name}"
            " WHERE account = ? AND seq > ? AND seq <= ? GROUP BY 1"
        )
        for account in accounts:
            seq, at, day, kept = self._last(db, account, "1", ())
            totals = None
            while end := db.execute(boundary, (account, seq)).fetchone():
                totals = self.decoder.decode(kept) if totals is None else totals
                rows = db.execute(stretch, (account, seq, end[0])).fetchall()
                self._add(totals, ((key, *parts) for key, _, _, _, _, *parts in rows))
                _, first_ats, first_days, last_ats, last_days, *_ = zip(*rows, strict=True)
                seq = end[0]
                at = max(at, *last_ats)
                day = max(day, *last_days)
                first = min(first_ats), min(first_days)
                kept = json.encode(totals, order="sorted").decode()
                db.execute(
                    "INSERT INTO checkpoints VALUES (?,?,?,?,?,?,?,?)", (seq, at, day, name, account, *first, kept)
                )

    def at(self, db: sqlite3.Connection, account: str, question: Question) -> dict[str, Total]:
        """An account's totals. With a day in the question, rows of later clearing days are left out."""
        known, at = question.known, micros(question.at)
        day = question.day.toordinal() if question.day else AFTER_ALL
        wholly_in = min(known, question.end.seq) if question.end else known
        start, _, _, kept = self._last(db, account, "seq <= ? AND at <= ? AND day <= ?", (wholly_in, at, day))
        totals, stretches = self.decoder.decode(kept), []
        later = (
            "SELECT seq, first_at <= ? AND first_day <= ? FROM checkpoints WHERE book = ? AND account = ? AND seq > ?"
        )
        for end, reaches_back in db.execute(f"{later} ORDER BY seq", (at, day, self.table.name, account, start)):
            if start >= known:
                break
            if reaches_back:
                stretches.append((start, min(end, known)))
            start = end
        statement = (
            f"SELECT {self.by}, {self.sums} FROM {self.table.name}"
            f" WHERE account = ? AND seq > ? AND seq <= ? AND at <= ? AND day <= ? AND {question.inside} GROUP BY 1"
        )
        for after, until in (*stretches, (start, known)):
            self._add(totals, db.execute(statement, (account, after, until, at, day)))
        return dict(sorted(totals.items()))

    def all_before(self, db: sqlite3.Connection, account: str, moment: datetime) -> int:
        """An event up to which all the account's rows took effect before a moment."""
        seq, _, _, _ = self._last(db, account, "at < ?", (micros(moment),))
        return seq

    def _last(
        self, db: sqlite3.Connection, account: str, where: str, values: tuple[int, ...]
    ) -> tuple[int, int, int, str]:
        statement = f"SELECT seq, at, day, totals FROM checkpoints WHERE book = ? AND account = ? AND {where}"
        found: tuple[int, int, int, str] | None = db.execute(
            f"{statement} ORDER BY seq DESC LIMIT 1", (self.table.name, account, *values)
        ).fetchone()
        return found or NO_CHECKPOINT

    def _add(self, totals: dict[str, Total], rows: Iterable[tuple[Any, ...]]) -> None:
        for key, *parts in rows:
            if (total := self.add(totals.pop(key, None), parts)) is not None:
                totals[key] = total


def amounts(table: Table, by: str, column: str) -> Totals[Decimal]:
    """Totals of a decimal column. SQLite would add in floating point, so it only gathers the figures."""

    def add(total: Decimal | None, parts: list[str]) -> Decimal | None:
        return sum(map(Decimal, parts[0].split(",")), total or Decimal(0)) or None

    return Totals(table, by, f"group_concat({column})", add, json.Decoder(dict[str, Decimal]), density=4)
