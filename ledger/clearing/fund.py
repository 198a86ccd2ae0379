"""The Reserve Fund (HKCC Procedures chapter 4)."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import partial

from ledger.clearing.core.context import Context, Deadline, Events, agenda, decides, happened
from ledger.clearing.core.doubts import Figure, figure, gives
from ledger.clearing.core.folding import evolves, keeps
from ledger.clearing.core.market import first_day
from ledger.clearing.core.state import Fund, Member, Owed, State
from ledger.clearing.money import cash, obligations
from ledger.clearing.pricing.prices import NIGHT
from ledger.model.amounts import BASE_CURRENCY, ONE, ZERO, pro_rata, rounded
from ledger.model.default.declaration import ShareRepaid, ShareTaken
from ledger.model.default.termination import FundBalanceReduced
from ledger.model.event import Due, Event, Posting, owner
from ledger.model.fund.deposits import (
    FUND,
    AssessFund,
    AssessmentWaived,
    Contribute,
    Contributed,
    FundEvent,
    FundPaymentMade,
    FundRisk,
    FundRiskRecorded,
    FundSized,
    ShareRequired,
    WaiveAssessment,
)
from ledger.model.margin import ExposureAssessed
from ledger.model.refusal import Refusal
from ledger.model.times import DAY

SIZING, SHARES, PAYMENT = "HKCC Proc. 4.1", "HKCC Proc. 4.2", "HKCC Proc. 4.4A"
ASSESSMENT_TRIGGERED = "a day's risk has triggered an assessment of the Reserve Fund; assess_fund makes it"
DEPOSITS = ("initial", "additional")
# A call on survivors after a default. It is paid as deposits are, but adds nothing to the fund.
ASSESSMENT = "assessment"


@keeps(Fund)
def _fund(state: State, event: Event) -> Fund:
    return state.fund


@evolves(Contributed, ShareRequired, FundPaymentMade, FundBalanceReduced)
def _change_line(state: State, event: FundEvent) -> None:
    held = state.fund.held.setdefault(event.kind, {})
    held[event.participant] = held.get(event.participant, ZERO) + event.change
    if event.required is not None:
        state.fund.required.setdefault(event.kind, {})[event.participant] = event.required


@evolves(ShareTaken, ShareRepaid)
def _shared(state: State, event: FundEvent) -> None:
    """Not every layer of the waterfall comes from the fund."""
    if event.change:
        _change_line(state, event)


def held(state: State, kind: str, participant: str | None = None) -> Decimal:
    lines = state.fund.held.get(kind, {})
    return sum(lines.values(), ZERO) if participant is None else lines.get(participant, ZERO)


def deposits_of(state: State, participant: str) -> Decimal:
    return sum((held(state, kind, participant) for kind in DEPOSITS), ZERO)


def members(state: State) -> list[Member]:
    """Clearing participants in good standing."""
    return [each for _, each in sorted(state.participants.items()) if each.category != "NCP" and not each.restriction]


def in_hkd(amount: Decimal) -> Decimal:
    return rounded(amount, BASE_CURRENCY)


def _with_credits(state: State) -> Decimal:
    return sum((held(state, kind) for kind in (*DEPOSITS, "house", "interest", "credit")), ZERO)


def _threshold(context: Context) -> Decimal | None:
    text = context.market.text("fund.threshold", context.as_of)
    return Decimal(text) if text else None


def _initial(context: Context, participant: Member) -> Decimal:
    return in_hkd(context.market.number(f"fund.initial_{participant.category.lower()}", context.now))


def called_for(state: State, participant: str, kind: str) -> list[Owed]:
    return [each for each in state.owed(f"{participant}/house") if each.obligation.purpose == kind]


@decides(Contribute)
def contribute(context: Context, command: Contribute) -> Events:
    state = context.state
    kind = command.kind
    amount = cash.exact_amount(command.amount, BASE_CURRENCY)
    if (kind in DEPOSITS) != bool(command.participant):
        raise Refusal(
            "invalid", "initial and additional deposits name their participant, and no others do", "participant"
        )
    participant = state.clearing_participant(command.participant) if command.participant else None
    name = participant.code if participant else ""
    required = _initial(context, participant) if participant and kind == "initial" else None
    if kind != "interest" and required is None and not state.fund.assessed:
        # Until an assessment says otherwise, what was paid in is what is due.
        required = held(state, kind, name) + amount
    posting = Posting(state.house("fund"), state.house("bank"), BASE_CURRENCY, amount, "fund", f"{amount}")
    owed = [each for each in called_for(state, name, kind) if each.obligation.direction == "pay"]
    stamp = happened(command.at, state.cite("HKCC Procedures chapter 4"))
    yield Contributed(
        participant=name,
        kind=kind,
        change=amount,
        required=required,
        postings=(posting,),
        dues=obligations.oldest_first(owed, amount),
        **stamp,
    )


@decides(FundRisk)
def record_risk(context: Context, command: FundRisk) -> Events:
    state, day = context.state, _risk_day(command)
    if day > command.at.date() or not context.market.is_clearing_day(day):
        raise Refusal(
            "invalid", f"{day} is not a trading day that has begun; `day` says which day the risk is for", "day"
        )
    total = _with_credits(state)
    threshold = _threshold(context)
    may_grow = threshold is None or total < threshold
    triggers = may_grow and command.amount > context.market.number("fund.trigger", context.as_of) * total
    yield FundRiskRecorded(command.amount, triggers, **happened(command.at, state.cite(SIZING), day))
    warn_if_due(context)


@gives(FundRisk)
def _risk_given(context: Context, command: FundRisk) -> Figure:
    day = _risk_day(command)
    earlier = context.about(FUND, day, day, FundRiskRecorded)
    return figure("the Reserve Fund's risk", day, command, ("amount",), earlier)


def _risk_day(command: FundRisk) -> date:
    return command.day or (command.at - NIGHT).date()


def warn_if_due(context: Context) -> None:
    fund, market, day = context.state.fund, context.market, context.day
    if fund.triggered:
        context.warn(ASSESSMENT_TRIGGERED)
    if context.closing and (fund.held or fund.risk_day):
        coming = market.business_day(day)
        first = market.business_day(day.replace(day=1) - DAY)
        if coming.month != day.month:
            context.reminders.append(f"the monthly assessment of the Reserve Fund is due on {coming}")
        elif day == first and (fund.assessed or date.min) < first:
            context.warn(f"the monthly assessment of the Reserve Fund is due on {first}")


@decides(WaiveAssessment)
def waive(context: Context, command: WaiveAssessment) -> Events:
    state, rule = context.state, context.state.cite(SIZING)
    most = (ONE + context.market.number("fund.waiver", context.as_of)) * _with_credits(state)
    if not state.fund.triggered:
        raise Refusal("order", "no assessment has been triggered", rule=rule)
    if state.fund.risk > most:
        cause = f"the risk, {state.fund.risk}, is above the {in_hkd(most)} up to which it can be waived"
        raise Refusal("barred", cause, rule=rule)
    yield AssessmentWaived(**context.decided(rule))


def sized(context: Context, risk: Decimal, basic: Decimal) -> tuple[Decimal, Decimal, str]:
    """The house's share (CHA) and the additional deposits (HPAD), from MEX and BEF, and the working."""
    market, now = context.market, context.now
    multiple = market.number("fund.cover", now)
    share = market.number("fund.house_share", now)
    if multiple * risk < basic / (ONE - share):
        base = risk if market.text("fund.minimum_basis", now) == "risk" else basic
        working = f"{multiple} x {risk} is below the minimum; CHA = {share} x {base} / {ONE - share}; HPAD = 0"
        return in_hkd(share * base / (ONE - share)), in_hkd(ZERO), working
    size, start = (multiple * risk).quantize(ONE, ROUND_HALF_UP), f"{multiple} x {risk}"
    if (threshold := _threshold(context)) is not None and size > threshold:
        size, start = threshold, "the threshold"
    house = in_hkd(share * size)
    working = f"{start} = {size}; CHA = {share} x {size}; HPAD = {size} - {basic} - {house}"
    return house, in_hkd(max(ZERO, size - basic - house)), working


