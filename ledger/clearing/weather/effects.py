"""What follows from a change to the weather or the calendar: suspensions, resumptions, flags and moved due times."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from msgspec import structs

from ledger.clearing import services, timetable
from ledger.clearing.context import Context, Events, alongside, follows_up, happened
from ledger.clearing.folding import evolves
from ledger.clearing.market import Market
from ledger.clearing.state import State
from ledger.clearing.weather.warnings import assumed_end
from ledger.model.cash import DueTimeMoved
from ledger.model.event import Due, Event
from ledger.model.market import CalendarChanged, ParameterSet, Product, ProductDefined
from ledger.model.money import ZERO
from ledger.model.times import DAY, Window, end_of, on
from ledger.model.trades import TradeNovated
from ledger.model.weather import (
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


@evolves(ServiceSuspended, ServiceResumed)
def _announced(state: State, event: ServiceEvent) -> None:
    for product in event.products or ("",):
        state.announced.setdefault(event.day, {})[f"{event.service} {product}"] = event.windows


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
        return [(each.start, each.end) for each in context.market.spells if each.end >= event.at]
    return []


@follows_up(40)
def reschedule(context: Context, events: Sequence[Event]) -> Events:
    for event in events:
        for start, end in _spans(context, event):
            first = start.date() - DAY
            days = [
                day
                for day in (first + each * DAY for each in range((end.date() - first).days + 1))
                if context.market.covers(day)
            ]
            for day in days:
                changes = list(_announcements(context, day, event))
                yield from changes
                if event.at < context.now or isinstance(event, ServiceOverridden):
                    yield from _flags(context, day) if any(each.service == "trading" for each in changes) else ()
            if isinstance(event, WarningCancelled) and days:
                yield from _resumptions(context, days, event)
            yield from _moved_dues(
                context, start, end, min(event.at, start) if isinstance(event, WarningCancelled) else event.at
            )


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
    return next(
        each for each in edges if any(a <= each < b for a, b in more) and not any(a <= each < b for a, b in less)
    )


def _announcements(context: Context, day: date, cause: Event) -> Iterator[ServiceEvent]:
    """One event for each service and each group of products whose windows change alike."""
    market, announced = context.market, context.state.announced.get(day, {})
    groups: dict[tuple[Service, tuple[Window, ...], tuple[Window, ...], str], list[str]] = {}
    for service, product, name in _served(market, day):
        windows, rule = services.outcome(market, service, product, day)
        before = announced.get(f"{service} {name}", tuple(services.normal_windows(market, service, product, day)))
        if tuple(windows) != before:
            groups.setdefault((service, before, tuple(windows), rule or RESTORED), []).extend(filter(None, [name]))
    for (service, before, after, rule), names in groups.items():
        if _length(after) < _length(before):
            yield ServiceSuspended(
                service, tuple(names), after, _first_difference(before, after), **happened(cause.at, rule, day)
            )
        else:
            yield ServiceResumed(
                service, tuple(names), after, _first_difference(after, before), **happened(cause.at, rule, day)
            )


def _resumptions(context: Context, days: Sequence[date], cause: WarningCancelled) -> Events:
    """A service that the cancellation gave nothing back to resumes when it next opens."""
    market, groups = context.market, dict[tuple[Service, datetime, tuple[Window, ...]], list[str]]()
    resumed = [
        each.event for each in context.records if isinstance(each.event, ServiceResumed) and each.event.at == cause.at
    ]
    for service, product, name in _served(market, days[-1]):
        shut = [
            day
            for day in days
            if on(day, "00:00") <= cause.at
            and services.outcome(market, service, product and market.product(product.code, product.kind, day), day)[1]
        ]
        told = any(each.service == service and name in (each.products or ("",)) for each in resumed)
        if shut and not told and (back := services.reopening(market, service, product, cause.at)):
            terms = product and market.product(product.code, product.kind, back.date())
            groups.setdefault(
                (service, back, tuple(services.outcome(market, service, terms, back.date())[0])), []
            ).extend(filter(None, [name]))
    for (service, back, windows), names in groups.items():
        yield ServiceResumed(service, tuple(names), windows, back, **happened(cause.at, RESTORED, back.date()))


def _flags(context: Context, day: date) -> Events:
    """Trades that were accepted inside a suspension, because its warning came late, are flagged and not dropped."""
    market = context.market
    for record in context.archive.traded(on(day, "06:00"), on(day + DAY, "06:00")):
        if isinstance(trade := record.event, TradeNovated):
            series = trade.moves[0].series
            flagged = not any(
                each.opens <= trade.at <= each.closes for each in timetable.series_sessions(market, series, day)
            )
            if flagged != (trade.trade in context.state.flagged):
                rule = (
                    services.outcome(market, "trading", timetable.month_terms(market, series, day), day)[1] or RESTORED
                )
                yield TradeFlagged(trade.trade, series, trade.buyer, trade.seller, flagged, **alongside(trade, rule))
                if flagged:
                    context.warn(
                        f"trades of {day} were executed during a suspension; `contracts` flags those that were"
                    )


def _as_at(market: Market, moment: datetime) -> Market:
    """The market with the weather as it could be known at a moment."""
    spells = [
        each
        if each.end <= moment and not each.in_force
        else Spell(each.kind, each.start, assumed_end(each.start, moment), True)
        for each in market.spells
        if moment - 60 * DAY < each.start <= moment
    ]
    return structs.replace(market, spells=spells)


def _moved_dues(context: Context, start: datetime, end: datetime, since: datetime) -> Events:
    """Date each obligation near a stretch of time, at each moment from `since` at which its due time can change."""
    lives: dict[str, list[tuple[datetime, Due]]] = {}
    own = [each for each in context.records if each.event.dues]
    for event in (each.event for each in context.archive.falling_due(start - REACH, end + REACH) + own):
        for due in event.dues:
            lives.setdefault(due.obligation.id, []).append((event.at, due))
    if not lives:
        return
    moments = {since, *(at for life in lives.values() for at, due in life if due.step in ("raised", "moved"))}
    for each in context.market.spells:
        midnights = (
            on(each.start.date() + count * DAY, "00:00")
            for count in range(1, (each.end.date() - each.start.date()).days + 1)
        )
        moments.update((each.start, each.end, *midnights) if each.end >= since else ())
    for moment in sorted(each for each in moments if since <= each <= context.now):
        market, moved = _as_at(context.market, moment), dict[str, list[Due]]()
        for life in lives.values():
            steps = [due for at, due in life if at <= moment]
            dated = [due for due in steps if due.step in ("raised", "moved")]
            if (
                dated
                and sum(due.change for due in steps) > 0
                and (new := timetable.due_time(market, dated[0].obligation)) != dated[-1].due
            ):
                life.append((moment, Due("moved", dated[0].obligation, ZERO, new)))
                moved.setdefault(dated[0].obligation.account, []).append(life[-1][1])
        for account, dues in sorted(moved.items()):
            rule = "HKCC Proc. 6.4" if dues[0].obligation.delivery else "HKCC Proc. 6.2 and 2.7"
            yield DueTimeMoved(account, dues=tuple(dues), **happened(moment, rule))
