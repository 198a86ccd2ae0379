"""Slips in parameters and in the terms of products."""

from ledger.clearing.calendar.reference import kind_meant
from ledger.clearing.core.context import Context
from ledger.clearing.core.doubts import Figure, Given, Terms, figure, gives, same_day
from ledger.model.calendar import DefineProduct, ParameterSet, Product, ProductDefined, Set
from ledger.model.command import Command
from ledger.model.event import MARKET
from ledger.model.vocabulary import command_in

TERMS = tuple(name for name in Product.__struct_fields__ if name != "kind")


@gives(Set)
def _parameter(context: Context, command: Set) -> Figure:
    name, day = command.name.lower(), command.at.date()
    own = (each for each in context.about(MARKET, day, day, ParameterSet) if each.event.name == name)
    return figure(f"the parameter {name}", day, command, ("value",), same_day(context, command.at, own))


@gives(DefineProduct)
def _terms(context: Context, command: DefineProduct) -> Figure:
    """Only terms that a command of the same day stated are compared: the rest were copied, or are older."""
    kind, day, terms = kind_meant(context.market, command), command.at.date(), _stated(command)
    stated: dict[str, object] = {}
    seq, note = 0, ""
    for record in context.about(MARKET, day, day, ProductDefined):
        if (record.event.product.code, record.event.product.kind) == (command.product, kind):
            for recorded in context.stream(f"command/{record.command}"):
                stated |= _stated(command_in(recorded.event))
            seq, note = record.seq, record.note
    return Figure(f"the definition of {command.product} {kind}s", day, terms, Given(seq, stated, note) if seq else None)


def _stated(command: Command | None) -> Terms:
    values = {name: getattr(command, name, None) for name in TERMS}
    return {name: value for name, value in values.items() if value is not None}
