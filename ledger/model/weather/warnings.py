"""Severe weather, and the suspensions and resumptions that it causes."""

from datetime import date, datetime
from typing import Literal, TypeAlias

from msgspec import Struct

from ledger.model.command import Code, Command, Hours
from ledger.model.event import MARKET, Event, event
from ledger.model.times import Window
from ledger.model.wording import some_of

WarningKind: TypeAlias = Literal["typhoon", "black_rain", "extreme"]
Service: TypeAlias = Literal["trading", "clearing", "money", "collateral"]
SERVICES: tuple[Service, ...] = ("trading", "clearing", "money", "collateral")
MAX_NAMED = 20  # products in a sentence; the event has them all


class WeatherWarning(Command, frozen=True, tag="warning"):
    """Typhoon signal 8 or above, black rain or extreme conditions is issued or cancelled.

    A cancellation that says when its warning was `issued` can also correct an end that was recorded too early.
    """

    kind: WarningKind
    state: Literal["issued", "cancelled"]
    issued: datetime | None = None


class OverrideService(Command, frozen=True, tag="override_service"):
    """The house departs from the weather rules for a day: it sets `hours`, "none", or, by default, normal service."""

    day: date
    service: Literal["trading", "clearing", "money", "collateral", "delivery"]
    hours: Hours = ""
    product: Code = ""


class Spell(Struct, frozen=True, gc=False):
    kind: WarningKind
    start: datetime
    end: datetime
    in_force: bool  # then `end` is only what is assumed


@event("weather.issued/1", "weather", "A {kind} warning was issued", MARKET)
class WarningIssued(Event, frozen=True):
    kind: WarningKind
    assumed_end: datetime


@event(
    "weather.continued/1",
    "weather",
    "The {kind} warning of {start} is still in force, and is taken to last past noon",
    MARKET,
)
class WarningContinued(Event, frozen=True):
    kind: WarningKind
    start: datetime
    assumed_end: datetime


@event("weather.cancelled/1", "weather", "The {kind} warning of {start} was cancelled", MARKET)
class WarningCancelled(Event, frozen=True):
    kind: WarningKind
    start: datetime
    assumed_end: datetime  # as it had been until now


@event("weather.overridden/1", "weather", "The house set {service} on {day} to: {hours}", MARKET)
class ServiceOverridden(Event, frozen=True):
    service: str
    product: str
    hours: str  # "normal", "none", or hours


class ServiceEvent(Event, frozen=True):
    """It gives all of a service's windows that open on its `day`, as they now stand."""

    service: Service
    products: tuple[str, ...]  # as code/kind; empty for money and collateral, which serve all
    windows: tuple[Window, ...]
    moment: datetime  # at which the service stops, or comes back

    @property
    def scope(self) -> str:
        codes = list(dict.fromkeys(each.partition("/")[0] for each in self.products))
        return some_of(codes, MAX_NAMED) or "all products"


@event("service.suspended/1", "weather", "The {service} service was suspended from {moment} for {scope}", "weather:")
class ServiceSuspended(ServiceEvent, frozen=True):
    pass


@event("service.resumed/1", "weather", "The {service} service resumes at {moment} for {scope}", "weather:")
class ServiceResumed(ServiceEvent, frozen=True):
    pass


@event("trade.flagged/1", "trade/{trade}", "Trade {trade} {finding}")
class TradeFlagged(Event, frozen=True):
    """A warning came late, and the trade had been accepted. It stands."""

    trade: str
    series: str
    buyer: str
    seller: str
    flagged: bool

    @property
    def finding(self) -> str:
        return "was executed while trading was suspended" if self.flagged else "was within trading hours after all"
