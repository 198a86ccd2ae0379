"""The lines that take on what is held, and those that bring the next day's business that was already booked."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.closing.corrected import standing_price
from ledger.clearing.core.state import State
from ledger.evidence.opening.closing import Closing, command_behind
from ledger.model.closing.close import CloseDay, Reassess
from ledger.model.command import Command
from ledger.model.event import Event, is_house
from ledger.model.fund.deposits import Contribute, DepositKind
from ledger.model.margin import AdditionalMargin
from ledger.model.money.cash import OpeningBalance
from ledger.model.money.collateral import ApproveCurrency
from ledger.model.times import end_of
from ledger.model.trades.adjustments import TradeGivenUp
from ledger.model.trades.opening import OpeningPosition
from ledger.model.trades.registration import TradeNovated, TradeRegistered

FUND_HOLDINGS: tuple[DepositKind, ...] = ("initial", "additional", "house", "interest")


def positions(closing: Closing) -> Iterator[Command]:
    """The rest of the market is left out: it takes the other side of each line again."""
    state = closing.state
    for account, held in sorted(state.positions.items()):
        for series, position in sorted(held.items()) if not is_house(account) else ():
            long, short = position.held(closing.day)
            if long or short:
                known = standing_price(state, series)
                price = known.price if known else position.mark
                heading = closing.heading(account, series, at=_day_session_ends(closing, series))
                yield OpeningPosition(account, series, price, long, short, **heading)


def _day_session_ends(closing: Closing, series: str) -> datetime | None:
    """A position is dated then, so that a closing trade of the T+1 session finds it."""
    session = timetable.day_session(closing.state.market, series, closing.day)
    return session[1] if session else None


def balances(closing: Closing) -> Iterator[Command]:
    """Without the postings of later days, which come with their own commands."""
    later = _posted_later(closing.state)
    for account, held in sorted(closing.state.balances.items()):
        for asset, balance in sorted(held.items()) if not is_house(account) else ():
            if amount := balance - later[account, asset]:
                yield OpeningBalance(account, asset, amount, **closing.heading(account, asset))


def _posted_later(state: State) -> dict[tuple[str, str], Decimal]:
    totals = defaultdict[tuple[str, str], Decimal](Decimal)
    for accounts in (each for day, each in state.seals.cash.items() if day > state.closed):
        for account, posted in accounts.items():
            for asset, amount in posted.items():
                totals[account, asset] += amount
    return totals


def fund(closing: Closing) -> Iterator[Command]:
    for kind in FUND_HOLDINGS:
        for participant, amount in sorted(closing.state.fund.held.get(kind, {}).items()):
            if amount:
                yield Contribute(kind, amount, participant, **closing.heading("fund", kind, participant or "house"))


def decisions(closing: Closing) -> Iterator[Command]:
    """The house's that still bear on an account's cover."""
    state = closing.state
    for account, approvals in sorted(state.money.approvals.items()):
        for number, each in enumerate(approvals, 1):
            if each.until >= state.clock.date():
                heading = closing.heading("approval", account, number)
                yield ApproveCurrency(account, each.asset, each.currency, each.amount, each.until, **heading)
    for account, imposed in sorted(state.risk.imposed.items()):
        for margin in imposed.values():
            heading = closing.heading("margin", account, margin.asset)
            yield AdditionalMargin(account, margin.amount, margin.asset, **heading)


def next_days_business(closing: Closing) -> Iterator[Command]:
    """T+1 trades, above all. Each keeps its id, so the evening's own file can be loaded as well."""
    last = ""
    for record in closing.records(_before_next_day(closing), closing.state.seq):
        event = record.event
        if event.day <= closing.day or record.command == last or not _is_business(event):
            continue
        last = record.command
        command = event.trade if isinstance(event, TradeRegistered) else command_behind(closing.log, record)
        if command and not isinstance(command, CloseDay | Reassess):
            yield structs.replace(command, reported_at=closing.state.clock)


def _is_business(event: Event) -> bool:
    is_move = bool(event.moves) and not isinstance(event, TradeNovated)
    return is_move or bool(event.postings) or isinstance(event, TradeRegistered | TradeGivenUp)


def _before_next_day(closing: Closing) -> int:
    """An event that comes before all the business of later days. A trade is registered just before its first move."""
    state = closing.state
    held = (position for positions in state.positions.values() for position in positions.values())
    first_moves = (each.since for position in held for day, each in position.pending.items() if day > closing.day)
    return min([closing.log.booked_by(end_of(closing.day), state.seq), *(seq - 2 for seq in first_moves)])
