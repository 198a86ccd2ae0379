"""Warnings, and the house's own decisions about them."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from ledger.clearing.calendar import services
from ledger.clearing.calendar.tables import NOON
from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.core.folding import keeps
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.model.event import Event
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, INSTANT, MINUTE, on, spell, window
from ledger.model.weather.aggregate import Weather
from ledger.model.weather.warnings import (
    OverrideService,
    ServiceOverridden,
    Spell,
    WarningCancelled,
    WarningContinued,
    WarningIssued,
    WarningKind,
    WeatherWarning,
)

RULE = "HKCC Rule 802"


@keeps(Weather)
def _weather(state: State, event: Event) -> Weather:
    return state.market.weather


def assumed_end(start: datetime, now: datetime) -> datetime:
    """A warning in force is taken to last past the first noon after it began, and past noon of each later day."""
    first = start.date() if start <= on(start.date(), NOON) else start.date() + DAY
    return on(max(first, now.date()), NOON) + MINUTE


def _spell_at(market: Market, kind: WarningKind, moment: datetime) -> Spell | None:
    """The latest spell of a kind that covers a moment."""
    begun = (each for each in market.weather.spells if each.kind == kind and each.start <= moment)
    covering = (each for each in begun if each.in_force or moment <= each.end)
    return max(covering, key=lambda each: (each.in_force, each.start), default=None)


@decides(WeatherWarning)
def warn(context: Context, command: WeatherWarning) -> Events:
    """What is already known changes nothing, so a warning can come from more than one source."""
    at, kind = command.at, command.kind
    if command.issued and (command.state == "issued" or command.issued > at):
        raise Refusal("invalid", "only a cancellation says when its warning was issued, which is no later", "issued")
    known = _spell_at(context.market, kind, command.issued or at)
    if command.state == "issued":
        # Signals 8, 9 and 10 in a row are one spell, even if the later ones are reported after its end.
        if not known or (not known.in_force and known.start < at == known.end):
            yield WarningIssued(kind, assumed_end(at, at), **happened(at, RULE))
    elif not known:
        raise Refusal("order", f"no {kind} warning was in force at {spell(command.issued or at)}", "state", RULE)
    elif known.in_force or known.end < at:
        yield WarningCancelled(kind, known.start, known.end, **happened(at, RULE))


@agenda(100)
def continuations(state: State) -> Iterator[Deadline]:
    """Only when the clock moves: a warning from an old file is followed at once by its cancellation."""

    def go_on(context: Context, warning: Spell) -> Events:
        yield WarningContinued(
            warning.kind, warning.start, assumed_end(warning.start, context.now), **context.decided(RULE)
        )

    for warning in state.market.weather.spells:
        if warning.in_force:
            yield max(on(warning.end.date() + DAY, "00:00"), state.clock + INSTANT), partial(go_on, warning=warning)


@decides(OverrideService)
def override(context: Context, command: OverrideService) -> Events:
    market = context.market
    day = command.day
    hours = command.hours or "normal"
    if not market.is_clearing_day(day) or day <= context.state.closed:
        raise Refusal("order", f"{day} is closed, or is not a trading day", "day", services.HOUSE_DECISION)
    if command.product and (command.service not in ("trading", "clearing") or command.product not in market.products):
        raise Refusal(
            "invalid", "only trading and clearing can be set for one product, which must be listed", "product"
        )
    times = [moment for each in command.hours.split() if each != "none" for moment in window(day, each)]
    if times != sorted(set(times)) or (times and command.service == "delivery"):
        raise Refusal("invalid", 'hours must be in order and apart; delivery is either normal or "none"', "hours")
    yield ServiceOverridden(command.service, command.product, hours, **context.decided(services.HOUSE_DECISION, day))
