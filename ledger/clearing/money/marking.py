"""Variation adjustment, premium and fees (HKCC Rule 408; Proc. 2.3 and 2.5)."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from operator import attrgetter

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.folding import SPELLED_LEGS, evolves, forget_if_flat, tally
from ledger.clearing.core.invariants import PASS_THROUGH
from ledger.clearing.core.state import Activity, KnownPrice, Position, State
from ledger.clearing.money import collected
from ledger.clearing.pricing.market_data import CONVERSION, conversion_rate
from ledger.clearing.trades.positions import pays_premium
from ledger.model.amounts import ZERO, minor_unit, plain, rounded
from ledger.model.calendar import Product
from ledger.model.closing.close import DayClosed
from ledger.model.default.termination import ContractsEnded
from ledger.model.event import Posting
from ledger.model.money.marking import PositionMarked, RoundingTakenUp
from ledger.model.refusal import Refusal
from ledger.model.times import DAY
from ledger.model.trades.opening import PositionTakenOn

VARIATION, FEES = "HKCC Rule 408; Proc. 2.3", "HKCC Proc. 2.5"
CONVERTED = ("variation", "premium", "exercise")  # the kinds of posting that arise in the contract currency
_SINCE = attrgetter("since")


@evolves(PositionMarked)
def _marked(state: State, event: PositionMarked) -> None:
    position = state.positions[event.account][event.series]
    position.mark = event.price
    if event.intraday:
        state.money.marked_since_close[event.series] = KnownPrice(event.price, event.day, event.at, state.seq)
    position.next_close = event.day if event.intraday else event.day + DAY
    for day, activity in list(position.pending.items()):
        if day > event.day:
            continue
        del position.pending[day]
        position.marked += activity.net
        tally(state.absorbed, day, event.account, event.series, activity.long, activity.short)
        if event.intraday and activity.fees:  # fees wait for the close
            position.pending[day] = Activity(activity.since, fees=activity.fees)
    forget_if_flat(state, event.account, event.series)


@evolves(PositionTakenOn)
def _taken_on(state: State, event: PositionTakenOn) -> None:
    """The day on which a book is taken on need not be closed: its date can be that of the last statement."""
    for move in event.moves:
        position = state.positions[move.account][move.series]
        if not position.marked:
            position.next_close = event.at.date() + DAY


@evolves(ContractsEnded)
def _taken_over(state: State, event: ContractsEnded) -> None:
    """The house holds a terminated participant's side from the price at which it ended."""
    if position := state.positions.get(event.moves[1].account, {}).get(event.series):
        position.mark, position.next_close = event.price, event.day


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    state.absorbed = {day: lots for day, lots in state.absorbed.items() if day > event.day}
    marked = state.money.marked_since_close
    state.money.marked_since_close = {series: each for series, each in marked.items() if each.day > event.day}


def posting(
    state: State,
    account: str,
    contra: str,
    product: Product,
    amount: Decimal,
    kind: str,
    formula: str,
    series: str,
    rule: str = "",
) -> tuple[Posting, ...]:
    """A clearing account's gain against one of the house's accounts, rounded once; nothing if it is zero."""
    if product.contract_currency and amount and kind in CONVERTED:
        if not (rate := conversion_rate(state, product)):
            cause = f"{product.code} has no rate from {product.contract_currency}; conversion_rate gives one"
            raise Refusal("missing", cause, rule=CONVERSION)
        amount, formula = amount * rate, f"({formula}) x {rate:f}"
    if not (amount := rounded(amount, product.currency)):
        return ()
    collateral = state.collateral_of(state.successor(account))
    return (Posting(collateral, state.house(contra), product.currency, amount, kind, formula, series, rule),)


def open_positions(state: State, day: date) -> list[tuple[str, str, Position]]:
    """Every position that a close of `day` has to look at, in a fixed order."""
    return [
        (account, series, position)
        for account, positions in sorted(state.positions.items())
        for series in sorted(positions)
        if (position := positions[series]).marked
        or (position.pending and min(position.pending) <= day)
        or position.total(day) != (0, 0)
    ]


