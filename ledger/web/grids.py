"""A view as a paged table that sorts and has totals. Its figures lead to their explanations."""

from collections.abc import Sequence
from contextlib import suppress

from flask import request, url_for
from msgspec import Struct

from ledger.model.closing.close import DayClosed
from ledger.model.event import is_house
from ledger.model.refusal import Refusal
from ledger.model.times import NEVER
from ledger.reports.cells import for_pages, heading, is_number, readable
from ledger.reports.formats import shown_columns
from ledger.views import catalogue
from ledger.views.asking import Answer, Filters, read_day
from ledger.views.cursors import cursor_in
from ledger.views.filters import ALWAYS, read_span
from ledger.views.privacy import OTHER
from ledger.views.sorting import in_order
from ledger.web.figure import Clicked
from ledger.web.ordering import Order, next_table
from ledger.web.rendering import ask, ask_with_next, asking, at_the_point, here, link, table_link
from ledger.web.restated import Marks, restatements
from ledger.web.site import MAX_DOWNLOAD
from ledger.web.totals import adds_up, totals
from projections.table import Row

PAGE = 50
TOTALLED = 2000  # rows that are read for a table's totals, unless the reader asks for more
WORDY = frozenset(
    {
        "what",
        "rule",
        "note",
        "cause",
        "given",
        "grounds",
        "name",
        "formula",
        "hint",
        "files",
        "reason",
        "claim",
        "source",
    }
)
NOT_SHOWN = frozenset({"because", "events", "commands", "id", "stored", "command"})
OWN_HEADINGS = {("collateral", "value"): "Value in HKD"}
ACCOUNT_COLUMNS = frozenset({"account", "buyer", "seller", "counterparty", "collateral"})


class Cell(Struct, frozen=True):
    text: str
    style: str = ""
    href: str = ""
    restated: str = ""  # what the figure was, or later became


class Heading(Struct, frozen=True):
    name: str
    text: str
    style: str
    href: str  # sorts by it
    order: str  # ascending or descending, if the rows are sorted by it


class Total(Struct, frozen=True):
    """A line under the rows. Its label spans the columns before the first that adds up."""

    label: str
    span: int
    cells: list[Cell]


class Grid(Struct, frozen=True):
    columns: list[Heading]
    rows: list[list[Cell]]
    notes: Sequence[str] = ()
    totals: Sequence[Total] = ()
    name: str = ""  # on its page
    extent: str = ""  # which rows are shown, if not all
    earlier: str = ""
    later: str = ""
    whole_totals: str = ""  # an address, if the totals are only those of the rows shown
    downloads: Sequence[tuple[str, str]] = ()


def _clicked(view: str, row: Row, column: str, filters: Filters) -> Clicked:
    """A table of a day, or of each day of a range, is explained as at that day's end."""
    if day := filters.get("day"):
        return Clicked(view, row, column, read_day(day, "day"))
    span = read_span(filters.get("first"), filters.get("last"))
    if span != ALWAYS and catalogue.named(view).daily:
        return Clicked(view, row, column, row["day"], min(span.until or NEVER, asking().at))
    return Clicked(view, row, column)


def _target(view: str, row: Row, column: str, filters: Filters) -> str:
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
    if column == "dispute":
        return url_for("disputes.dispute", id=value)
    if column in ("seq", "first", "last", "undo", "undone") and is_number(value):
        return link("lives.event", seq=value)
    if column == "day":
        return link("timeline.day", day=value)
    return _clicked(view, row, column, filters).address() if is_number(value) else ""


def _text(view: str, row: Row, column: str) -> str:
    """Some cells hold the ledger's own advice. What users wrote is left as it is."""
    text = readable(row[column], column)
    is_close = column == "what" and row.get("topic") == DayClosed.topic
    return for_pages(text) if is_close or column == "missing" or (view, column) == ("refusals", "cause") else text


def _column_style(answer: Answer, column: str) -> str:
    if any(is_number(row[column]) for row in answer.rows):
        return "figure"
    if column == "missing":
        return "long missing"
    return "long" if column in WORDY else ""


def _headings(view: str, answer: Answer, leave_out: Sequence[str], order: Order) -> list[Heading]:
    """A column by which the rows are sorted stays, even if it is empty in all of these."""
    hidden = {*leave_out, *(() if view == "loads" else NOT_SHOWN)}
    shown = {*shown_columns(answer), order.column} - hidden
    return [
        Heading(
            name,
            OWN_HEADINGS.get((view, name)) or heading(name),
            _column_style(answer, name),
            order.address(name),
            order.of(name),
        )
        for name in answer.columns
        if name in shown
    ]


