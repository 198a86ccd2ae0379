"""Which of HKEX's files a source is."""

from typing import Protocol

from ledger.readers.hkex import daily_report, dtop, rp006
from ledger.readers.hkex.figures import Figures
from ledger.readers.source import Source


class Reader(Protocol):
    def recognises(self, opening: str) -> bool: ...

    def figures(self, source: Source) -> list[Figures]: ...


READERS: tuple[Reader, ...] = (dtop, rp006, daily_report)


def reader_of(source: Source) -> Reader | None:
    """For a source that is text: not a zip, and not a workbook."""
    return next((reader for reader in READERS if reader.recognises(source.opening)), None)
