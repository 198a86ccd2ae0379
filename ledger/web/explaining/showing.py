"""The page that explains a figure: one that was clicked, or those of an event or a kind."""

from collections.abc import Callable

from flask import request

from ledger.model.event import describe
from ledger.reports.cells import readable
from ledger.views.asking import read_day
from ledger.web.explaining import sources, sums
from ledger.web.explaining.sums import Explanation
from ledger.web.figure import Clicked, Figure, find
from ledger.web.grids import PAGE
from ledger.web.rendering import ask, asking, filters_asked, page, required

# By a view's name, or by that and one of its columns.
EXPLAINERS: dict[str, Callable[[Clicked], Explanation]] = {
    "positions": sums.position,
    "large_positions": sums.position,
    "balances": sums.balance,
    "collateral.held": sums.balance,
    "collateral.value": sources.worth,
    "collateral.required": sums.margin_required,
    "collateral.covered_by_others": sources.cover,
    "collateral.covers_others": sources.cover,
    "collateral.surplus": sums.surplus,
    "margin": sums.margin_part,
    "obligations.amount": sums.obligation_amount,
    "obligations.outstanding": sums.outstanding,
    "postings": sums.posting,
    "explain": sums.explained,
    "value_dates": sources.value_date,
    "contracts": sources.contract,
    "deliveries": sources.delivery,
    "prices": sources.price,
    "limits": sources.limit,
    "breaches": sources.breach,
    "fund": sums.fund_line,
    "waterfall": sums.waterfall_share,
    "termination": sums.termination_figure,
    "disputes": sources.settlement,
    "participants": sources.liquid_capital,
    "series": sources.series_term,
    "products": sources.product_term,
}


def _clicked() -> Clicked | None:
    given = request.args
    if given.get("kind") == "balance":  # as release 1's pages linked to one
        (row,) = ask("accounts", {"account": required("account")}).rows or [{"collateral": required("account")}]
        return find("balances", "amount", [row["collateral"], required("asset")], None)
    day = read_day(given["day"], "day") if given.get("day") else None
    return find(required("view"), required("column"), given.getlist("row"), day, given.get("figure", ""))


def _of_a_cell() -> tuple[Figure | None, Explanation]:
    if not (clicked := _clicked()):
        return None, Explanation()
    explainer = EXPLAINERS.get(f"{clicked.view}.{clicked.column}") or EXPLAINERS[clicked.view]
    return clicked.figure(), explainer(clicked)


def _of_the_filters() -> tuple[Figure | None, Explanation]:
    """Rows of the `explain` view. The page is about one figure only if there is just one."""
    rows = ask("explain", filters_asked("asset") | {"limit": PAGE}).rows
    rows = [row for row in rows if request.args.get("asset") in (None, row["asset"])]
    return Clicked("explain", rows[0], "amount").figure() if len(rows) == 1 else None, Explanation(workings=rows)


def _visible(seq: int) -> dict[str, object] | None:
    point = asking()
    (stored,) = point.books.log.get([seq])
    if not (record := point.shown(stored)):
        return None
    event = record.event
    late = record.booked if record.booked > event.at else None
    source = {"by": record.by, "file": point.file_of(record), "rule": event.rule}
    return {"at": event.at, "what": describe(event), "late": late} | source


def explanation_page() -> str:
    names_a_cell = "view" in request.args or request.args.get("kind") == "balance"
    figure, explanation = _of_a_cell() if names_a_cell else _of_the_filters()
    seqs = {*explanation.events, *(term.seq for term in explanation.terms if term.seq)}
    seqs.update(seq for row in explanation.workings for seq in row["events"][-PAGE:])
    return page(
        "explain.html",
        figure=figure,
        explanation=explanation,
        total=readable(sum(term.amount for term in explanation.terms)),
        shown_events=PAGE,
        events={seq: found for seq in seqs if (found := _visible(seq))},
    )
