"""What a question gives back, and how it shows in a notebook."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from html import escape
from typing import Any

from msgspec import Struct

from ledger.model.times import spell
from ledger.model.wording import printable
from projections.table import Row

ROWS_SHOWN = 50


class Answer(Struct, frozen=True):
    """Rows as of a moment, as known at a sequence number. Money and prices are `Decimal`."""

    at: datetime | None  # None while nothing is booked
    known_at: int
    columns: tuple[str, ...]
    rows: list[Row]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __bool__(self) -> bool:
        """True even with no rows, as it was before it had a length."""
        return True

    def __repr__(self) -> str:
        lines = [self.columns, *self._cells_shown()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([f"Answer: {self._summary()}", *table, *map(_text, self.notes)])

    def _repr_html_(self) -> str:
        def line(tag: str, cells: tuple[str, ...]) -> str:
            return "<tr>" + "".join(f"<{tag}>{_html(each)}</{tag}>" for each in cells) + "</tr>"

        body = "".join(line("td", cells) for cells in self._cells_shown())
        below = "".join(f"<p>{_html(each)}</p>" for each in (self._summary(), *self.notes))
        return f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>{below}"

    def to_pandas(self, *, floats: bool = False) -> Any:
        """A `pandas.DataFrame`. Money and prices stay exact, as `Decimal`, unless `floats` is set, as for a chart."""
        try:
            import pandas
        except ModuleNotFoundError as missing:
            advice = "to_pandas needs pandas: install clearledger with its extra, as in pip install '.[pandas]'"
            raise ModuleNotFoundError(advice, name=missing.name) from missing

        def column(name: str) -> Any:
            values = [row[name] for row in self.rows]
            kinds = {type(each) for each in values if each is not None}
            if floats and Decimal in kinds and kinds <= {Decimal, int}:
                return pandas.Series(values, dtype="float64")
            if kinds == {int} and None in values:  # pandas would make floats of them
                return pandas.Series(values, dtype="Int64")
            if kinds == {date}:
                return pandas.Series(values, dtype="datetime64[s]")
            return pandas.Series(values)

        return pandas.DataFrame({name: column(name) for name in self.columns})

    def _cells_shown(self) -> list[tuple[str, ...]]:
        return [tuple(_text(row[name]) for name in self.columns) for row in self.rows[:ROWS_SHOWN]]

    def _summary(self) -> str:
        count = "1 row" if len(self) == 1 else f"{len(self):,} rows"
        moment = f" at {spell(self.at)}" if self.at else ""
        cut = f"; the first {ROWS_SHOWN} are shown" if len(self) > ROWS_SHOWN else ""
        return f"{count}{moment}, as known at event {self.known_at}{cut}"


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return spell(value)
    return printable("" if value is None else str(value), " ")


def _html(text: str) -> str:
    """A notebook sets what lies between two dollar signs as a formula, unless they are in separate elements."""
    return escape(text).replace("$", "<span>$</span>")
