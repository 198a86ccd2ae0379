"""Rows of totals. They are never booked, and they are compared with the rows above them."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ledger.model.amounts import ZERO
from ledger.model.refusal import Refusal
from ledger.readers.fields import Field
from ledger.readers.tables.cells import Unread, text_of, word_in
from ledger.readers.tables.columns import Columns
from ledger.readers.tables.figures import Figures, split_sign
from ledger.readers.tables.steps import Values, as_written
from ledger.readers.units import currency_named, without_sign

SUMMED = ("quantity", "amount", "long", "short", "net", "position", "buy_quantity", "sell_quantity")
LABEL = re.compile(
    r"(\S+ ){0,2}((sub-? ?|grand )?totals?|sum|合[計计共]|[總总][計计數数額额和]|小[計计])(( for| of|:| ?\().*| \S+)?",
    re.IGNORECASE,
)
NUMBER = re.compile(r"[-+(]?[\d.,' ]+\)?")


def is_label(cell: object) -> bool:
    return isinstance(cell, str) and bool(LABEL.fullmatch(text_of(cell)))


def _is_figure(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(NUMBER.fullmatch(without_sign(split_sign(text_of(cell))[0])[0]))
    return isinstance(cell, int | float | Unread)


class Totals:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._summed = {name: found[0] for name in SUMMED if (found := columns.own(name))}
        if "amount" not in self._summed and (balances := columns.own("closing_balance", "balance", "opening_balance")):
            self._summed["amount"] = balances[0]
        self._sums = dict.fromkeys(self._summed, ZERO)
        self._at_last_total = dict(self._sums)
        self._times = [column.place for column in columns.own("at", "date", "time")]
        if columns.kind and "at" in columns.sheet.settings.values:
            self._times = []  # in a broker's sheet, a row with no date of its own then has one

    def add(self, values: Values) -> None:
        for name in self._sums:
            self._sums[name] += values.get(self._key(name, values)) or 0

    def add_block(self, table: Values) -> None:
        for name in self._sums:
            self._sums[name] += sum(filter(None, table.get(self._key(name, table), ())))

    def _key(self, name: str, values: Values) -> str:
        """A column of lots adds up with the signs that it shows. An amount can have its sign in another column."""
        written = as_written(self._summed[name].place)
        return written if name != "amount" and written in values else name

    def may_hide_among(self, columns: Sequence[Sequence[Any]]) -> bool:
        """A row of totals has no time of its own, so it can pass for a command only if --set gives the time."""
        return not self._times and any(is_label(cell) for column in columns for cell in set(column))

    def take(self, cells: Sequence[Any], line: int, *, is_refused: bool) -> bool:
        """Whether this is a row of totals. One with no label must be refused as a command, and must add up."""
        if not is_refused and self._times:
            return False
        filled = [cell for cell in cells if isinstance(cell, Unread) or word_in(cell)]
        texts = [cell for cell in filled if not _is_figure(cell) and not currency_named(str(cell))]
        is_labelled = len(texts) == 1 and is_label(texts[0]) and (is_refused or len(filled) > 1)
        if not is_labelled and (texts or not is_refused):
            return False
        stated = self._stated(cells)
        wrong = {name: total for name, total in stated.items() if not self._adds_up(name, total)}
        if not is_labelled and (wrong or not stated):
            return False
        if wrong and not is_refused:
            raise Refusal("doubtful", f"{texts[0]!r} looks like a row of totals, but it does not add up; remove it")
        for name, total in wrong.items():
            self._warn(line, f"its {name} is {total:,f}, but the rows above it add up to {self._sums[name]:,f}")
        self._at_last_total = dict(self._sums)
        return True

    def _stated(self, cells: Sequence[Any]) -> dict[str, Decimal]:
        stated = {}
        for name, column in self._summed.items():
            figures = Figures("", Field(name, name, "signed", False), column, self._columns.sheet.notation)
            try:
                figure, sign = split_sign(cells[column.place] if column.place < len(cells) else "")
                total = figures.read(figure)
            except Refusal:
                continue  # such as a formula that was never computed
            if total is not None:
                stated[name] = -total if sign == "-" else total
        return stated

    def _adds_up(self, name: str, total: Decimal) -> bool:
        """As a grand total, or as a subtotal."""
        return total in (self._sums[name], self._sums[name] - self._at_last_total[name])

    def _warn(self, line: int, text: str) -> None:
        sheet = self._columns.sheet
        sheet.reading.warn(f"{sheet.name}, line {line}: a row of totals was ignored; {text}")
