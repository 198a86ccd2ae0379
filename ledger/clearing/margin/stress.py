"""Margin on stress losses: concentration and the Reserve Fund (HKCC Rule 411; Proc. 2.2.7 and 2.2.8)."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import TypeAlias

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.terms import terms_of
from ledger.clearing.margin.limits import compare
from ledger.clearing.margin.portfolio import Holding
from ledger.clearing.margin.revision import Part, last_assessed, revised
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import obligations
from ledger.clearing.money.cash import exact_amount
from ledger.clearing.money.cover import in_base_currency
from ledger.clearing.participants.own_books import is_partly_seen
from ledger.clearing.pricing import black
from ledger.model.amounts import BASE_CURRENCY, ZERO, percent, rounded
from ledger.model.event import owner
from ledger.model.margin import LimitBreached, MarginAssessed, WaiveFundMargin
from ledger.model.money.cash import ObligationsCancelled
from ledger.model.refusal import Refusal
from ledger.model.times import DAY

Holdings: TypeAlias = Mapping[str, Mapping[str, list[Holding]]]  # by account, then group

FUND_MARGIN, FUND_LIMIT, WAIVER = "reserve_fund", "fund_risk", "HKCC Proc. 2.2.8.3"


def _counted(sheet: Sheet) -> Holdings:
    """The holdings that Proc. 2.2.7.3 does not exempt from concentration margin."""
    state, counted = sheet.context.state, defaultdict[str, dict[str, list[Holding]]](dict)
    unused: dict[str, dict[str, Decimal]] = {}  # collateral that covers nothing yet, by collateral account
    for account, groups in sheet.holdings.items():
        collateral = state.collateral_of(account)
        held = unused.setdefault(collateral, dict(state.balances.get(collateral, {})))
        for group in sorted(groups.keys() & sheet.scenarios.stresses.keys()):
            left = (_unexempt(sheet.context, each, held) for each in groups[group])
            counted[account][group] = [each for each in left if each[1] or each[2]]
    return counted


def _unexempt(context: Context, holding: Holding, collateral: dict[str, Decimal]) -> Holding:
    """Cash-settled lots are exempt in their last two trading days; shorts, if what they deliver is collateral."""
    series, long, short, risk = holding
    market, product = context.market, terms_of(context.market, series, context.day)
    if product.settlement == "cash":
        last = timetable.series_days(market, series).last_trading_day
        return (series, 0, 0, risk) if context.day >= market.previous_trading_day(product, last) else holding
    if product.settlement == "future" or risk.right == "P":
        return holding
    assets, a_lot = [product.underlying or product.code], product.size
    if product.settlement == "notes":
        assets = sorted(context.state.deliveries.deliverable.get(series, ()))
        a_lot = market.number("notes.face", context.as_of)
    for asset in assets:
        covered = min(short, int(max(ZERO, collateral.get(asset, ZERO)) / a_lot))
        collateral[asset] = collateral.get(asset, ZERO) - covered * a_lot
        short -= covered
    return series, long, short, risk


def _exposure(sheet: Sheet, holding: Holding) -> Decimal:
    """What a holding gains, by its delta, if its underlying doubles."""
    series, long, short, risk = holding
    context, product = sheet.context, terms_of(sheet.context.market, series, sheet.context.day)
    name = black.underlying_of(context.state.market, series, context.day)
    if not (price := sheet.scenarios.price(name)):
        context.warn(f"{name} has no price, so the stress loss of its options is not counted")
    size = sheet.scenarios.size(product)
    return (long - short) * risk.delta / product.ratio * size * (price.price if price else ZERO)


def _stress_losses(sheet: Sheet, holdings: Holdings) -> dict[str, dict[str, Decimal]]:
    """By group and participant: the loss if prices make the stress move the wrong way."""
    stresses = sheet.scenarios.stresses
    losses = defaultdict[str, dict[str, Decimal]](lambda: defaultdict(Decimal))
    for account, groups in holdings.items():
        for group in (each for each in groups if each in stresses):
            exposure = sum((_exposure(sheet, each) for each in groups[group]), ZERO)
            losses[group][owner(account)] += stresses[group][1].move * exposure
    return {group: {name: abs(loss) for name, loss in each.items()} for group, each in losses.items()}


def _ladder(context: Context) -> list[tuple[Decimal, Decimal]]:
    """Shares of the market's stress loss, each with the rate that is added above it."""
    tiers = context.market.text("margin.concentration_tiers", context.now).split()
    return sorted((Decimal(share), Decimal(rate)) for share, _, rate in (each.partition(":") for each in tiers))


def _fund_risk_limit(context: Context) -> str:
    return context.market.text("margin.fund_risk_limit", context.as_of)


def counts_stress_losses(context: Context) -> bool:
    return bool(_ladder(context) or _fund_risk_limit(context))