def _cells(view: str, rows: Sequence[Row], columns: list[Heading], marks: Marks, filters: Filters) -> list[list[Cell]]:
    def cell(place: int, row: Row, column: Heading) -> Cell:
        name = column.name
        style = f"status {row[name]}" if name == "status" else column.style
        return Cell(_text(view, row, name), style, _target(view, row, name, filters), marks.get((place, name), ""))

    return [[cell(place, row, column) for column in columns] for place, row in enumerate(rows)]


def _totals(view: str, answer: Answer, columns: list[Heading], label: str = "Total") -> list[Total]:
    if not adds_up(view, answer.columns):
        return []
    by_unit = totals(view, answer.rows)
    if len(by_unit) == len(answer.rows):  # each total would only repeat a row
        return []
    summed = {name for sums in by_unit.values() for name in sums}
    span = next((place for place, column in enumerate(columns) if column.name in summed), 0)
    return [
        Total(f"{label}, {unit}", span, [Cell(readable(sums.get(each.name)), each.style) for each in columns[span:]])
        for unit, sums in by_unit.items()
    ]


def from_answer(view: str, answer: Answer, leave_out: Sequence[str] = (), most: int = PAGE) -> Grid:
    """The first rows of any answer. It is sorted and totalled whole. `view` need not be in the catalogue."""
    order = next_table(view, answer.columns)
    rows = list(in_order(answer.rows, order.column, descending=order.descending)) if order.column else answer.rows
    columns = _headings(view, answer, leave_out, order)
    extent = f"The first {most:,} of {len(rows):,} rows" if len(rows) > most else ""
    cells = _cells(view, rows[:most], columns, {}, {})
    return Grid(columns, cells, answer.notes, _totals(view, answer, columns), order.table, extent)


def _all_rows(view: str, chosen: Filters) -> Answer | None:
    """For their totals, unless there are too many to read at once. Unsorted, no more than that are read."""
    most = MAX_DOWNLOAD if request.args.get("totals") == "all" else TOTALLED
    answer = ask(view, chosen | {"limit": most + 1, "sort": None, "descending": None})
    return answer if len(answer.rows) <= most else None


def _start(view: str, chosen: Filters, offset: int, cursor: str | None) -> Filters:
    """The offset says which rows. A cursor finds them sooner, unless the reader has changed the question since."""
    with suppress(Refusal):
        found = cursor_in(view, at_the_point(view, chosen) | {"cursor": cursor})
        if offset and found and found.known_at == asking().known:
            return {"cursor": cursor}
    return {"offset": offset}


def grid(view: str, filters: Filters | None = None, leave_out: Sequence[str] = (), *, paged: bool = False) -> Grid:
    """Its first rows with a link to the rest; or, if `paged`, the page that the request asks for."""
    chosen = (filters or {}).copy()
    chosen.pop("limit", None)
    offset, cursor = chosen.pop("offset", None) or 0, chosen.pop("cursor", None)
    if paged:
        order = Order("", chosen.get("sort") or "", bool(chosen.get("descending")))
    else:
        order = next_table(view, catalogue.named(view).columns.split())
        if order.column:
            chosen |= {"sort": order.column, "descending": order.descending}
    this_page = chosen | _start(view, chosen, offset, cursor) | {"limit": PAGE}
    shown, following = ask_with_next(view, this_page)
    has_more = following is not None
    marks, gone = restatements(view, this_page, shown, is_whole=not (offset or has_more))

    whole: Answer | None = shown
    if offset or has_more:
        whole = _all_rows(view, chosen) if adds_up(view, shown.columns) else None
    columns = _headings(view, whole or shown, leave_out, order)
    sums = _totals(view, whole, columns) if whole else _totals(view, shown, columns, "Total of this page")
    extent = f"Rows {offset + 1:,} to {offset + len(shown.rows):,}" + (f" of {len(whole.rows):,}" if whole else "")
    # The next page is asked for as known now, so that new events cannot shift its rows.
    later = table_link(view, chosen, offset=offset + PAGE, cursor=following, known_at=asking().known)
    return Grid(
        columns,
        _cells(view, shown.rows, columns, marks, chosen),
        (*shown.notes, *gone),
        sums,
        order.table,
        extent if shown.rows and whole is not shown else "",
        earlier=here(offset=max(0, offset - PAGE), cursor=None) if offset else "",
        later=later if has_more else "",
        whole_totals=here(totals="all") if sums and not whole and "totals" not in request.args else "",
        downloads=[(form, table_link(view, chosen, format=form)) for form in ("csv", "xlsx")] if shown.rows else [],
    )
