"""The order of a table's rows, which a click on a heading changes."""

from collections import Counter
from collections.abc import Sequence

from flask import g, request
from msgspec import Struct

from ledger.web.rendering import here


class Order(Struct, frozen=True):
    """A view's own page has `sort` and `descending` in its address, as the API does.

    Other pages have several tables, and say which is sorted: `order=positions.net.descending`.
    """

    table: str = ""  # its name on a page that can have several
    column: str = ""
    descending: bool = False

    def of(self, column: str) -> str:
        """How a column is sorted now, in the words of `aria-sort`."""
        if column != self.column:
            return ""
        return "descending" if self.descending else "ascending"

    def address(self, column: str) -> str:
        """Sorted by a column; or the other way, if it already is."""
        if request.method != "GET":  # the page is the answer to a form, and no address gives it again
            return ""
        descending = self.of(column) == "ascending"
        if not self.table:
            return here(sort=column, descending="true" if descending else None, offset=None, cursor=None)
        order = f"{self.table}.{column}.{'descending' if descending else 'ascending'}"
        return here(order=order, _anchor=self.table)


def next_table(view: str, columns: Sequence[str]) -> Order:
    """The order asked for the page's next table of a view."""
    made: Counter[str] = g.setdefault("tables", Counter())
    made[view] += 1
    name = view if made[view] == 1 else f"{view}-{made[view]}"
    table, _, rest = request.args.get("order", "").partition(".")
    column, _, direction = rest.partition(".")
    return Order(name, column, direction == "descending") if table == name and column in columns else Order(name)
