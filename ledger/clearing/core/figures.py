"""Rates, arrays and other figures that stand until they are replaced. Each applies by its own date."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Generic

from msgspec import Struct

from ledger.model.event import E


class Figures(Struct, Generic[E]):
    """Each figure comes with the number of its event."""

    latest: dict[str, tuple[int, E]] = {}
    replaced: dict[str, list[tuple[int, E]]] = {}  # oldest first, while a close can still need them

    def add(self, key: str, seq: int, event: E) -> None:
        if key not in self.latest:
            self.latest[key] = seq, event
            return
        known = sorted([*self.replaced.get(key, ()), self.latest[key], (seq, event)], key=lambda each: each[1].at)
        *self.replaced[key], self.latest[key] = known

    def at(self, moment: datetime, also: datetime | None = None) -> Mapping[str, tuple[int, E]]:
        """Those in force at a moment, or dated at exactly `also`. Before its first figure, a key has that one."""
        earlier = {}
        for key, figures in self.replaced.items():
            if self.latest[key][1].at > moment:
                usable = [each for each in (*figures, self.latest[key]) if each[1].at <= moment or each[1].at == also]
                earlier[key] = usable[-1] if usable else figures[0]
        return self.latest | earlier if earlier else self.latest

    def tidy(self, closed: date) -> None:
        """Keep the figure that stood at the end of the closed day, and all later ones."""
        needed = {}
        for key, figures in self.replaced.items():
            if key in self.latest and self.latest[key][1].day > closed:
                passed = sum(event.day <= closed for _, event in figures)
                needed[key] = figures[max(0, passed - 1) :]
        self.replaced = needed
