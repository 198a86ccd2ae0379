"""How many lots a row is for, and which way: from a side, from a column for each side, or from a sign."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ledger.model.refusal import Refusal
from ledger.readers.tables import figures
from ledger.readers.tables.brokers.layouts import IDS, QUANTITIES, TWO_WAY
from ledger.readers.tables.brokers.sides import Said, effect_in, side_in
from ledger.readers.tables.cells import Unread, text_of, word_in
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.extras import IS_NEGATIVE
from ledger.readers.tables.headings import CHOSEN
from ledger.readers.tables.steps import Input, Step, as_written

LOTS = "the lots"
BUYING, SELLING = ("buy_quantity", "long"), ("sell_quantity", "short")
SIGNED = ("net", "position")  # a figure with no sign is long


class Lots(NamedTuple):
    long: int  # or bought
    short: int  # or sold

    @property
    def net(self) -> int:
        return self.long - self.short


def of_fill(columns: Columns) -> list[Step]:
    counted = columns.named(*TWO_WAY, *QUANTITIES) or columns.named("net")  # beside them, it is a running position
    if not counted:
        raise columns.lacking("fill needs `quantity`", "quantity")
    sides, effects = columns.named("side"), columns.named("effect")
    steps = _Counter(columns, sides, counted).steps(field="quantity")
    steps.append(Step("side", [LOTS], _side_of, field="quantity"))
    steps.append(_part("quantity", lambda lots: lots.long + lots.short))
    if sides or effects:
        telling = [*sides, *effects]
        steps.append(Step("effect", [each.place for each in telling], lambda *cells: _effect(telling, cells)))
    return steps


def of_position(columns: Columns) -> list[Step]:
    held = columns.named("long", "short", *SIGNED)
    counted = [*(held or columns.named(*TWO_WAY)), *columns.named(*QUANTITIES)]  # beside them, the day's trading
    if not counted:
        raise columns.lacking("opening_position needs `long`, `short` or `net`", "net")
    if not held:
        _require_not_fills(columns)
    steps = _Counter(columns, columns.named("side"), counted).steps(field="long")

    def warn_if_empty(lots: Lots | None) -> None:
        if lots is None:
            columns.sheet.warn("a row has no quantity, so it opens no position")

    steps.append(Step("", [LOTS], warn_if_empty))
    # A side that no column can give is left to the check for a heading that is misspelled.
    names = {each.name for each in counted}
    if not names.issubset(SELLING):
        steps.append(_part("long", lambda lots: lots.long))
    if not names.issubset(BUYING):
        steps.append(_part("short", lambda lots: lots.short))
    return steps


def _require_not_fills(columns: Columns) -> None:
    prices = [each for each in columns.own("price") if each.heading.rank != CHOSEN]
    signs = columns.own(*IDS, "time", "trade_date", "open_date", "effect")
    if prices and signs and not columns.own("closing_price"):
        cause = f"beside {signs[0].label}, {prices[0].label} looks like the price of a trade, and not the last mark"
        raise columns.lacking(cause, "price")


def _part(name: str, of: Callable[[Lots], object]) -> Step:
    return Step(name, [LOTS], lambda lots: None if lots is None else of(lots))


def _side_of(lots: Lots | None) -> str | None:
    if lots is None:
        return None
    if lots.long and lots.short:
        raise Refusal("invalid", "the row both buys and sells; give each fill a row of its own")
    if not lots.net:
        raise Refusal("invalid", "it must be above zero")
    return "buy" if lots.long else "sell"


def _effect(columns: Sequence[Column], cells: Sequence[Any]) -> str | None:
    """From its own column, or from a side such as "Buy to close". The sides come first."""
    effect, is_holding = None, False
    for column, cell in zip(columns, cells, strict=True):
        if column.name == "side":
            said = side_in(cell) or Said("")
            effect, is_holding = effect or said.effect, is_holding or said.is_holding
        elif word_in(cell):
            if not (found := effect_in(cell)):
                raise column.refusal(text_of(cell), "which is not one of open, close", "")
            if effect not in (None, found):
                raise column.refusal(text_of(cell), f"but another part of the row says {effect}", "")
            if is_holding and found == "close":
                raise Refusal("doubtful", "in a row that closes, long or short can mean either side; say buy or sell")
            effect = found
    return effect


class _Counter:
    """Whatever the columns say twice must agree."""

    def __init__(self, columns: Columns, sides: Sequence[Column], counted: Sequence[Column]) -> None:
        self._columns, self._sides, self._counted = columns, sides, counted

    def steps(self, field: str) -> list[Step]:
        steps = [figures.signed_step(self._columns, each, field, "count") for each in self._counted]
        inputs: list[Input] = [
            *(each.place for each in self._sides),
            *(as_written(each.place) for each in self._counted),
        ]
        steps.append(Step(LOTS, inputs, self._read, field="side"))
        steps.append(_part(IS_NEGATIVE, lambda lots: lots.net < 0 if lots.net else None))
        return steps

    def _read(self, *inputs: Any) -> Lots | None:
        side = self._side(inputs[: len(self._sides)])
        numbers = zip(self._counted, inputs[len(self._sides) :], strict=True)
        given = {column: number for column, number in numbers if number is not None}
        lots = self._two_way(given)
        if lots and side and lots.net and (lots.net > 0) != (side == "buy"):
            raise Refusal("conflict", f"the side is {side}, and the quantity stands in the other side's column")
        for column, number in given.items():
            if column.name in (*BUYING, *SELLING):
                continue
            if lots is None:
                lots = self._one_way(column, number, side)
            elif number not in _totals_of(lots, is_signed=column.name == "net" and not side):
                raise column.refusal(number, f"but the rest of the row gives {lots.net}", "quantity")
        return lots

    def _side(self, cells: Sequence[Any]) -> str | None:
        side = None
        for column, cell in zip(self._sides, cells, strict=True):
            if not word_in(cell):
                continue
            if not (said := side_in(cell)):
                raise column.refusal(text_of(cell), "which is not one of buy, sell", "")
            if side not in (None, said.side):
                raise column.refusal(text_of(cell), f"but another part of the row says {side}", "")
            side = said.side
        return side

    def _two_way(self, given: dict[Column, int]) -> Lots | None:
        found: dict[str, int] = {}
        for column, number in given.items():
            if column.name in (*BUYING, *SELLING):
                side = "buy" if column.name in BUYING else "sell"
                if found.setdefault(side, self._unsigned(column, number, side)) != abs(number):
                    raise column.refusal(number, f"but another column gives {found[side]}", "")
        return Lots(found.get("buy", 0), found.get("sell", 0)) if found else None

    def _one_way(self, column: Column, number: int, side: str | None) -> Lots:
        if side:
            number = self._unsigned(column, number, side) * (1 if side == "buy" else -1)
        elif number and self._sides and column.name != "net":
            raise Refusal("missing", f"{self._sides[0].label} is empty")
        elif number and column.name not in SIGNED and not self._shows_signs:
            cause = f"there is no side, and no figure in {column.label} has a sign; name the column of sides with"
            remedies = f'--column "HEADING=side", give --set side=buy, or give --column "{column.heading.text}=net"'
            raise Refusal("missing", f"{cause} {remedies} if a sale would be negative")
        return Lots(max(number, 0), max(-number, 0))

    def _unsigned(self, column: Column, number: int, side: str) -> int:
        """A minus can repeat that it is a sale, if every sale has one. Otherwise it may take a row back."""
        if number < 0 and (side == "buy" or self._has_unsigned_sale):
            raise Refusal("doubtful", f"{column.label} says {number}, which cannot be negative here; is it a reversal?")
        return abs(number)

    def _figures(self) -> Iterator[tuple[Column, Any, Sequence[Any]]]:
        """Each cell of the whole sheet that counts lots, with its row."""
        own = [each for each in self._counted if not each.is_set]
        for _, cells in self._columns.scan():
            for column in own:
                if figures.is_nonzero(cells[column.place]):
                    yield column, cells[column.place], cells

    @cached_property
    def _shows_signs(self) -> bool:
        return any(figures.sign_in(cell) for _, cell, _ in self._figures())

    @cached_property
    def _has_unsigned_sale(self) -> bool:
        sides = [each.place for each in self._sides if not each.is_set]
        negative = {column for column, cell, _ in self._figures() if figures.sign_in(cell) == "-"}
        for column, cell, cells in self._figures():
            is_sale = column.name in SELLING or any(_sells(cells[place]) for place in sides)
            if is_sale and column in negative and figures.sign_in(cell) != "-":
                return True
        return False


def _sells(cell: object) -> bool:
    said = None if isinstance(cell, Unread) else side_in(cell)
    return said is not None and said.side == "sell"


def _totals_of(lots: Lots, *, is_signed: bool) -> tuple[int, ...]:
    return (lots.net,) if is_signed else (lots.net, abs(lots.net), lots.long + lots.short)
