"""Trades, and the contracts that novation makes of them."""

from decimal import Decimal
from typing import Literal, Self, TypeAlias

from msgspec import Struct

from ledger.model.amounts import ZERO
from ledger.model.command import AccountName, Amount, Command, Figure, Id, Lots, Name, SeriesName
from ledger.model.event import Event, Move, event

Effect: TypeAlias = Literal["open", "close"]
Side: TypeAlias = Literal["buy", "sell"]

UNSEEN = "the rest of the market"


class Trade(Command, frozen=True, tag="trade"):
    """Register a trade as it was executed, and novate it. It needs an `id`."""

    series: SeriesName
    buyer: AccountName
    seller: AccountName
    quantity: Lots
    price: Amount
    buyer_effect: Effect = "open"
    seller_effect: Effect = "open"
    block: bool = False


class Fill(Command, frozen=True, tag="fill"):
    """One side of a trade. The other side is the rest of the market. It needs an `id`.

    With `participant`, `account` is a name within it. `fee` is what was charged for it, to compare with the ledger's.
    """

    account: AccountName
    side: Side
    series: SeriesName
    quantity: Lots
    price: Amount
    effect: Effect = "open"
    block: bool = False
    participant: Name = ""
    fee: Figure | None = None

    @property
    def buyer(self) -> str:
        return self._named if self.side == "buy" else UNSEEN

    @property
    def seller(self) -> str:
        return self._named if self.side == "sell" else UNSEEN

    @property
    def buyer_effect(self) -> Effect:
        return self.effect if self.side == "buy" else "open"

    @property
    def seller_effect(self) -> Effect:
        return self.effect if self.side == "sell" else "open"

    @property
    def _named(self) -> str:
        return f"{self.participant}/{self.account}" if self.participant and "/" not in self.account else self.account


class CancelTrade(Command, frozen=True, tag="cancel_trade"):
    """Delete a trade or a fill, as if it had never been executed."""

    trade: Id


class Contract(Struct, frozen=True, omit_defaults=True, gc=False):
    """One side of a trade, between a clearing account and the house."""

    side: Side
    account: str
    quantity: int
    price: Decimal
    fee: Decimal
    ncp: str = ""  # the NCP that has a back-to-back contract with the account
    closing: bool = False
    closed: int = 0  # how many of its lots closed a gross position
    part: int = 0  # its number after a split

    @classmethod
    def of(cls, side: Side, move: Move, ncp: str, part: int = 0) -> Self:
        closed = -(move.short if side == "buy" else move.long) if move.closing else 0
        return cls(side, move.account, move.lots, move.price or ZERO, move.fee, ncp, move.closing, closed, part)

    def __str__(self) -> str:
        part = f" (part {self.part})" if self.part else ""
        return f"{self.account}'s {'closing ' * self.closing}{self.side} of {self.quantity} at {self.price:f}{part}"


@event(
    "trade.registered/1",
    "trade/{trade.id}",
    "{trade.buyer} bought {trade.quantity} {trade.series} from {trade.seller} at {trade.price} (trade {trade.id})",
)
class TradeRegistered(Event, frozen=True):
    """The trade as executed. It is also the record of its command."""

    trade: Trade | Fill


@event(
    "trade.novated/1",
    "trade/{trade}",
    "Trade {trade} was novated: {buyer} buys {quantity} from {house}, and {seller} sells them to it, at {price}",
)
class TradeNovated(Event, frozen=True):
    """The first move is the buyer's, the second the seller's."""

    trade: str
    buyer_ncp: str = ""
    seller_ncp: str = ""
    block: bool = False

    @property
    def house(self) -> str:
        """Each house novates under its own rule."""
        return self.rule.partition(" ")[0]

    @property
    def buyer(self) -> str:
        return self.moves[0].account

    @property
    def seller(self) -> str:
        return self.moves[1].account

    @property
    def quantity(self) -> int:
        return self.moves[0].lots

    @property
    def price(self) -> Decimal | None:
        return self.moves[0].price

    def contracts(self) -> tuple[Contract, ...]:
        return Contract.of("buy", self.moves[0], self.buyer_ncp), Contract.of("sell", self.moves[1], self.seller_ncp)


@event("trade.cancelled/1", "trade/{trade}", "Trade {trade} was cancelled, which undoes event {undoes}")
class TradeCancelled(Event, frozen=True):
    """It takes effect when the event that it undoes did."""

    trade: str
    undoes: int
