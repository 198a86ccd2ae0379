"""Ending contracts and deliveries at their termination values (HKCC Proc. 8.1.1 and 8.1.2.4)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial

from msgspec import structs

from ledger.clearing.calendar import timetable
from ledger.clearing.closing.close import require_no_day_skipped
from ledger.clearing.closing.price_book import PriceBook
from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.core.terms import terms_of
from ledger.clearing.default.net_sums import NET_SUM
from ledger.clearing.delivery import book, compensation, expiry, release, shares, taking_over
from ledger.clearing.margin.deliveries import buyers_gain, guaranteed, spot_price
from ledger.clearing.margin.scenarios import known_price
from ledger.clearing.money import collected, marking
from ledger.clearing.pricing.prices import Fixing
from ledger.clearing.trades.positions import moved, pays_premium
from ledger.model.amounts import ZERO
from ledger.model.default.termination import ENDING, ContractsEnded
from ledger.model.delivery.aggregate import ROLES, Delivery
from ledger.model.delivery.deliveries import DeliveryTerminated, Role
from ledger.model.event import Event, Move, Posting, sides
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import spell


def _known_prices(context: Context, held: Iterable[str]) -> Iterator[tuple[str, KnownPrice]]:
    """Where the close's ladder would be wrong for a termination."""
    state, today = context.state, context.day
    for series in held:
        parsed = parse_series(series)
        intraday = state.prices.intraday.get(series)
        session = timetable.day_session(context.market, series, today)
        if today <= state.closed:
            if series in state.prices.closing:
                yield series, state.prices.closing[series]
        elif parsed.right and expiry.is_expiring(context, series):
            # The close marks it to zero and then exercises it. Here nothing is exercised, so it keeps its value.
            final = expiry.required_final(state, series)
            yield series, structs.replace(final, price=parsed.intrinsic(final.price))
        elif session and context.now < session[1]:
            if not state.termination.of_all:  # a price fixed now would become everyone else's closing price
                cause = f"{series} has no closing price until its day session ends, at {spell(session[1])}"
                raise Refusal("order", cause, "at", NET_SUM)
            if intraday and intraday.day == today:
                yield series, intraday


def end_contracts(context: Context, accounts: set[str]) -> Events:
    """At the day's closing prices. Every holder of these series is marked, so that gains still equal losses."""
    state, today = context.state, context.now.date()
    # An account that was ported to one of these can still have gains and losses to book.
    ending = accounts | {name for name in state.accounts if state.successor(name) in accounts}
    series = {name for account in ending for name in state.positions.get(account, ())}
    held = [each for each in marking.open_positions(state, date.max) if each[1] in series]
    require_no_day_skipped(context, marking.open_positions(state, today))
    # Lots of a T+1 session end too, on the clearing day to which they belong.
    days = sorted({today, *(day for *_, position in held for day in position.pending if day > today)})
    prices = PriceBook(context, carry=True)
    needed = {name for _, name, each in held if any(each.held(day) != (0, 0) for day in days)}
    prices.prices = dict(_known_prices(context, sorted(needed)))
    yield from prices.fix_all(needed)
    for account, name, _ in held:
        yield from collected.release(context, date.max, account, name)
    for day in days:
        context.closing = day
        yield from _end_day(context, series, ending, prices.prices)
    context.closing = None


def _end_day(context: Context, series: set[str], ending: set[str], prices: Mapping[str, KnownPrice]) -> Events:
    held = [each for each in marking.open_positions(context.state, context.day) if each[1] in series]
    own = [each for each in held if each[0] in ending]
    yield from marking.mark(context, own, prices, NET_SUM)
    yield from marking.mark(context, (each for each in held if each[0] not in ending), prices, NET_SUM, intraday=True)
    for account, name, position in own:
        if (total := position.total(context.day)) != (0, 0):
            yield _contracts_ended(context, account, name, total, prices[name])


