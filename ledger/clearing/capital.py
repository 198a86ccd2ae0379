"""Capital-based position limits (HKCC Procedures chapter 5)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from ledger.clearing import cash
from ledger.clearing.context import Context, Deadline, Events, agenda, decides
from ledger.clearing.cover import in_base_currency
from ledger.clearing.folding import evolves
from ledger.clearing.limits import compare
from ledger.clearing.margin.portfolio import gross_margin, net_margin
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.prices import NIGHT
from ledger.clearing.state import Participant, State
from ledger.model.money import BASE_CURRENCY, ZERO, rounded
from ledger.model.risk import AssessLimits, ExposureAssessed, MarginPrepaid, PrepayMargin
from ledger.model.times import DAY, on

Occasion = Literal["at the close", "during the day", "in the T+1 session"]
RULES: dict[Occasion, str] = {
    "at the close": "HKCC Proc. 5.1 and 5.2",
    "during the day": "HKCC Proc. 2.8",
    "in the T+1 session": "HKCC Proc. 5.4",
}
MIDDAY = "12:00"  # when the Hang Seng futures' morning session ends


@evolves(ExposureAssessed)
def _assessed(state: State, event: ExposureAssessed) -> None:
    if event.occasion == "at the close":
        state.participants[event.participant].excess = max(
            [ZERO, *(used - allowed for _, used, allowed in event.limits)]
        )


@evolves(MarginPrepaid)
def _prepaid(state: State, event: MarginPrepaid) -> None:
    participant = state.participants[event.participant]
    participant.prepaid = {event.day: participant.prepaid.get(event.day, ZERO) + event.amount}


@decides(PrepayMargin)
def prepay(context: Context, command: PrepayMargin) -> Events:
    participant, amount = (
        context.state.clearing_participant(command.participant),
        cash.exact_amount(command.amount, BASE_CURRENCY),
    )
    yield cash.deposited(context.state, f"{participant.id}/house", BASE_CURRENCY, amount, command.at)
    yield MarginPrepaid(participant.id, amount, **context.decided("HKCC Proc. 5.4", (command.at - NIGHT).date()))


def _liability(sheet: Sheet, participant: Participant, *, gross: bool) -> Decimal:
    """Margin in HKD with every account taken gross, or every account taken net."""
    total = ZERO
    for account in participant.accounts:
        for group, holdings in sheet.holdings.get(account, {}).items():
            amount = (
                sheet.charged[account, group]
                if sheet.is_gross(account) == gross
                else (gross_margin if gross else net_margin)(holdings)[0]
            )
            total += in_base_currency(sheet.context, amount, holdings[0][3].currency)
    return rounded(total, BASE_CURRENCY)


def _remedy_margin(context: Context, participant: Participant) -> Decimal:
    return rounded(context.market.number("capital.remedy_margin", context.now) * participant.excess, BASE_CURRENCY)


def add_remedy_margin(sheet: Sheet) -> None:
    for participant in sheet.context.state.participants.values():
        if participant.excess:
            rate = sheet.context.market.text("capital.remedy_margin", sheet.context.now)
            sheet.add(
                f"{participant.id}/house",
                BASE_CURRENCY,
                "capital",
                _remedy_margin(sheet.context, participant),
                f"capital limit: {rate} x excess {participant.excess}",
            )


def assess(context: Context, sheet: Sheet, occasion: Occasion) -> Events:
    state, market, rule = context.state, context.market, context.state.cite(RULES[occasion])
    for name, participant in sorted(state.participants.items()):
        holds, funds = any(each in sheet.holdings for each in participant.accounts), participant.liquid_capital
        if participant.category == "NCP" or (funds is None and not (holds and occasion == "at the close")):
            continue
        net, limits = _liability(sheet, participant, gross=False), []
        if funds is not None:
            relief = participant.prepaid.get((context.now - NIGHT).date(), ZERO) + _remedy_margin(context, participant)
            adjusted = (
                max(ZERO, net - market.number("capital.evening_multiple", context.now) * relief)
                if occasion == "in the T+1 session"
                else net
            )
            for limit, used in (("gross", _liability(sheet, participant, gross=True)), ("net", adjusted)):
                limits.append(
                    (
                        f"capital_{limit}",
                        used,
                        rounded(market.number(f"capital.{limit}", context.now) * funds, BASE_CURRENCY),
                    )
                )
        if net or limits:
            yield ExposureAssessed(name, occasion, net, tuple(limits), **context.decided(rule))
        remedy_by = market.business_day(context.day, market.count("capital.remedy_days", context.now))
        # In the T+1 session only the net limit is watched, and relief under it cures no breach of the day's.
        for limit, used, allowed in limits:
            if occasion != "in the T+1 session":
                yield from compare(context, f"{name}/house", limit, used, allowed, rule, remedy_by)
        evening = limits[1] if limits and occasion == "in the T+1 session" else ("", ZERO, ZERO)
        yield from compare(context, f"{name}/house", "capital_t1", *evening[1:], rule, context.day)


@decides(AssessLimits)
def assess_now(context: Context, command: AssessLimits) -> Events:
    """After the day session, T+1 trades count, and prepaid margin is set against the net figure."""
    day = (context.now - NIGHT).date()
    evening = context.now >= on(day, "17:00")
    return assess(
        context,
        Sheet(context, context.state.prices.intraday, date.max if evening else day),
        "in the T+1 session" if evening else "during the day",
    )


@agenda
def midday(state: State) -> Iterator[Deadline]:
    def assess_at_midday(context: Context) -> Events:
        return assess(context, Sheet(context, state.prices.intraday), "during the day")

    if state.positions and any(
        each.liquid_capital is not None and each.category != "NCP" for each in state.participants.values()
    ):
        today = state.clock.date()
        yield (
            on(state.market.business_day(today if state.clock >= on(today, MIDDAY) else today - DAY), MIDDAY),
            assess_at_midday,
        )
