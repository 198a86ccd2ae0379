"""Capital-based position limits (HKCC Procedures chapter 5)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import structs

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import first_day
from ledger.clearing.core.state import Member, State
from ledger.clearing.margin import deliveries
from ledger.clearing.margin.limits import compare
from ledger.clearing.margin.portfolio import gross_margin, net_margin
from ledger.clearing.margin.revision import last_assessed
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import cash, obligations
from ledger.clearing.money.cover import in_base_currency, price_of, valuations_now
from ledger.clearing.pricing.prices import NIGHT
from ledger.model.amounts import BASE_CURRENCY, ZERO, rounded
from ledger.model.event import owner
from ledger.model.margin import (
    AllocateCapital,
    AssessLimits,
    CapitalAllocated,
    ExposureAssessed,
    MarginPrepaid,
    PrepayMargin,
    RemedyBroughtForward,
)
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, NEVER, on

Occasion = Literal["at the close", "during the day", "in the T+1 session"]
Limit = tuple[str, Decimal, Decimal]  # name, used, allowed
RULES: dict[Occasion, str] = {
    "at the close": "HKCC Proc. 5.1 and 5.2",
    "during the day": "HKCC Proc. 2.8",
    "in the T+1 session": "HKCC Proc. 5.4",
}
MIDDAY = "12:00"  # when the Hang Seng futures' morning session ends
EVENING = "17:00"  # from then on, an assessment is for the T+1 session
EVENING_LIMIT = "capital_t1"
REMEDY = "capital"  # the kind of margin that is posted while a breach stands


@decides(PrepayMargin)
def prepay(context: Context, command: PrepayMargin) -> Events:
    participant = context.state.clearing_participant(command.participant)
    amount = cash.exact_amount(command.amount, BASE_CURRENCY)
    yield cash.deposited(context.state, f"{participant.code}/house", BASE_CURRENCY, amount, command.at)
    yield MarginPrepaid(participant.code, amount, **context.decided("HKCC Proc. 5.4", (command.at - NIGHT).date()))


def _liability(sheet: Sheet, participant: Member, *, gross: bool) -> Decimal:
    """Margin in HKD with every account taken gross, or every account taken net. Deliveries count in both."""
    total = ZERO
    for account in participant.accounts:
        for asset, amount in sheet.on_deliveries.get(account, ()):
            total += in_base_currency(sheet.context, amount, asset)
        for group, holdings in sheet.holdings.get(account, {}).items():
            if sheet.is_gross(account) == gross:
                amount = sheet.charged[account, group]
            else:
                amount, _ = gross_margin(holdings) if gross else net_margin(holdings)
            total += in_base_currency(sheet.context, amount, holdings[0][3].currency)
    return rounded(total, BASE_CURRENCY)


def _remedy_margin(context: Context, participant: Member) -> Decimal:
    return rounded(context.market.number("capital.remedy_margin", context.as_of) * participant.excess, BASE_CURRENCY)


def add_remedy_margin(sheet: Sheet) -> None:
    context = sheet.context
    rate = context.market.text("capital.remedy_margin", context.as_of)
    for participant in (each for each in context.state.participants.values() if each.excess):
        amount = _remedy_margin(context, participant)
        working = f"capital limit: {rate} x excess {participant.excess}"
        asset = _settlement_currency(sheet, participant)
        if asset != BASE_CURRENCY and (price := price_of(valuations_now(context), asset)):
            sheet.add(f"{participant.code}/house", asset, REMEDY, amount / price, f"{working} / {price:f}")
        else:
            sheet.add(f"{participant.code}/house", BASE_CURRENCY, REMEDY, amount, working)


def _settlement_currency(sheet: Sheet, participant: Member) -> str:
    """Proc. 2.6A: that of all the participant's margin. If it has several, HKD."""
    currencies = {each.asset for account in participant.accounts for each in sheet.margins(account)}
    return currencies.pop() if len(currencies) == 1 else BASE_CURRENCY


def _limits(sheet: Sheet, participant: Member, net: Decimal, occasion: Occasion) -> tuple[Limit, ...]:
    """The gross limit and the net; none while its liquid capital is unknown."""
    context, capital = sheet.context, participant.capital(sheet.context.as_of)
    if capital is None:
        return ()
    if occasion == "in the T+1 session":
        relief = participant.prepaid.get((context.now - NIGHT).date(), ZERO) + _remedy_margin(context, participant)
        net = max(ZERO, net - context.market.number("capital.evening_multiple", context.as_of) * relief)

    def allowed(kind: str) -> Decimal:
        return rounded(context.market.number(f"capital.{kind}", context.as_of) * capital, BASE_CURRENCY)

    gross = _liability(sheet, participant, gross=True)
    return ("capital_gross", gross, allowed("gross")), ("capital_net", net, allowed("net"))


