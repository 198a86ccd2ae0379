"""What a collateral account holds, what that counts for, and what it lacks (HKCC Proc. 2.5, 2.6 and 2.6A)."""

from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct

from ledger.clearing.state import State
from ledger.model.event import owner
from ledger.model.money import ZERO


class Cover(Struct, frozen=True):
    """One settlement currency of a collateral account."""

    required: Decimal
    cash: Decimal
    other: Decimal = ZERO  # what other assets count for in this currency

    @property
    def shortfall(self) -> Decimal:
        return max(ZERO, self.required - self.cash - self.other)


def clearing_accounts(state: State, collateral: str) -> list[str]:
    return [
        name for name in state.participants[owner(collateral)].accounts if state.accounts[name].collateral == collateral
    ]


def required(state: State, collateral: str) -> dict[str, Decimal]:
    """Margin as last assessed, additional margin included, by currency."""
    totals: dict[str, Decimal] = {}
    for account in clearing_accounts(state, collateral):
        for margin in state.risk.margins.get(account, (0, ()))[1]:
            totals[margin.asset] = totals.get(margin.asset, ZERO) + margin.total
    return totals


def cover(held: Mapping[str, Decimal], needed: Mapping[str, Decimal]) -> dict[str, Cover]:
    return {asset: Cover(needed.get(asset, ZERO), held.get(asset, ZERO)) for asset in sorted({*held, *needed})}
