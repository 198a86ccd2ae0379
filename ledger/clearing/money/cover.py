"""What a collateral account holds, what that counts for, and what it lacks (HKCC Proc. 2.5, 2.6 and 2.6A)."""

from collections.abc import Mapping
from datetime import datetime
from decimal import ROUND_DOWN, Decimal

from msgspec import Struct

from ledger.clearing.core.context import Context
from ledger.clearing.core.state import State
from ledger.model.amounts import BASE_CURRENCY, MINOR_UNITS, ONE, ZERO, rounded
from ledger.model.event import owner
from ledger.model.refusal import Refusal


class Cover(Struct, frozen=True):
    """One asset of a collateral account, and the margin in it."""

    required: Decimal
    cash: Decimal
    other: Decimal = ZERO  # what other assets cover of this margin
    unvalued: tuple[str, ...] = ()  # assets whose missing valuation kept them from covering it

    @property
    def shortfall(self) -> Decimal:
        return max(ZERO, self.required - self.cash - self.other)


def price_of(state: State, asset: str, *, after_haircut: bool = False) -> Decimal | None:
    """In HKD."""
    known = state.risk.valuations.get(asset)
    if not known:
        return ONE if asset == BASE_CURRENCY else None
    return known[1].price * (ONE - known[1].haircut if after_haircut else ONE)


def required_price(state: State, asset: str, rule: str) -> Decimal:
    if (price := price_of(state, asset)) is None:
        raise Refusal("missing", f"{asset} has no valuation in HKD; `valuation` gives one", rule=rule)
    return price


def in_base_currency(context: Context, amount: Decimal, asset: str) -> Decimal:
    price = price_of(context.state, asset)
    if price is None and amount:
        context.warn(f"{asset} has no valuation, so amounts in it are left out of totals in HKD")
    return amount * (price or ZERO)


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


def cover(state: State, held: Mapping[str, Decimal], needed: Mapping[str, Decimal], at: datetime) -> dict[str, Cover]:
    """A debit is paid in its own currency. What is spare of other assets covers margin, up to the cash minimum."""
    assets = sorted({*held, *needed}, key=lambda asset: (asset != BASE_CURRENCY, asset))
    spare = {asset: amount for asset in assets if (amount := held.get(asset, ZERO) - needed.get(asset, ZERO)) > 0}
    pool = sum((amount * (price_of(state, asset, after_haircut=True) or ZERO) for asset, amount in spare.items()), ZERO)
    covers = {}
    for asset in assets:
        margin, cash, other, unvalued = needed.get(asset, ZERO), held.get(asset, ZERO), ZERO, []
        if margin and spare and cash < margin:
            wanted = min(margin - cash, margin * (ONE - state.market.number("collateral.cash_minimum", at)))
            if price := price_of(state, asset):
                other = rounded(min(wanted, pool / price), asset, ROUND_DOWN)
                pool -= other * price
            unvalued = [each for each in (asset, *spare) if other < wanted and price_of(state, each) is None]
        covers[asset] = Cover(margin, cash, other, tuple(unvalued))
    return covers


def cover_of(context: Context, account: str) -> dict[str, Cover]:
    state = context.state
    return cover(state, state.balances.get(account, {}), required(state, account), context.now)


def surplus(
    state: State, held: Mapping[str, Decimal], needed: Mapping[str, Decimal], asset: str, at: datetime
) -> Decimal:
    """The most of an asset that could be taken out with every currency still covered; negative, its shortfall."""

    def is_covered(taken: Decimal) -> bool:
        return not any(
            each.shortfall for each in cover(state, {**held, asset: held.get(asset, ZERO) - taken}, needed, at).values()
        )

    unit = MINOR_UNITS.get(asset, MINOR_UNITS[BASE_CURRENCY])
    if not is_covered(ZERO):
        return rounded(-cover(state, held, needed, at).get(asset, Cover(ZERO, ZERO)).shortfall, asset)
    low, high = 0, int(held.get(asset, ZERO) / unit)
    while low < high:  # cover never rises as more is taken, so halving finds the edge
        middle = (low + high + 1) // 2
        low, high = (middle, high) if is_covered(middle * unit) else (low, middle - 1)
    return low * unit
