"""An account's own sides of a day's trades, as cancellations and adjustments have left them."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from ledger.disputes.reconciling.breaks import number
from ledger.model.amounts import ZERO
from ledger.model.event import Event, Record
from ledger.model.trades.opening import PositionTakenOn


class Leg(Struct):
    """One side of a trade, or an opening position. A cancellation alone is a leg with negative `lots`."""

    trade: str  # empty for an opening position
    account: str
    series: str
    price: Decimal
    long: int = 0
    short: int = 0
    lots: int = 0  # on which fees are charged
    fees: Decimal = ZERO
    events: list[int] = []

    @property
    def net(self) -> int:
        return self.long - self.short

    @property
    def name(self) -> str:
        return f"trade {self.trade}" if self.trade else "the opening position"

    def __str__(self) -> str:
        is_buy = (self.net > 0) == (self.lots >= 0)
        side = ("buy" if is_buy else "sell") if self.trade else ("long" if is_buy else "short")
        return f"{self.name} ({side} {abs(self.net)} {self.series} at {number(self.price)})"


def legs_of(account: str, records: Iterable[Record[Event]]) -> list[Leg]:
    found: dict[tuple[str, str, Decimal], Leg] = {}
    for record in records:
        trade = getattr(record.event, "trade", "")
        if not trade and not isinstance(record.event, PositionTakenOn):
            continue
        for move in record.event.moves:
            if move.account == account and move.price is not None:
                leg = found.setdefault((trade, move.series, move.price), Leg(trade, account, move.series, move.price))
                leg.long += move.long
                leg.short += move.short
                leg.lots += move.lots
                leg.fees += move.lots * move.fee
                leg.events.append(record.seq)
    return [leg for leg in found.values() if leg.net]
