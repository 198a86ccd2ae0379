"""A later release's catalogue, as it is brought into an older ledger."""

from datetime import date
from typing import Literal

from msgspec import Struct

from ledger.model.calendar import BankHolidaysPublished, CalendarPublished, ParameterSet, Product
from ledger.model.event import Event, event

UPGRADE_STREAM = "upgrades"
ADDED, CHANGED = "added", "changed"
SET_BY_HOUSE = "kept: set by the house"


class Catalogue(Struct, frozen=True, gc=False):
    """What a release copies into a new ledger."""

    calendar: CalendarPublished
    banks: tuple[BankHolidaysPublished, ...]
    products: tuple[Product, ...]
    parameters: tuple[ParameterSet, ...]


@event("ledger.upgraded/1", UPGRADE_STREAM, "The ledger was upgraded to the catalogue of release {release}")
class LedgerUpgraded(Event, frozen=True):
    """It changes nothing itself: the usual events of the market follow it.

    It has the catalogue, so that any later release can decide the same upgrade again.
    """

    release: str
    catalogue: Catalogue


class Difference(Struct, frozen=True, gc=False):
    """One thing in which a ledger differs from a catalogue, and what an upgrade does about it."""

    what: Literal["product", "parameter", "calendar", "bank holidays"]
    name: str
    field: str
    old: str
    new: str
    since: date | None  # None: from the beginning
    outcome: str

    @property
    def is_kept(self) -> bool:
        return self.outcome not in (ADDED, CHANGED)
