"""Valuations, withdrawals, notices and income (HKCC Proc. 2.6, 2.9 and 2.10)."""

from datetime import date, datetime
from decimal import Decimal

from ledger.clearing.calendar.services import outcome, require_open
from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves, keep_latest
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import State
from ledger.clearing.money.cash import exact_amount, from_bank, require_asset, warn_if_notes_cannot_move
from ledger.clearing.money.cover import cover, required, required_price, terms_now
from ledger.clearing.money.value_dates import bank_day
from ledger.model.amounts import BASE_CURRENCY, MINOR_UNITS, ONE, ZERO, rounded
from ledger.model.event import Posting, is_house, owner
from ledger.model.money.cash import Deposited, Withdraw, Withdrawn
from ledger.model.money.collateral import (
    ApproveCurrency,
    CurrencyApproved,
    DepositNotified,
    IncomeCredited,
    NotifyDeposit,
    PayCoupon,
    Redeem,
    Valuation,
    Valued,
)
from ledger.model.refusal import Refusal
from ledger.model.times import HOUR, ORIGIN

RETURN, INCOME = "HKCC Proc. 2.10", "HKCC Proc. 2.6.4 and 2.6.6"
INTEREST = "HKCC Proc. 2.9.2; the method is assumed"


@evolves(Valued)
def _valued(state: State, event: Valued) -> None:
    keep_latest(state.valuations, event.security, state.seq, event)


@decides(Valuation)
def set_valuation(context: Context, command: Valuation) -> Events:
    if command.asset == BASE_CURRENCY and command.price != 1:
        raise Refusal("invalid", "prices are in HKD, whose own is 1", "price")
    _, known = context.state.valuations.get(command.asset, (0, None))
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


def _holders(state: State, asset: str) -> list[tuple[str, Decimal]]:
    return [
        (name, held[asset])
        for name, held in sorted(state.balances.items())
        if not is_house(name) and held.get(asset, ZERO) > 0
    ]


def _income(context: Context, command: PayCoupon | Redeem, kind: str, withholding: Decimal) -> Events:
    state, asset, currency = context.state, command.asset, command.currency
    if asset in MINOR_UNITS or asset not in state.valuations or currency not in MINOR_UNITS:
        cause = f"{asset} must be a security that has a valuation, and {currency} a currency"
        raise Refusal("unknown", cause, "asset", state.cite(INCOME))
    if not context.market.is_clearing_day(context.day):
        raise Refusal("hours", f"{context.day} is not a trading day", "at", state.cite(INCOME))
    for account, face in _holders(state, asset):
        net = rounded(face * command.rate * (ONE - withholding), currency)
        postings = [from_bank(state, account, currency, net, kind, f"{face} x {command.rate} x (1 - {withholding})")]
        if isinstance(command, Redeem):
            postings.append(from_bank(state, account, asset, -face, kind))
        yield IncomeCredited(
            account, asset, f"the {kind}", postings=tuple(postings), **context.decided(state.cite(INCOME))
        )


@decides(PayCoupon)
def pay_coupon(context: Context, command: PayCoupon) -> Events:
    usual = context.market.number("collateral.withholding", context.now)
    return _income(context, command, "coupon", usual if command.withholding is None else command.withholding)


@decides(Redeem)
def redeem(context: Context, command: Redeem) -> Events:
    return _income(context, command, "redemption", command.withholding)


def _left_by_last_close(state: State, account: str, asset: str) -> Decimal:
    later = (posted for day, posted in state.seals.cash.items() if day > state.closed)
    return state.balance(account, asset) - sum((each.get(account, {}).get(asset, ZERO) for each in later), ZERO)


def _earning(state: State, asset: str) -> list[str]:
    """Collateral accounts that have held a currency. A termination has fixed what its accounts are owed."""

    def is_ended(account: str) -> bool:
        restriction = state.participants[owner(account)].restriction
        return bool(restriction and restriction.total and not restriction.may_withdraw)

    held = (name for name, balances in state.balances.items() if asset in balances and not is_house(name))
    return sorted(name for name in held if not is_ended(name))


def credit_interest(context: Context) -> Events:
    """At the close: on the cash that the last close left, for the days since, at a rate that can be negative."""
    state, stamp = context.state, context.decided(context.state.cite(INTEREST))
    days = (context.day - state.closed).days if state.closed > ORIGIN.date() else 0
    year = context.market.count("collateral.interest_basis", context.now)
    for asset in MINOR_UNITS:
        rate = context.market.number(f"collateral.interest_{asset.lower()}", context.now)
        if not (rate and days):
            continue
        for earner in _earning(state, asset):
            cash = _left_by_last_close(state, earner, asset)
            if cash > 0 and (amount := rounded(cash * rate * days / year, asset)):
                account = state.collateral_of(earner)  # interest follows a ported account
                formula = f"{cash} x {rate} x {days} / {year}"
                posting = Posting(account, state.house("interest"), asset, amount, "interest", formula)
                yield IncomeCredited(account, asset, "interest", postings=(posting,), **stamp)