@decides(AssessFund)
def assess(context: Context, command: AssessFund) -> Events:
    state = context.state
    market = context.market
    rule = context.state.cite(SIZING)
    if not market.is_business_day(context.day):
        raise Refusal("hours", f"{context.day} is not a business day", "at", rule)
    first = last = max(state.closed, state.fund.risk_day) if state.fund.risk_day else context.day
    for _ in range(market.count("fund.window", context.as_of) - 1):
        first = first_day(first, market.is_clearing_day, backwards=True)
    # A later figure for a day corrects the earlier.
    risks = {each.event.day: each for each in context.about(FUND, first, last, FundRiskRecorded)}
    if not risks:
        raise Refusal("missing", f"no daily risk is known from {first} to {last}; `fund_risk` gives one", rule=rule)
    highest = max(risks.values(), key=lambda each: each.event.amount)
    basic = held(state, "initial") + held(state, "interest")
    house, additional, working = sized(context, highest.event.amount, basic)
    yield FundSized(
        in_hkd(basic + house + additional), additional, working, basis=(highest.seq,), **context.decided(rule)
    )
    basis = (state.seq,)
    yield ShareRequired(participant="", kind="house", required=house, basis=basis, **context.decided(rule))
    for participant, share, working in _shares(context, additional, first, last):
        name, stamp = participant.code, context.decided(state.cite(SHARES))
        credit = min(share, in_hkd(market.number("fund.credit", context.as_of)))
        if state.fund.required.get("initial", {}).get(name) != _initial(context, participant):
            yield ShareRequired(participant=name, kind="initial", required=_initial(context, participant), **stamp)
        if credit or held(state, "credit", name):
            yield ShareRequired(
                participant=name, kind="credit", change=credit - held(state, "credit", name), required=credit, **stamp
            )
        dues = top_up(context, name, "additional", share - credit, f"{working} - credit {credit}")
        yield ShareRequired(
            participant=name, kind="additional", required=share - credit, dues=dues, basis=basis, **stamp
        )


