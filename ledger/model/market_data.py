"""Prices, volatilities and risk arrays come for every series, every day. So each is stored once, and not twice.

Other commands have an event that records them, and then their own events. One of these has a single event, which
also keeps what it needs to give its command back. It then stands on the command's stream, and not the series'.
"""

from datetime import date, datetime
from typing import Any, ClassVar, Self

from msgspec import Struct, structs

from ledger.model.command import Command
from ledger.model.event import Event

STORED_ONCE = "log.market_data_once"  # the parameter


class Sent(Struct, frozen=True, omit_defaults=True, gc=False):
    """What a command had beside the figure that it gave."""

    id: str
    reported_at: datetime | None = None
    by: str = ""
    note: str = ""
    series: str = ""  # as it was spelled, if that is not the event's spelling
    day: date | None = None
    final: bool = False
    intraday: bool = False

    @classmethod
    def of(cls, command: Any, figure: Any) -> "Sent":
        spelled = "" if command.series == figure.series else command.series
        of_a_price = (command.day, command.final, command.intraday) if hasattr(command, "final") else ()
        return cls(command.id, command.reported_at, command.by, command.note, spelled, *of_a_price)


class MarketData(Event, frozen=True, kw_only=True):
    """A figure of one series. If it records its own command, it takes effect at that command's `at`."""

    given_by: ClassVar[type[Command]]

    sent: Sent | None = None
    idle: bool = False  # nobody had ever held the series, so no seal counts this

    def command(self) -> Command | None:
        if not (sent := self.sent):
            return None
        sources = {name: sent if hasattr(sent, name) else self for name in self.given_by.__struct_fields__}
        if not sent.series:
            sources["series"] = self
        return self.given_by(**{name: getattr(source, name) for name, source in sources.items()})

    def figure_alone(self) -> Self:
        """For the state to keep."""
        return structs.replace(self, sent=None, idle=False) if self.sent else self


def is_idle(each: Event) -> bool:
    return isinstance(each, MarketData) and each.idle
