"""Registration, novation and cancellation of trades (HKCC Proc. 1.1; SEOCH Rule 202 and Schedule 1)."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct, structs

from ledger.clearing.calendar import services, timetable
from ledger.clearing.core.context import DECIDERS, Context, Events, decides, happened
from ledger.clearing.core.market import Market, remembered
from ledger.clearing.core.state import Account, State
from ledger.clearing.core.terms import canonical, lineage, remembered_by_expiry, terms_of
from ledger.clearing.participants.restrictions import require_may_take
from ledger.clearing.pricing.prices import final_price
from ledger.clearing.trades import fills
from ledger.clearing.trades.doubts import doubt_trade
from ledger.clearing.trades.fees import fee_a_lot
from ledger.clearing.trades.placement import warn_of_trade
from ledger.model.calendar import Product
from ledger.model.delivery.exercise import OptionAssigned, OptionExercised
from ledger.model.event import Event, Move, Record, is_house, sides, subjects
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import DAY, on, spell
from ledger.model.trades.aggregate import ClearedTrade
from ledger.model.trades.registration import CancelTrade, Fill, Trade, TradeCancelled, TradeNovated, TradeRegistered

REGISTRATION = {"HKCC": "HKCC Proc. 1.1", "SEOCH": "SEOCH Rule 202(1)"}
NOVATION = {"HKCC": "HKCC Proc. 1.1", "SEOCH": "SEOCH Schedule 1"}
HOURS = "Contract specifications, trading hours"
UNUSUAL = frozenset({"market_maker", "sink", "offset"})  # kinds of account whose trades need a further look


class Slot(Struct, frozen=True):
    """A session, with what a trade in it needs."""

    opens: datetime
    closes: datetime
    day: date  # the clearing day of its trades
    product: Product
    fee: Decimal
    watched: bool  # trades in it can be barred, or break a limit


@remembered
def _listing(market: Market, name: str, today: date) -> tuple[str, list[Slot]]:
    """A series' own name and its slots, in one look-up, since every trade needs both."""
    series = canonical(market, name)
    return series, _slots(market, series, today)


@remembered_by_expiry
def _slots(market: Market, series: str, today: date) -> list[Slot]:
    """The sessions that can hold a moment of `today`: its own, and the evening before's."""
    slots = []
    terms_of(market, series, today)
    market.is_business_day(today)
    for opened in filter(market.covers, (today, today - DAY)):
        for session in timetable.trade_sessions(market, series, opened):
            day = market.next_trading_day(terms_of(market, series, opened), opened) if session.evening else opened
            product = terms_of(market, series, day)
            watched = bool(product.holiday_trading or product.usd_cnh_delta or product.settlement == "metal")
            slots.append(Slot(session.opens, session.closes, day, product, product.fee + product.levy, watched))
    return slots


def _slot_as_announced(state: State, name: str, at: datetime) -> Slot:
    """A holiday that was declared after a trade can have made its day the last, with shorter hours. It stands."""
    series, slots = _listing(state.market.before_changes(at), name, at.date())
    for slot in slots:
        if slot.opens <= at <= slot.closes:
            require_restatable(state, series, slot.day)
            return structs.replace(slot, watched=True)
    raise _outside_hours(state.market, name, at)


def _outside_hours(market: Market, name: str, at: datetime) -> Refusal:
    series = canonical(market, name)
    today = at.date()
    last = timetable.series_days(market, series).last_trading_day
    if today > last:
        return Refusal("hours", f"{series} stopped trading on its last trading day, {last}", "series", HOURS)
    for day in filter(market.covers, (today, today - DAY)):
        if any(each.opens <= at <= each.closes for each in timetable.series_sessions(market, series, day, fair=True)):
            return services.suspension(market, "trading", terms_of(market, series, day), day, at)
    found = timetable.series_sessions(market, series, today)
    hours = ", ".join(f"{each.market_opens:%H:%M}-{each.closes:%H:%M}" for each in found) or "none"
    return Refusal("hours", f"{spell(at)} is outside the trading hours of {series} (that day: {hours})", "at", HOURS)