def _contracts_ended(
    context: Context, account: str, series: str, total: tuple[int, int], known: KnownPrice
) -> ContractsEnded:
    state, (long, short) = context.state, sides(*total)
    moves = (
        Move(account, series, -total[0], -total[1], None),
        moved(state, state.house(book.TERMINATED), series, long, short, None),
    )
    # Options whose premium was paid have a value that no variation has brought in.
    product = terms_of(context.market, series, context.day)
    value = (long - short) * known.price * product.size if pays_premium(state) else ZERO
    formula = f"{long - short} x {known.price:f} x {product.size}"
    postings = marking.posting(state, account, "termination", product, value, "termination", formula, series)
    return ContractsEnded(
        account,
        series,
        long,
        short,
        known.price,
        moves=moves,
        postings=postings,
        basis=(known.seq,),
        **context.decided(ENDING),
    )


def end_deliveries(context: Context, accounts: set[str]) -> Events:
    """Only contracts with these accounts end. Whoever else is in a delivery still has its contract with the house."""
    state = context.state
    own = [each for each in guaranteed(state) if {each.seller, each.buyer} & accounts]
    metals = [each for each in own if each.terms.settlement == "metal"]
    yield from compensation.compensate(context, metals, partial(_latest_price, context))
    for delivery in (each for each in own if each.delivery in state.deliveries.open):
        ended = [role for role in ROLES if delivery.side(role) in accounts]
        survives = any(delivery.side(role) in state.accounts for role in ROLES if role not in ended)
        values = _termination_values(context, delivery, ended)
        if survives:
            yield taking_over.by_house(context, delivery, ended[0], values, ENDING)
            continue
        yield _ended_delivery(context, delivery, values)
        if delivery.terms.settlement == "currency" and not state.termination.of_all:
            yield _taken_over(context, delivery)


def _latest_price(context: Context, series: str) -> Fixing:
    """It derives nothing, since a price fixed now would become everyone else's closing price."""
    yield from ()
    known = (known_price(context.state, series, context.day), context.state.prices.intraday.get(series))
    return max(filter(None, known), key=lambda each: (each.day, each.at), default=None)


def _taken_over(context: Context, delivery: Delivery) -> Event:
    """The others' currency deliveries go on, so the house must find the side that has gone."""
    account = context.state.house(book.TERMINATED)
    buys = delivery.buyer in context.state.accounts
    context.closing = delivery.day  # from which its settlement day is counted
    event = book.against_house(context, account, delivery.series, delivery.terms, "call.due", ENDING, buys=buys)
    context.closing = None
    return event


def _termination_values(context: Context, delivery: Delivery, roles: Sequence[Role]) -> list[Posting]:
    """Each ended side's difference from the last spot or final price, which joins its net sum."""
    state, product = context.state, terms_of(context.market, delivery.series, delivery.day)
    month = parse_series(delivery.series).month_name
    spot = spot_price(state, delivery, context.day) or known_price(state, month, context.day)
    if not spot:
        context.warn(f"{month} has no price, so its deliveries end with no gain or loss")
    gain, working = buyers_gain(state, delivery, spot)
    postings: list[Posting] = []
    for role, amount, formula in (("buyer", gain, working), ("seller", -gain, f"-({working})")):
        if role in roles:
            account = delivery.buyer if role == "buyer" else delivery.seller
            value = marking.posting(
                state, account, "termination", product, amount, "termination", formula, delivery.series
            )
            postings += book.booked_for(account, value)
    return postings


def _ended_delivery(context: Context, delivery: Delivery, values: Sequence[Posting]) -> DeliveryTerminated:
    """Whatever was put up goes back."""
    state, returned = context.state, tuple[Posting, ...]()
    if delivery.terms.settlement == "shares":
        returned = shares.returned(state, delivery)
    elif delivery.status == "matched":
        returned = release.returned(state, delivery)
    dues, stamp = book.all_cancelled(state, delivery), context.decided(ENDING)
    return DeliveryTerminated(
        *book.names(delivery), "the house failed", postings=(*returned, *values), dues=dues, **stamp
    )
