"""Slips in trades, in what corrects them, and in agreed fees."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.clearing.calendar import months
from ledger.clearing.core.context import Context, Slip
from ledger.clearing.core.doubts import (
    Figure,
    Original,
    command_dated,
    corrects,
    dated,
    doubts,
    figure,
    gives,
    long_before_the_clock,
    never_refusing,
    same_day,
)
from ledger.clearing.core.terms import canonical
from ledger.clearing.pricing import ranges
from ledger.model.participants.agreements import AgreeFee, FeeAgreed
from ledger.model.trades.adjustments import TakeUp
from ledger.model.trades.opening import OpeningPosition
from ledger.model.trades.positions import Accept, PositionClosedOut, RejectTransfer, Reopen, WithdrawTransfer
from ledger.model.trades.registration import CancelTrade, Fill, Trade

ANY_PRICE = Decimal("-Infinity"), Decimal("Infinity")


def doubt_trade(context: Context, trade: Trade | Fill, series: str, day: date) -> None:
    """It leaves a range in `usual_prices`, so that the next trades in the series need not come here."""
    if slip := long_before_the_clock(context, f"trade {trade.id}", trade.at.date()):
        context.slips.append(slip)
    usual = context.usual_prices.get((series, day))
    if usual and usual[0] <= trade.price <= usual[1]:
        return
    with never_refusing():
        if unlisted := months.why_unlisted(context.market, series, day):
            context.slips.append(Slip("month", f"trade {trade.id}: {unlisted}"))
        found = ranges.ranges(context, series, day, is_trade=True)
        if source := ranges.far_from(found, trade.price):
            context.slips.append(
                Slip("price", f"trade {trade.id} in {series}, at {trade.price:f}, is far from {source}")
            )
        elif not unlisted:  # each trade in such a month is to come here
            holding = ((each.low, each.high) for each in found if each.low <= trade.price <= each.high)
            context.usual_prices[series, day] = next(holding, ANY_PRICE)


@doubts(OpeningPosition)
def _opening_month(context: Context, command: OpeningPosition) -> Iterator[Slip]:
    series = canonical(context.market, command.series)
    if (command.long or command.short) and (unlisted := months.why_unlisted(context.market, series, command.at.date())):
        yield Slip("month", f"this opening position: {unlisted}")


@corrects(CancelTrade)
def _cancelled(context: Context, command: CancelTrade) -> Iterator[Original]:
    """An adjustment that is dated before its trade is refused, so only a cancellation is doubted."""
    if records := context.stream(f"trade/{command.trade}"):
        yield Original(f"trade {command.trade}", records[0].event.at)


@corrects(Accept, TakeUp, RejectTransfer, WithdrawTransfer)
def _answered(context: Context, command: Accept | TakeUp | RejectTransfer | WithdrawTransfer) -> Iterator[Original]:
    if at := command_dated(context, command.transfer):
        yield Original(f"transfer {command.transfer}", at)


@corrects(Reopen)
def _reopened(context: Context, command: Reopen) -> Iterator[Original]:
    account, series = context.state.account(command.account).name, canonical(context.market, command.series)
    close_outs = context.about(account, date.min, date.max, PositionClosedOut)
    if first := next((each for each in close_outs if each.event.series == series), None):
        yield Original(f"the first close-out of {series} in {account}", dated(context, first))


@gives(AgreeFee)
def _fee(context: Context, command: AgreeFee) -> Figure:
    participant, day = context.state.participant(command.participant).code, command.at.date()
    agreed = context.about(f"participant:{participant}", day, day, FeeAgreed)
    own = (each for each in agreed if (each.event.product, each.event.kind) == (command.product, command.kind))
    name = f"{participant}'s fee in {command.product} {command.kind}s"
    return figure(name, day, command, ("fee",), same_day(context, command.at, own))
