"""A participant's daily statement: its trades, positions, cash and margin, and what is due and when."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from ledger.books.books import Books
from ledger.model.amounts import CENT, ZERO, rounded
from ledger.model.event import TOPICS, describe
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, NEVER
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.reports import pages
from ledger.reports.workbooks import as_workbook
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters
from ledger.views.filters import only_value
from ledger.views.privacy import Viewer
from projections import contracts, postings, touches
from projections.table import DayEnd, Question, Row

TRADES = ("trade", "at", "series", "account", "side", "quantity", "price", "part", "late")
CORRECTIONS = ("seq", "at", "day", "booked", "what")
ADJUSTING = ("adjustment.made", "adjustment.accrued", "obligation.waived")  # how their topics start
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
    if not asking.day or not only_value(filters, "participant"):
        missing = "participant" if asking.day else "day"
        raise Refusal("missing", "a statement is for one participant and one day", missing)
    day = asking.day
    close = asking.close_of(day)
    whose: Filters = {"participant": filters.get("participant"), "known_at": asking.known}

    def view(name: str, more: Filters) -> Answer:
        return catalogue.answer(books, name, whose | more, viewer)

    posted = _postings_since_previous_close(asking, day)
    trades = _trades(asking, day)
    tables = {
        "due": view("obligations", {"day": day, "status": "outstanding"}),
        "cash": _cash(view("balances", {"day": day}), posted),
        "margin": view("margin", {"day": day}),
        "collateral": view("collateral", {"day": day}),
        "positions": view("positions", {"day": day}),
        "trades": trades,
        "corrections": _corrections(asking, day, trades),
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
        "missing": _missing(tables["margin"]),
    }
    if form == "xlsx":
        return as_workbook({"statement": Answer(close, asking.known, tuple(facts), [facts])} | tables)
    return pages.render("ledger.reports", "statement.html", tables=tables, **facts).encode()


def _missing(margins: Answer) -> str:
    """For the head of the statement, since the calls and the surplus rest on margin too."""
    if not margins.notes and not any(row["missing"] for row in margins.rows):
        return ""
    told = "".join(f" {note}." for note in margins.notes)
    return f"Margin is missing an input, so it and the calls can be too low, and the surplus too high.{told}"


def _previous_end(asking: Asking, day: date) -> DayEnd | None:
    previous = asking.last_close(day - DAY)
    return asking.day_end(previous.day) if previous else None


def _known_at_close(asking: Asking, day: date) -> int:
    """The last event of the day's close, or the last known event if the day is still open."""
    end = asking.day_end(day)
    return end.seq if end else asking.known


def _trades(asking: Asking, day: date) -> Answer:
    known_at_close = _known_at_close(asking, day)
    rows = []
    for side in contracts.sides(asking.db, asking.question, None):
        if side["account"] in (asking.question.accounts or ()):
            row = side | {"late": "booked after the close" if side["seq"] > known_at_close else ""}
            rows.append({name: row[name] for name in TRADES})
    return Answer(asking.close_of(day), asking.known, TRADES, rows)


def _corrections(asking: Asking, day: date, trades: Answer) -> Answer:
    """What has corrected anything since the previous close, and what later days have made of this day's trades."""
    records = asking.books.log.get({*_corrected_since_previous_close(asking, day), *_adjusted(asking, day, trades)})
    viewer = Viewer(str(asking.question.participant), asking.question.accounts or ())  # it names no counterparty
    rows = []
    for record in map(viewer.seen, records):
        values = (record.seq, record.event.at, record.event.day, record.booked, describe(record.event))
        rows.append(dict(zip(CORRECTIONS, values, strict=True)))
    return Answer(asking.close_of(day), asking.known, CORRECTIONS, rows)


def _corrected_since_previous_close(asking: Asking, day: date) -> Iterator[int]:
    """Whatever changed a day that was already closed, and the house's adjustments, whichever day they are dated."""
    previous, known = _previous_end(asking, day), _known_at_close(asking, day)
    accounts = asking.question.accounts or ()
    if previous:
        for account in accounts:
            yield from touches.events(asking.db, account, Question(NEVER, known), last=previous.day, after=previous.seq)
    topics = [each for each in TOPICS if each.startswith(ADJUSTING)]
    by_the_close, after = Question(asking.close_of(day), known), previous.seq if previous else 0
    for subject in (*accounts, f"participant:{asking.question.participant}"):
        yield from touches.events(asking.db, subject, by_the_close, topics=topics, after=after)


def _adjusted(asking: Asking, day: date, trades: Answer) -> Iterator[int]:
    """Later days' adjustments of the trades listed. Only a reissued statement can have any."""
    listed = {row["trade"] for row in trades.rows}
    for account in asking.question.accounts or ():
        seqs = touches.events(asking.db, account, asking.point, day + DAY, topics=[TradeAdjusted.topic])
        for record in asking.books.log.get(seqs):
            if isinstance(record.event, TradeAdjusted) and record.event.trade in listed:
                yield record.seq


def _postings_since_previous_close(asking: Asking, day: date) -> Answer:
    rows = postings.since(asking.db, asking.at_close(), _previous_end(asking, day))
    columns = tuple(catalogue.VIEWS["postings"].columns.split())
    return Answer(asking.close_of(day), asking.known, columns, [{name: row[name] for name in columns} for row in rows])


def _cash(balances: Answer, posted: Answer) -> Answer:
    lines: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(AMOUNTS, ZERO * CENT))
    for row in balances.rows:
        lines[row["account"], row["asset"]]["carried_forward"] = row["amount"]
    for row in (each for each in posted.rows if each["kind"] != "opening"):  # that is brought forward
        movement = GROUPS.get(row["kind"], "other")
        lines[row["account"], row["asset"]][movement] += row["amount"]
    summary: list[Row] = []
    for (account, asset), line in sorted(lines.items()):
        line["brought_forward"] = line["carried_forward"] - sum(line[name] for name in MOVEMENTS)
        amounts = {name: rounded(amount, asset) for name, amount in line.items()}
        summary.append({"account": account, "asset": asset} | amounts)
    return Answer(posted.at, posted.known_at, CASH, summary)
