"""Slips in valuations, and in what corrects deposits, obligations and other sums."""

from collections.abc import Iterator
from datetime import date

from ledger.clearing.core.context import Context
from ledger.clearing.core.doubts import (
    Figure,
    Original,
    command_dated,
    corrects,
    dated,
    figure,
    gives,
    may_have,
    same_day,
)
from ledger.clearing.money.obligations import raised_in
from ledger.model.event import TOPICS, Event, Record
from ledger.model.money.cash import ReverseDeposit
from ledger.model.money.collateral import Valuation, Valued
from ledger.model.money.discretion import Adjust, CancelObligation
from ledger.model.times import DAY

BOOKED_LATE = 7 * DAY  # how far an event's clearing day is taken to lie before its time, at most


@gives(Valuation)
def _valuation(context: Context, command: Valuation) -> Figure:
    asset, day = command.asset, command.at.date()
    is_known = may_have(context.state.valuations, asset, day)
    given = context.about(f"security:{asset}", day, day, Valued) if is_known else []
    rivals = same_day(context, command.at, given)
    return figure(f"the valuation of {asset}", day, command, ("price", "haircut"), rivals)


@corrects(ReverseDeposit)
def _reversed(context: Context, command: ReverseDeposit) -> Iterator[Original]:
    if at := command_dated(context, command.deposit):
        yield Original(f"deposit {command.deposit}", at)


@corrects(CancelObligation)
def _waived(context: Context, command: CancelObligation) -> Iterator[Original]:
    name = command.obligation
    for obligation in (owed[name].obligation for owed in context.state.obligations.values() if name in owed):
        if record := _event(context, obligation.account, raised_in(obligation), command.at.date()):
            yield Original(f"obligation {name}", dated(context, record))


@corrects(Adjust)
def _adjusted(context: Context, command: Adjust) -> Iterator[Original]:
    if not command.event:
        return
    account = context.state.account(command.account)
    for name in dict.fromkeys((account.name, account.collateral)):
        if record := _event(context, name, command.event, command.at.date()):
            yield Original(f"event {command.event}", dated(context, record))
            return


def _event(context: Context, account: str, seq: int, day: date) -> Record[Event] | None:
    """One of an account's events, unless it is so long before a day that it cannot be dated after it."""
    records = context.about(account, day - BOOKED_LATE, date.max, *TOPICS.values())
    return next((each for each in records if each.seq == seq), None)
