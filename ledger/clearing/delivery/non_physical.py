"""Participants that cannot deliver metal, and hold it too long (HKCC Rule 606A; Proc. 2A.3.3A)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

from msgspec import Struct

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import AHEAD, Context, Events, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import KnownPrice, Position, State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery.remedial_plans import BAR, plan_due
from ledger.clearing.money.marking import posting
from ledger.clearing.money.reworking import Reworked, reworks
from ledger.clearing.participants.depositories import depositories
from ledger.clearing.pricing.prices import closing_price_on, final_price
from ledger.model.calendar import ParameterSet
from ledger.model.closing.close import DayClosed
from ledger.model.default.declaration import PositionsPorted
from ledger.model.default.termination import ContractsEnded
from ledger.model.delivery.deliveries import (
    FineDeferred,
    NonPhysicalBreach,
    NonPhysicalBreachWithdrawn,
    NoticeGiven,
    PenaltyCharged,
)
from ledger.model.delivery.expiry import ExpiryRestated, PositionExpired
from ledger.model.event import Event, Posting, Record, owner, sides
from ledger.model.money.marking import AdjustmentAccrued, PositionMarked
from ledger.model.participants.agreements import AgreementEnded, AgreementEvent, AgreementSigned
from ledger.model.pricing import PriceCorrected, PriceGiven
from ledger.model.times import end_of, on
from ledger.model.trades.opening import PositionTakenOn
from ledger.model.trades.positions import PositionRedated, PositionRestated, PositionSwept
from ledger.model.trades.registration import TradeNovated

FINE = "HKCC Proc. 2A.3.3A"
FINES = {"held": f"{FINE}(a)", "opened": f"{FINE}(b)"}
CAUSES = {how: f"lots {how} without a depository" for how in FINES}
ENDINGS = (PositionExpired, ExpiryRestated, ContractsEnded)


class Fine(Struct, frozen=True):
    day: date
    how: str  # a key of FINES
    lots: int
    price: KnownPrice | None


@evolves(FineDeferred)
def _deferred(state: State, event: FineDeferred) -> None:
    state.deliveries.deferred_fines.append(event)


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    """A fine whose price has come has been booked, even if a correction has brought it to nothing."""
    waiting = state.deliveries.deferred_fines
    state.deliveries.deferred_fines = [each for each in waiting if not final_price(state, each.series)]


def _fine_days(context: Context, series: str) -> tuple[date, date]:
    """The trading day before the last, and the day of expiry."""
    days = timetable.series_days(context.market, series)
    product = terms_of(context.market, series, days.last_trading_day)
    return context.market.previous_trading_day(product, days.last_trading_day), days.expiry_day


def _fines(context: Context, account: str, series: str, day: date) -> list[Fine]:
    """For one of those two days, from the facts as they are now known."""
    state = context.state
    product = terms_of(context.market, series, day)
    (eve, expiry) = _fine_days(context, series)
    is_unable = _is_non_physical(state, account, timetable.cutoff(product, day))
    held = sides(*context.total_on(account, series, day, ENDINGS)) if is_unable else (0, 0)
    if day == eve:
        return [Fine(eve, "held", sum(held), closing_price_on(context, series, eve))]
    notices = context.about(account, eve, date.max, NoticeGiven) if is_unable else []
    lots, final = 0, final_price(state, series)
    if is_unable and not any(each.event.series == series for each in notices):
        before = context.market.previous_trading_day(product, expiry)
        lots = sum(map(max, held, sides(*context.total_on(account, series, before, ENDINGS))))
    return [Fine(day, "held", lots, final), Fine(day, "opened", _opened(context, account, series, eve), final)]


def _is_non_physical(state: State, account: str, at: datetime) -> bool:
    return not depositories(state, owner(account), at)


def _postings(context: Context, account: str, series: str, fine: Fine) -> tuple[Posting, ...]:
    if not fine.price:
        return ()
    product, price = terms_of(context.market, series, fine.day), fine.price.price
    rate = context.market.number("metal.non_physical_fine", min(context.now, end_of(fine.day)))
    amount = -fine.lots * rate * price * product.size
    formula = f"{-fine.lots} x {rate} x {price:f} x {product.size}"
    return posting(context.state, account, "penalties", product, amount, "penalty", formula, series)


def fine(context: Context, positions: Sequence[tuple[str, str, Position]]) -> Events:
    """At the closes of those two days. One that waited for a final price is booked at the first close that has it."""
    state, market, day = context.state, context.market, context.day
    for each in list(state.deliveries.deferred_fines):
        yield from _charge(context, each.account, each.series, _fine_days(context, each.series)[1], is_deferred=True)
    metals = {each for each in {each[1] for each in positions} if terms_of(market, each, day).settlement == "metal"}
    for account, series, _ in positions:
        if series in metals and account in state.accounts:
            eve, expiry = _fine_days(context, series)
            if day == eve or state.closed < expiry <= day:
                yield from _charge(context, account, series, min(day, expiry))


def _charge(context: Context, account: str, series: str, day: date, *, is_deferred: bool = False) -> Events:
    fines = [each for each in _fines(context, account, series, day) if each.lots]
    if any(not each.price for each in fines):  # the close itself needs none for a month that nobody holds any more
        context.warn(f"a fine in {series} awaits its final price, and the next close after that books it ({FINE})")
        if not is_deferred:
            lots = {each.how: each.lots for each in fines}
            yield FineDeferred(account, series, lots.get("held", 0), lots.get("opened", 0), **context.decided(FINE))
    for each in fines:
        if each.price:
            postings = _postings(context, account, series, each)
            stamp = context.decided(FINES[each.how])
            yield PenaltyCharged(account, series, CAUSES[each.how], postings=postings, basis=(each.price.seq,), **stamp)
            yield from _breach(context, owner(account), series, stands=True)


def _breach(context: Context, participant: str, series: str, *, stands: bool) -> Events:
    if stands != (series in context.state.participants[participant].metal_breaches):
        kind = NonPhysicalBreach if stands else NonPhysicalBreachWithdrawn
        yield kind(participant, series, plan_due(context.market, series), **context.decided(BAR))


def _closed_fines(context: Context, account: str, series: str) -> list[Fine]:
    """Those of days that have been closed, unless the next close is to book them."""
    state, (eve, expiry) = context.state, _fine_days(context, series)
    is_deferred = any((each.account, each.series) == (account, series) for each in state.deliveries.deferred_fines)
    days = (day for day in ([eve] if is_deferred else [eve, expiry]) if day <= state.closed)
    return [each for day in days for each in _fines(context, account, series, day)]


def _reworked(context: Context, positions: Iterable[tuple[str, str]]) -> Iterator[Reworked]:
    for account, series in dict.fromkeys(positions):
        if account in context.state.accounts and _is_metal(context, series):
            yield from (
                _against_booked(context, account, series, each) for each in _closed_fines(context, account, series)
            )


def _against_booked(context: Context, account: str, series: str, fine: Fine) -> Reworked:
    if fine.lots and not fine.price:
        context.warn(f"a fine in {series} awaits its price for {fine.day} ({FINE})")
    eve, _ = _fine_days(context, series)
    is_eve, cause = fine.day == eve, CAUSES[fine.how]
    charges = context.about(account, fine.day, eve if is_eve else date.max, PenaltyCharged)
    own = [
        each
        for each in charges
        if (each.event.account, each.event.series, each.event.cause) == (account, series, cause)
    ]
    return Reworked(
        account,
        series,
        name=f"fine {fine.how} {'eve' if is_eve else 'last'}",
        what=f"the fine of {fine.day} on {cause}",
        rule=FINES[fine.how],
        right=_postings(context, account, series, fine),
        booked=[posted for each in own for posted in each.event.postings],
        basis=[each.seq for each in own],
    )


def _is_metal(context: Context, series: str) -> bool:
    return timetable.month_terms(context.market, series, context.day).settlement == "metal"


def _held_since(context: Context, subject: str, since: date) -> Iterator[tuple[str, str]]:
    """The accounts and series in which a series, or an account, has had positions."""
    records: list[Record[Event]] = context.about(subject, since - AHEAD, date.max, PositionMarked, TradeNovated)
    for event in (each.event for each in records):
        found = [(event.account, event.series)] if isinstance(event, PositionMarked) else []
        yield from (
            each for each in (*found, *((move.account, move.series) for move in event.moves)) if subject in each
        )
    for account, held in context.state.positions.items():
        yield from ((account, series) for series in held if subject in (account, series))


@reworks(Event)
def fines_after_a_late_move(context: Context, event: Event) -> Iterator[Reworked]:
    is_late = event.day <= context.state.closed and not isinstance(event, ENDINGS)
    return _reworked(context, ((each.account, each.series) for each in event.moves if is_late))


@reworks(PriceGiven, PriceCorrected)
def fines_at_a_late_price(context: Context, event: PriceGiven | PriceCorrected) -> Iterator[Reworked]:
    if event.day <= context.state.closed and _is_metal(context, event.series):
        yield from _reworked(context, _held_since(context, event.series, event.day))


@reworks(AgreementSigned, AgreementEnded, ParameterSet)
def fines_under_backdated_terms(context: Context, event: AgreementEvent | ParameterSet) -> Iterator[Reworked]:
    """An agent's depository accounts serve others, so every account is looked at."""
    bears = (
        event.name == "metal.non_physical_fine"
        if isinstance(event, ParameterSet)
        else event.kind in ("agent", "depository")
    )
    if bears and event.at < context.state.closed_at:
        for account in context.state.accounts:
            yield from _reworked(context, _held_since(context, account, event.day))