def _is_partly_seen(sheet: Sheet, group: str) -> bool:
    held = {series for groups in sheet.holdings.values() for series, *_ in groups.get(group, ())}
    return any(is_partly_seen(sheet.context.state, series) for series in held)


def _leave_out(sheet: Sheet, holdings: Holdings, group: str) -> None:
    """A share of the market's loss cannot be found from a part of the market."""
    for account, groups in holdings.items():
        if counted := groups.get(group):
            sheet.unseen[account, counted[0][3].currency].append(group)


def on_concentration(sheet: Sheet) -> None:
    ladder = _ladder(sheet.context)
    holdings = _counted(sheet) if ladder else {}
    for group, losses in _stress_losses(sheet, holdings).items():
        if _is_partly_seen(sheet, group):
            _leave_out(sheet, holdings, group)
            continue
        market_loss = sum(losses.values(), ZERO)
        for account, groups in holdings.items():
            counted = groups.get(group, [])
            reached = [tier for tier in ladder if counted and losses[owner(account)] > tier[0] * market_loss]
            if reached:
                asset, (share, rate) = counted[0][3].currency, reached[-1]
                margin = rounded(sheet.margin_on(account, counted)[0], asset)
                working = f"concentration, above {percent(share)} of {group}'s stress loss: {rate} x {margin}"
                sheet.add(account, asset, "concentration", rate * margin, working)


def on_fund_risk(sheet: Sheet) -> Events:
    """HKCC Rule 411(aa)(ii): what a participant's stress loss, less its other margin, is above the limit."""
    context, totals = sheet.context, defaultdict[str, Decimal](Decimal)
    limit = _fund_risk_limit(context)
    for group, losses in _stress_losses(sheet, sheet.holdings).items() if limit else ():
        for name, loss in losses.items():
            totals[name] += in_base_currency(context, loss, context.market.main_product(group, context.day).currency)
    waivers = {owner(each.account): each for each in context.state.risk.breaches.values() if each.limit == FUND_LIMIT}
    for name in dict.fromkeys([*totals, *waivers]):
        held = (margin for account in context.state.participants[name].accounts for margin in sheet.margins(account))
        margin = sum((in_base_currency(context, each.total, each.asset) for each in held), ZERO)
        loss = rounded(totals[name], BASE_CURRENCY)
        uncovered = loss - margin
        working = f"Reserve Fund: stress loss {loss} - margin {margin} - limit {limit}"
        if waiver := waivers.get(name):
            yield from compare(context, waiver.account, FUND_LIMIT, uncovered, waiver.allowed, WAIVER)
            if uncovered > waiver.allowed and _is_in_force(context, waiver):
                uncovered, working = waiver.allowed, f"{working} - waived {uncovered - waiver.allowed}"
        sheet.add(f"{name}/house", BASE_CURRENCY, FUND_MARGIN, uncovered - Decimal(limit or uncovered), working)


def _is_in_force(context: Context, waiver: LimitBreached) -> bool:
    """Until the close of the day by which the risk was to be cut."""
    last = waiver.remedy_by or waiver.day
    return context.day < last or (context.day == last and not context.closing)


@decides(WaiveFundMargin)
def waive(context: Context, command: WaiveFundMargin) -> Events:
    """The risk that the waived margin would have covered stands as a breach until the participant has cut it."""
    state, market, rule = context.state, context.market, context.state.cite(WAIVER)
    account = f"{state.clearing_participant(command.participant).code}/house"
    charged = sum((dict(each.additional).get(FUND_MARGIN, ZERO) for each in last_assessed(state, account)), ZERO)
    waived = exact_amount(command.amount or charged, BASE_CURRENCY)
    if f"{account} {FUND_LIMIT}" in state.risk.breaches:
        raise Refusal("conflict", f"{account} has not yet cut its risk under an earlier waiver", "participant", rule)
    if not 0 < waived <= charged:
        raise Refusal("insufficient", f"{account} has Reserve Fund margin of only HKD {charged}", "amount", rule)
    calls = obligations.payable(state, account, BASE_CURRENCY)
    due = calls[-1].due.date() if calls else market.business_day(context.day - DAY)
    used = charged + market.number("margin.fund_risk_limit", context.as_of)
    stamp = context.decided(rule)
    yield LimitBreached(account, FUND_LIMIT, used, used - waived, due, **stamp)
    left = Part(BASE_CURRENCY, FUND_MARGIN, charged - waived, f"Reserve Fund: {charged} - waived {waived}")
    yield MarginAssessed(account, account, revised(state, account, [FUND_MARGIN], [left]), basis=(state.seq,), **stamp)
    if cuts := obligations.cut_newest(calls, waived):
        yield ObligationsCancelled(account, dues=cuts, **stamp)
