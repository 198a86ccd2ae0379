"""The name of a futures month or an option. A weekly option has its expiry day after the month."""

import re
from calendar import monthrange
from datetime import date
from decimal import Decimal
from sys import intern
from typing import Literal

from msgspec import Struct

from ledger.model.amounts import ZERO, plain
from ledger.model.refusal import Refusal
from ledger.model.remembering import remembered_by_name

PATTERN = re.compile(
    r"(?P<product>[A-Z][A-Z0-9]{0,11})-(?P<year>\d{4})-(?P<month>0[1-9]|1[0-2])(?:-(?P<day>0[1-9]|[12]\d|3[01]))?"
    r"(?:-(?P<strike>\d{1,9}(?:\.\d{1,8})?)-(?P<right>[CP]))?",
    re.ASCII,
)


class Series(Struct, frozen=True, gc=False):
    product: str
    year: int
    month: int
    strike: Decimal = ZERO
    right: str = ""  # C or P; empty for a future
    day: int = 0  # of the month, for a weekly option or its expiry

    @property
    def kind(self) -> Literal["future", "option"]:
        return "option" if self.right or self.day else "future"

    @property
    def month_name(self) -> str:
        """The contract month, which is also the name of its future."""
        return f"{self.product}-{self.year:04}-{self.month:02}"

    @property
    def expiry_name(self) -> str:
        """What expires together, and shares a final price: a month, or one day's weekly options."""
        return f"{self.month_name}-{self.day:02}" if self.day else self.month_name

    @property
    def first_day(self) -> date:
        return date(self.year, self.month, 1)

    def name(self, strike_step: Decimal = ZERO) -> str:
        """The canonical name. A product with a strike step spells its strikes to that step: 6.90, not 6.9."""
        if not self.right:
            return self.expiry_name
        strike = self.strike.quantize(strike_step) if strike_step else self.strike
        return intern(f"{self.expiry_name}-{strike:f}-{self.right}")  # one copy of a name is quicker to look up

    def intrinsic(self, underlying: Decimal) -> Decimal:
        """How far an option is in the money; never negative."""
        return max(ZERO, underlying - self.strike if self.right == "C" else self.strike - underlying)


@remembered_by_name
def parse_series(name: str) -> Series:
    if found := PATTERN.fullmatch(name):
        year, month, day = int(found["year"]), int(found["month"]), int(found["day"] or 0)
        strike, right = plain(Decimal(found["strike"] or 0)), found["right"] or ""
        is_date = 1900 <= year < 9000 and (not day or day <= monthrange(year, month)[1])
        if is_date and bool(strike) == bool(right):
            return Series(found["product"], year, month, strike, right, day)
    raise Refusal("invalid", f"{name!r} is not a series such as HSI-2024-05 or HSI-2024-05-17600-C", "series")


def renamed(name: str, product: str) -> str:
    """The same month and strike in another product: a mini's full-size series, or an option's future."""
    return product + name[name.index("-") :]


def month_after(series: str) -> str:
    parsed = parse_series(series)
    year, month = divmod(parsed.year * 12 + parsed.month, 12)
    return Series(parsed.product, year, month + 1).month_name
