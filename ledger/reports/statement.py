"""A participant's daily statement: its trades, positions, cash and margin, and what is due and when."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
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
MOVEMENTS = ("deposits", "withdrawals", "variation", "premium", "fees", "other")
AMOUNTS = ("brought_forward", *MOVEMENTS, "carried_forward")
CASH = ("account", "asset", *AMOUNTS)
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
        missing = "participant" if asking.day else "day"
        raise Refusal("missing", "a statement is for one participant and one day", missing)
    day = asking.day
    close = asking.close_of(day)
    whose: Filters = {"participant": filters.get("participant"), "known_at": asking.known}

    def view(name: str, more: Filters) -> Answer:
        return catalogue.answer(books, name, whose | more, viewer)

    posted = _postings_since_previous_close(Asking(books, filters, viewer=viewer), day)
    tables = {
        "due": view("obligations", {"day": day, "status": "outstanding"}),
        "cash": _cash(view("balances", {"day": day}), posted),
        "margin": view("margin", {"day": day}),
        "collateral": view("collateral", {"day": day}),
        "positions": view("positions", {"day": day}),
        "trades": _trades(asking, day),
        "corrections": _corrections(asking, day),
        "postings": posted,
    }
    holder = next(iter(view("participants", {}).rows), {"participant": filters.get("participant"), "name": ""})
    facts = {
        "house": books.house,
        "participant": holder["participant"],
        "name": holder["name"],
        "day": day,
        "closed": bool(asking.close_on(day)),
        "at": close,
        "known_at": asking.known,
    }
    if form == "xlsx":
        return as_workbook({"statement": Answer(close, asking.known, tuple(facts), [facts])} | tables)
    return pages.render("ledger.reports", "statement.html", tables=tables, **facts).encode()


def _known_at_close(asking: Asking, day: date) -> int:
    """The number of the day's close, or of the last known event if the day is still open."""
    if close := asking.close_on(day):
        seq, _, _ = close
        return seq
    return asking.known


def _trades(asking: Asking, day: date) -> Answer:
    known_at_close = _known_at_close(asking, day)
    rows = []
    for side in contracts.sides(asking.db, asking.question, None):
        if side["account"] in (asking.question.accounts or ()):
            row = side | {"late": "booked after the close" if side["seq"] > known_at_close else ""}
            rows.append({name: row[name] for name in TRADES})
    return Answer(asking.close_of(day), asking.known, TRADES, rows)


def _corrections(asking: Asking, day: date) -> Answer:
    """What has changed days that were already closed, and so is on no earlier statement as it was sent."""
    rows = []
    if previous_close := asking.last_close(day - DAY):
        previous_seq, _, previous_day = previous_close
        known = Question(NEVER, _known_at_close(asking, day))
        accounts = asking.question.accounts or ()
        late: list[int] = []
        for account in accounts:
            late += touches.events(asking.db, account, known, last=previous_day, after=previous_seq)
        viewer = Viewer(str(asking.question.participant), accounts)  # a statement names no counterparty
        for record in map(viewer.seen, asking.books.log.get(late)):
            values = (record.seq, record.event.at, record.event.day, record.booked, describe(record.event))
            rows.append(dict(zip(CORRECTIONS, values, strict=True)))
    return Answer(asking.close_of(day), asking.known, CORRECTIONS, rows)


def _postings_since_previous_close(asking: Asking, day: date) -> Answer:
    close = asking.close_of(day)
    start = None
    if previous_close := asking.last_close(day - DAY):
        _, previous_at, previous_day = previous_close
        start = previous_at, previous_day
    rows = postings.since(asking.db, structs.replace(asking.question, at=close), start)
    columns = tuple(catalogue.VIEWS["postings"].columns.split())
    return Answer(close, asking.known, columns, [{name: row[name] for name in columns} for row in rows])


def _cash(balances: Answer, posted: Answer) -> Answer:
    lines: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(AMOUNTS, ZERO * CENT))
    for row in balances.rows:
        lines[row["account"], row["asset"]]["carried_forward"] = row["amount"]
    for row in posted.rows:
        movement = GROUPS.get(row["kind"], "other")
        lines[row["account"], row["asset"]][movement] += row["amount"]
    summary: list[Row] = []
    for (account, asset), line in sorted(lines.items()):
        line["brought_forward"] = line["carried_forward"] - sum(line[name] for name in MOVEMENTS)
        amounts = {name: rounded(amount, asset) for name, amount in line.items()}
        summary.append({"account": account, "asset": asset} | amounts)
    return Answer(posted.at, posted.known_at, CASH, summary)
