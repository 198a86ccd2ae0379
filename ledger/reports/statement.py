"""A participant's daily statement: its trades, positions, cash and margin, and what is due and when."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import Literal

from msgspec import structs

from ledger.books.books import Books
from ledger.model.amounts import CENT, ZERO, rounded
from ledger.model.event import describe
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, NEVER
from ledger.reports import pages
from ledger.reports.workbooks import as_workbook
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters
from ledger.views.privacy import Viewer
from projections import contracts, postings, touches
from projections.table import Question, Row

TRADES = ("trade", "at", "series", "account", "side", "quantity", "price", "part", "late")
CORRECTIONS = ("seq", "at", "day", "booked", "what")
CASH = (
    "account",
    "asset",
    "brought_forward",
    "deposits",
    "withdrawals",
    "variation",
    "premium",
    "fees",
    "other",
    "carried_forward",
)
GROUPS = {
    "deposit": "deposits",
    "withdrawal": "withdrawals",
    "variation": "variation",
    "premium": "premium",
    "fee": "fees",
}


def statement(books: Books, filters: Filters, form: Literal["html", "xlsx"], viewer: str | None = None) -> bytes:
    """As at the day's close. Money runs from the close before, so that what came in between is on this statement."""
    asking = Asking(books, filters, by_day=True, viewer=viewer)
    if not asking.day or not filters.get("participant"):
        raise Refusal(
            "missing", "a statement is for one participant and one day", "participant" if asking.day else "day"
        )
    day, close = asking.day, asking.close_of(asking.day)
    whose: Filters = {"participant": filters.get("participant"), "known_at": asking.known}

    def view(name: str, more: Filters) -> Answer:
        return catalogue.answer(books, name, whose | more, viewer)

    closed = asking.close_on(day)
    sides = (
        row | {"late": "booked after the close" if closed and row["seq"] > closed[0] else ""}
        for row in contracts.sides(asking.db, asking.question, None)
        if row["account"] in (asking.question.accounts or ())
    )
    cash, posted = _cash(Asking(books, filters, viewer=viewer), day, view("balances", {"day": day}))
    tables = {
        "due": view("obligations", {"day": day, "status": "outstanding"}),
        "cash": cash,
        "margin": view("margin", {"day": day}),
        "collateral": view("collateral", {"day": day}),
        "positions": view("positions", {"day": day}),
        "trades": Answer(close, asking.known, TRADES, [{name: row[name] for name in TRADES} for row in sides]),
        "corrections": _corrections(asking, day),
        "postings": posted,
    }
    holder = next(iter(view("participants", {}).rows), {"participant": filters.get("participant"), "name": ""})
    facts = {
        "house": books.house,
        "participant": holder["participant"],
        "name": holder["name"],
        "day": day,
        "closed": bool(closed),
        "at": close,
        "known_at": asking.known,
    }
    if form == "xlsx":
        return as_workbook({"statement": Answer(close, asking.known, tuple(facts), [facts])} | tables)
    return pages.render("ledger.reports", "statement.html", tables=tables, **facts).encode()


def _corrections(asking: Asking, day: date) -> Answer:
    """What has changed days that were already closed, and so is on no earlier statement as it was sent."""
    rows = []
    if before := asking.last_close(day - DAY):
        close = asking.close_on(day)
        known = Question(NEVER, close[0] if close else asking.known)
        accounts = asking.question.accounts or ()
        late = (touches.events(asking.db, each, known, last=before[2], after=before[0]) for each in accounts)
        viewer = Viewer(str(asking.question.participant), accounts)  # a statement names no counterparty
        for record in map(viewer.seen, asking.books.log.get(chain.from_iterable(late))):
            told = (record.seq, record.event.at, record.event.day, record.booked, describe(record.event))
            rows.append(dict(zip(CORRECTIONS, told, strict=True)))
    return Answer(asking.close_of(day), asking.known, CORRECTIONS, rows)


def _cash(asking: Asking, day: date, balances: Answer) -> tuple[Answer, Answer]:
    close = asking.close_of(day)
    before = asking.last_close(day - DAY)
    rows = postings.since(asking.db, structs.replace(asking.question, at=close), before[1:] if before else None)
    lines: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(CASH[2:], ZERO * CENT))
    for row in balances.rows:
        lines[row["account"], row["asset"]]["carried_forward"] = row["amount"]
    for row in rows:
        lines[row["account"], row["asset"]][GROUPS.get(row["kind"], "other")] += row["amount"]
    summary: list[Row] = []
    for (account, asset), line in sorted(lines.items()):
        line["brought_forward"] = line["carried_forward"] - sum(line[name] for name in CASH[3:-1])
        summary.append(
            {"account": account, "asset": asset} | {name: rounded(amount, asset) for name, amount in line.items()}
        )
    columns = tuple(catalogue.VIEWS["postings"].columns.split())
    posted = [{name: row[name] for name in columns} for row in rows]
    return Answer(close, asking.known, CASH, summary), Answer(close, asking.known, columns, posted)
