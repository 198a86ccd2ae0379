"""Requests and denials of exercise, which belong to their lots (SEOCH Rules 502 and 503A)."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, TypeAlias

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.core.context import Context, Events, decides, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import Instruction, State
from ledger.clearing.delivery import book
from ledger.model.closing.close import DayClosed
from ledger.model.default.declaration import AccountPorted, PositionsPorted
from ledger.model.delivery.exercise import (
    DenyExercise,
    Exercise,
    ExerciseDenied,
    ExerciseRequested,
    InstructionLapsed,
    InstructionMoved,
)
from ledger.model.event import Event, Move, is_rest_of_market
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, spell
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.positions import PositionSwept, PositionTransferred
from ledger.model.trades.registration import TradeCancelled

REQUEST, AUTOMATIC = "SEOCH Rule 502", "SEOCH Rule 503A"
Kind: TypeAlias = Literal["request", "denial"]
RULES = {"request": REQUEST, "denial": AUTOMATIC}
HANDING_OVER = (PositionSwept, PositionTransferred, TradeAdjusted, PositionsPorted)


def _note(state: State, series: str, instruction: Instruction) -> None:
    state.deliveries.instructions.setdefault(series, []).append(instruction)


@evolves(ExerciseRequested)
def _requested(state: State, event: ExerciseRequested) -> None:
    _note(state, event.series, Instruction(event.account, event.day, event.quantity, denial=False))


@evolves(ExerciseDenied)
def _denied(state: State, event: ExerciseDenied) -> None:
    lots = 0 if event.whole else event.quantity
    _note(state, event.series, Instruction(event.account, event.day, lots, denial=True, whole=event.whole))


@evolves(InstructionLapsed)
def _lapsed(state: State, event: InstructionLapsed) -> None:
    _note(state, event.series, Instruction(event.account, event.day, -event.quantity, event.instruction == "denial"))


@evolves(InstructionMoved)
def _moved(state: State, event: InstructionMoved) -> None:
    denial = event.instruction == "denial"
    if not (denial and denies_all(state, event.source, event.series)):
        _note(state, event.series, Instruction(event.source, event.day, -event.quantity, denial))
    _note(state, event.series, Instruction(event.target, event.day, event.quantity, denial))


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    book = state.deliveries
    later = {series: [each for each in given if each.day > event.day] for series, given in book.instructions.items()}
    book.instructions = {series: given for series, given in later.items() if given}


@evolves(AccountPorted)
def _ported(state: State, event: AccountPorted) -> None:
    """Format 1 has no event for an instruction that moves with a ported account."""
    for given in state.deliveries.instructions.values():
        for place, each in enumerate(given):
            if each.account == event.source and not each.whole:
                given[place] = structs.replace(each, account=event.target)


def _given(state: State, account: str, series: str) -> list[Instruction]:
    return [each for each in state.deliveries.instructions.get(series, ()) if each.account == account]


def instructed(state: State, account: str, series: str, day: date, *, denial: bool) -> int:
    return sum(each.quantity for each in _given(state, account, series) if each.denial == denial and each.day <= day)


def denies_all(state: State, account: str, series: str) -> bool:
    return any(each.whole for each in _given(state, account, series))


@decides(Exercise)
def request(context: Context, command: Exercise) -> Events:
    yield ExerciseRequested(*_instruction(context, command, REQUEST), **context.decided(REQUEST, command.at.date()))


@decides(DenyExercise)
def deny(context: Context, command: DenyExercise) -> Events:
    stamp = context.decided(AUTOMATIC, command.at.date())
    yield ExerciseDenied(*_instruction(context, command, AUTOMATIC), whole=not command.quantity, **stamp)


def _instruction(context: Context, command: Exercise | DenyExercise, rule: str) -> tuple[str, str, int]:
    state = context.state
    market = context.market
    day, is_denial = command.at.date(), isinstance(command, DenyExercise)
    account, series, product = book.named_by(context, command.account, command.series)
    if is_rest_of_market(account):
        raise Refusal("invalid", "what the rest of the market exercised is given by `assigned`", "account")
    if product.settlement != "shares":
        cause = f"{series} is exercised only at expiry, automatically, and takes no override"
        raise Refusal("barred", cause, "series", "HKCC Proc. 2A.5; HKFE Currency Options Reg. 021")
    expires = timetable.series_days(market, series).expiry_day
    cutoff = timetable.cutoff(product, day)
    if day > expires or (is_denial and day != expires):
        raise Refusal("deadline", f"the expiry day of {series} is {expires}", "at", rule)
    if not market.is_business_day(day) or command.at > cutoff or day <= state.closed:
        raise Refusal(
            "deadline",
            f"this is taken on a business day until the cutoff, {spell(cutoff)}, and before the close",
            "at",
            rule,
        )
    require_open(market, "clearing", product, command.at)
    taken = sum(instructed(state, account, series, day, denial=each) for each in {is_denial, False})
    long, _ = state.position(account, series).held(day)
    free = 0 if is_denial and denies_all(state, account, series) else long - taken
    if not 0 < (command.quantity or free) <= free:
        raise Refusal(
            "insufficient",
            f"{account} has a quantity of {max(0, free)} long {series} not yet spoken for",
            "quantity",
            rule,
        )
    return account, series, command.quantity or free


@follows_up(16)
def follow_lots(context: Context, events: Sequence[Event]) -> Events:
    """Lots with no instruction leave first. An instruction goes with lots that are moved, and otherwise lapses."""
    state = context.state
    touched: dict[tuple[str, str], None] = {}
    for event in events if state.deliveries.instructions else ():
        moves = [each for each in event.moves if each.series in state.deliveries.instructions]
        touched |= {(each.account, each.series): None for each in moves}
        if isinstance(event, TradeCancelled) and moves:
            yield from _restored(context, event)
        if isinstance(event, HANDING_OVER):
            for out, into in zip(moves[::2], moves[1::2], strict=True):
                if out.long < 0 and out.account != into.account:
                    yield from _hand_over(context, out, into.account)
    for account, series in touched:
        for instruction, lots, day in _without_lots(state, account, series):
            yield InstructionLapsed(series, lots, instruction, account, **context.decided(RULES[instruction], day))


def _without_lots(state: State, account: str, series: str) -> list[tuple[Kind, int, date]]:
    """How much of an account's requests and denials it no longer has the lots for."""
    if not (given := _given(state, account, series)):
        return []
    day = max(each.day for each in given)
    long, _ = state.position(account, series).held(day)
    asked, denied = (instructed(state, account, series, day, denial=each) for each in (False, True))
    excess: dict[Kind, int] = {"request": asked - long, "denial": denied - max(0, long - asked)}
    return [(instruction, lots, day) for instruction, lots in excess.items() if lots > 0]


def _hand_over(context: Context, out: Move, target: str) -> Events:
    state, source, series, left = context.state, out.account, out.series, -out.long
    going = _without_lots(state, source, series)
    going += [("denial", left, each.day) for each in _given(state, source, series) if each.whole]
    for instruction, lots, day in going:
        if lots := min(lots, left):
            left -= lots
            yield InstructionMoved(
                series, lots, instruction, source, target, **context.decided(RULES[instruction], day)
            )


def _restored(context: Context, cancelled: TradeCancelled) -> Events:
    """A sale that is deleted took no lots, so what lapsed with it stands again."""
    series, first_open = cancelled.moves[0].series, context.state.closed + DAY
    sold = context.stream(f"trade/{cancelled.trade}")
    command = next(each.command for each in sold if each.seq == cancelled.undoes)
    for record in context.about(series, first_open, date.max, InstructionLapsed):
        if record.command == command:
            lapsed = record.event
            kind = ExerciseRequested if lapsed.instruction == "request" else ExerciseDenied
            stamp = context.decided(lapsed.rule, lapsed.day)
            yield kind(context.state.successor(lapsed.account), series, lapsed.quantity, basis=(record.seq,), **stamp)
