"""A view as a paged table in which figures lead to their explanations, and restated ones are marked."""

from collections.abc import Sequence

from flask import request
from msgspec import Struct, structs

from ledger.model.event import is_house, owner
from ledger.reports.cells import heading, is_number, readable
from ledger.reports.formats import shown_columns
from ledger.views import catalogue
from ledger.views.asking import Answer, Filters, read_day
from ledger.views.pairing import paired
from ledger.views.privacy import OTHER
from ledger.web.rendering import ask, asking, end_of_day, here, link
from projections.table import Row

PAGE = 50
RESTATABLE = frozenset(
    {
        "positions",
        "balances",
        "obligations",
        "contracts",
        "prices",
        "collateral",
        "limits",
        "deliveries",
        "fund",
        "services",
    }
)
WORDY = frozenset({"what", "rule", "note", "cause", "given", "grounds", "name", "formula", "hint", "files", "reason"})
FIGURES = frozenset(
    {
        "long",
        "short",
        "net",
        "amount",
        "outstanding",
        "held",
        "required",
        "surplus",
        "total",
        "price",
        "value",
        "used",
        "quantity",
    }
)
NOT_SHOWN = frozenset({"because", "events", "commands", "id", "stored", "command"})
ACCOUNT_COLUMNS = frozenset({"account", "buyer", "seller", "counterparty", "collateral"})

Marks = dict[tuple[int, str], str]  # by a row's place and a column: what the figure was, or later became


class Cell(Struct, frozen=True):
    text: str
    style: str = ""
    href: str = ""
    restated: str = ""  # what the figure was, or later became


class Grid(Struct, frozen=True):
    columns: list[Cell]
    rows: list[list[Cell]]
    notes: Sequence[str] = ()
    earlier: str = ""
    later: str = ""
    downloads: Sequence[tuple[str, str]] = ()


class Comparison(Struct, frozen=True):
    """Another point of knowledge, against which restated figures are found."""

    known_at: int
    lead_in: str  # goes before the other figure
    name: str


def _close_shown() -> dict[str, object]:
    """A table of a day's close is explained as at that close."""
    day = request.args.get("day", "").strip() if request.endpoint == "console.table" else ""
    return end_of_day(read_day(day, "day")) if day else {}


def _explanation(view: str, row: Row) -> str:
    """Where a row's figures are explained."""
    account = row.get("account")
    if view in ("positions", "large_positions"):
        return link(
            "lives.explain", kind="position", account=account, series=row["series"], day=request.args.get("day")
        )
    if view == "obligations":
        raised_by, _, _ = row["id"].partition(".")
        return link("lives.explain", seq=raised_by, account=account)
    if view in ("postings", "explain", "value_dates"):
        return link("lives.explain", seq=row["seq"], account=account)
    if view in ("balances", "collateral"):
        return link("lives.explain", kind="balance", account=account, asset=row["asset"], **_close_shown())
    if view in ("margin", "termination"):
        return link("lives.explain", kind=view, account=account, **_close_shown())
    if view == "waterfall":
        return link("lives.explain", kind=view, participant=row["participant"], **_close_shown())
    if view == "contracts":
        return link("lives.trade", id=row["trade"])
    if view == "deliveries":
        return link("lives.delivery", id=row["delivery"])
    if view == "prices":
        return link("console.table", name="history", series=row["series"], day=row["day"], topic="price.")
    if view in ("limits", "breaches"):
        return link("console.table", name="positions", participant=owner(row["account"]))
    if view == "fund":
        return link("console.table", name="history", participant=row["participant"], topic="fund.")
    return ""


def _target(view: str, row: Row, column: str) -> str:
    value = row[column]
    if value in (None, "", OTHER):
        return ""
    if column in ACCOUNT_COLUMNS and "/" in value and not is_house(value):
        return link("console.account", name=value)
    pages = {"participant": "console.participant", "defaulter": "console.participant", "series": "console.series"}
    if column in pages and value != asking().books.house:
        return link(pages[column], name=value)
    if column in ("trade", "delivery"):
        return link(f"lives.{column}", id=value)
    if column in ("seq", "first", "last", "undo", "undone") and is_number(value):
        return link("lives.event", seq=value)
    if column == "day":
        return link("timeline.day", day=value)
    explainable = column in FIGURES or view in ("margin", "termination")
    return _explanation(view, row) if explainable and is_number(value) else ""


