"""Margin beyond that on open positions: deliveries, concentration and the Reserve Fund (HKCC Rules 410 and 411)."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from ledger.clearing.calendar import timetable
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.margin.portfolio import Holding
from ledger.clearing.margin.scenarios import known_price
from ledger.clearing.margin.sheet import HELD_BACK, ORDINARY, Sheet
from ledger.clearing.money.cover import in_base_currency
from ledger.clearing.pricing import black
from ledger.clearing.pricing.prices import final_price
from ledger.model.amounts import BASE_CURRENCY, ZERO, percent, rounded
from ledger.model.delivery.aggregate import Delivery
from ledger.model.event import owner
from ledger.model.series import parse_series


def spot_price(state: State, delivery: Delivery, day: date) -> KnownPrice | None:
    """The month's latest price since the matching, which can be its final price."""
    month = parse_series(delivery.series).month_name
    known = (known_price(state, month, day), state.prices.intraday.get(month))
    since = (each for each in known if each and each.day >= delivery.day)
    return max(since, key=lambda each: (each.day, each.at), default=None)


def buyers_gain(state: State, delivery: Delivery, spot: KnownPrice | None) -> tuple[Decimal, str]:
    if not spot:
        return ZERO, ""
    terms, size = delivery.terms, terms_of(state.market, delivery.series, delivery.day).size
    working = f"{terms.quantity} x ({spot.price:f} - {terms.price:f}) x {size}"
    return terms.quantity * (spot.price - terms.price) * size, working


def on_deliveries(sheet: Sheet) -> None:
    """Margin goes on while the house guarantees a delivery (HKCC Rule 410)."""
    for delivery in sheet.context.state.deliveries.open.values():
        if delivery.status != "renovated":
            _on_delivery(sheet, delivery)


def _on_delivery(sheet: Sheet, delivery: Delivery) -> None:
    """Against a spot price given since, a loss is covered too, and a gain is held back (HKCC Proc. 2.3.3.2)."""
    context, state, terms = sheet.context, sheet.context.state, delivery.terms
    rated = sheet.scenarios.rate(terms_of(context.market, delivery.series, context.day))
    a_lot = rated[1].per_lot * rated[2] if rated else ZERO
    ordinary = f"delivery {delivery.delivery}: {terms.quantity} x {a_lot:f}"
    spot = spot_price(state, delivery, context.day)
    final = final_price(state, delivery.series)
    gain, working = buyers_gain(state, delivery, None if spot == final else spot)
    for account, own in ((delivery.buyer, gain), (delivery.seller, -gain)):
        if account in state.accounts:
            sheet.add(account, terms.currency, ORDINARY, terms.quantity * a_lot, ordinary)
            kind = HELD_BACK if own > 0 else "delivery_loss"
            told = f"{kind.replace('_', ' ')} on {delivery.delivery}: {working}"
            sheet.add(account, terms.currency, kind, abs(own), told)


def _is_exempt(sheet: Sheet, series: str) -> bool:
    """HKCC Proc. 2.2.7.3: cash-settled spot contracts in their last two trading days."""
    market, day = sheet.context.market, sheet.context.day
    last = timetable.series_days(market, series).last_trading_day
    return terms_of(market, series, day).settlement == "cash" and day >= market.business_day(last, -1)


def _exposure(sheet: Sheet, holding: Holding) -> Decimal:
    """What a holding gains, by its delta, if its underlying doubles."""
    series, long, short, risk = holding
    context, product = sheet.context, terms_of(sheet.context.market, series, sheet.context.day)
    name = black.underlying_of(context.state.market, series, context.day)
    if not (price := sheet.scenarios.price(name)):
        context.warn(f"{name} has no price, so the stress loss of its options is not counted")
    return (long - short) * risk.delta / product.ratio * product.size * (price.price if price else ZERO)


def _stress_losses(sheet: Sheet, *, exempt: bool) -> dict[str, dict[str, Decimal]]:
    """By group and participant: the loss if prices make the stress move the wrong way."""
    stresses = sheet.context.state.risk.stresses
    losses = defaultdict[str, dict[str, Decimal]](lambda: defaultdict(Decimal))
    for account, groups in sheet.holdings.items():
        for group in (each for each in groups if each in stresses):
            counted = (each for each in groups[group] if not (exempt and _is_exempt(sheet, each[0])))
            exposure = sum((_exposure(sheet, each) for each in counted), ZERO)
            losses[group][owner(account)] += stresses[group][1].move * exposure
    return {group: {name: abs(loss) for name, loss in each.items()} for group, each in losses.items()}


def on_concentration(sheet: Sheet) -> None:
    tiers = sheet.context.market.text("margin.concentration_tiers", sheet.context.now).split()
    ladder = sorted((Decimal(share), Decimal(rate)) for share, _, rate in (each.partition(":") for each in tiers))
    for group, losses in _stress_losses(sheet, exempt=True).items() if ladder else ():
        market_loss = sum(losses.values(), ZERO)
        for account, groups in sheet.holdings.items():
            counted = [each for each in groups.get(group, ()) if not _is_exempt(sheet, each[0])]
            reached = [tier for tier in ladder if counted and losses[owner(account)] > tier[0] * market_loss]
            if reached:
                asset, (share, rate) = counted[0][3].currency, reached[-1]
                margin = rounded(sheet.margin_on(account, counted)[0], asset)
                working = f"concentration, above {percent(share)} of {group}'s stress loss: {rate} x {margin}"
                sheet.add(account, asset, "concentration", rate * margin, working)


def on_fund_risk(sheet: Sheet) -> None:
    """HKCC Rule 411(aa)(ii): what a participant's stress loss, less its margin, is above the limit."""
    context, totals = sheet.context, defaultdict[str, Decimal](Decimal)
    limit = context.market.text("margin.fund_risk_limit", context.now)
    for group, losses in _stress_losses(sheet, exempt=False).items() if limit else ():
        for name, loss in losses.items():
            totals[name] += in_base_currency(context, loss, context.market.main_product(group, context.day).currency)
    for name, total in totals.items():
        held = (margin for account in context.state.participants[name].accounts for margin in sheet.margins(account))
        margin = sum((in_base_currency(context, each.total, each.asset) for each in held), ZERO)
        loss = rounded(total, BASE_CURRENCY)
        working = f"Reserve Fund: stress loss {loss} - margin {margin} - limit {limit}"
        sheet.add(f"{name}/house", BASE_CURRENCY, "reserve_fund", loss - margin - Decimal(limit), working)
