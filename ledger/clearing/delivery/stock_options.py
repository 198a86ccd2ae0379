"""Exercise and assignment at SEOCH (Rules 502 and 503A)."""

from collections.abc import Generator, Sequence
from decimal import Decimal

from ledger.clearing.calendar import timetable
from ledger.clearing.core import draws
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery import book, expiry
from ledger.clearing.delivery.instructions import AUTOMATIC, REQUEST, denies_all, instructed
from ledger.clearing.money.marking import posting
from ledger.clearing.pricing import black
from ledger.clearing.pricing.prices import closing_price_on
from ledger.clearing.trades.positions import moved
from ledger.model.amounts import rounded
from ledger.model.delivery.deliveries import Terms
from ledger.model.delivery.exercise import CriterionSet, ExerciseCriterion, OptionAssigned, OptionExercised
from ledger.model.event import Event, Posting, is_house, owner
from ledger.model.participants.aggregate import in_force
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series, renamed

ASSIGNMENT = "SEOCH practice: assignment at random"
FRACTIONS = "SEOCH practice: fractions of a share; the price is assumed"


@decides(ExerciseCriterion)
def set_criterion(context: Context, command: ExerciseCriterion) -> Events:
    if context.market.house != "SEOCH":
        raise Refusal("barred", "HKCC's options are exercised whenever they are in the money", rule="HKCC Proc. 2A.5")
    name = context.state.participant(command.participant).code
    given_at = command.at if command.at < context.now else None
    yield CriterionSet(name, command.percent, given_at, **context.decided(AUTOMATIC))


def _ncp(state: State, account: str) -> str:
    return "" if is_house(account) else state.accounts[account].ncp


def _automatic(context: Context, account: str, series: str) -> bool:
    """In the money by at least the NCP's own criterion, else its clearing participant's, else the house's.

    Each is taken as it stood at the cutoff.
    """
    state, parsed = context.state, parse_series(series)
    holders = (
        state.participants[name] for name in (_ncp(state, account), owner(account)) if name in state.participants
    )
    cutoff = timetable.cutoff(terms_of(context.market, series, context.day), context.day)
    criteria = (in_force(each.criteria, cutoff) for each in holders)
    criterion = next(
        (each for each in criteria if each is not None), context.market.number("exercise.criterion", cutoff)
    )
    value = parsed.intrinsic(expiry.required_final(state, series).price)
    return value > 0 and value * 100 >= criterion * parsed.strike


def exercise(context: Context, series: str, accounts: Sequence[str]) -> Events:
    """At any close: the day's requests and, on expiry day, the automatic ones; then as many shorts, at random."""
    shorts = {each: context.state.position(each, series).held(context.day)[1] for each in accounts}
    exercised = 0
    for account in accounts:
        exercised += yield from exercise_for(context, account, series)
    seed = draws.seed_of(context.seed, context.command, series)
    for account, lots in draws.sample(seed, shorts, exercised).items():
        yield from assign(context, account, series, lots, ASSIGNMENT, seed)


def exercise_for(context: Context, account: str, series: str) -> Generator[Event, None, int]:
    """Returns how many lots the account exercised."""
    state, day = context.state, context.day
    long, _ = state.position(account, series).held(day)
    asked = min(long, instructed(state, account, series, day, denial=False))
    denied = long if denies_all(state, account, series) else instructed(state, account, series, day, denial=True)
    is_automatic = long and expiry.is_expiring(context, series) and _automatic(context, account, series)
    automatic = max(0, long - asked - denied) if is_automatic else 0
    if lots := asked + automatic:
        counts = ((asked, "on request"), (automatic, "automatically"))
        manner = " and ".join(f"{count} {how}" for count, how in counts if count)
        moves = (moved(state, account, series, -lots, 0, None),)
        fees = expiry.expiry_fee(state, account, series, terms_of(context.market, series, day), lots)
        postings = (*fees, *fractions(context, account, series, lots))
        stamp = context.decided(AUTOMATIC if automatic else REQUEST)
        yield OptionExercised(
            account, series, lots, manner, _ncp(state, account), moves=moves, postings=postings, **stamp
        )
        yield from _to_delivery(context, account, series, lots, holder=True)
    return lots


def assign(context: Context, account: str, series: str, lots: int, rule: str, seed: str = "") -> Events:
    moves = (moved(context.state, account, series, 0, -lots, None),)
    postings = fractions(context, account, series, -lots)
    yield OptionAssigned(account, series, lots, seed, moves=moves, postings=postings, **context.decided(rule))
    yield from _to_delivery(context, account, series, lots, holder=False)


def fractions(context: Context, account: str, series: str, lots: int) -> tuple[Posting, ...]:
    """A contract delivers whole shares. The rest is settled at the share's close less the strike.

    `lots` is positive for the holder, and negative for the writer.
    """
    parsed, product = parse_series(series), terms_of(context.market, series, context.day)
    if not (fraction := product.size % 1):
        return ()
    close = _share_close(context, series)
    high, low = (close, parsed.strike) if parsed.right == "C" else (parsed.strike, close)
    amount, formula = lots * fraction * (high - low), f"{lots} x {fraction:f} x ({high:f} - {low:f})"
    return posting(context.state, account, PASS_THROUGH, product, amount, "exercise", formula, series, FRACTIONS)


def _share_close(context: Context, series: str) -> Decimal:
    if expiry.is_expiring(context, series):
        return expiry.required_final(context.state, series).price
    month = black.underlying_of(context.market, series, context.day)
    for name in (month, renamed(month, parse_series(series).product)):
        if known := closing_price_on(context, name, context.day):
            return known.price
    cause = (
        f"{series} leaves a fraction of a share, which needs the share's close on {context.day}; give it for {month}"
    )
    raise Refusal("missing", cause, rule=FRACTIONS)


def _to_delivery(context: Context, account: str, series: str, lots: int, *, holder: bool) -> Events:
    parsed = parse_series(series)
    product = terms_of(context.market, series, context.day)
    shares = lots * Decimal(int(product.size))
    value = rounded(parsed.strike * shares, product.currency)
    terms = Terms(
        "shares",
        lots,
        parsed.strike,
        product.currency,
        value,
        product.underlying or product.code,
        shares,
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
        yield expiry.expired(context, account, series, "lapsed", AUTOMATIC)
