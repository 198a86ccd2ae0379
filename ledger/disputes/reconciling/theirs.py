"""The file that is compared: its sheets, its rows and its dates."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Protocol, TypeVar

from ledger.disputes.reconciling import dates
from ledger.disputes.reconciling.names import Names
from ledger.disputes.reconciling.tables import FIGURE, Table
from ledger.model.amounts import ZERO
from ledger.model.refusal import Refusal
from ledger.readers.tables.steps import Values
from ledger.views.asking import Asking


class Dated(Protocol):
    @property
    def day(self) -> date | None: ...


T = TypeVar("T", bound=Dated)


class Entry(NamedTuple):
    """One amount of money in a file."""

    day: date | None
    account: str
    asset: str
    figure: str  # the column that gave it
    amount: Decimal
    values: Values  # all that its row says


class Theirs:
    def __init__(self, asking: Asking, tables: Sequence[Table]) -> None:
        self.asking, self.tables, self.name = asking, tables, tables[0].name
        self.names = Names(asking)
        self.days: set[date] = set()

    def has(self, *names: str) -> bool:
        return any(table.has(*names) for table in self.tables)

    @property
    def figures(self) -> list[str]:
        """The names of its columns of money."""
        return list(dict.fromkeys(column.name for table in self.tables for column in table.figures))

    def rows_of(self, table: Table, convert: Callable[[Values], Sequence[T]]) -> list[T]:
        found = [each for made in table.read(convert) for each in made]
        self.days |= dates.days_of(table, (each.day for each in found))
        if not found and self.asking.question.accounts is None and not self._may_be_empty(table):
            raise Refusal("missing", "it has no rows; say whose it is with --participant or --account", file=table.name)
        return found

    def _may_be_empty(self, table: Table) -> bool:
        """A day can pass with no call or trade. In a participant's own book, it is plain whose day that was."""
        return table.form.view not in ("positions", "balances") and bool(self.names.only_participant)

    def rows(self, convert: Callable[[Values], Sequence[T]]) -> list[T]:
        """Of every sheet."""
        return [each for table in self.tables for each in self.rows_of(table, convert)]

    def entry(self, values: Values, *, by_collateral: bool) -> Entry:
        row = self.names.of_row(values.get("account"), values.get("participant"), by_collateral=by_collateral)
        account = row["collateral" if by_collateral else "account"]
        return Entry(values.get("day"), account, values["asset"], values[FIGURE], values.get("amount") or ZERO, values)


def require_filled(values: Values, *names: str) -> None:
    """Columns that a table need not have, but that must be filled in if it does."""
    for name in names:
        if name in values and values[name] is None:
            raise Refusal("missing", "it is empty", name)
