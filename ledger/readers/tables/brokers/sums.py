"""The money in a broker's sheet: a fill's fee, a position's last mark, and a balance."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ledger.model.amounts import ZERO
from ledger.model.refusal import Refusal
from ledger.readers.fields import fields_of
from ledger.readers.tables import agreement, dialects, extras, figures
from ledger.readers.tables.cells import text_of, word_in
from ledger.readers.tables.columns import Column, Columns
from ledger.readers.tables.headings import CHOSEN, spaced
from ledger.readers.tables.settings import contradiction
from ledger.readers.tables.steps import NOTHING, Input, Step, as_written
from ledger.readers.units import SHARED_SIGNS

MARKS = ("closing_price", "price", "previous_price", "market_price")
BALANCES = ("closing_balance", "balance", "amount")


def _best(columns: Columns, field: str, names: Sequence[str]) -> Column | None:
    """The column that the user named as the field, or else the first of these names that the sheet has."""
    chosen = [each for each in columns.own(field) if each.heading.rank == CHOSEN]
    found = chosen or columns.own(*names)
    if len(found) > 1 and (found[0].name, found[0].heading.rank) == (found[1].name, found[1].heading.rank):
        raise columns.rivalry(found[0], found[1])
    return next(iter(found), None)


def _reading(columns: Columns, field: str, parts: Sequence[Column]) -> list[Step]:
    """For each column, its figure with its sign, and the check of its currency."""
    wanted = fields_of(columns.kind)[field]
    checks = [extras.currency_step(columns, columns.kind, wanted, each) for each in parts]
    return [*(figures.signed_step(columns, each, field, "figure") for each in parts), *checks]


def _as_set(columns: Columns, field: str) -> list[Step]:
    """What --set gives fills an empty cell, and must agree with any other."""

    def agreed(own: Decimal | None, given: Decimal | None) -> Decimal | None:
        if own is not None and given is not None and own != given:
            raise contradiction(field, own, given)
        return given if own is None else own

    given = [each for each in columns.named(field) if each.is_set]
    return [*_reading(columns, field, given), *(Step(field, [field, as_written(each.place)], agreed) for each in given)]


def fee(columns: Columns) -> list[Step]:
    """Beside the exchange's own fee, a plain Fee is a total or the broker's. A levy alone is not the whole fee."""
    main = _best(columns, "fee", ("exchange_fee", "fee"))
    if not main:
        return []
    has_levy = any(word in main.heading.text.lower() for word in ("lev", "徵", "征"))
    parts = [main] if has_levy else [main, *columns.own("levy")]

    def total(*amounts: Decimal | None) -> Decimal | None:
        return None if amounts[0] is None else sum((abs(each) for each in amounts if each), ZERO)

    adding = Step("fee", [as_written(each.place) for each in parts], total)
    return [*_reading(columns, "fee", parts), adding, *_as_set(columns, "fee")]


def mark(columns: Columns) -> list[Step]:
    column = _best(columns, "price", MARKS)
    if not column:
        if columns.named("price"):
            return []
        cause = "opening_position needs the closing or settlement price at which it was last marked, and not its cost"
        raise columns.lacking(cause, "price")
    if column.name == "market_price":
        columns.sheet.warn(f"{column.label} was read as the closing price at which each position was last marked")
    field = fields_of(columns.kind)["price"]
    reader = figures.Figures(columns.kind, field, column, columns.sheet.notation)
    step = Step("price", [column.place], reader.read, repeats=columns.sheet.is_text)
    return [step, extras.currency_step(columns, columns.kind, field, column), *_as_set(columns, "price")]


def balance(columns: Columns) -> list[Step]:
    """The new ledger opens with the balance that the sheet ends with."""
    column = _best(columns, "amount", (*BALANCES, "opening_balance"))
    parts = [column] if column else columns.own("credit", "debit")
    if not parts:
        return []
    steps = _reading(columns, "amount", parts)
    if column:
        _require_one_meaning(columns, column)
        directions = columns.named("direction", "side")[:1]
        inputs: list[Input] = [as_written(column.place), *(each.place for each in directions)]
        steps.append(Step("amount", inputs, lambda amount, cell="": _directed(amount, cell, directions)))
    else:
        steps.append(Step("amount", [as_written(each.place) for each in parts], lambda *sums: _netted(parts, sums)))
    if parts[0].name != "amount":
        steps.append(_once_each(parts[0]))
    currency = parts[0].heading.currency
    if currency and currency not in SHARED_SIGNS and not columns.named("asset", "currency"):
        steps.append(Step("asset", [NOTHING], lambda _: currency))
    return [*steps, *_as_set(columns, "amount")]


def _require_one_meaning(columns: Columns, column: Column) -> None:
    """An amount beside a balance can be a movement, and an opening balance beside movements is out of date."""
    rivals: list[Column] = []
    if column.name == "amount":
        rivals = columns.own("opening_balance")
    elif column.name == "balance":
        rivals = columns.own("amount")
    elif column.name == "opening_balance":
        others = (each for each in columns.all if each.name in ("", "derived", "fee"))
        moving = [each for each in others if dialects.MOVEMENTS.search(spaced(each.heading.text))]
        rivals = [*columns.own("credit", "debit"), *moving]
    rivals = [each for each in rivals if columns.sample(each)]
    if rivals and column.heading.rank != CHOSEN:
        raise columns.lacking(f"beside {rivals[0].label}, {column.label} may not be the balance to open with", "amount")


def _directed(amount: Decimal | None, cell: Any, directions: Sequence[Column]) -> Decimal | None:
    if not amount or not (word_in(cell) or agreement.is_minus(cell)):
        return amount
    if agreement.is_minus(cell) or word_in(cell) in agreement.DEBITS:
        return -abs(amount)
    if word_in(cell) not in agreement.CREDITS:
        raise directions[0].refusal(text_of(cell), "which is neither a debit nor a credit", "")
    if amount < 0:
        raise directions[0].refusal(text_of(cell), "but the amount is negative", "")
    return amount


def _netted(parts: Sequence[Column], sums: Sequence[Decimal | None]) -> Decimal | None:
    given = [(column, each) for column, each in zip(parts, sums, strict=True) if each is not None]
    signed = (-abs(each) if column.name == "debit" else each for column, each in given)
    return sum(signed, ZERO) if given else None


def _once_each(column: Column) -> Step:
    """Balances are added up, so a running balance must not pass for a list of them."""
    seen: set[tuple[str, ...]] = set()

    def require_first(*names: str | None) -> None:
        key = tuple(str(each).casefold() for each in names)
        if key in seen:
            cause = f"{names[0]} has had a balance in {names[1]} already, so {column.label} may be a running one"
            adding = f'--column "{column.heading.text}=amount"'
            raise Refusal("doubtful", f"{cause}; keep only its last row, or give {adding} to add them up")
        seen.add(key)

    return Step("", ["account", "asset", "participant"], require_first, repeats=False, short_cut=_row_by_row)


def _row_by_row(*_: Sequence[Any]) -> None:
    """A block that fails is read again, and a check that remembers rows would then meet each of them twice."""
    raise ValueError
