"""The table of contents. Importing a chapter registers its rules."""

from ledger.clearing import (
    agreements,
    cash,
    close,
    intraday,
    participants,
    positions,
    prices,
    reference,
    registration,
    restatement,
)
from ledger.clearing.context import Context
from ledger.clearing.delivery import performance
from ledger.clearing.margin import imposed, rates
from ledger.clearing.weather import effects, warnings
from ledger.model.command import Command

CHAPTERS = (
    *(reference, participants, agreements, registration, positions, restatement, prices, cash, close),
    *(performance, warnings, effects, rates, imposed, intraday),
)


def guard(context: Context, command: Command) -> None:
    """What every command must pass. A trade sees to this itself, which spares the common case a call."""
