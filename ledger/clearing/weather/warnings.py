"""Warnings, and the house's own decisions about them."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from ledger.clearing import services
from ledger.clearing.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.folding import evolves
from ledger.clearing.state import State
from ledger.clearing.weather.tables import NOON
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, INSTANT, MINUTE, on, spell, window
from ledger.model.weather import (
    OverrideService,
    ServiceOverridden,
    Spell,
    WarningCancelled,
    WarningContinued,
    WarningIssued,
    WeatherWarning,
)

RULE = "HKCC Rule 802"


@evolves(WarningIssued, WarningContinued, WarningCancelled)
def _warned(state: State, event: WarningIssued | WarningContinued | WarningCancelled) -> None:
    start = event.at if isinstance(event, WarningIssued) else event.start
    end, in_force = (event.at, False) if isinstance(event, WarningCancelled) else (event.assumed_end, True)
    others = [each for each in state.market.spells if (each.kind, each.start) != (event.kind, start)]
    state.market.spells = [*others, Spell(event.kind, start, end, in_force)]


@evolves(ServiceOverridden)
def _overridden(state: State, event: ServiceOverridden) -> None:
    decided = state.market.overrides.setdefault(event.day, {})
    if not event.product:  # a decision for all replaces those for some
        for key in [key for key in decided if key.startswith(f"{event.service}/")]:
            del decided[key]
    decided[f"{event.service}/{event.product}"] = event.hours


def assumed_end(start: datetime, now: datetime) -> datetime:
    """A warning in force is taken to last past the first noon after it began, and past noon of each later day."""
    first = start.date() if start <= on(start.date(), NOON) else start.date() + DAY
    return on(max(first, now.date()), NOON) + MINUTE


@decides(WeatherWarning)
def warn(context: Context, command: WeatherWarning) -> Events:
    at, kind = command.at, command.kind
    earlier = [each for each in context.market.spells if each.kind == kind and each.start <= at]
    in_force = max((each for each in earlier if each.in_force), key=lambda each: each.start, default=None)
    if command.state == "issued":
        if not in_force and not any(each.start == at for each in earlier):  # signals 8, 9 and 10 in a row are one spell
            yield WarningIssued(kind, assumed_end(at, at), **happened(at, RULE))
    elif in_force:
        yield WarningCancelled(kind, in_force.start, in_force.end, **happened(at, RULE))
    elif not any(at <= each.end for each in earlier):
        raise Refusal("order", f"no {kind} warning was in force at {spell(at)}", "state", RULE)


@agenda
def continuations(state: State) -> Iterator[Deadline]:
    """Only when the clock moves: a warning from an old file is followed at once by its cancellation."""

    def go_on(context: Context, warning: Spell) -> Events:
        yield WarningContinued(
            warning.kind, warning.start, assumed_end(warning.start, context.now), **context.decided(RULE)
        )

    for warning in state.market.spells:
        if warning.in_force:
            yield max(on(warning.end.date() + DAY, "00:00"), state.clock + INSTANT), partial(go_on, warning=warning)


@decides(OverrideService)
def override(context: Context, command: OverrideService) -> Events:
    market, day, hours = context.market, command.day, command.hours or "normal"
    if not market.is_clearing_day(day) or day <= context.state.closed:
        raise Refusal("order", f"{day} is closed, or is not a trading day", "day", services.HOUSE_DECISION)
    if command.product and (command.service not in ("trading", "clearing") or command.product not in market.products):
        raise Refusal(
            "invalid", "only trading and clearing can be set for one product, which must be listed", "product"
        )
    times = [moment for each in command.hours.split() if each != "none" for moment in window(day, each)]
    if times != sorted(times) or (times and command.service == "delivery"):
        raise Refusal("invalid", 'hours must be in order; delivery is either normal or "none"', "hours")
    yield ServiceOverridden(command.service, command.product, hours, **context.decided(services.HOUSE_DECISION, day))
