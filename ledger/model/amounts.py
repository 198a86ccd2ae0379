"""Exact amounts: rounding, sharing and spelling."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from typing import TypeVar

ZERO = Decimal(0)
ONE = Decimal(1)
CENT = Decimal("0.01")
BASE_CURRENCY = "HKD"
MINOR_UNITS = {"HKD": CENT, "USD": CENT, "CNH": CENT, "EUR": CENT, "JPY": ONE}
EXACT = Context(prec=80)  # wide enough that no sum or product of accepted inputs is ever rounded

Key = TypeVar("Key", str, tuple[str, str])


def minor_unit(asset: str) -> Decimal:
    """The smallest amount of an asset. Paper is held by face value, to the cent."""
    return MINOR_UNITS.get(asset, CENT)


def rounded(amount: Decimal, asset: str, rounding: str = ROUND_HALF_UP) -> Decimal:
    return amount.quantize(MINOR_UNITS.get(asset, CENT), rounding, EXACT) or ZERO * minor_unit(asset)


def to_tick(price: Decimal, tick: Decimal) -> Decimal:
    return (price / tick).to_integral_value(ROUND_HALF_UP) * tick


def plain(number: Decimal) -> Decimal:
    """The one spelling of a number: no exponent and no trailing zeros."""
    return Decimal(format(number.normalize(EXACT), "f")) or ZERO


def percent(share: Decimal) -> str:
    return f"{plain(share * 100):f}%"


def pro_rata(total: Decimal, weights: Mapping[Key, Decimal], unit: Decimal = CENT) -> dict[Key, Decimal]:
    """Share `total` by largest remainder, ties by key, so that the shares add up whatever the order of input."""
    whole = sum(map(Fraction, weights.values()))
    if not whole:
        return dict.fromkeys(sorted(weights), ZERO * unit)
    units = int(total / unit)
    exact = {key: divmod(units * Fraction(weights[key]), whole) for key in sorted(weights)}
    spare = units - sum(floor for floor, _ in exact.values())
    favoured = set(sorted(exact, key=lambda key: -exact[key][1])[:spare])
    return {key: (floor + (key in favoured)) * unit for key, (floor, _) in exact.items()}
