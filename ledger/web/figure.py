"""The figure that a page explains."""

from datetime import date

from msgspec import Struct


class Figure(Struct, frozen=True):
    words: str  # such as "variation of A/house on 2024-04-24"
    value: str  # such as "HKD 1,500.00"
    account: str = ""
    series: str = ""
    day: date | None = None