def _comparison() -> Comparison | None:
    """Looking back, compare with what is known now; with all known, compare with what was known at the time."""
    point = asking()
    head = point.books.latest.follow().seq
    if point.known < head:
        return Comparison(head, "later restated to", "known now")
    then = point.books.log.booked_by(point.at, point.known)
    if then < point.known:
        return Comparison(then, "at the time it was", "known at the time")
    return None


def _restatements(view: str, filters: Filters, answer: Answer) -> tuple[Marks, list[str]]:
    """Marks for the figures that differ, and notes on rows that only the other answer has."""
    if view not in RESTATABLE or not (other := _comparison()):
        return {}, []
    key_columns = catalogue.named(view).key.split()
    others = ask(view, filters | {"known_at": other.known_at}).rows
    # With more than one page, a row that seems to be missing may be on another.
    one_page = not filters.get("offset") and max(len(others), len(answer.rows)) <= PAGE
    places = {id(row): place for place, row in enumerate(answer.rows)}
    marks: Marks = {}
    names = []
    for twin, row in paired(others, answer.rows, key_columns):
        if twin and not row and one_page:
            names.append(" ".join(readable(twin[name]) for name in key_columns))
        for column, value in (row or {}).items():
            if twin and twin[column] != value:
                marks[places[id(row)], column] = f"{other.lead_in} {readable(twin[column], column) or 'empty'}"
            elif not twin and one_page and column in FIGURES and value:
                marks[places[id(row)], column] = f"{other.lead_in} nothing"
    return marks, [f"As {other.name}, there is also a row for {name}." for name in names[:5]]


def _column_style(answer: Answer, column: str) -> str:
    if any(is_number(row[column]) for row in answer.rows):
        return "figure"
    if column == "missing":
        return "long missing"
    return "long" if column in WORDY else ""


def from_answer(
    view: str, answer: Answer, leave_out: Sequence[str] = (), marks: Marks | None = None, most: int = PAGE
) -> Grid:
    hidden = {*leave_out, *(() if view == "loads" else NOT_SHOWN)}
    columns = [name for name in shown_columns(answer) if name not in hidden]
    styles = {name: _column_style(answer, name) for name in columns}
    restated = marks or {}

    def cell(place: int, row: Row, column: str) -> Cell:
        style = f"status {row[column]}" if column == "status" else styles[column]
        text = readable(row[column], column)
        return Cell(text, style, _target(view, row, column), restated.get((place, column), ""))

    headings = [Cell(heading(name), styles[name]) for name in columns]
    rows = [[cell(place, row, name) for name in columns] for place, row in enumerate(answer.rows[:most])]
    return Grid(headings, rows, answer.notes)


def excerpt(view: str, answer: Answer, leave_out: Sequence[str] = ()) -> Grid:
    """An answer's first rows, with a note if it has more."""
    made = from_answer(view, answer, leave_out)
    if len(answer.rows) <= PAGE:
        return made
    return structs.replace(made, notes=(*made.notes, f"Only the first {PAGE} rows are shown here."))


def grid(view: str, filters: Filters | None = None, leave_out: Sequence[str] = (), *, paged: bool = False) -> Grid:
    """Its first rows with a link to the rest; or, if `paged`, the page that the request asks for."""
    filters = filters or {}
    offset = filters.get("offset") or 0
    page = filters | {"limit": PAGE + 1, "offset": offset}
    answer = ask(view, page)
    marks, gone = _restatements(view, page, answer)
    made = from_answer(view, answer, leave_out, marks)
    chosen = {name: value for name, value in filters.items() if name not in ("limit", "offset")}

    def table_link(**more: object) -> str:
        return link("console.table", **{**chosen, "name": view, **more})

    # The next page is asked for as known now, so that new events cannot shift its rows.
    later = table_link(offset=offset + PAGE, known_at=asking().known) if len(answer.rows) > PAGE else ""
    earlier = here(offset=max(0, offset - PAGE)) if paged and offset else ""
    downloads = [(form, table_link(format=form)) for form in ("csv", "xlsx")] if answer.rows else []
    return Grid(made.columns, made.rows, (*made.notes, *gone), earlier, later, downloads)
