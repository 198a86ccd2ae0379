"""Every command and every event, and the record of a command."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Union

from ledger.model import (
    accounts,
    adjustments,
    agreements,
    cash,
    closing,
    collateral,
    default,
    delivery,
    exercise,
    fund,
    market,
    positions,
    prices,
    risk,
    termination,
    trades,
    weather,
)
from ledger.model.command import Command, type_of
from ledger.model.event import TOPICS, Event, event

__all__ = ["COMMANDS", "TOPICS", "AnyCommand", "CommandRecorded", "command_in"]

CHAPTERS = (
    market,
    accounts,
    agreements,
    trades,
    adjustments,
    positions,
    prices,
    cash,
    closing,
    exercise,
    delivery,
    weather,
    risk,
    collateral,
    fund,
    default,
    termination,
)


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
    """The first event of every command but a trade, whose registration serves instead."""

    command: AnyCommand

    @property
    def summary(self) -> str:
        return type_of(type(self.command))


def command_in(each: Event) -> Command | None:
    """The command that an event records, if it records one."""
    if isinstance(each, trades.TradeRegistered):
        return each.trade
    return each.command if isinstance(each, CommandRecorded) else None
