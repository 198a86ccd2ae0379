"""A broker's own sheets, which show one side: its fills, and the positions and balances that it starts from.

`layouts` tells what such a sheet is and what its columns mean. The other modules give the steps for the fields that
do not stand in one column of their own: `lots` (with `sides`), `sums` and `dates`.
"""

from ledger.readers.tables.brokers import dates, lots, sums
from ledger.readers.tables.columns import Columns
from ledger.readers.tables.dialects import BALANCE, FILL, POSITION
from ledger.readers.tables.steps import Step


def first_steps(columns: Columns) -> list[Step]:
    """They give fields that the usual steps then need not look for."""
    kind = columns.kind
    if kind == FILL:
        return [*lots.of_fill(columns), *sums.fee(columns)]
    if kind == POSITION:
        return [*dates.opening_time(columns, kind), *lots.of_position(columns), *sums.mark(columns)]
    return [*dates.opening_time(columns, kind), *sums.balance(columns)] if kind == BALANCE else []


def last_steps(columns: Columns) -> list[Step]:
    """They need the row's time and series."""
    if columns.kind == FILL:
        return dates.of_fill(columns)
    return dates.of_opening(columns) if columns.kind in (POSITION, BALANCE) else []
