"""Collateral other than cash in the settlement currency: its value, its notice and its income."""

from datetime import date
from decimal import Decimal
from typing import Literal, TypeAlias

from ledger.model.amounts import BASE_CURRENCY, ZERO
from ledger.model.command import AccountName, Amount, Code, Command, Figure, Share
from ledger.model.event import Event, event

Issuer: TypeAlias = Literal["exchange_fund", "us_treasury"]


class Valuation(Command, frozen=True, tag="valuation"):
    """What a unit of a currency, or of a security's face value, is worth in HKD. It makes a security eligible."""

    asset: Code
    price: Amount
    haircut: Share = ZERO
    issuer: Issuer | None = None


class NotifyDeposit(Command, frozen=True, tag="notify_deposit"):
    """Notice, by 11:00, of another currency or a security. It counts once the bank confirms it with a `deposit`."""

    account: AccountName
    asset: Code
    amount: Amount
    same_bank: bool = False


class PayCoupon(Command, frozen=True, tag="pay_coupon"):
    """Credit every holder of a security with `rate` of its face value, net of withholding."""

    asset: Code
    rate: Amount
    currency: Code = BASE_CURRENCY
    withholding: Share | None = None


class Redeem(Command, frozen=True, tag="redeem"):
    """A security matures: every holding becomes cash at `rate` of its face value, net of withholding."""

    asset: Code
    rate: Amount = Decimal(1)
    currency: Code = BASE_CURRENCY
    withholding: Share = ZERO


class ApproveCurrency(Command, frozen=True, tag="approve_currency"):
    """Let spare cash in `currency` cover a debit in `asset`, up to `amount` of it and until the end of `day`."""

    account: AccountName
    asset: Code
    currency: Code
    amount: Figure
    day: date


@event("valuation.set/1", "valuations", "{security} was valued at HKD {price:,}, with a haircut of {haircut}")
class Valued(Event, frozen=True):
    security: str
    price: Decimal
    haircut: Decimal
    issuer: Issuer | None = None


@event(
    "collateral.notified/1", "account/{account}", "{account} gave notice of {asset} {amount:,}, for value {value_date}"
)
class DepositNotified(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal
    value_date: date


@event("collateral.income/1", "account/{account}", "{account} was credited with {income} on {asset}")
class IncomeCredited(Event, frozen=True):
    account: str
    asset: str
    income: str


@event(
    "collateral.currency_approved/1",
    "account/{account}",
    "{account} may cover a debit of up to {asset} {amount:,} with {currency}, until {until}",
)
class CurrencyApproved(Event, frozen=True):
    account: str
    asset: str
    currency: str
    amount: Decimal
    until: date


@event("collateral.value_date_moved/1", "account/{account}", "The value date of event {restates} moved to {value_date}")
class ValueDateMoved(Event, frozen=True):
    account: str
    restates: int
    value_date: date
