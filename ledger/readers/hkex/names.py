"""The ledger's names for what HKEX's files call a month."""

from ledger.readers.notation import MONTHS

ABBREVIATIONS = [name[:3].upper() for name in MONTHS]


def future_name(product: str, year: str, month: str) -> str:
    """HSI, 24 and MAY give HSI-2024-05."""
    return f"{product}-20{year}-{ABBREVIATIONS.index(month) + 1:02}"
