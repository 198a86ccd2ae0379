"""A price that a close copied from another follows that one's correction (HKCC Proc. 2.3.1.1)."""

from collections.abc import Iterator, Sequence
from datetime import date

from ledger.clearing.core.context import Context, Events, follows_up, happened
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.pricing.prices import closing_price_on
from ledger.model.event import Event, Record
from ledger.model.pricing import PriceCorrected, PriceDerived, PriceEvent, PriceGiven
from ledger.model.series import parse_series, renamed
from ledger.model.times import DAY


@follows_up(2)
def correct_copies(context: Context, events: Sequence[Event]) -> Events:
    """Each correction made here is followed up in its turn, and so runs down a chain of copies."""
    for event in (each for each in events if isinstance(each, PriceCorrected)):
        for series, copy in (*_minis(context, event), *_carried(context, event)):
            if copy.price == event.previous:
                stamp = happened(copy.at, event.rule, copy.day)
                yield PriceCorrected(series, event.price, "closing", copy.price, basis=(copy.seq,), **stamp)


def _minis(context: Context, event: PriceCorrected) -> Iterator[tuple[str, KnownPrice]]:
    state, parsed = context.state, parse_series(event.series)
    is_fixed = event.day <= state.closed or state.termination.accounts
    for terms in context.market.listed(event.day) if is_fixed else ():
        mini = renamed(event.series, terms.code)
        is_its_mini = (terms.full_size, terms.kind) == (parsed.product, parsed.kind) and mini not in state.prices.final
        if is_its_mini and (taken := closing_price_on(context, mini, event.day)):
            yield mini, taken


def _carried(context: Context, event: PriceCorrected) -> Iterator[tuple[str, KnownPrice]]:
    """To a later day on which the series had no price of its own."""
    own: list[Record[PriceEvent]] = context.about(
        event.series, event.day, event.day, PriceGiven, PriceDerived, PriceCorrected
    )
    sources = {each.seq for each in own}
    for derived in (each.event for each in context.about(event.series, event.day + DAY, date.max, PriceDerived)):
        is_a_copy = derived.how == "carried" and not sources.isdisjoint(derived.basis)
        if is_a_copy and (taken := closing_price_on(context, event.series, derived.day)):
            yield event.series, taken
