"""Trades, and the contracts that novation makes of them."""

from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import Struct

from ledger.model.command import AccountName, Amount, Command, Id, Lots, SeriesName
from ledger.model.event import Event, event

Effect: TypeAlias = Literal["open", "close"]
Side: TypeAlias = Literal["buy", "sell"]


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


class CancelTrade(Command, frozen=True, tag="cancel_trade"):
    """Delete a trade as if it had never been executed."""

    trade: Id


class Contract(Struct, frozen=True, omit_defaults=True, gc=False):
    """One side of a trade, between a clearing account and the house."""

    side: Side
    account: str
    quantity: int
    price: Decimal
    ncp: str = ""  # the NCP that has a back-to-back contract with the account
    closing: bool = False
    part: int = 0  # its number after a split


@event(
    "trade.registered/1",
    "trade/{trade.id}",
    "{trade.buyer} bought {trade.quantity} {trade.series} from {trade.seller} at {trade.price} (trade {trade.id})",
)
class TradeRegistered(Event, frozen=True):
    """The trade as executed. It is also the record of its command."""

    trade: Trade


@event(
    "trade.novated/1",
    "trade/{trade}",
    "Trade {trade} was novated: {buyer} buys {quantity} from the house, and {seller} sells them to it, at {price}",
)
class TradeNovated(Event, frozen=True):
    """The first move is the buyer's, the second the seller's."""

    trade: str
    buyer_ncp: str = ""
    seller_ncp: str = ""
    block: bool = False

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
        parties: tuple[tuple[Side, str], ...] = (("buy", self.buyer_ncp), ("sell", self.seller_ncp))
        return tuple(
            Contract(side, move.account, move.lots, move.price or Decimal(0), ncp, move.closing)
            for (side, ncp), move in zip(parties, self.moves, strict=True)
        )


@event("trade.cancelled/1", "trade/{trade}", "Trade {trade} was cancelled, which undoes event {undoes}")
class TradeCancelled(Event, frozen=True):
    """It takes effect when the event that it undoes did."""

    trade: str
    undoes: int
