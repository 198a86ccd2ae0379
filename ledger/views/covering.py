"""How much of each asset is used to cover what is owed in others. The rules say only how much is covered."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import ROUND_UP, Decimal

from msgspec import structs

from ledger.clearing.money.cover import CoverTerms, cover, price_of
from ledger.model.amounts import BASE_CURRENCY, MINOR_UNITS, ONE, ZERO, rounded

Amounts = Mapping[str, Decimal]  # by asset


def used_for_others(terms: CoverTerms, held: Amounts, needed: Amounts) -> dict[str, Decimal]:
    """In each asset's own units. An approved currency covers its debit; margin then draws on what is left."""
    covers = cover(terms, held, needed)
    to_find = sum((_in_base(terms, asset, each.other) for asset, each in covers.items()), ZERO)
    for_debits = defaultdict[str, Decimal](Decimal)
    for currency, value in _debits_covered(terms, held, needed):
        for_debits[currency] += value
        to_find -= value
    used = {}
    for asset in sorted(covers, key=_least_liquid_first):
        spare = covers[asset].cash - covers[asset].required
        worth = price_of(terms.valuations, asset, after_haircut=True)
        if spare > 0 and worth:
            for_margin = max(ZERO, min(to_find, spare * worth - for_debits[asset]))
            to_find -= for_margin
            used[asset] = min(spare, rounded((for_debits[asset] + for_margin) / worth, asset, ROUND_UP))
    return used


def _debits_covered(terms: CoverTerms, held: Amounts, needed: Amounts) -> Iterator[tuple[str, Decimal]]:
    """Each approval's currency, and what it adds to the cover, in HKD."""

    def covered(asset: str, approvals: int) -> Decimal:
        debits_only = structs.replace(terms, cash_minimum=ONE, approvals=terms.approvals[:approvals])
        found = cover(debits_only, held, needed).get(asset)
        return _in_base(terms, asset, found.other) if found else ZERO

    for place, approval in enumerate(terms.approvals):
        yield approval.currency, covered(approval.asset, place + 1) - covered(approval.asset, place)


def _in_base(terms: CoverTerms, asset: str, amount: Decimal) -> Decimal:
    return amount * (price_of(terms.valuations, asset) or ZERO)


def _least_liquid_first(asset: str) -> tuple[bool, bool, str]:
    """Securities, then foreign cash, then HKD: so what is shown as surplus is the easiest to take out."""
    return asset in MINOR_UNITS, asset == BASE_CURRENCY, asset