def _net_margins(assessments: Iterable[ExposureAssessed]) -> Decimal:
    """Summed over the closes. A day's reassessment replaces its first figure."""
    by_day = {each.day: each.net for each in assessments if each.occasion == "at the close"}
    return sum(by_day.values(), ZERO)


def _shares(context: Context, additional: Decimal, first: date, last: date) -> list[tuple[Member, Decimal, str]]:
    """By average net margin. An allowance for each GCP is added to the total, and then taken off its share."""
    everyone = members(context.state)
    allowance = in_hkd(context.market.number("fund.gcp_allowance", context.as_of))
    records = {each.code: context.about(f"participant:{each.code}", first, last, ExposureAssessed) for each in everyone}
    margins = {name: _net_margins(each.event for each in found) for name, found in records.items()}
    if additional and not any(margins.values()):
        context.warn("nobody had any margin over the fund's window, so additional deposits are shared equally")
        margins = dict.fromkeys(margins, ONE)
    total = additional + allowance * sum(each.category == "GCP" for each in everyone) if additional else ZERO
    shares = pro_rata(total, margins)
    whole = sum(margins.values())
    found = []
    for each in everyone:
        off = allowance if each.category == "GCP" and additional else ZERO
        working = f"{total} x {margins[each.code]} / {whole or 1}" + (f" - {off}" if off else "")
        found.append((each, in_hkd(max(ZERO, shares[each.code] - off)), working))
    return found


def fund_call(context: Context, participant: str, purpose: str, amount: Decimal, formula: str) -> Due:
    """Due, or returned if negative, on the next business day through the house collateral account."""
    due = context.market.time_on("fund.due", context.market.business_day(context.day))
    return obligations.raised(
        context, f"{participant}/house", "fund", BASE_CURRENCY, amount, due, formula, purpose=purpose
    )


def _balance_of(calls: Iterable[Owed]) -> Decimal:
    """What these calls and refunds will add to a deposit."""
    return sum((each.outstanding if each.obligation.direction == "pay" else -each.outstanding for each in calls), ZERO)


def top_up(context: Context, participant: str, kind: str, required: Decimal, working: str) -> tuple[Due, ...]:
    """What brings a deposit to what is required. It replaces today's statement; an earlier day's keeps its day."""
    waiting = called_for(context.state, participant, kind)
    dues = tuple(obligations.cancelled(each) for each in waiting if each.obligation.day >= context.day)
    coming = _balance_of(each for each in waiting if each.obligation.day < context.day)
    has = held(context.state, kind, participant)
    counted = f"held {has}" + (f" {'+' if coming > 0 else '-'} already stated {abs(coming)}" if coming else "")
    if not (change := required - has - coming):
        return dues
    taken_off = f"({counted})" if coming else counted
    formula = f"{working} - {taken_off}" if change > 0 else f"{counted} - ({working})"
    return (*dues, fund_call(context, participant, kind, change, formula))


@agenda(60)
def payments(state: State) -> Iterator[Deadline]:
    return (
        (owed.due, partial(_settle, owed=owed)) for owed in obligations.self_executing(state, (*DEPOSITS, ASSESSMENT))
    )


def paid_in_part(owed: Owed, amount: Decimal) -> tuple[Due, ...]:
    """That much is paid, and the rest is cancelled."""
    rest = Owed(owed.obligation, owed.outstanding - amount, owed.due)
    steps = (obligations.paid(owed, amount), obligations.cancelled(rest))
    return tuple(each for each in steps if each.change)


def payment(context: Context, owed: Owed) -> FundPaymentMade:
    """A call is debited from the house collateral account, and a refund is credited to it."""
    state, account, kind = context.state, owed.obligation.account, owed.obligation.purpose
    name, amount = owner(account), owed.outstanding
    if owed.obligation.direction == "receive":
        # Proc. 4.4: a refund is less whatever a default has used of the deposit since.
        later = _balance_of(each for each in called_for(state, name, kind) if each is not owed)
        spare = min(held(state, kind, name), held(state, kind, name) + later - state.fund.required[kind][name])
        amount = -min(amount, max(ZERO, spare))
    contra = state.house("assessments" if kind == ASSESSMENT else "fund")
    return FundPaymentMade(
        participant=name,
        kind=kind,
        change=ZERO if kind == ASSESSMENT else amount,
        returned=max(ZERO, -amount),
        postings=(Posting(account, contra, BASE_CURRENCY, -amount, "fund", f"{-amount}"),) if amount else (),
        dues=paid_in_part(owed, abs(amount)),
        basis=(obligations.raised_in(owed.obligation),),
        **context.decided(state.cite(PAYMENT)),
    )


def _settle(context: Context, owed: Owed) -> Events:
    """What a debit leaves the account short of is called at once."""
    yield payment(context, owed)
    if owed.obligation.direction == "pay":
        yield from cash.call(context, owed.obligation.account, "call", context.now, context.state.cite(PAYMENT))
