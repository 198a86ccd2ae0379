"""Obligations, from the dues of every event."""

import sqlite3
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import chain

from ledger.readers.spilling import blocks
from projections.table import Batch, Question, Row, Table, Terms, among, beyond, micros, one_of
from projections.totals import amounts


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (
            seq,
            at,
            day,
            owed.account,
            part,
            owed.id,
            due.step,
            due.change,
            due.due,
            owed.nominal,
            owed.kind,
            owed.direction,
            owed.asset,
            owed.amount,
            owed.series,
            owed.delivery,
        )
        for seq, at, day, event in batch.entries
        if event.dues
        for part, due in enumerate(event.dues)
        for owed in [due.obligation]
    ]


DUES = Table(
    "dues",
    {"account": str, "part": int, "id": str, "step": str, "change": Decimal, "due": datetime, "nominal": datetime}
    | {"kind": str, "direction": str, "asset": str, "amount": Decimal, "series": str, "delivery": str},
    ("account", "seq", "part"),
    _fold,
    indexes=(("nominal",), ("id",)),
)
LATER_STEPS = Terms("step != 'raised'")
FOLDED_AT_ONCE = 64  # obligations
UNPAID = ("open", "overdue", "outstanding")
STATUSES = (*UNPAID, "settled", "cancelled")
TOTALS = amounts(DUES, "id", "change")


def rows(db: sqlite3.Connection, question: Question, *statuses: str, start: tuple[str, int] = ("", 0)) -> Iterator[Row]:
    """By account, and by the event that raised each, from `start` on.

    A status may also be "outstanding": open or overdue. Those are found without reading the settled ones.
    """
    wanted = {*statuses, *(UNPAID if "outstanding" in statuses else ())}
    is_unpaid = wanted and wanted.issubset(UNPAID)
    first_account, first_seq = start
    for account in filter(question.shows, TOTALS.accounts(db)) if question.collateral is None else question.collateral:
        if account < first_account:
            continue
        whose = one_of("id", TOTALS.at(db, account, question)) if is_unpaid else among("account", [account])
        after = max(0, first_seq - 1) if account == first_account else 0
        where = whose, question.of_series, question.of_span, beyond(after)
        for raised in blocks(DUES.select(db, question, "seq, part", where=where, step=["raised"]), FOLDED_AT_ONCE):
            later = DUES.select(db, question, "seq, part", where=[LATER_STEPS], id=[each["id"] for each in raised])
            steps = chain(raised, later)
            yield from (row for row in _folded(steps, question.at) if not wanted or row["status"] in wanted)


def _folded(steps: Iterable[Row], at: datetime) -> Iterator[Row]:
    found: dict[str, Row] = {}
    for step in steps:
        if step["step"] == "raised":
            found[step["id"]] = step | {"outstanding": step["change"]}
        elif row := found.get(step["id"]):  # a late deposit can pay a call that was made after it
            row["outstanding"] += step["change"]
            if step["step"] == "moved":
                row["due"] = step["due"]
            else:
                row["step"] = step["step"]
    for row in found.values():
        yield row | {"status": _status(row, at)}


def _status(row: Row, at: datetime) -> str:
    if not row["outstanding"]:
        return "cancelled" if row["step"] == "cancelled" else "settled"  # by whichever step ended it
    return "overdue" if at > row["due"] else "open"


def falling_due(db: sqlite3.Connection, since: datetime, until: datetime, known: int) -> list[int]:
    """The events of obligations whose nominal due time is in a span."""
    statement = "SELECT DISTINCT seq FROM dues WHERE nominal >= ? AND nominal <= ? AND +seq <= ?"
    return [seq for (seq,) in db.execute(statement, (micros(since), micros(until), known))]


def around(db: sqlite3.Connection, question: Question, since: datetime, until: datetime) -> Iterator[Row]:
    """Obligations whose nominal due time is in a span."""
    where = f"nominal >= ? AND nominal < ? AND +seq <= ? AND +at <= ? AND {question.inside}"
    statement = f"SELECT * FROM dues WHERE {where} ORDER BY seq, part"
    steps = DUES.read(db.execute(statement, (micros(since), micros(until), question.known, micros(question.at))))
    is_wanted = question.shows if question.collateral is None else question.collateral.__contains__
    return _folded((row for row in steps if is_wanted(row["account"])), question.at)
