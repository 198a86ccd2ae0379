"""Margin on deliveries, for as long as the house guarantees them (HKCC Rule 410; Proc. 2.3.3.2)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.clearing.core.context import Context
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.margin.revision import Part
from ledger.clearing.margin.scenarios import known_price
from ledger.clearing.margin.sheet import HELD_BACK, ORDINARY, Sheet
from ledger.model.amounts import ZERO
from ledger.model.delivery.aggregate import Delivery
from ledger.model.series import parse_series

LOSS = "delivery_loss"


def guaranteed(state: State) -> list[Delivery]:
    return [each for each in state.deliveries.open.values() if each.status != "renovated"]


def spot_price(state: State, delivery: Delivery, day: date) -> KnownPrice | None:
    """The month's latest price since the matching, which can be its final price."""
    parsed = parse_series(delivery.series)
    names = dict.fromkeys((parsed.month_name, parsed.expiry_name))
    known = [*(known_price(state, each, day) for each in names), state.prices.intraday.get(parsed.month_name)]
    since = (each for each in known if each and each.day >= delivery.day)
    return max(since, key=lambda each: (each.day, each.at), default=None)


def buyers_gain(state: State, delivery: Delivery, spot: KnownPrice | None) -> tuple[Decimal, str]:
    """Where several issues can be delivered, by the one that gives the largest variation."""
    terms, size = delivery.terms, terms_of(state.market, delivery.series, delivery.day).size
    if terms.settlement == "notes" and (variations := list(_by_issue(state, delivery, size))):
        return max(variations, key=lambda each: abs(each[0]))
    if not spot:
        return ZERO, ""
    if terms.settlement == "shares":
        size = terms.units / terms.quantity  # whole shares only
    working = f"{terms.quantity} x ({spot.price:f} - {terms.price:f}) x {size}"
    return terms.quantity * (spot.price - terms.price) * size, working


def _by_issue(state: State, delivery: Delivery, size: Decimal) -> Iterator[tuple[Decimal, str]]:
    """What each deliverable issue that has been valued since the last trading day is worth, less its invoice."""
    terms = delivery.terms
    face = terms.units / terms.quantity
    for issue, note in sorted(state.deliveries.deliverable.get(delivery.series, {}).items()):
        _, valued = state.valuations.latest.get(issue, (0, None))
        if valued and valued.day >= delivery.day:
            a_lot = valued.price * face - (terms.price * note.factor * size + note.accrued)
            invoice = f"{terms.price:f} x {note.factor:f} x {size} + {note.accrued:f}"
            yield terms.quantity * a_lot, f"{terms.quantity} x ({valued.price:f} x {face:f} - ({invoice}))"


def against_spot(context: Context, delivery: Delivery) -> Iterator[tuple[str, Part]]:
    """By account: a loss against the spot price is covered, and a gain is held back."""
    state = context.state
    gain, working = buyers_gain(state, delivery, spot_price(state, delivery, context.day))
    for account, own in ((delivery.buyer, gain), (delivery.seller, -gain)):
        if account in state.accounts:
            kind = HELD_BACK if own > 0 else LOSS
            told = f"{kind.replace('_', ' ')} on {delivery.delivery}: {working}"
            yield account, Part(delivery.terms.currency, kind, abs(own), told)


def add_to(sheet: Sheet) -> None:
    context = sheet.context
    for delivery in guaranteed(context.state):
        terms = delivery.terms
        rated = sheet.scenarios.rate(terms_of(context.market, delivery.series, context.day))
        a_lot = rated[1].per_lot * rated[2] if rated else ZERO
        working = f"delivery {delivery.delivery}: {terms.quantity} x {a_lot:f}"
        for account, part in against_spot(context, delivery):
            amount = sheet.add(account, terms.currency, ORDINARY, terms.quantity * a_lot, working)
            sheet.on_deliveries[account].append((terms.currency, amount))
            sheet.add(account, *part)
