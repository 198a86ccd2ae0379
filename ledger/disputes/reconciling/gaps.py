"""A gap in money, and a guess at what made it.

Every figure is a sum of the same four parts, each with a weight: a call is margin less variation, fees and cash. A
guess says what it would do to each part, so one guess serves every view.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from operator import mul
from typing import NamedTuple

from msgspec import Struct

from ledger.disputes.reconciling.breaks import Cause
from ledger.disputes.reconciling.day_book import DayBook, Effect
from ledger.disputes.reconciling.legs import Leg
from ledger.model.amounts import ONE, ZERO, minor_unit

MARGIN, GAIN, FEE, CASH = Effect(margin=ONE), Effect(gain=ONE), Effect(fee=ONE), Effect(cash=ONE)
BALANCE = Effect(ZERO, ONE, ONE, ONE)
CALL = Effect(ONE, -ONE, -ONE, -ONE)


class Seen(NamedTuple):
    """How far one of the file's figures is above the ledger's."""

    weights: Effect
    excess: Decimal

    def weigh(self, effect: Effect) -> Decimal:
        return sum(map(mul, self.weights, effect), ZERO)


class Guess(NamedTuple):
    cause: Cause
    hint: str
    effect: Effect
    doubt: float  # the lowest is likeliest: 0 for a whole event of the ledger's, and more the more must be supposed
    events: Sequence[int] = ()
    is_exact: bool = True  # False for one that would fit any gap


class Gap(Struct, frozen=True):
    book: DayBook
    accounts: Sequence[str]  # the clearing accounts behind the figure
    collateral: str
    asset: str
    own: Seen
    series: str = ""
    beside: Sequence[Seen] = ()  # other figures of the same account, which the true cause must also fit
    or_less: bool = False  # the file's figure is a call of nothing, which any lower figure would also give

    @property
    def seen(self) -> tuple[Seen, ...]:
        return self.own, *self.beside

    def fits(self, effect: Effect, seen: Seen | None = None) -> bool:
        seen = seen or self.own
        left = seen.excess - seen.weigh(effect)
        if self.or_less:
            return left >= 0
        unit = minor_unit(self.asset)
        # Rounding explains a fraction of a cent in a guess, but not in the file.
        return 2 * abs(left) <= unit and is_whole(seen.excess, unit)

    def solve(self, unit: Effect, base: Effect | None = None) -> Decimal | None:
        """How many of `unit`, on top of `base`, make the gap. None if no figure would show them."""
        for seen in self.seen:
            if weight := seen.weigh(unit):
                return (seen.excess - seen.weigh(base or Effect())) / weight
        return None

    def covers(self, series: str) -> bool:
        return self.series in ("", series) and self.book.product(series).currency == self.asset

    def legs(self) -> Iterator[Leg]:
        for account in self.accounts:
            for series, legs in self.book.activity(account).legs.items():
                if self.covers(series):
                    yield from legs

    def holdings(self) -> Iterator[tuple[str, str]]:
        """Each account and series that was held at the close, or expired at it."""
        for account in self.accounts:
            for series in {**self.book.held(account), **self.book.activity(account).ceased}:
                if self.covers(series):
                    yield account, series


def steps(change: Decimal) -> float:
    """How far from round a change is: 1 for 1,000, and 35 for 350. A round one is seldom a coincidence."""
    digits = "".join(map(str, change.as_tuple().digits)).strip("0")
    return float(digits or 0)


def is_whole(figure: Decimal, unit: Decimal = ONE) -> bool:
    return not figure % unit