def mark(
    context: Context,
    positions: Iterable[tuple[str, str, Position]],
    prices: Mapping[str, KnownPrice],
    rule: str = VARIATION,
    *,
    intraday: bool = False,
) -> Events:
    """Treat each position as closed and reopened at its price. One that is flat needs no price."""
    state, day = context.state, context.day
    stamp = context.decided(state.cite(rule, "SEOCH practice: premium on the trade day"))
    for account, series, position in positions:
        if state.money.collected:
            yield from collected.release(context, day, account, series)
        activities = _activities(position, day)
        known = prices.get(series)
        price = known.price if known else activities[-1].last if activities else position.mark
        if not activities and (price == position.mark or pays_premium(state)):
            continue
        postings = _postings(context, account, series, position, activities, price, fees=not intraday)
        since = min(map(_SINCE, activities)) if activities else 0
        basis: tuple[int, ...] = (known.seq,) if known else ()
        if position.marked and (last := state.prices.closing.get(series)) and last.price in (position.mark, price):
            basis = (last.seq, *basis)
        yield PositionMarked(account, series, price, since, intraday, postings=postings, basis=basis, **stamp)


def _activities(position: Position, day: date) -> list[Activity]:
    pending = position.pending
    return [pending[each] for each in sorted(pending) if each <= day] if pending else []


def unmarked(
    context: Context, account: str, series: str, price: Decimal, day: date, *, fees: bool = False
) -> list[Posting]:
    """What a mark at a price books, with the moves up to a day."""
    position = context.state.positions[account][series]
    return list(_postings(context, account, series, position, _activities(position, day), price, fees=fees))


def _postings(
    context: Context,
    account: str,
    series: str,
    position: Position,
    activities: list[Activity],
    price: Decimal,
    *,
    fees: bool,
) -> tuple[Posting, ...]:
    state = context.state
    product = timetable.terms_held(state.market, series, context.day)
    if pays_premium(state):
        postings = _premium(state, account, series, product, activities)
    else:
        postings = _variation(state, account, series, product, position, activities, price)
    return postings + _fees(state, account, series, product, activities) if fees and activities else postings


def _variation(
    state: State,
    account: str,
    series: str,
    product: Product,
    position: Position,
    activities: list[Activity],
    price: Decimal,
) -> tuple[Posting, ...]:
    size, points = product.size, position.marked * (price - position.mark)
    terms = [f"{position.marked} x ({price:f} - {position.mark:f}) x {size!s}"] if position.marked else []
    for each in activities:
        points += each.net * price - each.cost
        if len(each.legs) <= SPELLED_LEGS:
            terms += [f"{net} x ({price:f} - {traded:f}) x {size!s}" for net, traded in each.legs]
        else:
            terms.append(f"({each.net} x {price:f} - ({plain(each.cost):f})) x {size!s}")
    return posting(state, account, PASS_THROUGH, product, points * size, "variation", added(terms), series)


def _premium(
    state: State, account: str, series: str, product: Product, activities: list[Activity]
) -> tuple[Posting, ...]:
    terms, cost, size = [], ZERO, product.size
    for each in activities:
        cost += each.cost
        if len(each.legs) > SPELLED_LEGS:
            terms.append(f"{plain(-each.cost):f} x {size!s}")
            continue
        for net, traded in each.legs:
            if traded:
                terms.append(f"{-net} x {traded:f} x {size!s}")
    return posting(state, account, PASS_THROUGH, product, -cost * size, "premium", added(terms), series)


def _fees(state: State, account: str, series: str, product: Product, activities: list[Activity]) -> tuple[Posting, ...]:
    terms, total = [], ZERO
    for each in activities:
        for rate, lots in each.fees.items():
            if lots and rate:
                terms.append(f"{-lots} x {rate!s}")
                total -= lots * rate
    return posting(state, account, "fees", product, total, "fee", added(terms), series, state.cite(FEES))


def added(terms: Iterable[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ")


def take_up_rounding(context: Context) -> Events:
    """Each posting is rounded alone, so gains and losses can differ by up to half a cent a posting, and no more."""
    state = context.state
    source, postings = state.house(PASS_THROUGH), []
    for asset, left in sorted(state.balances.get(source, {}).items()):
        if left and abs(left) <= sum(len(each.event.postings) for each in context.records) * minor_unit(asset) / 2:
            postings.append(Posting(state.house("rounding"), source, asset, left, "rounding", f"{left:f}"))
    if postings:
        yield RoundingTakenUp(
            postings=tuple(postings), **context.decided("Assumption: rounding once a posting, half up")
        )
