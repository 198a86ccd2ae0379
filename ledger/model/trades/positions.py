"""Position adjustments: close-outs, transfers and the sweep."""

from decimal import Decimal
from typing import Literal

from msgspec import field

from ledger.model.command import AccountName, Command, Count, Id, Lots, SeriesName, Text
from ledger.model.event import Event, event


class CloseOut(Command, frozen=True, tag="close_out"):
    """Close longs against shorts in an omnibus account; with `against`, full-size lots against minis.

    In any account, flexible options can be closed against standard ones.
    """

    account: AccountName
    series: SeriesName
    quantity: Lots
    against: SeriesName = ""


class NetPositions(Command, frozen=True, tag="net_positions"):
    """Set longs against shorts within any one account; with `against`, full-size lots against minis."""

    account: AccountName
    series: SeriesName
    quantity: Lots
    against: SeriesName = ""


class Reopen(Command, frozen=True, tag="reopen"):
    """Reverse a close-out, or a part of one."""

    account: AccountName
    series: SeriesName
    quantity: Lots
    against: SeriesName = ""


class TransferPosition(Command, frozen=True, tag="transfer_position"):
    """Move a position at the last closing price. To another participant it waits for `accept`. It needs an `id`.

    `client` says whose it is, when it goes to an offset account.
    """

    series: SeriesName
    source: AccountName = field(name="from")
    target: AccountName = field(name="to")
    long: Count = 0
    short: Count = 0
    client: Text = ""


class Accept(Command, frozen=True, tag="accept"):
    """The receiving participant confirms a transfer, and the house accepts it."""

    transfer: Id


class RejectTransfer(Command, frozen=True, tag="reject_transfer"):
    """The receiver, or the house, turns down a position transfer or a give-up that is waiting."""

    transfer: Id


class WithdrawTransfer(Command, frozen=True, tag="withdraw_transfer"):
    """The sender takes back a position transfer or a give-up that is waiting."""

    transfer: Id


@event("position.reopened/1", "account/{account}", "{account} reopened {quantity} {series} against {against}")
class PositionReopened(Event, frozen=True):
    account: str
    series: str
    quantity: int
    against: str


@event("position.closed_out/1", "account/{account}", "{account} closed out {quantity} {series} against {against}")
class PositionClosedOut(Event, frozen=True):
    account: str
    series: str
    quantity: int
    against: str


@event(
    "transfer.requested/1",
    "transfer/{transfer}",
    "{source} asked to transfer {long} long and {short} short {series} to {target} (transfer {transfer})",
)
class TransferRequested(Event, frozen=True):
    transfer: str
    series: str
    source: str
    target: str
    long: int
    short: int


@event(
    "transfer.made/1",
    "transfer/{transfer}",
    "{long} long and {short} short {series} moved from {source} to {target} at {price} (transfer {transfer})",
)
class PositionTransferred(Event, frozen=True):
    transfer: str
    series: str
    source: str
    target: str
    long: int
    short: int
    price: Decimal
    client: str = ""


@event("transfer.ended/1", "transfer/{transfer}", "Transfer {transfer} was {outcome}; {source} keeps the position")
class TransferEnded(Event, frozen=True):
    transfer: str
    source: str
    target: str
    outcome: Literal["rejected", "withdrawn"]


@event("position.swept/1", "account/{source}", "What {source} had left in {series} at the cutoff went to {target}")
class PositionSwept(Event, frozen=True):
    series: str
    source: str
    target: str


@event(
    "position.restated/1",
    "account/{account}",
    "After a late fact, event {restates} leaves {account} with other gross sides in {series}; the net is unchanged",
)
class PositionRestated(Event, frozen=True):
    account: str
    series: str
    restates: int


@event(
    "position.redated/1",
    "series/{series}",
    "{series} now expires earlier, so the lots of event {redates} were {change} clearing day {day}",
)
class PositionRedated(Event, frozen=True):
    series: str
    redates: int
    change: Literal["put into", "taken out of"]