@decides(Trade)
def register(context: Context, trade: Trade | Fill) -> tuple[Event, Event]:
    """Register a trade, and replace it by two contracts with the house. A GCP stands in for its NCP."""
    state = context.state
    at = trade.at
    price = trade.price
    quantity = trade.quantity
    market = state.market
    series, slots = _listing(market, trade.series, at.date())
    for slot in slots:
        if slot.opens <= at <= slot.closes:
            break
    else:
        slot = _slot_as_announced(state, trade.series, at)
    product, day = slot.product, slot.day
    if isinstance(trade, Trade):
        buyer = state.account(trade.buyer, "buyer", at)
        seller = state.account(trade.seller, "seller", at)
    else:
        buyer, seller = fills.parties(state, trade)
    if state.first_days:
        fills.require_not_taken_on(state, day, buyer, seller)
    if price % product.tick:
        cause = f"{price} is off the tick of {product.code}, which is {product.tick}"
        raise Refusal("invalid", cause, "price", "Contract specifications, minimum fluctuation")
    if trade.block:
        _require_block(product, quantity)
    if day <= state.closed:
        require_restatable(state, series, day)
        if product.settlement == "shares" and context.about(series, day, date.max, OptionAssigned):
            context.warn(f"writers of {series} have been assigned since {day}, and a draw is not made again")
    else:
        watched = slot.watched or series in state.deliveries.instructions
        is_late = at < context.now and (buyer.gross or seller.gross or buyer.ported or seller.ported)
        may_be_adjusted = at < context.now and bool(market.adjustments)
        context.routine = not (watched or is_late or may_be_adjusted)
    buyers_fee = sellers_fee = product.levy if product.cabinet and price == product.tick else slot.fee
    if buyer.kind in UNUSUAL or seller.kind in UNUSUAL:
        buyers_fee, sellers_fee = (fee_a_lot(state, each, product, price, at) for each in (buyer, seller))
        warn_of_trade(context, buyer)
        warn_of_trade(context, seller)
    if isinstance(trade, Fill):
        buyers_fee, sellers_fee = fills.fees(context, trade, product, buyers_fee, sellers_fee)
    if trade.buyer_effect == trade.seller_effect == "open":  # as `traded` would have it, but this is the common case
        bought = Move(buyer.name, series, quantity, 0, price, quantity, buyers_fee)
        long, short = (0, quantity) if seller.gross else (-quantity, 0)
        sold = Move(seller.name, series, long, short, price, quantity, sellers_fee)
    else:
        bought = traded(state, buyer, series, quantity, price, buyers_fee, trade.buyer_effect == "close")
        sold = traded(state, seller, series, -quantity, price, sellers_fee, trade.seller_effect == "close", bought)
    if slot.watched or buyer.restriction or seller.restriction:
        require_may_take(state, bought, product, at, "buyer")
        require_may_take(state, sold, product, at, "seller")
    usual = context.usual_prices.get((series, day))
    is_old = at is not context.now and at.date() != context.now.date()
    if is_old or usual is None or not usual[0] <= price <= usual[1]:
        doubt_trade(context, trade, series, day)
    house = market.house
    return (
        TradeRegistered(trade, at=at, day=day, rule=REGISTRATION[house]),
        TradeNovated(
            trade.id, buyer.ncp, seller.ncp, trade.block, at=at, day=day, rule=NOVATION[house], moves=(bought, sold)
        ),
    )


DECIDERS[Fill] = DECIDERS[Trade]


def _require_block(product: Product, quantity: int) -> None:
    if not product.block_minimum:
        raise Refusal("invalid", f"{product.code} has no block trades", "block", "HKFE Rule 815A(2)")
    if quantity < product.block_minimum:
        cause = f"a block trade in {product.code} needs {product.block_minimum} contracts, not {quantity}"
        raise Refusal("invalid", cause, "quantity", "HKFE Rule 815A(2)")


def traded(
    state: State, account: Account, series: str, net: int, price: Decimal, fee: Decimal, closing: bool, *earlier: Move
) -> Move:
    """The move of one side of a trade, after any `earlier` moves of the same event. `net` is positive for a buy."""
    if not account.gross:
        return Move(account.name, series, net, 0, price, abs(net), fee)
    long, short = state.position(account.name, series).total() if closing else (0, 0)
    for move in earlier:
        if closing and move.account == account.name:
            long = long + move.long
            short = short + move.short
    return Move(account.name, series, *close_first(net, long, short), price, abs(net), fee, closing)


