"""The weather, as its one stream leaves it: `weather`."""

from datetime import date

from ledger.model.aggregate import Aggregate
from ledger.model.event import Event, Record
from ledger.model.times import Window
from ledger.model.weather.warnings import (
    ServiceEvent,
    ServiceOverridden,
    Spell,
    WarningCancelled,
    WarningContinued,
    WarningIssued,
)


class Weather(Aggregate, kw_only=True):
    family = "weather"

    id: str = family
    spells: list[Spell] = []
    overrides: dict[date, dict[str, str]] = {}  # the house's own hours, by "service/product"
    announced: dict[date, dict[str, tuple[Window, ...]]] = {}  # windows as last announced, by "service product"

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case WarningIssued():
                self._keep(Spell(event.kind, event.at, event.assumed_end, in_force=True))
            case WarningContinued():
                self._keep(Spell(event.kind, event.start, event.assumed_end, in_force=True))
            case WarningCancelled():
                self._keep(Spell(event.kind, event.start, event.at, in_force=False))
            case ServiceOverridden():
                self._override(event)
            case ServiceEvent():
                for product in event.products or ("",):
                    self.announced.setdefault(event.day, {})[f"{event.service} {product}"] = event.windows

    def _keep(self, spell: Spell) -> None:
        others = [each for each in self.spells if (each.kind, each.start) != (spell.kind, spell.start)]
        self.spells = [*others, spell]

    def _override(self, event: ServiceOverridden) -> None:
        decided = self.overrides.get(event.day, {})
        if not event.product:  # a decision for all replaces those for some
            decided = {key: hours for key, hours in decided.items() if not key.startswith(f"{event.service}/")}
        self.overrides[event.day] = decided | {f"{event.service}/{event.product}": event.hours}
