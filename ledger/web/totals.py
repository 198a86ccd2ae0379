"""A table's totals: which columns add up, and which rows may be added together. Prices and limits never are."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal

from msgspec import Struct

from ledger.clearing.money.obligations import CALLS
from ledger.model.amounts import BASE_CURRENCY
from ledger.model.default.termination import FIGURES
from ledger.model.event import HOUSES
from ledger.views.catalogue import VIEWS
from projections.margin import ADDITIONAL
from projections.table import Row


class Adding(Struct, frozen=True):
    columns: Sequence[str]
    unit: Callable[[Row], str]  # rows are added only if this is the same for them; it also labels their total


def _asset(row: Row) -> str:
    return str(row["asset"])


def _side(contract: Row) -> str:
    """A trade makes a contract on each side of the house, so all of them together would count it twice."""
    if contract["seller"] in HOUSES:
        return "lots bought"
    return "lots sold" if contract["buyer"] in HOUSES else "lots back to back"


def _replayed(row: Row) -> str:
    """Obligations ask for money that the postings also show, so each sort has a total of its own."""
    kind = row["kind"]
    if kind in CALLS or kind.endswith("_pay"):
        return f"{row['asset']} to pay"
    return f"{row['asset']} to receive" if kind.endswith("_receive") else _asset(row)


ADDINGS = {
    "positions": Adding(("long", "short", "net"), lambda _: "lots"),
    "large_positions": Adding(("long", "short"), lambda _: "lots"),
    "balances": Adding(("amount",), _asset),
    "margin": Adding(("amount", *ADDITIONAL, "total", "held_back"), _asset),
    "collateral": Adding(("held", "value", "required", "covered_by_others", "surplus", "covers_others"), _asset),
    "obligations": Adding(("amount", "outstanding"), lambda row: f"{row['asset']} to {row['direction']}"),
    "postings": Adding(("amount",), _asset),
    "value_dates": Adding(("amount",), lambda row: f"{row['asset']} {row['direction']}"),
    "contracts": Adding(("quantity",), _side),
    "deliveries": Adding(("quantity", "value"), lambda row: f"{row['asset']} for {row['currency']}"),
    "fund": Adding(
        ("held", "required", "returned"),
        lambda row: f"{BASE_CURRENCY} credit" if row["kind"] == "credit" else BASE_CURRENCY,
    ),
    "waterfall": Adding(("amount", "recovered"), lambda _: BASE_CURRENCY),
    "termination": Adding(FIGURES, lambda _: BASE_CURRENCY),
    "replay": Adding(("recorded", "replayed", "difference"), _replayed),
}

Sums = dict[str, Decimal | int]  # by column


def adds_up(view: str, columns: Sequence[str]) -> bool:
    """What was held on different days does not."""
    return view in ADDINGS and not (view in VIEWS and VIEWS[view].daily and "day" in columns)


def totals(view: str, rows: Sequence[Row]) -> dict[str, Sums]:
    """By unit. A column has no total where one of its figures is not known."""
    adding = ADDINGS[view]
    alike = defaultdict[str, list[Row]](list)
    for row in rows:
        alike[adding.unit(row)].append(row)
    return {
        unit: {
            column: sum(row[column] for row in group)
            for column in adding.columns
            if all(row.get(column) is not None for row in group)
        }
        for unit, group in sorted(alike.items())
    }
