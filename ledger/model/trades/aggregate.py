"""A trade, as its stream leaves it: `trade/T1`."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, Self

from msgspec import Struct

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.event import Event, Move, Record, stream_of
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.registration import Contract, Side, TradeCancelled, TradeNovated, TradeRegistered
from ledger.model.weather.warnings import TradeFlagged


class StandingContract(Struct, frozen=True):
    """A contract with the house, and how it came into its account."""

    contract: Contract
    entered_by: int  # the event that put it, or the contract from which it was split, into the account
    entered_on: date  # that event's clearing day
    closed_on_entry: int  # how many lots that event closed
    lots_ahead: int = 0  # in the parts before it, after a split


class Booking(Struct, frozen=True):
    """An event of the trade's that moved positions. A cancellation undoes each."""

    seq: int
    at: datetime
    day: date
    moves: tuple[Move, ...]


class ClearedTrade(Aggregate, kw_only=True):
    family = "trade"

    trade: str
    status: Literal["registered", "novated", "cancelled"] = "registered"
    at: datetime  # when it was executed, or when the average was made
    day: date
    series: str = ""
    buyer: str = ""  # this and the next four are as it was made, whatever adjustments have done since
    seller: str = ""
    quantity: int = 0
    price: Decimal = ZERO
    block: bool = False
    flagged: bool = False  # it was executed while trading was suspended
    standing: list[StandingContract] = []
    last_part: int = 0  # the highest number that a split has given
    averaged_from: tuple[str, ...] = ()  # the trades of which it is the average
    averaged_into: tuple[str, ...] = ()
    bookings: list[Booking] = []

    @classmethod
    def started_by(cls, first: Event) -> Self:
        stream = stream_of(first)
        return cls(id=stream, trade=stream.partition("/")[2], at=first.at, day=first.day)

    @property
    def contracts(self) -> list[Contract]:
        return [each.contract for each in self.standing]

    def find(self, side: Side, part: int) -> StandingContract | None:
        return next((each for each in self.standing if (each.contract.side, each.contract.part) == (side, part)), None)

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case TradeRegistered(trade=given):
                self.series, self.buyer, self.seller = given.series, given.buyer, given.seller
                self.quantity, self.price, self.block = given.quantity, given.price, given.block
            case TradeNovated():
                self.status, self.series = "novated", event.moves[0].series
                self.buyer, self.seller = event.buyer, event.seller
                self._enter(event.contracts(), record)
            case TradeAdjusted():
                self._adjust(event, record)
            case TradeCancelled():
                self.status, self.standing = "cancelled", []
            case TradeFlagged():
                self.flagged = event.flagged
        if event.moves and not isinstance(event, TradeCancelled):
            self.bookings.append(Booking(record.seq, event.at, event.day, event.moves))

    def _enter(self, contracts: Iterable[Contract], record: Record[Event]) -> None:
        self.standing += (StandingContract(each, record.seq, record.event.day, each.closed) for each in contracts)

    def _adjust(self, event: TradeAdjusted, record: Record[Event]) -> None:
        # Whoever took up one side sees the stream only from there, so what ends may be unknown.
        ended = [found for each in event.ended if (found := self.find(each.side, each.part))]
        self.standing = [each for each in self.standing if each not in ended]
        self.status, self.series = "novated", event.series
        if event.adjustment == "split" and ended:
            self._split(ended[0], event.opened)
        else:
            self._enter(event.opened, record)
        if event.ended:
            self.averaged_into += event.averaged
        else:
            self._start_as_average(event)
        self.last_part = max([self.last_part, *(each.part for each in event.opened)])

    def _split(self, whole: StandingContract, parts: Iterable[Contract]) -> None:
        ahead = whole.lots_ahead
        for part in parts:
            self.standing.append(
                StandingContract(part, whole.entered_by, whole.entered_on, whole.closed_on_entry, ahead)
            )
            ahead += part.quantity

    def _start_as_average(self, event: TradeAdjusted) -> None:
        (made,) = event.opened
        self.averaged_from, self.quantity, self.price = event.averaged, made.quantity, made.price
        if made.side == "buy":
            self.buyer = made.account
        else:
            self.seller = made.account
