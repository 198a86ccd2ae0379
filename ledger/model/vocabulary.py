"""Every command, event and aggregate, and the record of a command."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Union

from msgspec import convert

from ledger.model import calendar, margin, pricing, undo, upgrade
from ledger.model.aggregate import Aggregate
from ledger.model.closing import close, intraday
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.command import Command, Written, type_of
from ledger.model.default import declaration, termination
from ledger.model.default.aggregate import Default
from ledger.model.delivery import deliveries, exercise, expiry, house_notices
from ledger.model.delivery.aggregate import Delivery
from ledger.model.event import COMMAND_STREAM, TOPICS, Event, event
from ledger.model.fund import deposits
from ledger.model.fund.aggregate import ReserveFund
from ledger.model.market_data import MarketData
from ledger.model.money import cash, collateral, discretion, marking
from ledger.model.money.aggregate import ClearingAccount
from ledger.model.oversight import approvals, disputes
from ledger.model.oversight.disputes import Dispute
from ledger.model.participants import accounts, agreements
from ledger.model.participants.aggregate import Participant
from ledger.model.trades import adjustments, capital_adjustments, opening, positions, registration
from ledger.model.trades.aggregate import ClearedTrade
from ledger.model.weather import warnings
from ledger.model.weather.aggregate import Weather
from ledger.model.wording import can_be_name

__all__ = ["AGGREGATES", "COMMANDS", "TOPICS", "AnyCommand", "CommandRecorded", "command_in"]

CHAPTERS = (
    calendar,
    *(accounts, agreements),
    *(registration, opening, adjustments, positions, capital_adjustments),
    pricing,
    *(cash, marking, collateral, discretion),
    *(close, intraday),
    *(expiry, exercise, deliveries, house_notices),
    warnings,
    margin,
    deposits,
    *(declaration, termination),
    *(disputes, approvals),
    undo,
    upgrade,
)

AGGREGATES: dict[str, type[Aggregate]] = {
    each.family: each
    for each in (
        ClearedTrade,
        ClearingAccount,
        Participant,
        Delivery,
        Default,
        ClearingDay,
        Weather,
        ReserveFund,
        Dispute,
        approvals.Request,
    )
}


def _commands() -> Iterator[type[Command]]:
    for chapter in CHAPTERS:
        for each in vars(chapter).values():
            if isinstance(each, type) and issubclass(each, Command) and each.__module__ == chapter.__name__:
                yield each


COMMANDS = {type_of(command): command for command in _commands()}

if TYPE_CHECKING:
    AnyCommand = Command
else:
    AnyCommand = Union[tuple(COMMANDS.values())]  # noqa: UP007


@event("command.recorded/1", "command/{command.id}", "Command {command.id} was recorded: {summary}")
class CommandRecorded(Event, frozen=True):
    """The first event of every command but a trade, whose registration serves instead, and most market data."""

    command: AnyCommand

    @property
    def summary(self) -> str:
        return type_of(type(self.command))


# By command, the event that can record it.
SELF_RECORDING: dict[type[Command], type[pricing.PriceGiven | pricing.VolatilitySet | margin.RiskArraySet]] = {
    each.given_by: each for each in (pricing.PriceGiven, pricing.VolatilitySet, margin.RiskArraySet)
}


def command_in(each: Event) -> Command | None:
    """The command that an event records, if it records one."""
    if isinstance(each, registration.TradeRegistered):
        return each.trade
    if isinstance(each, MarketData):
        return each.command()
    return each.command if isinstance(each, CommandRecorded) else None


def command_from(written: Written) -> Command:
    """One that another command or an event holds. It was checked when that was read."""
    return convert(written, COMMANDS[written["type"]])


def streams_of_ids(ids: Sequence[str]) -> list[str]:
    """Where the commands with these ids can be recorded. Trades and other commands share one set of ids."""
    possible = list(filter(can_be_name, ids))
    return [prefix + each for prefix in ("trade/", COMMAND_STREAM) for each in possible]
