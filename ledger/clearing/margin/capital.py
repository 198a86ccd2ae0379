"""Capital-based position limits (HKCC Procedures chapter 5)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.core.state import Member, State
from ledger.clearing.margin.limits import compare
from ledger.clearing.margin.portfolio import gross_margin, net_margin
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import cash
from ledger.clearing.money.cover import in_base_currency
from ledger.clearing.pricing.prices import NIGHT
from ledger.model.amounts import BASE_CURRENCY, ZERO, rounded
from ledger.model.margin import AssessLimits, ExposureAssessed, MarginPrepaid, PrepayMargin
from ledger.model.times import DAY, on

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


@decides(PrepayMargin)
def prepay(context: Context, command: PrepayMargin) -> Events:
    participant = context.state.clearing_participant(command.participant)
    amount = cash.exact_amount(command.amount, BASE_CURRENCY)
    yield cash.deposited(context.state, f"{participant.code}/house", BASE_CURRENCY, amount, command.at)
    yield MarginPrepaid(participant.code, amount, **context.decided("HKCC Proc. 5.4", (command.at - NIGHT).date()))


def _liability(sheet: Sheet, participant: Member, *, gross: bool) -> Decimal:
    """Margin in HKD with every account taken gross, or every account taken net."""
    total = ZERO
    for account in participant.accounts:
        for group, holdings in sheet.holdings.get(account, {}).items():
            if sheet.is_gross(account) == gross:
                amount = sheet.charged[account, group]
            else:
                amount, _ = gross_margin(holdings) if gross else net_margin(holdings)
            total += in_base_currency(sheet.context, amount, holdings[0][3].currency)
    return rounded(total, BASE_CURRENCY)


def _remedy_margin(context: Context, participant: Member) -> Decimal:
    return rounded(context.market.number("capital.remedy_margin", context.now) * participant.excess, BASE_CURRENCY)


def add_remedy_margin(sheet: Sheet) -> None:
    context = sheet.context
    for participant in (each for each in context.state.participants.values() if each.excess):
        rate = context.market.text("capital.remedy_margin", context.now)
        working = f"capital limit: {rate} x excess {participant.excess}"
        sheet.add(f"{participant.code}/house", BASE_CURRENCY, "capital", _remedy_margin(context, participant), working)


def _limits(sheet: Sheet, participant: Member, net: Decimal, occasion: Occasion) -> tuple[Limit, ...]:
    """The gross limit and the net; none while its liquid capital is unknown."""
    context, capital = sheet.context, participant.liquid_capital
    if capital is None:
        return ()
    if occasion == "in the T+1 session":
        relief = participant.prepaid.get((context.now - NIGHT).date(), ZERO) + _remedy_margin(context, participant)
        net = max(ZERO, net - context.market.number("capital.evening_multiple", context.now) * relief)

    def allowed(kind: str) -> Decimal:
        return rounded(context.market.number(f"capital.{kind}", context.now) * capital, BASE_CURRENCY)

    gross = _liability(sheet, participant, gross=True)
    return ("capital_gross", gross, allowed("gross")), ("capital_net", net, allowed("net"))


def _breaches(context: Context, account: str, limits: tuple[Limit, ...], occasion: Occasion, rule: str) -> Events:
    """In the T+1 session only the net limit is watched, and relief under it cures no breach of the day's."""
    if occasion == "in the T+1 session":
        _, used, allowed = limits[-1]
        yield from compare(context, account, EVENING_LIMIT, used, allowed, rule, context.day)
        return
    remedy_by = context.market.business_day(context.day, context.market.count("capital.remedy_days", context.now))
    for limit, used, allowed in limits:
        yield from compare(context, account, limit, used, allowed, rule, remedy_by)
    yield from compare(context, account, EVENING_LIMIT, ZERO, ZERO, rule)  # it ended with its session


def assess(context: Context, sheet: Sheet, occasion: Occasion) -> Events:
    """Net margin at the close is recorded even where there is no limit, since shares of the fund rest on it."""
    rule = context.state.cite(RULES[occasion])
    for name, participant in sorted(context.state.participants.items()):
        if participant.category == "NCP" or (participant.liquid_capital is None and occasion != "at the close"):
            continue
        net = _liability(sheet, participant, gross=False)
        limits = _limits(sheet, participant, net, occasion)
        if net or limits:
            yield ExposureAssessed(name, occasion, net, limits, **context.decided(rule))
        if limits:
            yield from _breaches(context, f"{name}/house", limits, occasion, rule)


@decides(AssessLimits)
def assess_now(context: Context, command: AssessLimits) -> Events:
    """After the day session, T+1 trades count, and prepaid margin is set against the net figure."""
    day, prices = (context.now - NIGHT).date(), context.state.prices.intraday
    if context.now >= on(day, EVENING):
        return assess(context, Sheet(context, prices, date.max), "in the T+1 session")
    return assess(context, Sheet(context, prices, day), "during the day")


@agenda(20)
def midday(state: State) -> Iterator[Deadline]:
    def assess_at_midday(context: Context) -> Events:
        return assess(context, Sheet(context, state.prices.intraday), "during the day")

    limited = (each.liquid_capital is not None and each.category != "NCP" for each in state.participants.values())
    if state.positions and any(limited):
        today = state.clock.date()
        last = today if state.clock >= on(today, MIDDAY) else today - DAY
        yield on(state.market.business_day(last), MIDDAY), assess_at_midday
