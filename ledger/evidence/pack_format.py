"""What a regulator's pack holds. templates/format.md describes it for anyone who writes their own verifier."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

from ledger.evidence.checkpoints import Consistency
from ledger.evidence.signing import Hex32
from ledger.model.event import Event, Record
from ledger.model.times import HONG_KONG, NEVER, ORIGIN, spell

MANIFEST = "manifest.json"
EVENTS = "events.jsonl"
UNDONE = "undone.jsonl"  # only where the log has an undo
ANNEX = "annex.jsonl"  # only where further events are given, which count in no figure or seal
NOTE = "README.md"
REPORT = "report.html"
DATABASE = "pack.sqlite"
# How the figure tables are worked out. A pack is verified by the calculation that made it, so none is ever dropped.
# 1 counted an intraday payout as called.
CALCULATION = 2

Moment: TypeAlias = Annotated[datetime, Meta(tz=True)]


class Selection(Struct, frozen=True, omit_defaults=True):
    """A scope that is not simply one subject on whole days. The fields combine, and each means any of its values."""

    participants: tuple[str, ...] = ()  # `accounts` are then all of theirs, as their seals show
    clients: tuple[str, ...] = ()  # `accounts` are then those of these clients, which no seal shows
    accounts: tuple[str, ...] = ()
    products: tuple[str, ...] = ()  # with no accounts, `series` are then all of theirs, which no seal shows
    series: tuple[str, ...] = ()
    trades: tuple[str, ...] = ()
    start: Moment | None = None
    end: Moment | None = None

    def subjects(self) -> tuple[str, ...]:
        """Accounts' seals are preferred, since a series' would bring in every other participant's trades."""
        if self.trades:
            return ()
        return (*(f"participant:{each}" for each in self.participants), *self.accounts) or self.series

    def words(self) -> list[str]:
        """What a participant or a product implies is not listed."""
        named = {
            "trade": self.trades,
            "participant": self.participants,
            "client": self.clients,
            "account": () if self.participants and not self.trades else self.accounts,
            "product": self.products,
            "series": () if self.products else self.series,
        }
        words = [f"{kind} {' or '.join(names)}" for kind, names in named.items() if names]
        return [*words, f"{len(self.series)} series"] if self.products and self.series else words


WHOLE = Selection()


class Scope(Struct, frozen=True, omit_defaults=True):
    # Release 1 does not know "selection", and so cannot take such a pack for one of whole subjects.
    kind: Literal["participant", "account", "series", "trade", "selection"]
    name: str  # empty for a selection
    subjects: tuple[str, ...]  # whose seals show that it is complete
    first: date
    last: date
    selection: Selection = WHOLE

    @property
    def trades(self) -> tuple[str, ...]:
        return (self.name,) if self.kind == "trade" else self.selection.trades

    @property
    def has_all_series(self) -> bool:
        return not (self.selection.series or self.selection.products)

    @property
    def has_cash(self) -> bool:
        """Balances and margin belong to an account, and to no one series of it."""
        return self.has_all_series and any("/" in each for each in self.subjects)

    def has_series(self, name: str) -> bool:
        series, products = self.selection.series, self.selection.products
        return (not series or name in series) and (not products or name.partition("-")[0] in products)

    def holds(self, account: str, series: str = "") -> bool:
        if self.trades:
            has_account = not self.selection.accounts or account in self.selection.accounts
        else:
            has_account = account in self.subjects or series in self.subjects
        return has_account and self.has_series(series)

    def is_before(self, event: Event) -> bool:
        start = self.selection.start
        return event.day < self.first or (start is not None and event.at < start)

    def is_within(self, event: Event) -> bool:
        end = self.selection.end
        is_after = event.day > self.last or (end is not None and event.at > end)
        return not (self.is_before(event) or is_after)

    def what(self) -> str:
        return ", ".join(self.selection.words()) if self.kind == "selection" else f"{self.kind} {self.name}"

    def when(self) -> str:
        first = self.first if self.first > ORIGIN.date() else "the beginning"
        last = self.last if self.last < NEVER.date() else "the end of the log"
        days = f"on clearing day {first}" if first == last else f"on clearing days from {first} to {last}"
        bounds = {"from": self.selection.start, "up to": self.selection.end}
        times = [f"{word} {spell(moment.astimezone(HONG_KONG))}" for word, moment in bounds.items() if moment]
        return f"{' '.join(times)}, {days}" if times else days


class Figures(Struct, frozen=True):
    positions: tuple[tuple[str, str, int, int], ...]  # account, series, long, short
    balances: tuple[tuple[str, str, Decimal], ...]  # account, asset, amount


class File(Struct, frozen=True):
    size: int
    sha256: str


class Manifest(Struct, frozen=True, omit_defaults=True):
    house: str
    scope: Scope
    known_at: int  # the size of the tree in which the events are proved to be
    root: Hex32
    clock: datetime
    made_at: datetime
    opening: Figures
    closing: Figures
    files: dict[str, File]
    calculation: int = 1  # release 1 did not state it
    since: Consistency | None = None  # from a checkpoint to this tree


class Proved(Struct, frozen=True):
    """A line of events.jsonl or undone.jsonl."""

    seq: int
    stream: str
    version: int
    topic: str
    state: str  # the stored bytes, which are UTF-8
    proof: tuple[str, ...]


ProvedRecords: TypeAlias = list[tuple[Proved, Record[Event]]]
