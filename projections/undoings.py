"""Corrections that take effect alongside an earlier event, and so lie on the same side of a close as it does."""

from ledger.model.event import Event
from ledger.model.money.cash import DepositReversed, PaymentsRestated
from ledger.model.trades.positions import PositionRestated
from ledger.model.trades.registration import TradeCancelled
from projections.table import Batch, Table

ORIGINALS: dict[type[Event], str] = {
    DepositReversed: "undoes",
    TradeCancelled: "undoes",
    PaymentsRestated: "restates",
    PositionRestated: "restates",
}


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, getattr(event, field))
        for kind, field in ORIGINALS.items()
        for seq, at, day, event in batch.of(kind)
    ]


UNDOINGS = Table("undoings", {"original": int}, ("seq",), _fold)
