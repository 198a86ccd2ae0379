"""A participant's daily statement: what to pay and when, then the positions, trades, cash and margin behind it."""

from typing import Literal

from ledger.books.books import Books
from ledger.model.refusal import Refusal
from ledger.reports.statement import money
from ledger.reports.statement.corrections import corrections_of
from ledger.reports.statement.fees import Fees
from ledger.reports.statement.movements import movements_of
from ledger.reports.statement.page import as_page
from ledger.reports.statement.period import Period
from ledger.reports.workbooks import as_workbook
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters
from ledger.views.filters import only_value


def statement(books: Books, filters: Filters, form: Literal["html", "xlsx"], viewer: str | None = None) -> bytes:
    """As at the day's close. Money runs from the close before, so that what came in between is on this statement."""
    asking = Asking(books, filters, by_day=True, viewer=viewer)
    participant = only_value(filters, "participant")
    if not asking.day or not participant:
        missing = "participant" if asking.day else "day"
        raise Refusal("missing", "a statement is for one participant and one day", missing)
    day = asking.day
    period = Period(asking, day)
    whose: Filters = {"participant": participant, "known_at": asking.known}

    def view(name: str, more: Filters) -> Answer:
        return catalogue.answer(books, name, whose | more, viewer)

    due = view("obligations", {"day": day, "status": "outstanding"})
    held = view("positions", {"day": day})
    fees = Fees(period)
    fund_before = view("fund", {"day": period.previous.day}).rows if period.previous else []
    # Programs read the workbook by these names and by those of the columns, so both can only be added to.
    tables = {
        "to_pay": money.to_pay(period, due),
        "due": due,
        "movements": movements_of(period, fees.trades, held),
        "positions": held,
        "trades": fees.trades,
        "other_fees": fees.others,
        "cash": money.cash(period, view("balances", {"day": day})),
        "margin": view("margin", {"day": day}),
        "collateral": view("collateral", {"day": day}),
        "fund": money.fund(period, fund_before, view("fund", {"day": day}).rows),
        "corrections": corrections_of(period, fees.trades),
        "postings": period.table(catalogue.VIEWS["postings"].columns.split(), period.postings),
    }
    holder = next(iter(view("participants", {}).rows), {"participant": participant, "name": ""})
    facts = {
        "house": books.house,
        "participant": holder["participant"],
        "name": holder["name"],
        "day": day,
        "closed": bool(period.end),
        "at": period.close,
        "known_at": asking.known,
        "missing": _missing(tables["margin"]),
    }
    if form == "xlsx":
        sheets = {"statement": period.table(tuple(facts), [facts])} | tables
        return as_workbook(sheets, hide_empty=True, opens_at="to_pay" if due.rows else "statement")
    return as_page(facts | {"previous": period.previous}, tables).encode()


def _missing(margins: Answer) -> str:
    """For the head of the statement, since the calls and the surplus rest on margin too."""
    if not margins.notes and not any(row["missing"] for row in margins.rows):
        return ""
    told = "".join(f" {note}." for note in margins.notes)
    return f"Margin is missing an input, so it and the calls can be too low, and the surplus too high.{told}"
