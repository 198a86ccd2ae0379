"""What the user, and the ledger that is being loaded, can tell the reader."""

from collections.abc import Collection, Sequence
from datetime import date

from ledger.model.calendar import Product
from ledger.model.refusal import Refusal
from ledger.readers.notation import tidy
from ledger.readers.sessions import day_end
from ledger.readers.source import Calendar, Reading


class Known:
    def __init__(self, reading: Reading, file: str) -> None:
        self._reading, self._file = reading, file

    def warn(self, text: str) -> None:
        self._reading.warn(f"{self._file}: {text}")

    def given(self, field: str) -> str:
        """What --set gives for it."""
        return tidy(str(self._reading.values.get(field) or ""))

    @property
    def calendar(self) -> Calendar:
        return self._reading.calendar()

    def trades_on(self, series: str, day: date) -> bool:
        return day_end(self._reading, series, day) is not None

    def terms(self, series: str, day: date) -> Product | None:
        """None for a product that is not listed yet, as when the same load defines it."""
        try:
            return self._reading.calendar().terms(series, day)
        except Refusal:
            return None

    def trades_among(self, names: Sequence[str]) -> Collection[str]:
        return self._reading.calendar().trades_among(names)
