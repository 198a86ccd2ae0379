"""Trade adjustments (HKCC Proc. 1.4.1). Each is made to one side of a trade."""

from typing import Literal

from ledger.model.command import AccountName, Command, Count, Id, Lots
from ledger.model.event import Event, event
from ledger.model.trades.registration import Contract, Effect, Side


class TransferTrade(Command, frozen=True, tag="transfer_trade"):
    """Move one side of a trade, or a `part` of it after a split, to another account of the same participant."""

    trade: Id
    side: Side
    to: AccountName
    part: Count = 0
    effect: Effect = "open"


class GiveUp(Command, frozen=True, tag="give_up"):
    """Offer one side of a trade to another participant's account. It needs an `id`, which `take_up` names."""

    trade: Id
    side: Side
    to: AccountName
    part: Count = 0


class TakeUp(Command, frozen=True, tag="take_up"):
    """The receiving participant takes up a trade that was given up to it."""

    transfer: Id
    effect: Effect = "open"


class SplitTrade(Command, frozen=True, tag="split_trade"):
    """Split one side of a trade into parts, which are numbered from 1."""

    trade: Id
    side: Side
    quantities: tuple[Lots, ...]
    part: Count = 0


class ChangeEffect(Command, frozen=True, tag="change_effect"):
    """Make one side of a trade in a gross account an opening one, or a closing one."""

    trade: Id
    side: Side
    effect: Effect
    part: Count = 0


class AverageTrades(Command, frozen=True, tag="average_trades"):
    """Make one trade, named by `id`, of an account's buys or sells in a series, at their average price."""

    trades: tuple[Id, ...]
    side: Side


@event("trade.adjusted/1", "trade/{trade}", "Trade {trade}, {adjustment}: {change}")
class TradeAdjusted(Event, frozen=True):
    """Some contracts with the house end, and others take their place."""

    trade: str
    series: str
    adjustment: Literal["transfer", "give-up", "split", "open/close change", "average price"]
    source: str
    target: str
    ended: tuple[Contract, ...]
    opened: tuple[Contract, ...]
    averaged: tuple[str, ...] = ()  # the trades on the other side of an average: its sources, or what it became

    @property
    def change(self) -> str:
        was, now = (
            " and ".join(map(str, each)) or f"trade {', '.join(self.averaged)}" for each in (self.ended, self.opened)
        )
        return f"{was} became {now}"


@event(
    "trade.given_up/1", "trade/{trade}", "{source} offered its side of trade {trade} to {target} (transfer {transfer})"
)
class TradeGivenUp(Event, frozen=True):
    transfer: str
    trade: str
    source: str
    target: str
    contract: Contract
