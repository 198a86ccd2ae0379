"""The name of a futures month or an option."""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache

from msgspec import Struct

from ledger.model.amounts import ZERO, plain
from ledger.model.refusal import Refusal

PATTERN = re.compile(r"([A-Z][A-Z0-9]{0,11})-(\d{4})-(0[1-9]|1[0-2])(?:-(\d{1,9}(?:\.\d{1,8})?)-([CP]))?", re.ASCII)


class Series(Struct, frozen=True):
    product: str
    year: int
    month: int
    strike: Decimal = ZERO
    right: str = ""  # C or P; empty for a future

    @property
    def kind(self) -> str:
        return "option" if self.right else "future"

    @property
    def month_name(self) -> str:
        """The contract month, which is also the name of its future."""
        return f"{self.product}-{self.year:04}-{self.month:02}"

    @property
    def first_day(self) -> date:
        return date(self.year, self.month, 1)

    def name(self, strike_step: Decimal = ZERO) -> str:
        """The canonical name. A product with a strike step spells its strikes to that step: 6.90, not 6.9."""
        if not self.right:
            return self.month_name
        strike = self.strike.quantize(strike_step) if strike_step else self.strike
        return f"{self.month_name}-{strike:f}-{self.right}"

    def intrinsic(self, underlying: Decimal) -> Decimal:
        """How far an option is in the money; never negative."""
        return max(ZERO, underlying - self.strike if self.right == "C" else self.strike - underlying)


@lru_cache(maxsize=1 << 16)
def parse_series(name: str) -> Series:
    found = PATTERN.fullmatch(name)
    if not found or not 1900 <= int(found[2]) < 9000 or (found[4] and not Decimal(found[4])):
        raise Refusal("invalid", f"{name!r} is not a series such as HSI-2024-05 or HSI-2024-05-17600-C", "series")
    return Series(found[1], int(found[2]), int(found[3]), plain(Decimal(found[4] or 0)), found[5] or "")


def renamed(name: str, product: str) -> str:
    """The same month and strike in another product: a mini's full-size series, or an option's future."""
    return product + name[name.index("-") :]


def month_after(series: str) -> str:
    parsed = parse_series(series)
    year, month = divmod(parsed.year * 12 + parsed.month, 12)
    return Series(parsed.product, year, month + 1).month_name
