"""Intraday and mandatory morning calls (HKCC Rules 410C and 411; Proc. 2.8 and 2.8B)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial

from ledger.clearing import fund
from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.closing.close import require_no_day_skipped
from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import KnownPrice, Owed, State
from ledger.clearing.margin import assessment
from ledger.clearing.margin.scenarios import group_of
from ledger.clearing.money import cash, cover, marking, obligations
from ledger.model.amounts import ZERO
from ledger.model.closing.intraday import IntradayCall, PayoutGranted, PayoutMade
from ledger.model.event import Event, is_house, owner
from ledger.model.refusal import Refusal
from ledger.model.series import renamed
from ledger.model.times import MINUTE

PAYOUT = "payout"


@decides(IntradayCall)
def intraday_call(context: Context, command: IntradayCall) -> Events:
    state, market, day = context.state, context.market, context.day
    rule = state.cite("HKCC Rule 410C; Proc. 2.8B" if command.mandatory else "HKCC Rule 411; Proc. 2.8")
    only = state.clearing_participant(command.participant).code if command.participant else None
    if not market.is_clearing_day(day) or day <= state.closed:
        raise Refusal("order", f"{day} is closed, or is not a trading day", "at", rule)
    require_open(market, "money", None, context.now)
    positions = marking.open_positions(state, day)
    require_no_day_skipped(context, positions)
    prices = _prices_so_far(context, sorted({series for _, series, _ in positions}), mandatory=command.mandatory)
    if positions and not prices and not command.mandatory and not state.deliveries.open:
        raise Refusal("missing", f"no price has been given on {day} for any series held", rule=rule)
    first = len(context.records)
    yield from marking.mark(context, (each for each in positions if each[1] in prices), prices, rule, intraday=True)
    yield from marking.take_up_rounding(context)
    marks = [each.event for each in context.records[first:]]
    if command.mandatory:
        yield from assessment.assess(context, prices, at_close=False)
    elif delivering := {side for each in state.deliveries.open.values() for side in (each.seller, each.buyer)}:
        # What a delivery has lost against the spot price is taken as margin. Nobody else's margin changes.
        yield from assessment.assess(context, prices, at_close=False, only=delivering)
    due = context.now + market.count("intraday.minutes", context.now) * MINUTE
    for account in cash.collateral_accounts(state):
        # On a holiday, only those approved for holiday trading have banks that work.
        if only in (None, owner(account)) and (
            market.is_business_day(day) or state.participants[owner(account)].holiday_trading
        ):
            yield from cash.call(context, account, "intraday", due, rule)
    if not only and market.is_business_day(day) and context.now <= market.time_on("intraday.payout_deadline", day):
        yield from _payouts(context, marks, due, rule)


def _prices_so_far(context: Context, held: Sequence[str], *, mandatory: bool) -> dict[str, KnownPrice]:
    """The morning call is for markets with a T+1 session, and those on the same underlying."""
    market, day, known = context.market, context.day, context.state.prices
    today = {name: each for name, each in known.intraday.items() if each.day == day} | known.given.get(day, {})
    prices = {}
    for series in held:
        product = terms_of(market, series, day)
        if mandatory and not market.main_product(group_of(product), day).evening:
            continue
        if found := today.get(series) or today.get(renamed(series, product.full_size or product.code)):
            prices[series] = found
        elif timetable.day_session(market, series, day):
            context.warn(f"{series} has no price so far today, so the call does not mark it")
    return prices


def _surplus(context: Context, account: str, asset: str) -> Decimal:
    state = context.state
    held = state.balances.get(account, {})
    needed = cover.required(state, account)
    return cover.surplus(cover.terms_now(context), held, needed, asset)


def _payouts(context: Context, marks: Sequence[Event], due: datetime, rule: str) -> Events:
    """A credit above the minimum is paid the same day, less whatever the account's margin needs of it."""
    state, credits = context.state, defaultdict[tuple[str, str], Decimal](Decimal)
    for each in (each for event in marks for each in event.postings if not is_house(each.account)):
        credits[each.account, each.asset] += each.amount
    minimum = context.market.number("intraday.payout_minimum", context.now)
    for (account, asset), credit in sorted(credits.items()):
        amount = min(credit, _surplus(context, account, asset)) if credit > 0 else ZERO
        if amount <= 0 or state.participants[owner(account)].restriction:
            continue
        if cover.in_base_currency(context, amount, asset) > minimum:
            formula = f"credit {credit}" + (f" - needed as cover {credit - amount}" if amount < credit else "")
            dues = (obligations.raised(context, account, "intraday", asset, -amount, due, formula, purpose=PAYOUT),)
            yield PayoutGranted(account, asset, amount, dues=dues, **context.decided(rule))


@agenda(70)
def payouts(state: State) -> Iterator[Deadline]:
    return ((owed.due, partial(_pay_out, owed=owed)) for owed in obligations.self_executing(state, [PAYOUT]))


def _pay_out(context: Context, owed: Owed) -> Events:
    state, account, asset = context.state, owed.obligation.account, owed.obligation.asset
    amount = max(ZERO, min(owed.outstanding, _surplus(context, account, asset)))
    if state.participants[owner(account)].restriction:
        amount = ZERO
    dues = fund.paid_in_part(owed, amount)
    postings = (cash.from_bank(state, account, asset, -amount, "withdrawal"),) if amount else ()
    yield PayoutMade(
        account, asset, amount, postings=postings, dues=dues, **context.decided(state.cite("HKCC Proc. 2.8"))
    )
