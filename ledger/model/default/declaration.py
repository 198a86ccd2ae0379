"""A participant's default."""

from decimal import Decimal
from typing import ClassVar

from ledger.model.command import AccountName, Amount, Code, Command, Figure, Lots, Name, SeriesName, Text
from ledger.model.event import Event, event
from ledger.model.fund.deposits import FUND, FundEvent
from ledger.model.trades.registration import Side


class DeclareDefault(Command, frozen=True, tag="declare_default"):
    """Declare a default, and suspend the participant. Its overdue obligations are recorded as grounds."""

    participant: Name
    grounds: Text = ""


class Port(Command, frozen=True, tag="port"):
    """Move a defaulter's client account whole, with its collateral. D/x becomes TO/x, or TO/`name`."""

    account: AccountName
    to: Name
    name: Name = ""


class Liquidate(Command, frozen=True, tag="liquidate"):
    """Pass a defaulter's whole position in a series to another account, at a price and with no fees."""

    account: AccountName
    series: SeriesName
    to: AccountName
    price: Figure


class Hedge(Command, frozen=True, tag="hedge"):
    """Buy or sell for a defaulter's account, from or to another, with no fees."""

    account: AccountName
    series: SeriesName
    side: Side
    quantity: Lots
    to: AccountName
    price: Amount


class SellCollateral(Command, frozen=True, tag="sell_collateral"):
    """Turn a defaulter's holding of an asset, or its debit in it, into HKD at `price` a unit; by default all of it."""

    account: AccountName
    asset: Code
    price: Amount
    amount: Amount | None = None


class AllocateLoss(Command, frozen=True, tag="allocate_loss"):
    """Meet what a defaulter still owes from the waterfall."""

    participant: Name


class Recover(Command, frozen=True, tag="recover"):
    """HKD recovered from a defaulter repays the layers in reverse."""

    participant: Name
    amount: Amount


class Resign(Command, frozen=True, tag="resign"):
    """A participant with no positions leaves. Its Reserve Fund balance stays, as a former participant's."""

    participant: Name


STREAM = "default/{defaulter}"


@event(
    "default.declared/1",
    "default/{participant}",
    "{participant} was declared in default, and suspended. Grounds: {grounds}",
    "default:",
)
class DefaultDeclared(Event, frozen=True):
    participant: str
    grounds: tuple[str, ...]
    joins_period: bool  # of an earlier default, under one cap on assessments


@event("participant.resigned/1", "participant/{participant}", "{participant} resigned")
class Resigned(Event, frozen=True):
    participant: str


@event("default.ported/1", STREAM, "{source} was ported to {target}, whole")
class AccountPorted(Event, frozen=True):
    defaulter: str
    source: str
    target: str
    collateral: str  # which now pays, and is paid, for whatever the source had not yet been marked for


@event("default.collateral_ported/1", STREAM, "What came to {source} late went after it to {target}")
class CollateralPorted(Event, frozen=True):
    defaulter: str
    source: str
    target: str


@event("default.positions_ported/1", STREAM, "Positions moved from {source} to {target} at their last closing prices")
class PositionsPorted(Event, frozen=True):
    defaulter: str
    source: str
    target: str


@event("default.traded/1", STREAM, "{source} {manner} {series} with {target} at {price}")
class PositionLiquidated(Event, frozen=True):
    defaulter: str
    source: str
    target: str
    series: str
    price: Decimal
    manner: str


@event("default.collateral_sold/1", STREAM, "{account}'s {asset} {amount:,} was turned into HKD at {price}")
class CollateralSold(Event, frozen=True):
    defaulter: str
    account: str
    asset: str
    amount: Decimal
    price: Decimal


@event(
    "default.layer_applied/1",
    STREAM,
    "The {layer} layer met HKD {amount:,} of {defaulter}'s loss, leaving {left:,}",
    FUND,
)
class LayerApplied(Event, frozen=True):
    defaulter: str
    layer: str
    amount: Decimal
    left: Decimal


class ShareEvent(FundEvent, frozen=True):
    """One participant's part of a layer, in an event of its own so that its pack shows nobody else's."""

    repays: ClassVar[bool] = False

    defaulter: str
    layer: str
    amount: Decimal


@event("default.share_taken/1", STREAM, "{holder} bore HKD {amount:,} of the {layer} layer", FUND)
class ShareTaken(ShareEvent, frozen=True):
    pass


@event("default.share_repaid/1", STREAM, "{holder} was repaid HKD {amount:,} of the {layer} layer", FUND)
class ShareRepaid(ShareEvent, frozen=True):
    repays = True


@event("default.loss_met/1", STREAM, "{account}'s debit of HKD {amount:,} was met from the waterfall")
class LossMet(Event, frozen=True):
    defaulter: str
    account: str
    amount: Decimal


@event("default.recovered/1", STREAM, "HKD {amount:,} was recovered from {participant}")
class Recovered(Event, frozen=True):
    defaulter: str
    participant: str
    amount: Decimal
