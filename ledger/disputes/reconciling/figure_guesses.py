"""Guesses that the two sides have the same trades, and another price, rate, fee or payment."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from ledger.disputes.reconciling.breaks import Cause, lots, money, number
from ledger.disputes.reconciling.day_book import Effect
from ledger.disputes.reconciling.gaps import CASH, Gap, Guess, is_whole, steps
from ledger.disputes.reconciling.legs import Leg
from ledger.disputes.reconciling.names import listed
from ledger.disputes.reconciling.trade_guesses import is_plausible, remoteness
from ledger.model.amounts import ONE, ZERO, minor_unit, rounded
from ledger.model.event import describe
from ledger.model.series import renamed

NUDGE = Decimal("0.001")  # a change in a rate that is too small to make another scenario the worst
FEE_FACTOR = 3  # a fee more than this many times the ledger's is not suggested
ROUND_SUM = Decimal(100)  # a gap in a call or a balance is suggested as a payment only if it is a multiple of this
MOST_EVENTS = 20  # trades named for a fee


def closing_prices(gap: Gap) -> Iterator[Guess]:
    """Gap = net lots x size x a whole number of ticks. A mini is marked at the price of its full-size series."""
    book, priced = gap.book, defaultdict[str, list[tuple[str, str]]](list)
    for account, series in gap.holdings():
        full_size = book.product(series).full_size
        priced[renamed(series, full_size) if full_size else series].append((account, series))
    for held in priced.values():
        a_point = Effect()
        for account, series in held:
            a_point = a_point.plus(_a_point(gap, account, series), book.size(series))
        account, series = held[0]
        price, change = book.price(account, series), gap.solve(a_point) if gap.own.weigh(a_point) else None
        if price is not None and change and is_plausible(book.product(series), price, change):
            worth = money(abs(gap.own.weigh(a_point)), gap.asset)
            prices = f"{number(price + change)} in the file's figure, and at {number(price)} in the ledger"
            hint = f"{series} closed at {prices}: {number(abs(change))} x {worth} a point"
            effect = Effect().plus(a_point, change)
            doubt = steps(change) + remoteness(book.product(series), price, change)
            yield Guess("price", hint, effect, doubt, book.price_events(account, series))


def _a_point(gap: Gap, account: str, series: str) -> Effect:
    """For a size of 1. Where premium is paid there is no variation, and a writer's margin has the market value."""
    book = gap.book
    net = book.marked_lots(account, series)
    if not book.pays_premium:
        return Effect(gain=Decimal(net))
    _, short = book.held(account).get(series, (0, 0))
    return Effect(margin=Decimal(short if book.is_margined_gross(account) else min(short, max(0, -net))))


def rates(gap: Gap) -> Iterator[Guess]:
    """Gap = lots margined x a whole change in the rate."""
    book = gap.book
    used = dict(filter(None, (book.rate_of(series) for _, series in gap.holdings())))
    for seq, rate in used.items() if gap.own.weights.margin else ():
        nudged = sum((book.rate_change(account, rate, ONE + NUDGE) for account in gap.accounts), ZERO)
        if not nudged:
            continue
        margined = round(nudged / (NUDGE * rate.per_lot), 6)
        change = gap.solve(Effect(margined)) if margined else None
        if change and is_whole(change) and rate.per_lot + change > 0:
            factor = ONE + change / rate.per_lot
            effect = Effect(sum((book.rate_change(account, rate, factor) for account in gap.accounts), ZERO))
            theirs, ours = money(rate.per_lot + change, gap.asset), money(rate.per_lot, gap.asset)
            hint = f"the {rate.product} margin rate is {theirs} in the file's figure, and {ours} in the ledger"
            yield Guess("rate", f"{hint}, on {lots(margined)}", effect, 1.1 * steps(change), [seq])


