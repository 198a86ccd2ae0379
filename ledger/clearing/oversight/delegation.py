"""Decide one command inside another. Its events are then those of the outer command."""

from ledger.clearing.core.context import DECIDERS, Context, Events
from ledger.clearing.default.termination import refuse_new_business
from ledger.model.command import Command
from ledger.model.trades.registration import Fill, Trade


def carry_out(context: Context, command: Command) -> Events:
    if not isinstance(command, Trade | Fill):  # a trade sees to this itself
        refuse_new_business(context, command)
    yield from DECIDERS[type(command)](context, command)
    context.routine = False  # whatever a trade said, the outer command needs its follow-ups
