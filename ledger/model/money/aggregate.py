"""An account, as its stream leaves it: `account/A/house`.

Its positions and balances are not here. Trades, deliveries and defaults move them too, from streams of their own.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Self

from msgspec import Struct

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.delivery.deliveries import MetalReceived, PenaltyCharged
from ledger.model.event import Event, Record, stream_of
from ledger.model.money.cash import Deposited, DepositReversed, Withdrawn
from ledger.model.participants.accounts import AccountKind, AccountOpened
from ledger.model.trades.positions import PositionClosedOut, PositionReopened


class Receipt(Struct):
    """A deposit of collateral."""

    seq: int
    command: str
    at: datetime
    day: date
    asset: str
    amount: Decimal
    reversed: bool = False


class CloseOuts(Struct):
    """The lots of a series that have been closed out against another, and not reopened."""

    long: int = 0  # where the series itself was held long; against itself, always
    short: int = 0
    last_was_long: bool = True


class Penalty(Struct, frozen=True):
    series: str
    cause: str


class Metal(Struct, frozen=True):
    """What the depository has received for delivery."""

    series: str
    at: datetime
    quantity: int
    weight: Decimal  # of a lot
    fineness: Decimal


class ClearingAccount(Aggregate, kw_only=True):
    family = "account"
    # Most of the stream is daily marks and assessments, which change nothing here. A rule need read only these.
    reads: ClassVar[tuple[type[Event], ...]] = (
        *(AccountOpened, Deposited, DepositReversed, Withdrawn),
        *(PositionClosedOut, PositionReopened, PenaltyCharged, MetalReceived),
    )

    account: str
    kind: AccountKind | None = None  # the house's own accounts have none
    collateral: str = ""  # as it was opened; porting changes it from the default's stream
    client: str = ""
    ncp: str = ""
    deposited: dict[str, Decimal] = {}  # by asset, less what was reversed
    withdrawn: dict[str, Decimal] = {}
    deposits: list[Receipt] = []
    closed_out: dict[str, dict[str, CloseOuts]] = {}  # by series, then the series against which
    penalties: list[Penalty] = []
    metal: list[Metal] = []

    @classmethod
    def started_by(cls, first: Event) -> Self:
        stream = stream_of(first)
        return cls(id=stream, account=stream.partition("/")[2])

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case AccountOpened():
                self.kind, self.collateral = event.kind, event.collateral
                self.client, self.ncp = event.client, event.ncp
            case Deposited():
                self.deposits.append(
                    Receipt(record.seq, record.command, event.at, event.day, event.asset, event.amount)
                )
                _add(self.deposited, event.asset, event.amount)
            case DepositReversed():
                self._reverse(event)
            case Withdrawn():
                _add(self.withdrawn, event.asset, event.amount)
            case PositionClosedOut():
                self._close_out(event, event.quantity)
            case PositionReopened():
                self._close_out(event, -event.quantity)
            case PenaltyCharged():
                self.penalties.append(Penalty(event.series, event.cause))
            case MetalReceived():
                self.metal.append(Metal(event.series, event.at, event.quantity, event.weight, event.fineness))

    def _reverse(self, event: DepositReversed) -> None:
        _add(self.deposited, event.asset, -event.amount)
        for receipt in self.deposits:
            if receipt.seq == event.undoes:
                receipt.reversed = True

    def _close_out(self, event: PositionClosedOut | PositionReopened, lots: int) -> None:
        closed = self.closed_out.setdefault(event.series, {}).setdefault(event.against, CloseOuts())
        closed.last_was_long = event.moves[0].long * lots < 0
        if closed.last_was_long:
            closed.long += lots
        else:
            closed.short += lots


def _add(totals: dict[str, Decimal], asset: str, amount: Decimal) -> None:
    totals[asset] = totals.get(asset, ZERO) + amount
