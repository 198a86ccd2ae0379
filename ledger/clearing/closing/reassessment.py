"""Catching up with corrections at once, and what is done until that has happened."""

from collections.abc import Sequence

from ledger.clearing.calendar import timetable
from ledger.clearing.closing import corrected
from ledger.clearing.core.context import Context, Events, decides, follows_up
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.margin import assessment
from ledger.clearing.money import cash, cover, marking, obligations, reworking
from ledger.clearing.money.collateral import RETURN
from ledger.clearing.trades.restatement import RULE
from ledger.model.amounts import rounded
from ledger.model.calendar import ParameterSet
from ledger.model.closing.close import DayReassessed, Reassess
from ledger.model.event import Event, owner
from ledger.model.margin import MarginRateSet, RiskArraySet, StressSet
from ledger.model.money.cash import BalanceTakenOn, CallCut, Deposited, DepositReversed, Withdrawn
from ledger.model.money.collateral import Valued
from ledger.model.money.marking import AdjustmentAccrued
from ledger.model.pricing import PriceCorrected, VolatilitySet
from ledger.model.refusal import Refusal
from ledger.model.times import MINUTE, ORIGIN

REASSESSMENT_NEEDED = (
    "a closed day has changed; `reassess` books the difference now and calls again, or the next close books it"
)
BEARING = (Deposited, BalanceTakenOn, MarginRateSet, StressSet, RiskArraySet, VolatilitySet, Valued, ParameterSet)


@decides(Reassess)
def reassess(context: Context, command: Reassess) -> Events:
    state = context.state
    if state.closed_at == ORIGIN:
        context.warn("no day has been closed, so there is nothing to reassess")
        return
    context.closing = state.closed
    yield from _mark_again(context)
    yield from reworking.book_accruals(context, state.closed)
    yield from marking.take_up_rounding(context)
    yield from assessment.reassess(context, corrected.sheet_again(context))
    for account in cash.collateral_accounts(state):
        yield from _call_again(context, account)
    context.warnings.pop(REASSESSMENT_NEEDED, None)  # of the corrections that a decision ordered with this
    yield DayReassessed(**context.decided(RULE))


def _mark_again(context: Context) -> Events:
    """Every holder of a series is marked with those that are behind, so that gains still equal losses."""
    state, positions = context.state, marking.open_positions(context.state, context.day)
    prices = {}
    for _, series, position in positions:
        if series not in prices and corrected.is_behind(state, series, position):
            known = corrected.standing_price(state, series)
            if not known:  # it has had no close, so it stays at a price at which it traded
                activity = position.pending[min(position.pending)]
                known = KnownPrice(activity.last, context.day, context.now, activity.since)
            prices[series] = known
    return marking.mark(context, (each for each in positions if each[1] in prices), prices)


def _call_again(context: Context, account: str) -> Events:
    """Unpaid calls are cut to what is still short. What is short beyond them is called."""
    state, market, rule = context.state, context.market, context.state.cite(cash.CALL)
    for asset, each in cover.cover_of(context, account).items():
        unpaid = obligations.payable(state, account, asset)
        if (excess := obligations.outstanding(unpaid) - rounded(each.shortfall, asset)) > 0:
            dues = obligations.cut_newest(unpaid, excess)
            basis = tuple(obligations.raised_in(due.obligation) for due in dues)
            yield CallCut(account, asset, excess, each.shortfall, dues=dues, basis=basis, **context.decided(rule))
    usual = timetable.call_due(market, state.closed, holiday_trading=state.participants[owner(account)].holiday_trading)
    at_once = context.now + market.count("intraday.minutes", context.now) * MINUTE
    yield from cash.call(context, account, "call", usual if usual > context.now else at_once, rule)


def _changes_a_closed_day(state: State, event: Event) -> bool:
    if event.day > state.closed:
        return False
    if isinstance(event, PriceCorrected | DepositReversed):  # each takes effect when what it corrects did
        return event.at <= state.closed_at
    return event.at < state.closed_at and bool(event.moves or isinstance(event, BEARING))


@follows_up(70)
def warn_if_needed(context: Context, events: Sequence[Event]) -> Events:
    state = context.state
    has_accrued = any(isinstance(each, AdjustmentAccrued) for each in events) and reworking.accrued_by(
        state, state.closed
    )
    if not context.closing and (has_accrued or any(_changes_a_closed_day(state, each) for each in events)):
        context.warn(REASSESSMENT_NEEDED)
    return iter(())


@follows_up(71)
def judge_withdrawals(context: Context, events: Sequence[Event]) -> Events:
    """A withdrawal must leave the account covered on the corrected figures too."""
    for event in (each for each in events if isinstance(each, Withdrawn)):
        if not (figures := corrected.figures(context, event.account)):
            continue
        for currency, each in cover.cover(cover.terms_now(context, event.account), *figures).items():
            if each.shortfall:
                cause = (
                    f"{event.asset} {event.amount} is more than {event.account}'s surplus after corrections that are"
                    f" not yet booked: it would be short of {currency} {each.shortfall}"
                )
                raise Refusal("insufficient", cause, "amount", context.state.cite(RETURN))
    return iter(())
