"""What any of HKEX's files says of one series on one day."""

from datetime import date
from decimal import Decimal

from msgspec import Struct


class Figures(Struct, frozen=True, kw_only=True):
    line: int
    day: date
    product: str  # HKEX's code, which the ledger may not list
    series: str  # the ledger's name for it; for a share's close, the product alone
    price: Decimal | None = None  # None where the file has none, as for an option on its expiry day
    volatility: Decimal | None = None  # a fraction: 0.25 is 25%
    open_interest: int | None = None  # gross
