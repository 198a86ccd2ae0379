"""Exercise and assignment at SEOCH (Rules 502 and 503A)."""

from collections.abc import Sequence
from datetime import date

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.core import draws
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import Instruction, State
from ledger.clearing.delivery import book, expiry
from ledger.clearing.trades.positions import moved
from ledger.model.amounts import rounded
from ledger.model.closing.close import DayClosed
from ledger.model.default.declaration import AccountPorted
from ledger.model.delivery.deliveries import Terms
from ledger.model.delivery.exercise import (
    CriterionSet,
    DenyExercise,
    Exercise,
    ExerciseCriterion,
    ExerciseDenied,
    ExerciseRequested,
    OptionAssigned,
    OptionExercised,
)
from ledger.model.event import is_house, owner
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import spell

REQUEST, AUTOMATIC, ASSIGNMENT = "SEOCH Rule 502", "SEOCH Rule 503A", "SEOCH practice: assignment at random"


@evolves(ExerciseRequested, ExerciseDenied)
def _instructed(state: State, event: ExerciseRequested | ExerciseDenied) -> None:
    state.deliveries.instructions.setdefault(event.series, []).append(
        Instruction(event.account, event.day, event.quantity, isinstance(event, ExerciseDenied))
    )


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    book = state.deliveries
    later = {series: [each for each in given if each.day > event.day] for series, given in book.instructions.items()}
    book.instructions = {series: given for series, given in later.items() if given}


@evolves(AccountPorted)
def _ported(state: State, event: AccountPorted) -> None:
    for given in state.deliveries.instructions.values():
        for place, each in enumerate(given):
            if each.account == event.source:
                given[place] = structs.replace(each, account=event.target)


def _instructed_lots(
    state: State, account: str, series: str, kind: type[ExerciseRequested | ExerciseDenied], day: date
) -> int:
    given = state.deliveries.instructions.get(series, ())
    return sum(
        each.quantity
        for each in given
        if each.denial == (kind is ExerciseDenied) and each.account == account and each.day <= day
    )


@decides(ExerciseCriterion)
def set_criterion(context: Context, command: ExerciseCriterion) -> Events:
    if context.market.house != "SEOCH":
        raise Refusal("barred", "HKCC's options are exercised whenever they are in the money", rule="HKCC Proc. 2A.5")
    yield CriterionSet(
        context.state.participant(command.participant).code, command.percent, **context.decided(AUTOMATIC)
    )


@decides(Exercise)
def request(context: Context, command: Exercise) -> Events:
    yield ExerciseRequested(
        *_instruction(context, command, ExerciseRequested, REQUEST), **context.decided(REQUEST, command.at.date())
    )


@decides(DenyExercise)
def deny(context: Context, command: DenyExercise) -> Events:
    yield ExerciseDenied(
        *_instruction(context, command, ExerciseDenied, AUTOMATIC), **context.decided(AUTOMATIC, command.at.date())
    )


def _instruction(
    context: Context, command: Exercise | DenyExercise, kind: type[ExerciseRequested | ExerciseDenied], rule: str
) -> tuple[str, str, int]:
    state = context.state
    market = context.market
    day = command.at.date()
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement != "shares":
        cause = f"{series} is exercised only at expiry, automatically, and takes no override"
        raise Refusal("barred", cause, "series", "HKCC Proc. 2A.5; HKFE Currency Options Reg. 021")
    expires = timetable.series_days(market, series).expiry_day
    cutoff = timetable.cutoff(product, day)
    if day > expires or (kind is ExerciseDenied and day != expires):
        raise Refusal("deadline", f"the expiry day of {series} is {expires}", "at", rule)
    if not market.is_business_day(day) or command.at > cutoff or day <= state.closed:
        raise Refusal(
            "deadline",
            f"this is taken on a business day until the cutoff, {spell(cutoff)}, and before the close",
            "at",
            rule,
        )
    require_open(market, "clearing", product, command.at)
    taken = sum(_instructed_lots(state, account, series, each, day) for each in {kind, ExerciseRequested})
    free = state.position(account, series).held(day)[0] - taken
    if not 0 < (command.quantity or free) <= free:
        raise Refusal(
            "insufficient",
            f"{account} has a quantity of {max(0, free)} long {series} not yet spoken for",
            "quantity",
            rule,
        )
    return account, series, command.quantity or free


def _ncp(state: State, account: str) -> str:
    return "" if is_house(account) else state.accounts[account].ncp


def _automatic(context: Context, account: str, series: str) -> bool:
    """In the money by at least the NCP's own criterion, else its clearing participant's, else the house's."""
    state, parsed = context.state, parse_series(series)
    holders = (
        state.participants[name] for name in (_ncp(state, account), owner(account)) if name in state.participants
    )
    own = next((each.criterion for each in holders if each.criterion is not None), None)
    criterion = context.market.number("exercise.criterion", context.now) if own is None else own
    value = parsed.intrinsic(expiry.required_final(state, series).price)
    return value > 0 and value * 100 >= criterion * parsed.strike


def exercise(context: Context, series: str, accounts: Sequence[str]) -> Events:
    """At any close: the day's requests and, on expiry day, the automatic ones; then as many shorts, at random."""
    state = context.state
    day = context.day
    expiring = expiry.is_expiring(context, series)
    product = terms_of(context.market, series, day)
    held = {each: state.position(each, series).held(day) for each in accounts}
    exercised = 0
    for account in accounts:
        long = held[account][0]
        asked = min(long, _instructed_lots(state, account, series, ExerciseRequested, day))
        denied = _instructed_lots(state, account, series, ExerciseDenied, day)
        automatic = max(0, long - asked - denied) if expiring and long and _automatic(context, account, series) else 0
        if lots := asked + automatic:
            exercised += lots
            manner = " and ".join(
                f"{count} {how}" for count, how in ((asked, "on request"), (automatic, "automatically")) if count
            )
            moves = (moved(state, account, series, -lots, 0, None),)
            fees = () if is_house(account) else tuple(expiry.expiry_fee(state, account, series, product, lots))
            stamp = context.decided(AUTOMATIC if automatic else REQUEST)
            yield OptionExercised(
                account, series, lots, manner, _ncp(state, account), moves=moves, postings=fees, **stamp
            )
            yield from _to_delivery(context, account, series, lots, holder=True)
    seed = draws.seed_of(context.seed, context.command, series)
    for account, lots in draws.sample(seed, {each: short for each, (_, short) in held.items()}, exercised).items():
        yield OptionAssigned(
            account,
            series,
            lots,
            seed,
            moves=(moved(state, account, series, 0, -lots, None),),
            **context.decided(ASSIGNMENT),
        )
        yield from _to_delivery(context, account, series, lots, holder=False)


def _to_delivery(context: Context, account: str, series: str, lots: int, *, holder: bool) -> Events:
    parsed = parse_series(series)
    product = terms_of(context.market, series, context.day)
    value = rounded(lots * parsed.strike * product.size, product.currency)
    terms = Terms(
        "shares",
        lots,
        parsed.strike,
        product.currency,
        value,
        product.underlying or product.code,
        lots * product.size,
        product.settlement_days,
    )
    yield book.against_house(
        context,
        account,
        series,
        terms,
        "shares.due",
        "SEOCH practice: delivery of shares",
        buys=holder == (parsed.right == "C"),
    )


def expire(context: Context, series: str, accounts: Sequence[str]) -> Events:
    for account in accounts:
        yield expiry.expired(context, account, series, "lapsed", AUTOMATIC, charged=False)
