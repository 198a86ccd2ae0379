"""What follows from a change to the weather or the calendar: suspensions, resumptions, flags and moved due times."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import TypeAlias

from msgspec import structs

from ledger.clearing.calendar import services, tables, timetable
from ledger.clearing.core.context import Context, Events, alongside, follows_up, happened
from ledger.clearing.core.folding import KEPT, evolves
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.clearing.weather.warnings import assumed_end
from ledger.model.amounts import ZERO
from ledger.model.calendar import CalendarChanged, ParameterSet, Product, ProductDefined
from ledger.model.closing.close import DayClosed
from ledger.model.event import Due, Event
from ledger.model.money.cash import DueTimeMoved
from ledger.model.times import DAY, Window, end_of, on
from ledger.model.trades.registration import TradeNovated
from ledger.model.weather.warnings import (
    SERVICES,
    Service,
    ServiceEvent,
    ServiceOverridden,
    ServiceResumed,
    ServiceSuspended,
    Spell,
    TradeFlagged,
    WarningCancelled,
    WarningContinued,
    WarningIssued,
)

REACH = 14 * DAY  # how far from a lost day a due time can lie and still be moved by it
RESTORED = "HKCC Procedures chapter 6: normal service"
DATING = ("raised", "moved")  # the steps that give an obligation its due time

Life: TypeAlias = list[tuple[datetime, Due]]  # an obligation's steps, each with the moment at which it took effect


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    weather = state.market.weather
    weather.announced = {day: each for day, each in weather.announced.items() if day + KEPT > event.day}


@evolves(TradeFlagged)
def _flagged(state: State, event: TradeFlagged) -> None:
    (state.flagged.add if event.flagged else state.flagged.discard)(event.trade)


def _spans(context: Context, event: Event) -> list[tuple[datetime, datetime]]:
    """The stretches of time whose services an event can change."""
    if isinstance(event, WarningIssued | WarningContinued | WarningCancelled):
        start = getattr(event, "start", event.at)
        return [(start, max(event.at, event.assumed_end))]
    if isinstance(event, ServiceOverridden | CalendarChanged):
        day = getattr(event, "changed", event.day)
        return [(on(day, "00:00"), end_of(day))]
    if isinstance(event, ProductDefined) or (
        isinstance(event, ParameterSet) and event.name.startswith(("weather", "h"))
    ):
        return [(each.start, each.end) for each in context.market.weather.spells if each.end >= event.at]
    return []


def _days(market: Market, start: datetime, end: datetime) -> list[date]:
    """From the day before, whose T+1 session runs past midnight."""
    first = start.date() - DAY
    return list(filter(market.covers, (first + each * DAY for each in range((end.date() - first).days + 1))))


def changes_timetable(context: Context, events: Sequence[Event]) -> bool:
    """Whether any of these can have moved a day or a time."""
    return any(_spans(context, each) for each in events)


@follows_up(40)
def reschedule(context: Context, events: Sequence[Event]) -> Events:
    for event in events:
        for start, end in _spans(context, event):
            days = _days(context.market, start, end)
            for day in days:
                changes = list(_announcements(context, day, event))
                yield from changes
                if any(each.service == "trading" and _reaches_back(context, each, event) for each in changes):
                    yield from _flags(context, day)
            if isinstance(event, WarningCancelled) and days:
                yield from _resumptions(context, days, event)
            yield from _moved_dues(context, start, end, start if isinstance(event, WarningCancelled) else event.at)


def _reaches_back(context: Context, change: ServiceEvent, cause: Event) -> bool:
    """Whether a change can bear on trades that have been accepted. Looking through a day's trades is slow."""
    return change.moment <= context.now or cause.at < context.now or isinstance(cause, ServiceOverridden)


def _served(market: Market, day: date) -> Iterator[tuple[Service, Product | None, str]]:
    for service in SERVICES:
        if service in ("money", "collateral"):
            yield service, None, ""
        else:
            yield from ((service, terms, f"{terms.code}/{terms.kind}") for terms in market.listed(day))


def _length(windows: Sequence[Window]) -> timedelta:
    return sum((closes - opens for opens, closes in windows), timedelta())


def _first_difference(more: Sequence[Window], less: Sequence[Window]) -> datetime:
    """The first moment from which only the longer of two sets of windows is open."""
    edges = sorted({*(opens for opens, _ in more), *(closes for _, closes in less)})
    only = (each for each in edges if _is_open(more, each) and not _is_open(less, each))
    return next(only, edges[-1])  # a stop of no length cuts a window in two, and takes nothing from it


def _is_open(windows: Sequence[Window], moment: datetime) -> bool:
    return any(opens <= moment < closes for opens, closes in windows)


def _announcements(context: Context, day: date, cause: Event) -> Iterator[ServiceEvent]:
    """One event for each service and each group of products whose windows change alike."""
    market = context.market
    announced = market.weather.announced.get(day, {})
    groups: dict[tuple[Service, tuple[Window, ...], tuple[Window, ...], str], list[str]] = {}
    for service, product, name in _served(market, day):
        windows, rule = services.outcome(market, service, product, day)
        before = announced.get(f"{service} {name}", tuple(services.normal_windows(market, service, product, day)))
        if tuple(windows) != before:
            groups.setdefault((service, before, tuple(windows), rule or RESTORED), []).extend(filter(None, [name]))
    for (service, before, after, rule), names in groups.items():
        stamp = happened(cause.at, rule, day)
        if _length(after) < _length(before):
            yield ServiceSuspended(service, tuple(names), after, _first_difference(before, after), **stamp)
        else:
            yield ServiceResumed(service, tuple(names), after, _first_difference(after, before), **stamp)


