"""The table of contents. Importing a chapter registers its rules."""

from ledger.clearing import (
    agreements,
    cash,
    close,
    participants,
    positions,
    prices,
    reference,
    registration,
    restatement,
)
from ledger.clearing.context import Context
from ledger.clearing.delivery import performance
from ledger.clearing.margin import rates
from ledger.clearing.weather import effects, warnings
from ledger.model.command import Command

CHAPTERS = (
    reference,
    participants,
    agreements,
    registration,
    positions,
    restatement,
    prices,
    cash,
    rates,
    close,
    performance,
    warnings,
    effects,
)


def guard(context: Context, command: Command) -> None:
    """What every command must pass. A trade sees to this itself, which spares the common case a call."""
