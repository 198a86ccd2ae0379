"""The statement as one HTML page, with only the sections and columns that have something to say."""

import html
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from itertools import groupby
from operator import itemgetter

from msgspec import Struct, structs

from ledger.reports import pages
from ledger.reports.cells import heading, is_number, readable
from ledger.reports.statement import money, movements
from ledger.reports.workbooks import filled_columns
from ledger.views.asking import Answer
from projections.margin import ADDITIONAL
from projections.table import Row

DUE = ("direction", "asset", "outstanding", "due", "status")
CHARGES = ("fee", "levy", "charged")
COVER = ("held", "covered_by_others", "covers_others", "required", "surplus")
PROSE = ("what", "rule", "missing")
HEADINGS = {"seq": "Event", "at": "Time"}


class Layout(Struct, frozen=True):
    columns: Sequence[str] = ()  # in this order; by default, the table's own
    summed: Sequence[str] = ()  # for each asset
    headings: Mapping[str, str] = {}


LAYOUTS = {
    "due": Layout(
        ("account", *DUE, "kind", "amount", "series", "delivery", "counterparty"), headings={"amount": "Full amount"}
    ),
    "movements": Layout(
        [each for each in movements.COLUMNS if each not in movements.GROSS],
        movements.AMOUNTS,
        {
            "late": "Late trades, cancellations",
            "exercise": "Exercised, assigned",
            "expiry": "Expired",
            "price": "Today's price",
            "asset": "Currency",
            "variation_not_marked": "Of which not from marks",
        },
    ),
    "trades": Layout(
        (
            "account",
            "series",
            "trade",
            "part",
            "at",
            "side",
            "quantity",
            "price",
            "asset",
            *CHARGES,
            "earlier_day",
            "late",
        ),
        CHARGES,
        {"asset": "Currency", "earlier_day": "Traded on", "late": "Note"},
    ),
    "other_fees": Layout(summed=("charged",), headings={"asset": "Currency"}),
    "cash": Layout(summed=money.AMOUNTS),
    "margin": Layout(summed=("amount", *ADDITIONAL, "total"), headings={"amount": "Ordinary margin"}),
    "collateral": Layout(("account", "asset", *COVER, "value", "missing"), headings={"value": "Held, in HKD"}),
    "fund": Layout(headings={"asset": "Currency", "kind": "Deposit", "returned": "Returned so far"}),
    "corrections": Layout(),
    "postings": Layout(),
}


class Grid(Struct, frozen=True):
    """A table's rows as HTML, already escaped. They are made here, since a template is slow over 100,000 trades."""

    columns: Sequence[str]
    head: str
    rows: list[str]
    totals: list[str]


def as_page(facts: Row, tables: Mapping[str, Answer]) -> str:
    by_position = sorted(tables["trades"].rows, key=itemgetter("account", "series", "at"))
    shown = dict(tables)
    shown["due"] = _unless_usual(tables["due"], "counterparty", facts["house"])
    shown["trades"] = structs.replace(tables["trades"], rows=by_position)
    shown["postings"] = _unless_usual(tables["postings"], "day", facts["day"])
    grids = {name: _grid(shown[name], layout) for name, layout in LAYOUTS.items() if shown[name].rows}
    totals = [list(rows) for _, rows in groupby(tables["to_pay"].rows, itemgetter("direction", "asset"))]
    fees = _sums([*tables["trades"].rows, *tables["other_fees"].rows], ("charged",))
    return pages.render("ledger.reports", "statement.html", grids=grids, totals=totals, fees=fees, **facts)


def _unless_usual(table: Answer, column: str, usual: object) -> Answer:
    """Leave out a column that says only what goes without saying."""
    if any(row[column] != usual for row in table.rows):
        return table
    return structs.replace(table, columns=tuple(each for each in table.columns if each != column))


def _sums(rows: Sequence[Row], columns: Sequence[str]) -> dict[str, dict[str, Decimal]]:
    sums = defaultdict[str, dict[str, Decimal]](dict)
    for column in columns:
        for row in (each for each in rows if each[column] is not None):
            sums[row["asset"]][column] = sums[row["asset"]].get(column, 0) + row[column]
    return dict(sorted(sums.items()))


def _grid(table: Answer, layout: Layout) -> Grid:
    filled = filled_columns(table)
    columns = [each for each in layout.columns or table.columns if each in filled]
    styles = {column: _style(table, column) for column in columns}
    titles = HEADINGS | dict(layout.headings)
    head = _row([f"<th{styles[each]}>{html.escape(titles.get(each) or heading(each))}</th>" for each in columns])
    cells = [_cells(table.rows, column, styles[column]) for column in columns]
    summed = [each for each in layout.summed if each in columns] if len(table.rows) > 1 else []
    totals = [
        dict.fromkeys(columns) | {columns[0]: "Total", "asset": asset} | sums
        for asset, sums in _sums(table.rows, summed).items()
    ]
    total_cells = [_cells(totals, column, styles[column]) for column in columns]
    return Grid(columns, head, *([_row(row) for row in zip(*each, strict=True)] for each in (cells, total_cells)))


def _style(table: Answer, column: str) -> str:
    if column in PROSE:
        return ' class="long missing"' if column == "missing" else ' class="long"'
    first = next(row[column] for row in table.rows if row[column] is not None)
    return ' class="figure"' if is_number(first) else ""


def _cells(rows: Sequence[Row], column: str, style: str) -> list[str]:
    spelled_as = "price" if column == "previous_price" else column

    @cache
    def cell(value: object, _digits: object) -> str:  # 1.0 equals 1.00, and is not spelled like it
        is_no_change = column in movements.CHANGES and isinstance(value, int) and not value
        text = "" if is_no_change else html.escape(readable(value, spelled_as))
        return f"<td{style}>{text}"  # HTML lets a cell end where the next begins

    cells = [cell(value, isinstance(value, Decimal) and str(value)) for value in map(itemgetter(column), rows)]
    if column in ("brought_forward", "carried_forward"):
        return [each + _both_sides(row, column) for each, row in zip(cells, rows, strict=True)]
    return cells


def _both_sides(row: Row, column: str) -> str:
    """Under a net position, its long and its short if it has both."""
    long, short = (row.get(column.replace("forward", side)) for side in ("long", "short"))
    return f"<small>{long:,} long, {short:,} short</small>" if long and short else ""


def _row(cells: Sequence[str]) -> str:
    return f"<tr>{''.join(cells)}</tr>"
