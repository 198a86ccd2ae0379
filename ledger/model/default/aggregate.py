"""A participant's default, as its stream leaves it: `default/A`."""

from datetime import datetime
from decimal import Decimal
from typing import Literal, Self

from ledger.model.aggregate import Aggregate
from ledger.model.amounts import ZERO
from ledger.model.default.declaration import AccountPorted, DefaultDeclared, LossMet, Recovered, ShareEvent
from ledger.model.event import Event, Record, stream_of


class Default(Aggregate, kw_only=True):
    """Amounts are in HKD."""

    family = "default"

    defaulter: str
    status: Literal["declared", "allocated"] = "declared"  # allocated once the waterfall has met a loss
    declared_at: datetime
    grounds: tuple[str, ...] = ()
    ported: dict[str, str] = {}  # where each client account went
    loss: dict[str, Decimal] = {}  # that the waterfall met, by collateral account
    borne: dict[str, dict[str, Decimal]] = {}  # by layer and bearer, less what has been repaid
    recovered: Decimal = ZERO

    @classmethod
    def started_by(cls, first: Event) -> Self:
        stream = stream_of(first)
        return cls(id=stream, defaulter=stream.partition("/")[2], declared_at=first.at)

    def apply(self, record: Record[Event]) -> None:
        match event := record.event:
            case DefaultDeclared():
                self.grounds = event.grounds
            case AccountPorted():
                self.ported[event.source] = event.target
            case ShareEvent():
                layer = self.borne.setdefault(event.layer, {})
                change = -event.amount if event.repays else event.amount
                layer[event.participant] = layer.get(event.participant, ZERO) + change
            case LossMet():
                self.status = "allocated"
                self.loss[event.account] = self.loss.get(event.account, ZERO) + event.amount
            case Recovered():
                self.recovered += event.amount
