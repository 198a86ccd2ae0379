"""A plan for reading rows: steps that each work out one value, or check one thing, from cells and earlier values.

The same steps are run on one row, or on a block of rows a column at a time, which is several times faster.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeAlias

from ledger.model.refusal import Refusal
from ledger.model.remembering import Remembered
from ledger.readers.fields import Field

Input: TypeAlias = int | str  # a column's place, or the name of a value that an earlier step gave
Values: TypeAlias = dict[Input, Any]  # None stands for a value that a row does not give
ShortCut: TypeAlias = Callable[..., Sequence[Any] | None]

DAY = "the day"  # of the row; it gives a HKATS code its decade
NOTHING = "nothing"  # an input that the table lacks


def as_written(place: int) -> str:
    """The name of a column's figure with its own sign, where a field is worked out from that."""
    return f"the figure in {place}"


class LeftOut(Refusal):
    """A row that is not to be booked, and that nothing is wrong with."""


class Step:
    """`read` is given one row's inputs. `short_cut` is given whole columns, and returns None if they need `read`.

    A step with no name is a check. One whose inputs repeat from row to row is run once for each different set of them.
    """

    def __init__(
        self,
        name: str,
        inputs: Iterable[Input],
        read: Callable[..., Any],
        *,
        repeats: bool = True,
        short_cut: ShortCut | None = None,
        field: str = "",
    ) -> None:
        self.name, self.inputs, self.field = name, tuple(inputs), field or name
        self.taken = itemgetter(*self.inputs)
        run = read if len(self.inputs) == 1 else lambda inputs: read(*inputs)
        self.run: Callable[[Any], Any] = Remembered(run).__getitem__ if repeats else run
        self._short_cut = short_cut

    @property
    def places(self) -> list[int]:
        return [each for each in self.inputs if isinstance(each, int)]

    def column(self, table: Values) -> Sequence[Any]:
        columns = [table[each] for each in self.inputs]
        found = self._short_cut(*columns) if self._short_cut else None
        if found is None:
            return list(map(self.run, columns[0] if len(columns) == 1 else zip(*columns, strict=True)))
        return found


class Plan:
    """How the rows of one type are read. `remedy` says what to do about a field that a row lacks."""

    def __init__(
        self, kind: str, fields: Mapping[str, Field], steps: Sequence[Step], remedy: Callable[[str], str]
    ) -> None:
        self.kind, self.steps, self._remedy = kind, steps, remedy
        self.fields = [field for field in fields.values() if any(step.name == field.name for step in steps)]
        self._required = [field.name for field in fields.values() if field.required]
        wanted = {each for step in steps for each in step.inputs if isinstance(each, str)}
        self._unset = dict.fromkeys([*wanted, *self._required])

    def row(self, cells: Sequence[Any]) -> Values:
        values: Values = dict(enumerate(cells))
        values.update(self._unset)
        faults: list[Refusal] = []
        for step in self.steps:
            if faults and not step.name:
                continue  # a check would only repeat the fault
            try:
                values[step.name] = step.run(step.taken(values))
            except LeftOut:
                raise
            except Refusal as refusal:
                refusal.field = step.field or refusal.field
                faults.append(refusal)
        if faults:
            faults[0].others = faults[1:]
            raise faults[0]
        for name in self._required:
            if values[name] is None:
                raise Refusal("missing", f"{self.kind} needs `{name}`{self._remedy(name)}", name)
        return values

    def block(self, columns: Sequence[Sequence[Any]]) -> Values | None:
        """The values as columns. None if any row needs a closer look."""
        table: Values = dict(enumerate(columns))
        table.update(dict.fromkeys(self._unset, [None] * len(columns[0])))
        try:
            for step in self.steps:
                table[step.name] = step.column(table)
        except (Refusal, TypeError, ValueError):
            return None
        return None if any(has_gaps(table[name]) for name in self._required) else table


def has_gaps(column: Sequence[Any]) -> bool:
    # `None in column` would be slow: it asks each Decimal and each time to compare itself.
    return not all(column) and any(value is None for value in column)
