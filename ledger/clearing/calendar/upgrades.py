"""Bring a catalogue into an older ledger. Closed days stay as they were, and so does whatever the house has set."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Literal, TypeAlias

from msgspec import structs

from ledger.clearing.calendar import timetable, upgraded_products
from ledger.clearing.core.context import Context, happened
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.model.calendar import BankHolidaysPublished, CalendarChanged, CalendarPublished, ParameterSet
from ledger.model.event import Event
from ledger.model.times import DAY, ORIGIN, on
from ledger.model.upgrade import ADDED, CHANGED, SET_BY_HOUSE, Catalogue, Difference, LedgerUpgraded

Steps: TypeAlias = Iterator[Event | Difference]
Status: TypeAlias = Literal["holiday", "half day", "business day"]

EXPIRED = "kept: would move an expiry that has passed"


def first_open_day(state: State) -> date:
    """With no close yet, every day is open."""
    return state.closed + DAY if state.closed > ORIGIN.date() else state.closed


def steps(context: Context, release: str, catalogue: Catalogue) -> Steps:
    """The events of an upgrade, and among them each difference that it finds."""
    start, published = first_open_day(context.state), _published_by_banks(context)
    # The banks' calendars are long, so those that the ledger already has are not recorded again.
    banks = tuple(each for each in catalogue.banks if set(each.holidays) != published.get(each.currency))
    yield LedgerUpgraded(release, structs.replace(catalogue, banks=banks), **happened(context.now, ""))
    yield from upgraded_products.steps(context, catalogue.products, start)
    yield from _parameters(context.market, catalogue.parameters, on(start, "00:00"))
    yield from _years(context.market, catalogue.calendar)
    yield from _days(context, catalogue.calendar, start)
    yield from _banks(published, banks, start)


def _parameters(market: Market, catalogue: Sequence[ParameterSet], start: datetime) -> Steps:
    offered = defaultdict[str, list[ParameterSet]](list)
    for entry in catalogue:
        offered[entry.name].append(entry)
    known = set(market.parameter_names())
    for name, entries in offered.items():
        if name in known:
            yield from _revise_parameter(market, entries, start)
            continue
        for entry in entries:  # no decision has read it, so it is as in a new ledger
            yield Difference("parameter", name, "value", "", entry.value, entry.since.date(), ADDED)
            yield entry


def _revise_parameter(market: Market, entries: Sequence[ParameterSet], start: datetime) -> Steps:
    """The entries keep the catalogue's rank, so that the house's settings, earlier or later, outrank them."""
    name = entries[0].name
    standing = _of_catalogue(market, name)
    for moment in sorted({max(start, each.since) for each in (*market.settings(name), *entries)}):
        old, new = _in_force(standing, moment), _in_force(entries, moment)
        setting = market.setting(name, moment)
        if setting.at > ORIGIN:
            if setting.value != new.value:
                yield Difference("parameter", name, "value", setting.value, new.value, moment.date(), SET_BY_HOUSE)
        elif old.value != new.value:
            yield Difference("parameter", name, "value", old.value, new.value, moment.date(), CHANGED)
        elif old.rule != new.rule:
            yield Difference("parameter", name, "source", old.rule, new.rule, old.since.date(), CHANGED)
        latest = _in_force(_of_catalogue(market, name), moment)
        if latest.value != new.value:
            yield structs.replace(new, since=moment)
        elif latest.rule != new.rule:  # the value is the same, so its source can be put right for closed days too
            yield structs.replace(new, since=latest.since)


def _of_catalogue(market: Market, name: str) -> list[ParameterSet]:
    return [each for each in market.settings(name) if each.at == ORIGIN]


def _in_force(entries: Sequence[ParameterSet], moment: datetime) -> ParameterSet:
    return max((each for each in reversed(entries) if each.since <= moment), key=lambda each: each.since)


def _years(market: Market, offered: CalendarPublished) -> Steps:
    """Years that the ledger's calendar does not reach are taken whole."""
    first, last = min(market.first_year, offered.first_year), max(market.last_year, offered.last_year)
    if (first, last) == (market.first_year, market.last_year):
        return
    holidays = market.holidays | {day for day in offered.holidays if not market.covers(day)}
    half_days = market.half_days | {day for day in offered.half_days if not market.covers(day)}
    old = f"{market.first_year} to {market.last_year}"
    yield Difference("calendar", "Hong Kong", "years", old, f"{first} to {last}", None, CHANGED)
    yield structs.replace(
        offered, first_year=first, last_year=last, holidays=tuple(sorted(holidays)), half_days=tuple(sorted(half_days))
    )


def _days(context: Context, offered: CalendarPublished, start: date) -> Steps:
    """Each day is changed as a declared holiday is, so that expiries and due times follow in the same way."""
    market, new = context.market, Market()
    new.apply(offered)
    declared = {
        each.event.changed
        for each in context.stream("market")
        if each.command and isinstance(each.event, CalendarChanged)
    }
    for day in sorted((market.holidays ^ new.holidays) | (market.half_days ^ new.half_days)):
        old_status, new_status = _status(market, day), _status(new, day)
        if day < start or not new.covers(day) or old_status == new_status:
            continue
        change = CalendarChanged(day, new_status, **context.decided(offered.rule, max(start, context.day)))
        if day in declared:
            outcome = SET_BY_HOUSE
        elif _moves_past_expiry(context.state, change):
            outcome = EXPIRED
        else:
            outcome = CHANGED
        yield Difference("calendar", "Hong Kong", str(day), old_status, new_status, day, outcome)
        if outcome == CHANGED:
            yield change


def _status(market: Market, day: date) -> Status:
    if day in market.holidays:
        return "holiday"
    return "half day" if day in market.half_days else "business day"


def _moves_past_expiry(state: State, change: CalendarChanged) -> bool:
    market = state.market
    changed = structs.replace(
        market, holidays=set(market.holidays), half_days=set(market.half_days), changes=list(market.changes)
    )
    changed.apply(change)
    return any(
        timetable.series_days(changed, month).last_trading_day != timetable.series_days(market, month).last_trading_day
        for month in state.expiries
    )


def _published_by_banks(context: Context) -> dict[str, set[date]]:
    """The house's own changes are no part of this. They lie over it, and so they stay."""
    events = (each.event for each in context.stream("market"))
    return {each.currency: set(each.holidays) for each in events if isinstance(each, BankHolidaysPublished)}


def _banks(published: dict[str, set[date]], catalogue: Sequence[BankHolidaysPublished], start: date) -> Steps:
    for offered in catalogue:
        old = published.get(offered.currency, set())
        new = {day for day in old if day < start} | {day for day in offered.holidays if day >= start}
        for day in sorted(old ^ new):
            statuses = ("holiday", "business day") if day in old else ("business day", "holiday")
            yield Difference("bank holidays", offered.currency, str(day), *statuses, day, CHANGED)
        if new != old:
            yield structs.replace(offered, holidays=tuple(sorted(new)))
