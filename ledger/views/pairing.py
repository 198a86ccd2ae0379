"""Which row of one answer is which row of another."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from projections.table import Row


def paired(old: Sequence[Row], new: Sequence[Row], key: Sequence[str]) -> Iterator[tuple[Row | None, Row | None]]:
    """The rows that differ, each with its counterpart or with None.

    Several rows can share a key. Of those, equal ones cancel out, and the rest are paired in their order.
    """
    groups = defaultdict[tuple[object, ...], tuple[list[Row], list[Row]]](lambda: ([], []))
    for row in old:
        groups[tuple(row[name] for name in key)][0].append(row)
    for row in new:
        gone, come = groups[tuple(row[name] for name in key)]
        if row in gone:
            gone.remove(row)
        else:
            come.append(row)
    for gone, come in groups.values():
        yield from zip_longest(gone, come)