@follows_up(26)
def follow_fines(context: Context, events: Sequence[Event]) -> Events:
    """A breach stands for as long as there are lots to fine."""
    state = context.state
    reworked = (each for each in events if isinstance(each, AdjustmentAccrued) and each.reworks.startswith("fine "))
    for participant, series in dict.fromkeys((owner(each.account), each.series) for each in reworked):
        accounts = state.participants[participant].accounts
        stands = any(each.lots for account in accounts for each in _closed_fines(context, account, series))
        yield from _breach(context, participant, series, stands=stands)


def _opened(context: Context, account: str, series: str, eve: date) -> int:
    """Lots opened by trade or adjustment from the eve's T+1 session on, while the participant was non-physical."""
    moved = context.moved(account, series, on(eve, "00:00"))
    records = [each for each in moved if not isinstance(each.event, PositionRedated)]
    undone = {getattr(each.event, "undoes", 0) for each in records}
    standing = [
        each.event
        for each in records
        if each.event.day > eve and each.seq not in undone and not hasattr(each.event, "undoes")
    ]
    (long, short), opened = context.state.position(account, series).total(), 0
    for event in sorted(standing, key=lambda each: each.at)[::-1]:
        after = sides(long, short)
        for move in (move for move in event.moves if (move.account, move.series) == (account, series)):
            long = long - move.long
            short = short - move.short
        is_its_own_act = not isinstance(event, PositionSwept | PositionRestated | PositionsPorted | PositionTakenOn)
        if is_its_own_act and _is_non_physical(context.state, account, event.at):
            opened += sum(max(0, now - before) for now, before in zip(after, sides(long, short), strict=True))
    return opened