def missing_inputs(gap: Gap) -> Iterator[Guess]:
    """The ledger's margin is too low by an amount that it cannot know."""
    book = gap.book
    lacking = [each for each in gap.holdings() if each[1] in book.held(each[0]) and book.lacks(each[1])]
    if not lacking or not gap.own.weights.margin:
        return
    inputs = list(dict.fromkeys(book.lacks(series) for _, series in lacking))
    hint = f"the ledger's margin lacks an input, and is zero for that part: {listed(inputs)}"
    if len(lacking) == 1 and gap.own.excess > 0:
        ((account, series),) = lacking
        long, short = book.held(account)[series]
        count = long + short if book.is_margined_gross(account) else abs(long - short)
        if count and is_whole(a_lot := gap.own.excess / count):
            hint += f"; the gap is {money(a_lot, gap.asset)} a lot of {series}"
    yield Guess("missing input", hint, Effect(gap.own.excess), 0.1 if gap.own.excess > 0 else 0.9, is_exact=False)


def fees(gap: Gap) -> Iterator[Guess]:
    """Another fee on the same lots of a product, or the same fee on other lots."""
    traded = defaultdict[tuple[str, Decimal], list[Leg]](list)
    for leg in gap.legs() if gap.own.weights.fee else ():
        if leg.lots > 0:
            product = gap.book.product(leg.series)
            traded[f"{product.code} {product.kind}s", leg.fees / leg.lots].append(leg)
    for (name, a_lot), legs in traded.items():
        count = sum(leg.lots for leg in legs)
        events = [leg.events[0] for leg in legs[:MOST_EVENTS]]
        effect = Effect(fee=gap.own.excess / gap.own.weights.fee)
        change = -effect.fee / count
        if is_whole(change, minor_unit(gap.asset)) and 0 <= a_lot + change <= FEE_FACTOR * a_lot:
            theirs, ours = money(a_lot + change, gap.asset), money(a_lot, gap.asset)
            hint = f"the fee on {name} is {theirs} a lot in the file's figure, and {ours} in the ledger"
            yield Guess("fee", f"{hint}, on {lots(count)}", effect, steps(change), events)
        more = -effect.fee / a_lot if a_lot else ZERO
        if more and is_whole(more) and 0 < count + more <= FEE_FACTOR * count + 10:
            cause: Cause = "fee" if gap.own.weights.gain else "quantity"
            charged = f"{lots(count + more)} of {name} at {money(a_lot, gap.asset)}"
            hint = f"the file's figure has fees for {charged}, and the ledger's for {count}"
            yield Guess(cause, hint, effect, 0.9, events)


def payments(gap: Gap) -> Iterator[Guess]:
    """One of the ledger's payments that the file lacks, or one that the ledger lacks."""
    if not gap.own.weights.cash:
        return
    book = gap.book
    for row, is_counted in book.payments(gap.collateral, gap.asset):
        effect = Effect(cash=-row["amount"] if is_counted else row["amount"])
        is_recent = row["day"] >= book.day and row["kind"] != "opening"
        if gap.fits(effect) and (is_recent or gap.own.weights != CASH):
            told = f"{describe(book.record(row['seq']).event)} ({row['at']:%Y-%m-%d %H:%M})"
            which = (
                "leaves out this payment" if is_counted else "has this payment, which came too late for the ledger's"
            )
            doubt = 0 if is_recent else 0.95
            yield Guess("payment", f"the file's figure {which}: {told}", effect, doubt, [row["seq"]])
    if gap.own.weights.margin and gap.own.excess == (unpaid := book.called_before(gap.collateral, gap.asset)):
        hint = f"the file's figure includes {money(unpaid, gap.asset)} that was called before, and is unpaid"
        yield Guess("payment", hint, Effect(cash=-unpaid), 0)
    paid = gap.own.excess / gap.own.weights.cash
    if not gap.or_less and (gap.own.weights == CASH or is_whole(paid, ROUND_SUM)):
        amount = money(rounded(abs(paid), gap.asset), gap.asset)
        hint = (
            f"the file's figure may have a {'deposit' if paid > 0 else 'withdrawal'} of {amount} that the ledger lacks"
        )
        yield Guess("payment", hint, Effect(cash=paid), 1.2 * steps(paid), is_exact=False)
