"""Losses that a call collects without a mark (HKCC Rule 411; Proc. 2.8).

A call on one participant, or in the T+1 session, credits nobody. The house holds what it collects, and gives it back
when a mark books the same loss against the other side's gain.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from msgspec import structs

from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import KnownPrice, State
from ledger.model.amounts import ZERO
from ledger.model.event import Posting
from ledger.model.money.marking import CollectionReleased, VariationCollected

RULE = "HKCC Proc. 2.8"
HOLDING = "intraday"  # the house's account


@evolves(VariationCollected)
def _collected(state: State, event: VariationCollected) -> None:
    state.money.collected.setdefault(event.day, {}).setdefault(event.account, {})[event.series] = event.postings[0]


@evolves(CollectionReleased)
def _released(state: State, event: CollectionReleased) -> None:
    accounts = state.money.collected[event.collected_for]
    del accounts[event.account][event.series]
    if not accounts[event.account]:
        del accounts[event.account]
    if not accounts:
        del state.money.collected[event.collected_for]


def _held(state: State, account: str, series: str) -> Decimal:
    found = (accounts.get(account, {}).get(series) for accounts in state.money.collected.values())
    return sum((each.amount for each in found if each), ZERO)


def collect(
    context: Context,
    variations: Mapping[tuple[str, str], list[Posting]],
    prices: Mapping[str, KnownPrice],
    day: date,
    rule: str,
) -> Events:
    """`variations` are by account and series, and share a collateral account and a currency. Only a net loss counts."""
    state = context.state
    total = sum((each.amount for postings in variations.values() for each in postings), ZERO)
    if total >= min(ZERO, sum((_held(state, *key) for key in variations), ZERO)):
        return
    for (account, series), postings in variations.items():
        yield from release(context, date.max, account, series)
        for each in postings:
            held = structs.replace(each, contra=state.house(HOLDING))
            known, stamp = prices[series], context.decided(rule, day)
            yield VariationCollected(account, series, known.price, postings=(held,), basis=(known.seq,), **stamp)


def release(context: Context, until: date, account: str, series: str) -> Events:
    """Give back what was collected for a position, for clearing days up to `until`."""
    state = context.state
    for day, accounts in sorted(state.money.collected.items()):
        if day <= until and (held := accounts.get(account, {}).get(series)):
            back = structs.replace(
                held, account=state.collateral_of(held.account), amount=-held.amount, formula=f"-({held.formula})"
            )
            stamp = context.decided(state.cite(RULE), max(day, context.day))
            yield CollectionReleased(account, series, day, postings=(back,), **stamp)


def release_all(context: Context, until: date) -> Events:
    collected = context.state.money.collected.values()
    positions = {(account, series) for accounts in collected for account, held in accounts.items() for series in held}
    for account, series in sorted(positions):
        yield from release(context, until, account, series)