def _outcome(market: Market, service: Service, product: Product | None, day: date) -> tables.Outcome:
    """By the product's terms of that day."""
    return services.outcome(market, service, product and market.product(product.code, product.kind, day), day)


def _resumptions(context: Context, days: Sequence[date], cause: WarningCancelled) -> Events:
    """A service that the cancellation gave nothing back to resumes when it next opens."""
    market = context.market
    groups = dict[tuple[Service, datetime, tuple[Window, ...], str], list[str]]()
    resumed = [
        each.event for each in context.records if isinstance(each.event, ServiceResumed) and each.event.at == cause.at
    ]
    for service, product, name in _served(market, days[-1]):
        shut = any(_outcome(market, service, product, day)[1] for day in days if day <= cause.at.date())
        told = any(each.service == service and name in (each.products or ("",)) for each in resumed)
        if shut and not told and (back := services.reopening(market, service, product, cause.at)):
            hours, rule = _outcome(market, service, product, back.date())
            groups.setdefault((service, back, tuple(hours), rule or RESTORED), []).extend(filter(None, [name]))
    for (service, back, windows, rule), names in groups.items():
        yield ServiceResumed(service, tuple(names), windows, back, **happened(cause.at, rule, back.date()))


def _flags(context: Context, day: date) -> Events:
    """Trades that were accepted inside a suspension, because its warning came late, are flagged and not dropped."""
    market = context.market
    for record in context.archive.traded(on(day, "06:00"), on(day + DAY, "06:00")):
        if isinstance(trade := record.event, TradeNovated):
            series = trade.moves[0].series
            sessions = timetable.trade_sessions(market, series, day)
            flagged = not any(each.opens <= trade.at <= each.closes for each in sessions)
            if flagged == (trade.trade in context.state.flagged):
                continue
            rule = services.outcome(market, "trading", timetable.month_terms(market, series, day), day)[1] or RESTORED
            yield TradeFlagged(trade.trade, series, trade.buyer, trade.seller, flagged, **alongside(trade, rule))
            if flagged:
                context.warn(f"trades of {day} were executed during a suspension; `contracts` flags those that were")


def _as_at(market: Market, moment: datetime) -> Market:
    """The market with the weather as it could be known at a moment."""
    spells = [
        each
        if each.end <= moment and not each.in_force
        else Spell(each.kind, each.start, assumed_end(each.start, moment), True)
        for each in market.weather.spells
        if moment - 60 * DAY < each.start <= moment
    ]
    return structs.replace(market, weather=structs.replace(market.weather, spells=spells))


def _lives(context: Context, start: datetime, end: datetime) -> list[Life]:
    """Of the obligations that fall due near a stretch of time."""
    lives: dict[str, Life] = {}
    for record in context.archive.falling_due(start - REACH, end + REACH) + context.records:
        for due in record.event.dues:
            lives.setdefault(due.obligation.id, []).append((record.event.at, due))
    return list(lives.values())


def _turning_points(context: Context, lives: Sequence[Life], since: datetime) -> list[datetime]:
    """The moments at which a due time can change: when it is set, and when a warning starts, is rolled on or ends."""
    moments = {since, *(at for life in lives for at, due in life if due.step in DATING)}
    for each in (each for each in context.market.weather.spells if each.end >= since):
        nights = range(1, (each.end.date() - each.start.date()).days + 1)
        moments.update((each.start, each.end), (on(each.start.date() + count * DAY, "00:00") for count in nights))
    return sorted(each for each in moments if since <= each <= context.now)


def _redated(market: Market, life: Life, moment: datetime) -> Due | None:
    steps = [due for at, due in life if at <= moment]
    dated = [due for due in steps if due.step in DATING]
    is_open = sum(due.change for due in steps) > 0
    if not dated or not (is_open or dated[1:]):
        return None
    due = timetable.due_time(market, dated[0].obligation)
    # One that was paid while it stood provisionally moved comes back when the warning ends, and moves no further.
    moves = due != dated[-1].due if is_open else due < dated[-1].due
    return Due("moved", dated[0].obligation, ZERO, due) if moves else None


def _moved_dues(context: Context, start: datetime, end: datetime, since: datetime) -> Events:
    """Date each obligation near a stretch of time, at each moment from `since` at which its due time can change."""
    lives = _lives(context, start, end)
    for moment in _turning_points(context, lives, since) if lives else ():
        market = _as_at(context.market, moment)
        moved = dict[str, list[Due]]()
        for life in lives:
            if due := _redated(market, life, moment):
                life.append((moment, due))
                moved.setdefault(due.obligation.account, []).append(due)
        for account, dues in sorted(moved.items()):
            rule = "HKCC Proc. 6.4" if dues[0].obligation.delivery else "HKCC Proc. 6.2 and 2.7"
            yield DueTimeMoved(account, dues=tuple(dues), **happened(moment, rule))
