"""Coupons, redemptions and interest on collateral (HKCC Proc. 2.6.4, 2.6.6 and 2.9.2)."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise

from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import remembers
from ledger.clearing.core.state import Income, State
from ledger.clearing.money.cash import from_bank
from ledger.clearing.money.reworking import Reworked, reworks
from ledger.model.amounts import MINOR_UNITS, ONE, ZERO, rounded
from ledger.model.calendar import ParameterSet
from ledger.model.closing.close import DayClosed
from ledger.model.default.declaration import CollateralPorted
from ledger.model.event import TOPICS, Event, Posting, Record, is_house, owner
from ledger.model.money.cash import BalanceTakenOn, Deposited, DepositReversed
from ledger.model.money.collateral import IncomeCredited, PayCoupon, Redeem
from ledger.model.money.marking import AdjustmentAccrued
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, ORIGIN, end_of

INCOME, INTEREST = "HKCC Proc. 2.6.4 and 2.6.6", "HKCC Proc. 2.9.2; the method is assumed"
LONGEST_BREAK = 60 * DAY  # between two closes, as far as interest looks back


@remembers(PayCoupon, Redeem)
def _declared(state: State, command: PayCoupon | Redeem) -> None:
    state.money.incomes.append(Income(state.seq, state.clock, command))


def _kind(terms: PayCoupon | Redeem) -> str:
    return "redemption" if isinstance(terms, Redeem) else "coupon"


def _earned(state: State, income: Income, account: str, face: Decimal) -> list[Posting]:
    terms, kind, withholding = income.terms, _kind(income.terms), income.terms.withholding
    if face <= 0:
        return []
    if withholding is None:
        withholding = state.market.number("collateral.withholding", income.at)
    net = rounded(face * terms.rate * (ONE - withholding), terms.currency)
    paid = from_bank(state, account, terms.currency, net, kind, f"{face} x {terms.rate} x (1 - {withholding})")
    return [paid, from_bank(state, account, terms.asset, -face, kind)] if isinstance(terms, Redeem) else [paid]


@decides(PayCoupon)
def pay_coupon(context: Context, command: PayCoupon) -> Events:
    return _pay(context, command)


@decides(Redeem)
def redeem(context: Context, command: Redeem) -> Events:
    return _pay(context, command)


def _pay(context: Context, command: PayCoupon | Redeem) -> Events:
    state = context.state
    asset = command.asset
    currency = command.currency
    rule = context.state.cite(INCOME)
    if asset in MINOR_UNITS or asset not in state.valuations.latest or currency not in MINOR_UNITS:
        cause = f"{asset} must be a security that has a valuation, and {currency} a currency"
        raise Refusal("unknown", cause, "asset", rule)
    if not context.market.is_clearing_day(context.day):
        raise Refusal("hours", f"{context.day} is not a trading day", "at", rule)
    for account in _holders(state, asset):
        if postings := tuple(_earned(state, state.money.incomes[-1], account, state.balance(account, asset))):
            yield IncomeCredited(account, asset, f"the {_kind(command)}", postings=postings, **context.decided(rule))


def _holders(state: State, asset: str) -> list[str]:
    """The collateral accounts that have ever held an asset."""
    return sorted(name for name, held in state.balances.items() if asset in held and not is_house(name))


def _earns_interest(state: State, account: str, at: datetime) -> bool:
    """A termination has fixed what its accounts are owed."""
    restriction = state.participants[owner(account)].restriction
    return not (restriction and restriction.total and not restriction.may_withdraw and restriction.since <= at)


def _interest(context: Context, earner: str, asset: str, cash: Decimal, days: int, at: datetime) -> list[Posting]:
    """At a rate that can be negative. It follows a ported account."""
    state, account = context.state, context.state.collateral_of(earner)
    rate = context.market.number(f"collateral.interest_{asset.lower()}", at)
    year = context.market.count("collateral.interest_basis", at)
    if cash <= 0 or not (amount := rounded(cash * rate * days / year, asset)):
        return []
    formula, booked_for = f"{cash} x {rate} x {days} / {year}", earner if earner != account else ""
    return [Posting(account, state.house("interest"), asset, amount, "interest", formula, booked_for=booked_for)]


def credit_interest(context: Context) -> Events:
    """At the close: on the cash that the last close left, for the days since."""
    state, stamp = context.state, context.decided(context.state.cite(INTEREST))
    days = (context.day - state.closed).days if state.closed > ORIGIN.date() else 0
    later = [posted for day, posted in state.seals.cash.items() if day > state.closed]
    for asset in MINOR_UNITS:
        if not (days and context.market.number(f"collateral.interest_{asset.lower()}", context.as_of)):
            continue
        for earner in (each for each in _holders(state, asset) if _earns_interest(state, each, context.now)):
            cash = state.balance(earner, asset) - sum((each.get(earner, {}).get(asset, ZERO) for each in later), ZERO)
            if postings := _interest(context, earner, asset, cash, days, context.as_of):
                yield IncomeCredited(postings[0].account, asset, "interest", postings=tuple(postings), **stamp)


@reworks(Deposited, DepositReversed, BalanceTakenOn, CollateralPorted)
def income_after_a_late_movement(context: Context, event: Event) -> Iterator[Reworked]:
    moved = (
        (name, each.asset) for each in event.postings for name in (each.account, each.contra) if not is_house(name)
    )
    for account, asset in moved if event.at < context.now or isinstance(event, DepositReversed) else ():
        yield from _income_since(context, account, asset, event.at)


@reworks(AdjustmentAccrued)
def interest_on_a_reworked_coupon(context: Context, event: AdjustmentAccrued) -> Iterator[Reworked]:
    for each in event.accrued:
        if each.kind in ("coupon", "redemption") and each.asset in MINOR_UNITS:
            yield from _interest_since(context, event.account, each.asset, event.day)


@reworks(ParameterSet)
def income_at_a_backdated_rate(context: Context, event: ParameterSet) -> Iterator[Reworked]:
    state = context.state
    if event.name.startswith(("collateral.interest_", "collateral.withholding")) and event.since < context.now:
        for asset in dict.fromkeys([*(each.terms.asset for each in state.money.incomes), *MINOR_UNITS]):
            for account in _holders(state, asset):
                yield from _income_since(context, account, asset, event.since)


def _income_since(context: Context, account: str, asset: str, since: datetime) -> Iterator[Reworked]:
    if asset in MINOR_UNITS:
        return _interest_since(context, account, asset, since.date())
    return _coupons_since(context, account, asset, since)


def _postings_since(context: Context, account: str, since: date) -> list[Record[Event]]:
    return [each for each in context.about(account, since, date.max, *TOPICS.values()) if each.event.postings]


def _change(postings: Iterable[Posting], account: str, asset: str) -> Decimal:
    own = (each for each in postings if each.asset == asset)
    return sum((each.amount * ((each.account == account) - (each.contra == account)) for each in own), ZERO)


def _accrued_by(state: State, account: str, asset: str, day: date) -> Decimal:
    """Income that has been worked out again and not yet booked. It counts from its own day."""
    waiting = (each for each in state.money.accruals.values() if each.value_dated and each.day <= day)
    return sum((_change(each.accrued, account, asset) for each in waiting), ZERO)


def _coupons_since(context: Context, account: str, asset: str, since: datetime) -> Iterator[Reworked]:
    """Each is on the deposits and withdrawals before it, less what earlier redemptions rightly took."""
    state = context.state
    incomes = [each for each in state.money.incomes if each.terms.asset == asset]
    records = _postings_since(context, account, date.min) if any(each.at >= since for each in incomes) else []
    redeemed = ZERO
    for income in incomes if records else ():
        terms = income.terms
        earlier = (each.event for each in records if (each.event.at, _number(each)) < (income.at, income.seq))
        moved = (posting for each in earlier for posting in each.postings if posting.kind != "redemption")
        right = _earned(state, income, account, _change(moved, account, asset) - redeemed)
        redeemed -= _change(right, account, asset)
        own = [each for each in records if each.command == terms.id and isinstance(each.event, IncomeCredited)]
        booked = [posting for each in own for posting in each.event.postings]
        basis = [income.seq, *(each.seq for each in own)]
        name, what = f"income {income.seq}", f"the {_kind(terms)} on {asset}"
        yield Reworked(account, "", name, what, state.cite(INCOME), right, booked, basis, income.at.date())


def _number(record: Record[Event]) -> int:
    """Within one moment, a reversal takes the place of its deposit."""
    return record.event.undoes if isinstance(record.event, DepositReversed) else record.seq


def _interest_since(context: Context, account: str, asset: str, since: date) -> Iterator[Reworked]:
    """Close by close, since each one's interest earns interest at the next."""
    state, rates = context.state, context.market.settings(f"collateral.interest_{asset.lower()}")
    if since > state.closed or not any(Decimal(each.value) for each in rates):
        return
    closes = [each.event for each in context.about("day:", since - LONGEST_BREAK, date.max, DayClosed)]
    records = _postings_since(context, account, since - LONGEST_BREAK)
    for last, close in pairwise(closes):
        if close.day < since or not _earns_interest(state, account, close.at):
            continue
        later = (posting for each in records if each.event.day > last.day for posting in each.event.postings)
        cash = (
            state.balance(account, asset)
            - _change(later, account, asset)
            + _accrued_by(state, account, asset, last.day)
        )
        right = _interest(context, account, asset, cash, (close.day - last.day).days, min(close.at, end_of(close.day)))
        own = _interest_credited(context, account, asset, close.day)
        booked, basis = [each.event.postings[0] for each in own], [each.seq for each in own]
        name, what = f"interest {asset} {close.day}", f"the interest of {close.day}"
        yield Reworked(account, "", name, what, state.cite(INTEREST), right, booked, basis, close.day)


def _interest_credited(context: Context, earner: str, asset: str, day: date) -> list[Record[IncomeCredited]]:
    payees = dict.fromkeys((earner, context.state.collateral_of(earner)))
    records = (each for account in payees for each in context.about(account, day, day, IncomeCredited))
    interest = (each for each in records if (each.event.income, each.event.asset) == ("interest", asset))
    return [each for each in interest if (each.event.postings[0].booked_for or each.event.account) == earner]
