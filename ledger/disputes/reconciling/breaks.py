"""A break, as a row of the answer, and the words for its cause."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from ledger.model.amounts import plain, rounded
from projections.table import Row

# A trade is missing from the ledger, or extra in it.
Cause: TypeAlias = Literal[
    "missing trade",
    "extra trade",
    "price",
    "quantity",
    "side",
    "account",
    "series",
    "day",
    "open or close",
    "rate",
    "fee",
    "payment",
    "due",
    "additional margin",
    "missing input",
    "not closed",
    "unknown",
]

FIGURES = ("column", "theirs", "ledger", "difference")
REASONS = ("cause", "explained", "events", "hint")


class Explanation(NamedTuple):
    cause: Cause
    hint: str
    events: Sequence[int] = ()
    explained: bool = False  # the arithmetic accounts for the whole gap


def columns_with(*details: str) -> tuple[str, ...]:
    return ("account", "item", *details, *FIGURES, *REASONS)


def break_in(account: str, item: str, column: str, theirs: object, ours: object, why: Explanation) -> Row:
    """Difference = ledger - theirs, where both are numbers."""
    difference = ours - theirs if isinstance(ours, Decimal) and isinstance(theirs, Decimal) else None
    return {
        "account": account,
        "item": item,
        "column": column,
        "theirs": theirs,
        "ledger": ours,
        "difference": difference,
        "cause": why.cause,
        "explained": why.explained,
        "events": list(why.events),
        "hint": why.hint,
    }


def padded(amount: Decimal, asset: str) -> Decimal:
    """With the asset's usual decimals, but never rounded: a fraction of a cent is a break too."""
    usual = rounded(amount, asset)
    return usual if usual == amount else amount


def money(amount: Decimal, asset: str) -> str:
    return f"{asset} {padded(amount, asset):,f}"


def number(figure: Decimal) -> str:
    return f"{plain(figure):f}"


def lots(count: Decimal | int) -> str:
    return f"{plain(Decimal(count)):,f} lot{'' if count == 1 else 's'}"
