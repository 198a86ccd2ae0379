"""Deposits, withdrawals and calls."""

from datetime import date
from decimal import Decimal

from ledger.model.command import AccountName, Amount, Code, Command, Id, Name, Signed
from ledger.model.event import Event, event


class Deposit(Command, frozen=True, tag="deposit"):
    """Credit collateral. `at` is its value time; it pays the oldest call first."""

    account: AccountName
    asset: Code
    amount: Amount


class OpeningBalance(Command, frozen=True, tag="opening_balance"):
    """Take on collateral that was held before the ledger began; a debit is negative.

    With `participant`, `account` is a name within it.
    """

    account: AccountName
    asset: Code
    amount: Signed
    participant: Name = ""


class ReverseDeposit(Command, frozen=True, tag="reverse_deposit"):
    """Undo a mistaken deposit, named by its `id`, as from its own time. The calls that it paid are unpaid again."""

    deposit: Id


class Withdraw(Command, frozen=True, tag="withdraw"):
    """Ask for surplus collateral back."""

    account: AccountName
    asset: Code
    amount: Amount


@event("collateral.taken_on/1", "account/{account}", "{account}'s opening balance was {asset} {amount:,}")
class BalanceTakenOn(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal


@event("collateral.deposited/1", "account/{account}", "{account} deposited {asset} {amount:,}")
class Deposited(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal


@event(
    "collateral.reversed/1",
    "account/{account}",
    "{account}'s deposit of {asset} {amount:,} in event {undoes} was reversed",
)
class DepositReversed(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal
    undoes: int


@event("collateral.withdrawn/1", "account/{account}", "{account} withdrew {asset} {amount:,}, for value {value_date}")
class Withdrawn(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal
    value_date: date


@event("call.made/1", "account/{account}", "{account} was called for {asset} {amount:,}")
class CallMade(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal


@event("call.restated/1", "account/{account}", "After a late fact, the deposit in event {restates} pays other calls")
class PaymentsRestated(Event, frozen=True):
    account: str
    restates: int


@event("obligation.moved/1", "account/{account}", "What {account} owes or is owed became due at another time")
class DueTimeMoved(Event, frozen=True):
    account: str


@event("call.cut/1", "account/{account}", "{account}'s unpaid calls were cut by {asset} {amount:,}, to {short:,}")
class CallCut(Event, frozen=True):
    account: str
    asset: str
    amount: Decimal
    short: Decimal  # what it still lacks


@event("obligation.cancelled/1", "account/{account}", "Obligations of {account}'s were cancelled")
class ObligationsCancelled(Event, frozen=True):
    account: str
