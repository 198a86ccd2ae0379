"""Collecting losses ahead of a mark, by collateral account and currency (HKCC Rule 411; Proc. 2.8)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import TypeAlias

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.market import first_day
from ledger.clearing.core.state import KnownPrice, Position
from ledger.clearing.core.terms import terms_of
from ledger.clearing.money import collected, marking
from ledger.model.event import Posting
from ledger.model.money.marking import VariationCollected

Positions: TypeAlias = Sequence[tuple[str, str, Position]]


def collect_losses(
    context: Context, positions: Positions, prices: Mapping[str, KnownPrice], until: date, day: date, rule: str
) -> Events:
    """For moves up to `until`, as part of clearing day `day`."""
    groups = defaultdict[tuple[str, str], dict[tuple[str, str], list[Posting]]](dict)
    for account, series, _ in positions:
        if account in context.state.accounts and series in context.state.positions.get(account, ()):
            variation = marking.unmarked(context, account, series, prices[series].price, until)
            groups[currency_of(context, account, series)][account, series] = variation
    for variations in groups.values():
        yield from collected.collect(context, variations, prices, day, rule)


def currency_of(context: Context, account: str, series: str) -> tuple[str, str]:
    """The collateral account and the currency in which a position settles."""
    state = context.state
    return state.collateral_of(state.successor(account)), terms_of(context.market, series, context.day).currency


def of_the_evening(context: Context) -> list[VariationCollected]:
    """At a close: the latest collection for each position in the T+1 session that has already begun."""
    day, latest = context.day, {}
    for account in context.state.money.collected.get(day, ()):
        for event in (each.event for each in context.about(account, day, day, VariationCollected)):
            if event.account == account and timetable.evening_opened(context.market, event.series, event.at) == day:
                latest[account, event.series] = event
    return list(latest.values())


def collect_again(context: Context, evening: Sequence[VariationCollected]) -> Events:
    """The close has booked the day's loss. What the evening lost beyond that is still held, for the next day."""
    if evening:
        state, day = context.state, first_day(context.day, context.market.is_clearing_day)
        in_order = sorted(evening, key=lambda each: each.at)
        prices = {each.series: KnownPrice(each.price, day, each.at, each.basis[0]) for each in in_order}
        positions = [(each.account, each.series, state.position(each.account, each.series)) for each in evening]
        yield from collect_losses(context, positions, prices, date.max, day, evening[0].rule)
