"""A view as a paged table in which figures lead to their explanations, and restated ones are marked."""

from collections.abc import Sequence

from flask import request
from msgspec import Struct

from ledger.model.event import is_house
from ledger.reports.cells import is_number, readable
from ledger.reports.formats import shown_columns
from ledger.views import catalogue
from ledger.views.asking import Answer, Filters
from ledger.views.privacy import OTHER
from ledger.web.rendering import ask, asking, here, link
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
WORDY = frozenset({"what", "rule", "note", "cause", "given", "grounds", "name", "formula", "hint"})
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


def _explanation(view: str, row: Row) -> str:
    """Where a row's figures are explained."""
    account = row.get("account")
    if view in ("positions", "large_positions"):
        return link(
            "lives.explain", kind="position", account=account, series=row["series"], day=request.args.get("day")
        )
    if view == "obligations":
        return link("lives.explain", seq=row["id"].partition(".")[0], account=account)
    if view in ("postings", "explain", "value_dates"):
        return link("lives.explain", seq=row["seq"], account=account)
    if view in ("balances", "collateral"):
        return link("lives.explain", kind="balance", account=account, asset=row["asset"])
    if view in ("margin", "termination"):
        return link("lives.explain", kind=view, account=account)
    if view == "waterfall":
        return link("lives.explain", kind=view, participant=row["participant"])
    if view in ("contracts", "deliveries"):
        return (
            link("lives.trade", id=row["trade"]) if view == "contracts" else link("lives.delivery", id=row["delivery"])
        )
    if view == "prices":
        return link("console.table", name="history", series=row["series"], day=row["day"], topic="price.")
    if view in ("limits", "breaches"):
        return link("console.table", name="positions", participant=row["account"].partition("/")[0])
    return (
        link("console.table", name="history", participant=row["participant"], topic="fund.") if view == "fund" else ""
    )


def _target(view: str, row: Row, column: str) -> str:
    value = row[column]
    if value in (None, "", OTHER):
        return ""
    if column in ("account", "buyer", "seller", "counterparty", "collateral") and "/" in value and not is_house(value):
        return link("console.account", name=value)
    pages = {"participant": "console.participant", "defaulter": "console.participant", "series": "console.series"}
    if column in pages and value != asking().books.house:
        return link(pages[column], name=value)
    if column in ("trade", "delivery"):
        return link(f"lives.{column}", id=value)
    if column == "seq":
        return link("lives.event", seq=value)
    if column == "day":
        return link("timeline.day", day=value)
    return (
        _explanation(view, row) if is_number(value) and (column in FIGURES or view in ("margin", "termination")) else ""
    )


def _other_knowledge() -> tuple[int, str] | None:
    """Looking back, compare with what is known now; with all known, compare with what was known at the time."""
    point = asking()
    if point.known < (head := point.books.follow().seq):
        return head, "later restated to"
    then = point.books.log.booked_by(point.at, point.known)
    return (then, "at the time it was") if then < point.known else None


def _restatements(view: str, filters: Filters, answer: Answer) -> tuple[dict[tuple[int, str], str], list[str]]:
    if view not in RESTATABLE or not (other := _other_knowledge()):
        return {}, []
    key, words = catalogue.named(view).key.split(), other[1]
    theirs = {tuple(row[name] for name in key): row for row in ask(view, filters | {"known_at": other[0]}).rows}
    whole = not filters.get("offset") and max(len(theirs), len(answer.rows)) <= PAGE  # or a row may be on another page
    marks = {}
    for place, row in enumerate(answer.rows):
        twin = theirs.pop(tuple(row[name] for name in key), None)
        for column, value in row.items():
            if (twin[column] != value) if twin else (whole and column in FIGURES and value):
                marks[place, column] = f"{words} {readable(twin[column], column) or 'empty' if twin else 'nothing'}"
    where = "known now" if words.startswith("later") else "known at the time"
    gone = [f"As {where}, there is also a row for {' '.join(map(readable, each))}." for each in theirs] if whole else []
    return marks, gone[:5]


def from_answer(
    view: str,
    answer: Answer,
    leave_out: Sequence[str] = (),
    marks: dict[tuple[int, str], str] | None = None,
    most: int = PAGE,
) -> Grid:
    columns = [name for name in shown_columns(answer) if name not in NOT_SHOWN and name not in leave_out]
    styles = {
        name: "figure" if any(is_number(row[name]) for row in answer.rows) else "long" if name in WORDY else ""
        for name in columns
    }
    rows = [
        [
            Cell(
                readable(row[name], name),
                f"status {row[name]}" if name == "status" else styles[name],
                _target(view, row, name),
                (marks or {}).get((place, name), ""),
            )
            for name in columns
        ]
        for place, row in enumerate(answer.rows[:most])
    ]
    return Grid([Cell(name.replace("_", " ").capitalize(), styles[name]) for name in columns], rows, answer.notes)


def grid(view: str, filters: Filters | None = None, leave_out: Sequence[str] = (), *, paged: bool = False) -> Grid:
    """Its first rows with a link to the rest; or, if `paged`, the page that the request asks for."""
    filters = filters or {}
    offset = filters.get("offset") or 0
    page = filters | {"limit": PAGE + 1, "offset": offset}
    answer = ask(view, page)
    marks, gone = _restatements(view, page, answer)
    made = from_answer(view, answer, leave_out, marks)
    chosen = {name: value for name, value in filters.items() if name not in ("limit", "offset")}
    # The next page is asked for as known now, so that new events cannot shift its rows.
    later = (
        link("console.table", **{**chosen, "name": view, "offset": offset + PAGE, "known_at": asking().known})
        if len(answer.rows) > PAGE
        else ""
    )
    earlier = here(offset=max(0, offset - PAGE)) if paged and offset else ""
    downloads = [
        (form, link("console.table", **{**chosen, "name": view, "format": form}))
        for form in ("csv", "xlsx")
        if answer.rows
    ]
    return Grid(made.columns, made.rows, (*made.notes, *gone), earlier, later, downloads)
