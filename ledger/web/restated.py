"""Which of a table's figures differ at another point of knowledge."""

from msgspec import Struct, structs

from ledger.reports.cells import is_number, readable
from ledger.views import catalogue
from ledger.views.asking import Answer, Filters
from ledger.views.cursors import Cursor
from ledger.views.pairing import paired
from ledger.web.rendering import ask_with_next, asking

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

Marks = dict[tuple[int, str], str]  # by a row's place and a column: what the figure was, or later became


class Comparison(Struct, frozen=True):
    """Another point of knowledge, against which restated figures are found."""

    known_at: int
    lead_in: str  # goes before the other figure
    name: str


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


def restatements(view: str, filters: Filters, answer: Answer, *, is_whole: bool) -> tuple[Marks, list[str]]:
    """Marks for the figures that differ, and notes on rows that only the other answer has."""
    if view not in RESTATABLE or not (other := _comparison()):
        return {}, []
    key_columns = catalogue.named(view).key.split()
    if catalogue.named(view).daily and "day" in answer.columns:
        key_columns.insert(0, "day")
    if cursor := filters.get("cursor"):
        filters = filters | {"cursor": str(structs.replace(Cursor.read(cursor), known_at=other.known_at))}
    others, more = ask_with_next(view, filters | {"known_at": other.known_at})
    # With more than one page, a row that seems to be missing may be on another.
    one_page = is_whole and not more
    places = {id(row): place for place, row in enumerate(answer.rows)}
    marks: Marks = {}
    names = []
    for twin, row in paired(others.rows, answer.rows, key_columns):
        if twin and not row and one_page:
            names.append(" ".join(readable(twin[name]) for name in key_columns))
        for column, value in (row or {}).items():
            if twin and twin[column] != value:
                marks[places[id(row)], column] = f"{other.lead_in} {readable(twin[column], column) or 'empty'}"
            elif not twin and one_page and is_number(value) and value:
                marks[places[id(row)], column] = f"{other.lead_in} nothing"
    return marks, [f"As {other.name}, there is also a row for {name}." for name in names[:5]]