def close_first(net: int, long: int, short: int) -> tuple[int, int]:
    """The change to each side when a trade closes what it can of the opposite one, and opens the rest."""
    closed = max(0, min(abs(net), short if net > 0 else long))
    return (net - closed, -closed) if net > 0 else (-closed, -net - closed)


def require_restatable(state: State, series: str, day: date) -> None:
    """What each account settles alone can be caught up. Matching and assignment, once made, cannot."""
    then = terms_of(state.market, series, day)
    now = timetable.terms_held(state.market, series, max(day, state.clock.date()))
    if (then.size, then.currency) != (now.size, now.currency):
        cause = f"the size or currency of {then.code} has changed since {day}; `adjust` can settle this in money"
        raise Refusal("order", cause, "series")
    series = lineage(state.market, series, on(day, "12:00"))[-1]  # a capital adjustment has moved it on
    parsed = parse_series(series)
    expiry = state.expiries.get(parsed.expiry_name)
    final = final_price(state, series)
    lapsed = parsed.right and final and not parsed.intrinsic(final.price)
    if expiry and not lapsed and terms_of(state.market, series, day).settlement in ("metal", "notes", "shares"):
        cause = f"{series} expired on {expiry[1]}, and its positions have gone to exercise or delivery"
        raise Refusal("order", cause, "series", state.cite("HKCC Proc. 2A", "SEOCH Rule 503A"))


def _require_unexercised(context: Context, moves: Iterable[Move], day: date) -> None:
    """After each day on which it exercised or was assigned, an account must still have held the lots to take back."""
    for move in (each for each in moves if not is_house(each.account)):
        holders = dict.fromkeys((move.account, context.state.successor(move.account)))
        records: list[Record[Event]] = context.about(move.series, day, date.max, OptionExercised, OptionAssigned)
        for event in (each.event for each in records):
            for holder in holders.keys() & subjects(event):
                long, short = sides(*context.total_on(holder, move.series, event.day))
                if not -short <= move.long - move.short <= long:
                    cause = f"{move.account}'s {move.series} went to delivery on {event.day}, which cannot be undone"
                    raise Refusal("order", cause, "trade", event.rule)


def known_trade(context: Context, name: str) -> ClearedTrade:
    if trade := context.aggregate(ClearedTrade, name):
        return trade
    raise Refusal("unknown", f"there is no trade {name}", "trade")


def standing_trade(context: Context, name: str) -> ClearedTrade:
    trade = known_trade(context, name)
    if trade.status == "cancelled":
        raise Refusal("conflict", f"trade {name} has been cancelled", "trade")
    return trade


@decides(CancelTrade)
def cancel(context: Context, command: CancelTrade) -> Events:
    return cancellation(
        context, command.trade, context.state.cite("HKCC Proc. 1.1; SEOCH Rule 202(3) by analogy", "SEOCH Rule 202(3)")
    )


def cancellation(context: Context, name: str, rule: str) -> Events:
    """Undo every move that the trade made, each from the moment it was made."""
    trade = standing_trade(context, name)
    if trade.averaged_from or trade.averaged_into:
        raise Refusal("conflict", f"trade {name} is part of an average price, which cannot be undone", "trade", rule)
    require_restatable(context.state, trade.series, trade.day)
    moved = [move for booking in trade.bookings for move in booking.moves]
    if terms_of(context.market, trade.series, trade.day).settlement == "shares":
        for series in lineage(context.market, trade.series, trade.at):
            _require_unexercised(context, [structs.replace(each, series=series) for each in moved], trade.day)
    for move in moved:
        holder = context.state.accounts.get(context.state.successor(move.account))
        if holder and (restriction := holder.restriction) and restriction.total:
            raise Refusal("barred", restriction.cause, "trade", restriction.rule)
    for booking in reversed(trade.bookings):
        moves = tuple(move.reversed() for move in booking.moves)
        yield TradeCancelled(name, booking.seq, moves=moves, **happened(booking.at, rule, booking.day))
