"""Raising, paying and cancelling obligations."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context
from ledger.clearing.core.state import Owed, State
from ledger.model.amounts import ZERO
from ledger.model.event import Direction, Due, Obligation, ObligationKind

CALLS = ("call", "intraday")


def raised(
    context: Context,
    account: str,
    kind: ObligationKind,
    asset: str,
    amount: Decimal,
    nominal: datetime,
    formula: str,
    index: int = 1,
    **details: Any,
) -> Due:
    """A new obligation of the next event, in which it is the `index`th. A negative amount is to be received."""
    direction: Direction = "pay" if amount > 0 else "receive"
    name = f"{context.state.seq + 1}.{index}"
    obligation = Obligation(name, account, kind, direction, asset, abs(amount), context.day, nominal, formula)
    obligation = structs.replace(obligation, **details)
    return Due("raised", obligation, obligation.amount, timetable.due_time(context.market, obligation))


def paid(owed: Owed, amount: Decimal | None = None) -> Due:
    return Due("paid", owed.obligation, -(owed.outstanding if amount is None else amount), owed.due)


def cancelled(owed: Owed) -> Due:
    return Due("cancelled", owed.obligation, -owed.outstanding, owed.due)


def raised_in(obligation: Obligation) -> int:
    """The number of the event that raised it."""
    return int(obligation.id.partition(".")[0])


def payable(state: State, account: str, asset: str, kinds: Iterable[str] = CALLS) -> list[Owed]:
    """What an account still has to pay in an asset, oldest first."""
    found = [
        each
        for each in state.owed(account)
        if each.obligation.kind in kinds and (each.obligation.direction, each.obligation.asset) == ("pay", asset)
    ]
    return sorted(found, key=lambda each: raised_in(each.obligation))


def outstanding(owed: Iterable[Owed]) -> Decimal:
    return sum((each.outstanding for each in owed), ZERO)


def oldest_first(owed: Iterable[Owed], amount: Decimal) -> tuple[Due, ...]:
    payments = []
    for each in owed:
        if part := min(amount, each.outstanding):
            payments.append(paid(each, part))
            amount -= part
    return tuple(payments)


def cut_newest(owed: Sequence[Owed], amount: Decimal) -> tuple[Due, ...]:
    """Cancel that much of these, which are given oldest first."""
    return tuple(structs.replace(each, step="cancelled") for each in oldest_first(owed[::-1], amount))


def self_executing(state: State, purposes: Iterable[str]) -> list[Owed]:
    """Obligations that the house settles itself when they fall due."""
    found = (state.obligations[account][name] for name, account in state.self_executing.items())
    return [each for each in found if each.obligation.purpose in purposes]
