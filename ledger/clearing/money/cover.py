"""What a collateral account holds, what that counts for, and what it lacks (HKCC Proc. 2.5, 2.6 and 2.6A)."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import ROUND_DOWN, Decimal
from typing import Self, TypeAlias

from msgspec import Struct, structs

from ledger.clearing.core.context import Context
from ledger.clearing.core.market import Market
from ledger.clearing.core.state import State
from ledger.model.amounts import BASE_CURRENCY, ONE, ZERO, minor_unit, rounded
from ledger.model.event import owner
from ledger.model.money.collateral import CurrencyApproved, Valued
from ledger.model.refusal import Refusal

Valuations: TypeAlias = Mapping[str, tuple[int, Valued]]  # by asset, each with the number of its event


class Cover(Struct, frozen=True):
    """One asset of a collateral account, and the margin in it."""

    required: Decimal
    cash: Decimal
    other: Decimal = ZERO  # what other assets cover of this margin
    unvalued: tuple[str, ...] = ()  # assets whose missing valuation kept them from covering it

    @property
    def shortfall(self) -> Decimal:
        return max(ZERO, self.required - self.cash - self.other)


class CoverTerms(Struct, frozen=True):
    """What decides how much collateral counts for, at one moment."""

    valuations: Valuations
    cash_minimum: Decimal  # the share of margin that must be cash in its own currency
    approvals: tuple[CurrencyApproved, ...]  # of other currencies for the account's debits

    @classmethod
    def at(
        cls, moment: datetime, market: Market, valuations: Valuations, approvals: Iterable[CurrencyApproved]
    ) -> Self:
        """A later approval of the same two currencies replaces the earlier."""
        latest = {(each.asset, each.currency): each for each in approvals}
        standing = tuple(each for each in latest.values() if moment.date() <= each.until)
        return cls(valuations, market.number("collateral.cash_minimum", moment), standing)


def valuations_now(context: Context) -> Valuations:
    return context.state.valuations.at(context.data_as_of)


def terms_now(context: Context, account: str) -> CoverTerms:
    approvals = context.state.money.approvals.get(account, ())
    terms = CoverTerms.at(context.as_of, context.market, valuations_now(context), approvals)
    standing = tuple(each for each in terms.approvals if context.data_as_of.date() <= each.until)
    return structs.replace(terms, approvals=standing)  # those that last until the call is made


def price_of(valuations: Valuations, asset: str, *, after_haircut: bool = False) -> Decimal | None:
    """In HKD."""
    if asset not in valuations:
        return ONE if asset == BASE_CURRENCY else None
    _, valued = valuations[asset]
    return valued.price * (ONE - valued.haircut if after_haircut else ONE)


def required_price(state: State, asset: str, rule: str) -> Decimal:
    if (price := price_of(state.valuations.latest, asset)) is None:
        raise Refusal("missing", f"{asset} has no valuation in HKD; `valuation` gives one", rule=rule)
    return price


def in_base_currency(context: Context, amount: Decimal, asset: str) -> Decimal:
    price = price_of(valuations_now(context), asset)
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


def _cover_debits(terms: CoverTerms, held: Mapping[str, Decimal], spare: dict[str, Decimal]) -> dict[str, Decimal]:
    """HKCC Proc. 2.6A: what approved currencies cover of each debit. What they use is taken out of `spare`."""
    covered: dict[str, Decimal] = {}
    for approval in terms.approvals:
        asset, currency = approval.asset, approval.currency
        debit = -held.get(asset, ZERO) - covered.get(asset, ZERO)
        price = price_of(terms.valuations, asset)
        worth = price_of(terms.valuations, currency, after_haircut=True)
        if debit > 0 and price and worth and currency in spare:
            amount = rounded(min(debit, approval.amount, spare[currency] * worth / price), asset, ROUND_DOWN)
            covered[asset] = covered.get(asset, ZERO) + amount
            spare[currency] -= amount * price / worth
    return covered


def cover(terms: CoverTerms, held: Mapping[str, Decimal], needed: Mapping[str, Decimal]) -> dict[str, Cover]:
    """A debit is paid in its own currency. What is spare of other assets covers margin, up to the cash minimum."""
    valuations = terms.valuations
    assets = sorted({*held, *needed}, key=lambda asset: (asset != BASE_CURRENCY, asset))
    spare = {asset: amount for asset in assets if (amount := held.get(asset, ZERO) - needed.get(asset, ZERO)) > 0}
    for_debits = _cover_debits(terms, held, spare)
    pool = ZERO  # what all that is spare counts for, in HKD
    for asset, amount in spare.items():
        pool += amount * (price_of(valuations, asset, after_haircut=True) or ZERO)
    covers = {}
    for asset in assets:
        margin = needed.get(asset, ZERO)
        cash = held.get(asset, ZERO)
        approved = for_debits.get(asset, ZERO)
        other, unvalued = ZERO, []
        if margin and spare and cash < margin:
            wanted = min(margin - cash - approved, margin * (ONE - terms.cash_minimum))
            if price := price_of(valuations, asset):
                other = rounded(min(wanted, pool / price), asset, ROUND_DOWN)
                pool -= other * price
            if other < wanted:
                unvalued = [each for each in (asset, *spare) if price_of(valuations, each) is None]
        covers[asset] = Cover(margin, cash, approved + other, tuple(unvalued))
    return covers


def cover_of(context: Context, account: str) -> dict[str, Cover]:
    state = context.state
    return cover(terms_now(context, account), state.balances.get(account, {}), required(state, account))


def surplus(
    terms: CoverTerms, held: Mapping[str, Decimal], needed: Mapping[str, Decimal], asset: str, *, alone: bool = False
) -> Decimal:
    """The most of an asset that could be taken out with every currency still covered; negative, its shortfall.

    With `alone`, another currency's shortfall does not stand in the way, as long as it does not grow.
    """
    others = cover(terms, held, needed) if alone else {}
    tolerated = {name: each.shortfall for name, each in others.items() if name != asset}

    def is_covered(taken: Decimal) -> bool:
        left = {**held, asset: held.get(asset, ZERO) - taken}
        return all(each.shortfall <= tolerated.get(name, ZERO) for name, each in cover(terms, left, needed).items())

    if not is_covered(ZERO):
        own = cover(terms, held, needed).get(asset, Cover(ZERO, ZERO))
        return rounded(-own.shortfall, asset)
    unit = minor_unit(asset)
    low, high = 0, int(held.get(asset, ZERO) / unit)
    while low < high:  # cover never rises as more is taken, so halving finds the edge
        middle = (low + high + 1) // 2
        low, high = (middle, high) if is_covered(middle * unit) else (low, middle - 1)
    return low * unit
