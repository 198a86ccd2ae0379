"""What a regulator's pack holds. docs/evidence.md describes it for anyone who writes their own verifier."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import Struct

from ledger.model.event import Event, Record

MANIFEST = "manifest.json"
EVENTS = "events.jsonl"
UNDONE = "undone.jsonl"  # only where the log has an undo
ANNEX = "annex.jsonl"  # only where further events are given, which count in no figure or seal
REPORT = "report.html"
DATABASE = "pack.sqlite"
# How the figure tables are worked out. A pack is verified by the calculation that made it, so none is ever dropped.
# 1 counted an intraday payout as called.
CALCULATION = 2


class Scope(Struct, frozen=True):
    kind: Literal["participant", "account", "series", "trade"]
    name: str
    subjects: tuple[str, ...]  # whose seals show that it is complete
    first: date
    last: date

    def holds(self, account: str, series: str = "") -> bool:
        return self.kind == "trade" or account in self.subjects or series in self.subjects


class Figures(Struct, frozen=True):
    positions: tuple[tuple[str, str, int, int], ...]  # account, series, long, short
    balances: tuple[tuple[str, str, Decimal], ...]  # account, asset, amount


class File(Struct, frozen=True):
    size: int
    sha256: str


class Manifest(Struct, frozen=True):
    house: str
    scope: Scope
    known_at: int  # the size of the tree in which the events are proved to be
    root: str
    clock: datetime
    made_at: datetime
    opening: Figures
    closing: Figures
    files: dict[str, File]
    calculation: int = 1  # release 1 did not state it


class Proved(Struct, frozen=True):
    """A line of events.jsonl or undone.jsonl."""

    seq: int
    stream: str
    version: int
    topic: str
    state: str  # the stored bytes, which are UTF-8
    proof: tuple[str, ...]


ProvedRecords: TypeAlias = list[tuple[Proved, Record[Event]]]