def _breaches(context: Context, account: str, limits: tuple[Limit, ...], occasion: Occasion, rule: str) -> Events:
    """In the T+1 session only the net limit is watched, and relief under it cures no breach of the day's."""
    if occasion == "in the T+1 session":
        _, used, allowed = limits[-1]
        yield from compare(context, account, EVENING_LIMIT, used, allowed, rule, context.day)
        return
    remedy_by = context.market.business_day(context.day, context.market.count("capital.remedy_days", context.as_of))
    for limit, used, allowed in limits:
        if occasion == "at the close" or not _stood_at_last_close(context, account, limit, allowed):
            corrected = on(context.day, "00:00") if _is_reassessment(context) else NEVER
            yield from compare(context, account, limit, used, allowed, rule, remedy_by, corrected)
        # By the close, the banks have reported the morning's payments.
        if occasion == "at the close" and not _is_reassessment(context):
            yield from _bring_forward(context, account, limit)
    if not _is_reassessment(context):
        yield from compare(context, account, EVENING_LIMIT, ZERO, ZERO, rule)  # it ended with its session


def _is_reassessment(context: Context) -> bool:
    return context.closing == context.state.closed


def _stood_at_last_close(context: Context, account: str, limit: str, allowed: Decimal) -> bool:
    """Proc. 5.2 judges a breach at the end of each day, so a dip in between does not cure it. More capital does."""
    used_then = context.state.participants[owner(account)].closing_usage.get(limit, ZERO)
    return f"{account} {limit}" in context.state.risk.breaches and used_then > allowed


def _bring_forward(context: Context, account: str, limit: str) -> Events:
    """Proc. 5.2: the time for remedy is allowed only while the additional margin is paid."""
    state = context.state
    breach = state.risk.breaches.get(f"{account} {limit}")
    assets = [each.asset for each in last_assessed(state, account) if REMEDY in dict(each.additional)]
    if not (breach and breach.remedy_by and assets):
        return
    calls = obligations.payable(state, account, assets[0])
    missed = [each.due.date() for each in calls if each.obligation.day >= breach.day and each.due < context.now]
    if missed and min(missed) < breach.remedy_by:
        yield RemedyBroughtForward(account, limit, min(missed), **context.decided(state.cite("HKCC Proc. 5.2")))
        context.warn(f"the additional margin for a breach of the {limit} limit is unpaid, so its remedy is due at once")


@evolves(RemedyBroughtForward)
def _brought_forward(state: State, event: RemedyBroughtForward) -> None:
    key = f"{event.account} {event.limit}"
    state.risk.breaches[key] = structs.replace(state.risk.breaches[key], remedy_by=event.remedy_by)


def assess(context: Context, sheet: Sheet, occasion: Occasion) -> Events:
    """Net margin at the close is recorded even where there is no limit, since shares of the fund rest on it."""
    rule = context.state.cite(RULES[occasion])
    for name, participant in sorted(context.state.participants.items()):
        if participant.category == "NCP" or (participant.capital(context.as_of) is None and occasion != "at the close"):
            continue
        net = _liability(sheet, participant, gross=False)
        limits = _limits(sheet, participant, net, occasion)
        if net or limits or (_is_reassessment(context) and _had_exposure(context, name)):
            yield ExposureAssessed(name, occasion, net, limits, **context.decided(rule))
        if limits:
            yield from _breaches(context, f"{name}/house", limits, occasion, rule)


def _had_exposure(context: Context, participant: str) -> bool:
    earlier = context.about(f"participant:{participant}", context.day, context.day, ExposureAssessed)
    return bool(earlier and earlier[-1].event.net)


@decides(AssessLimits)
def assess_now(context: Context, command: AssessLimits) -> Events:
    """After the day session, T+1 trades count, and prepaid margin is set against the net figure."""
    day = (context.now - NIGHT).date()
    if context.now >= on(day, EVENING):
        return assess(context, _sheet(context, date.max), "in the T+1 session")
    return assess(context, _sheet(context, day), "during the day")


def _sheet(context: Context, day: date) -> Sheet:
    sheet = Sheet(context, context.state.prices.intraday, day)
    deliveries.add_to(sheet)
    return sheet


@decides(AllocateCapital)
def allocate(context: Context, command: AllocateCapital) -> Events:
    market, rule = context.market, context.state.cite("HKCC Proc. 5.1")
    participant = context.state.clearing_participant(command.participant)
    amount, today = cash.exact_amount(command.amount, BASE_CURRENCY), command.at.date()
    if participant.liquid_capital is not None and amount > participant.liquid_capital:
        cause = f"{participant.code} has liquid capital of only HKD {participant.liquid_capital}"
        raise Refusal("insufficient", cause, "amount", rule)
    in_time = market.is_clearing_day(today) and command.at <= market.time_on("capital.notice", today)
    since = context.now if in_time else max(context.now, on(first_day(today, market.is_clearing_day), "06:00"))
    yield CapitalAllocated(participant.code, amount, since, **context.decided(rule))


@agenda(20)
def midday(state: State) -> Iterator[Deadline]:
    def assess_at_midday(context: Context) -> Events:
        return assess(context, _sheet(context, context.day), "during the day")

    with_capital = (each for each in state.participants.values() if each.liquid_capital is not None or each.allocations)
    limited = (each.category != "NCP" for each in with_capital)
    if (state.positions or state.deliveries.open) and any(limited):
        today = state.clock.date()
        last = today if state.clock >= on(today, MIDDAY) else today - DAY
        yield on(state.market.business_day(last), MIDDAY), assess_at_midday
