"""Valuations, withdrawals and notices of deposit (HKCC Proc. 2.6, 2.9 and 2.10)."""

from datetime import date, datetime
from decimal import Decimal

from ledger.clearing.calendar.services import outcome, require_open
from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.money.cash import exact_amount, from_bank, require_asset, warn_if_notes_cannot_move
from ledger.clearing.money.cover import cover, required, required_price, terms_now
from ledger.clearing.money.value_dates import bank_day
from ledger.model.amounts import BASE_CURRENCY, MINOR_UNITS, ZERO
from ledger.model.closing.close import DayClosed
from ledger.model.event import owner
from ledger.model.money.cash import Deposited, Withdraw, Withdrawn
from ledger.model.money.collateral import (
    ApproveCurrency,
    CurrencyApproved,
    DepositNotified,
    NotifyDeposit,
    Valuation,
    Valued,
)
from ledger.model.refusal import Refusal
from ledger.model.times import HOUR

RETURN = "HKCC Proc. 2.10"


@evolves(Valued)
def _valued(state: State, event: Valued) -> None:
    state.valuations.add(event.security, state.seq, event)


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    state.valuations.tidy(event.day)


@decides(Valuation)
def set_valuation(context: Context, command: Valuation) -> Events:
    if command.asset == BASE_CURRENCY and command.price != 1:
        raise Refusal("invalid", "prices are in HKD, whose own is 1", "price")
    _, known = context.state.valuations.latest.get(command.asset, (0, None))
    earlier = known.issuer if known else None
    yield Valued(
        command.asset,
        command.price,
        command.haircut,
        command.issuer or earlier,
        **happened(command.at, context.state.cite("HKCC Proc. 2.6")),
    )


def _require_in_time(context: Context, at: datetime, what: str, rule: str) -> None:
    require_open(context.market, "collateral", None, at)
    deadline = context.market.time_on("withdrawal.deadline", at.date())
    # Proc. 6.3 promises best efforts after a late opening. An hour is an assumption.
    late, rule_of_weather = outcome(context.market, "collateral", None, at.date())
    if at > (deadline := max(deadline, late[0][0] + HOUR) if late and rule_of_weather else deadline):
        raise Refusal("deadline", f"{what} are taken until {deadline:%H:%M}", "at", rule)


def _settles_in(context: Context, account: str, asset: str) -> bool:
    state = context.state
    own = (name for name in state.participants[owner(account)].accounts if state.collateral_of(name) == account)
    traded = (
        terms_of(context.market, series, context.day).currency
        for name in own
        for series in state.positions.get(name, ())
    )
    settled = state.settles_in.get(account, ())  # it stays a settlement currency once the position has gone
    return asset == BASE_CURRENCY or asset in settled or asset in required(state, account) or asset in traded


@decides(Withdraw)
def withdraw(context: Context, command: Withdraw) -> Events:
    state = context.state
    asset = command.asset
    day = command.at.date()
    require_asset(state, asset)
    named = state.account(command.account)
    amount = exact_amount(command.amount, asset)
    rule = state.cite(RETURN)
    account = named.collateral
    # A ported account's old name leads to its new holder's money, so it is the name's owner that must be free to ask.
    if (restriction := state.participants[named.participant].restriction) and not restriction.may_withdraw:
        raise Refusal("barred", f"{restriction.cause}, so it withdraws nothing", "account", restriction.rule)
    if not context.market.is_business_day(day):
        cause = f"nothing is paid out on {day}, which is not a business day"
        raise Refusal("hours", cause, "at", state.cite(f"{RETURN}; Rule 407A"))
    _require_in_time(context, command.at, "withdrawals", rule)
    _require_surplus(context, account, asset, amount, day)
    if asset in MINOR_UNITS and not _settles_in(context, account, asset):
        day = bank_day(context.market, asset, day, 2 if asset == "JPY" else 1)
        rule = state.cite("HKCC Proc. 2.9.2")
    postings = (from_bank(state, account, asset, -amount, "withdrawal"),)
    yield Withdrawn(account, asset, amount, day, postings=postings, **context.decided(rule))


def _require_surplus(context: Context, account: str, asset: str, amount: Decimal, day: date) -> None:
    state, needed = context.state, required(context.state, account)
    held = state.balances.get(account, {}) | {asset: state.balance(account, asset) - amount}
    for currency, each in cover(terms_now(context, account), held, needed).items():
        if each.shortfall:
            unvalued = f" ({', '.join(each.unvalued)} has no valuation)" if each.unvalued else ""
            cause = (
                f"{asset} {amount} is more than {account}'s surplus: it would be short of {currency} {each.shortfall}"
            )
            raise Refusal("insufficient", cause + unvalued, "amount", state.cite(RETURN))
    if held[asset] < needed.get(asset, ZERO):  # it leans on a substitute
        deadline = context.market.time_on("collateral.substitution", day)
        for event in (each.event for each in context.about(account, day, day, Deposited)):
            if event.at > deadline and event.asset != asset and event.asset in MINOR_UNITS:
                held[event.asset] -= min(event.amount, max(ZERO, held[event.asset]))
        if cover(terms_now(context, account), held, needed)[asset].shortfall:
            cause = (
                f"a substitute received after {deadline:%H:%M} frees no surplus of {asset} until the next business day"
            )
            raise Refusal("deadline", cause, "amount", state.cite("HKCC Proc. 2.9.3"))


@decides(NotifyDeposit)
def notify(context: Context, command: NotifyDeposit) -> Events:
    state = context.state
    asset = command.asset
    day = command.at.date()
    require_asset(state, asset)
    account = state.account(command.account).collateral
    rule = state.cite("HKCC Proc. 2.9.1" if asset in MINOR_UNITS else "HKCC Proc. 2.6")
    if not context.market.is_clearing_day(day):
        raise Refusal("hours", f"{day} is not a trading day", "at", rule)
    _require_in_time(context, command.at, "notices", rule)
    warn_if_notes_cannot_move(context, asset, day)
    at_once = command.same_bank or asset not in MINOR_UNITS or _settles_in(context, account, asset)
    same_day = at_once and context.market.is_business_day(day)
    value_date = day if same_day else bank_day(context.market, asset, day, 1)
    yield DepositNotified(account, asset, exact_amount(command.amount, asset), value_date, **context.decided(rule))


@evolves(CurrencyApproved)
def _approved(state: State, event: CurrencyApproved) -> None:
    earlier = (each for each in state.money.approvals.get(event.account, ()) if each.until >= event.day)
    state.money.approvals[event.account] = [*earlier, event]


@decides(ApproveCurrency)
def approve_currency(context: Context, command: ApproveCurrency) -> Events:
    state, rule = context.state, context.state.cite("HKCC Proc. 2.6A")
    asset, currency = command.asset, command.currency
    if asset == currency or not {asset, currency} <= MINOR_UNITS.keys():
        raise Refusal("invalid", f"name two different currencies, from {', '.join(MINOR_UNITS)}", "currency", rule)
    if command.day < context.day:
        raise Refusal("order", f"{command.day} has passed", "day", rule)
    for each in (asset, currency):
        required_price(state, each, rule)
    account, amount = state.account(command.account).collateral, exact_amount(command.amount, asset)
    yield CurrencyApproved(account, asset, currency, amount, command.day, **context.decided(rule))
