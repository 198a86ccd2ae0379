"""What the ledger that is being loaded can tell the reader."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Protocol, runtime_checkable

from ledger.model.calendar import Product
from ledger.model.refusal import Refusal
from ledger.readers.source import Reading


@runtime_checkable
class Records(Protocol):
    """A calendar that also knows the ledger's products and trades."""

    def terms(self, series: str, day: date) -> Product: ...

    def trades_among(self, names: Sequence[str]) -> Collection[str]: ...


class Known:
    def __init__(self, reading: Reading, file: str) -> None:
        self._reading, self._file = reading, file
        self._records: Records | None = None
        self._asked = False

    def warn(self, text: str) -> None:
        self._reading.warn(f"{self._file}: {text}")

    def expires(self, series: str, day: date) -> bool:
        return self._reading.calendar().expires(series, day)

    def trades_on(self, series: str, day: date) -> bool:
        try:
            self._reading.calendar().session_end(series, day)
        except Refusal:
            return False
        return True

    def _found_records(self) -> Records | None:
        if not self._asked:
            calendar = self._reading.calendar()
            self._records = calendar if isinstance(calendar, Records) else None
            self._asked = True
        return self._records

    def terms(self, series: str, day: date) -> Product | None:
        """None for a product that is not listed yet, as when the same load defines it."""
        records = self._found_records()
        try:
            return records.terms(series, day) if records else None
        except Refusal:
            return None

    def trades_among(self, names: Sequence[str]) -> Collection[str]:
        records = self._found_records()
        return records.trades_among(names) if records else ()
