"""Guesses that the two sides do not have the same trades."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice

from ledger.disputes.reconciling.breaks import Cause, lots, money, number
from ledger.disputes.reconciling.day_book import Effect
from ledger.disputes.reconciling.gaps import Gap, Guess, is_whole, steps
from ledger.disputes.reconciling.legs import Leg
from ledger.model.amounts import ZERO, rounded
from ledger.model.calendar import Product

FAR = Decimal("0.15")  # of a future's price; a price further off than that is not suggested
FEW_TICKS = 50  # any price may be off by this many ticks, and an option's by all of itself
MOST_SERIES = 20  # in which a trade that the ledger lacks is looked for
NEAR = 30  # sizes of such a trade that are tried on each side of an estimate
LATE = "the ledger booked it after this figure was worked out, and `reassess` takes it in"


def _reach(product: Product, price: Decimal) -> Decimal:
    return max(price if product.kind == "option" else price * FAR, FEW_TICKS * product.tick)


def is_plausible(product: Product, price: Decimal, change: Decimal) -> bool:
    return abs(change) <= _reach(product, price) and price + change >= 0 and is_whole(price + change, product.tick)


def remoteness(product: Product, price: Decimal, change: Decimal) -> float:
    """The doubt that a price adds by being far from the ledger's."""
    return 3 * float(abs(change) / _reach(product, price))


def _parts(gap: Gap, effect: Effect) -> str:
    """What a trade brings, as far as the figure takes it in."""
    names = ("margin", "premium" if gap.book.pays_premium else "variation", "fees")
    shown = zip(names, effect, gap.own.weights, strict=False)
    told = (f"{name} {rounded(part, gap.asset):+,f}" for name, part, weight in shown if part and weight)
    return ", ".join(told)


def _times(gap: Gap, leg: Leg, factor: int) -> Effect:
    long, short = factor * leg.long, factor * leg.short
    return gap.book.effect_of(leg.account, leg.series, long, short, leg.price, factor * leg.fees)


def whole_trades(gap: Gap) -> Iterator[Guess]:
    """One of the ledger's trades, which the file lacks; or one that the ledger's figure came too early for."""
    for leg in gap.legs():
        if gap.fits(effect := _times(gap, leg, -1)):
            hint = f"the file's figure is the ledger's without {leg}: {_parts(gap, effect)}"
            yield Guess("extra trade", hint, effect, 0, leg.events)
    for leg in (leg for account in gap.accounts for leg in gap.book.activity(account).late):
        if gap.covers(leg.series) and gap.fits(effect := _times(gap, leg, 1)):
            cause: Cause = "missing trade" if leg.lots >= 0 else "extra trade"
            told = str(leg) if leg.lots >= 0 else f"the cancellation of {leg}"
            yield Guess(cause, f"the file's figure has {told}; {LATE}", effect, -1, leg.events)


def trade_prices(gap: Gap) -> Iterator[Guess]:
    for leg in gap.legs() if gap.own.weights.gain else ():
        a_point = Effect(gain=-leg.net * gap.book.size(leg.series))
        product, change = gap.book.product(leg.series), gap.solve(a_point)
        if change and is_plausible(product, leg.price, change):
            doubt = 1.5 * steps(change) + remoteness(product, leg.price, change)
            hint = f"{leg} is at {number(leg.price + change)} in the file's figure"
            yield Guess("price", hint, Effect().plus(a_point, change), doubt, leg.events)


def trade_sides(gap: Gap) -> Iterator[Guess]:
    """A buy that was a sale, or an opening trade that closed."""
    book = gap.book
    for leg in gap.legs():
        other_side = leg.short - leg.long, leg.long - leg.short
        effect = book.effect_of(leg.account, leg.series, *other_side, leg.price, ZERO)
        if gap.fits(effect):
            yield Guess("side", f"{leg} is on the other side in the file's figure", effect, 0.8, leg.events)
        if leg.trade and book.keeps_both_sides(leg.account):
            is_opening = min(leg.long, leg.short) >= 0
            both = -abs(leg.net) if is_opening else -min(leg.long, leg.short)
            can_be = min(book.held(leg.account).get(leg.series, (0, 0))) + both >= 0
            effect = Effect(book.margin_change(leg.account, leg.series, both, both))
            if can_be and gap.fits(effect):
                hint = f"{leg} {'closes' if is_opening else 'opens'} a position in the file's figure"
                yield Guess("open or close", hint, effect, 0.7, leg.events)


def trade_sizes(gap: Gap) -> Iterator[Guess]:
    """More or fewer lots in one of the ledger's trades. Margin alone cannot tell one trade's lots from another's."""
    for leg in gap.legs() if gap.own.weights != Effect(gap.own.weights.margin) else ():
        size = abs(leg.net)
        more = gap.solve(_resized(gap, leg, 1)) or ZERO
        if more and is_whole(more) and -size < more <= 10 * size + NEAR:
            effect = _resized(gap, leg, int(more))
            if gap.fits(effect):
                hint = f"{leg} is for {lots(size + more)} in the file's figure: {_parts(gap, effect)}"
                yield Guess("quantity", hint, effect, _doubt_of_size(gap, more), leg.events)


def _resized(gap: Gap, leg: Leg, more: int) -> Effect:
    size = abs(leg.net)
    net = more * leg.net // size
    long, short = (net, 0) if leg.long else (0, -net)
    return gap.book.effect_of(leg.account, leg.series, long, short, leg.price, more * leg.fees / size)


def _doubt_of_size(gap: Gap, more: Decimal) -> float:
    """Lots that fit both the variation and the fees are hardly chance. Either alone is weak evidence."""
    weights = [seen.weights for seen in gap.seen]
    is_checked = any(each.gain for each in weights) and any(each.fee for each in weights)
    return 0.3 if is_checked else 1 + float(abs(more))


def _candidates(gap: Gap) -> Iterator[tuple[str, str]]:
    near = ((account, series) for account in gap.accounts for series in gap.book.series_near(account))
    found = dict.fromkeys(chain(gap.holdings(), (each for each in near if gap.covers(each[1]))))
    return islice(found, MOST_SERIES)


def _moves(gap: Gap, account: str, series: str, sign: int, count: int) -> Iterator[tuple[int, int]]:
    """The changes to long and short that a buy or a sale can make: it opens, or else it closes."""
    yield (count, 0) if sign > 0 else (0, count)
    long, short = gap.book.held(account).get(series, (0, 0))
    if gap.book.keeps_both_sides(account) and count <= (short if sign > 0 else long):
        yield (0, -count) if sign > 0 else (-count, 0)


def _sizes(gap: Gap, account: str, series: str, sign: int) -> list[int]:
    """The sizes worth trying: small ones, and those near what the margin or the fees alone would suggest."""
    book = gap.book
    if not gap.own.weights.margin and not gap.own.weights.cash:
        by_fee = gap.solve(Effect(fee=-book.fee_a_lot(account, series))) or ZERO
        return [int(by_fee)] if by_fee > 0 and is_whole(by_fee) else []
    estimates = [0]
    for move in _moves(gap, account, series, sign, 1):
        if by_margin := gap.solve(Effect(book.margin_change(account, series, *move))):
            turned_over = 2 * abs(book.marked_lots(account, series))
            estimates.append(int(by_margin) if by_margin > 0 else turned_over - int(by_margin))
    return sorted({count for each in estimates for count in range(max(1, each - NEAR), each + NEAR + 1)})


def _possible_trades(gap: Gap) -> Iterator[tuple[str, str, int, int]]:
    """Each is an account, a series, and changes to long and short."""
    for account, series in _candidates(gap):
        for sign in (1, -1):
            for count in _sizes(gap, account, series, sign):
                for long, short in _moves(gap, account, series, sign, count):
                    yield account, series, long, short


def unknown_trades(gap: Gap) -> Iterator[Guess]:
    """A trade that the ledger lacks. Its price is whatever the gap leaves over, which must be on the tick."""
    book = gap.book
    for account, series, long, short in _possible_trades(gap):
        net, close = long - short, book.price(account, series) or ZERO
        fees = abs(net) * book.fee_a_lot(account, series)
        effect = book.effect_of(account, series, long, short, close, fees)
        a_point = Effect(gain=-net * book.size(series))
        change = gap.solve(a_point, effect)
        trade = f"a {'buy' if net > 0 else 'sale'} of {abs(net)} {series}"
        doubt = 0.5 + abs(net) / (abs(net) + 100) / 10  # of several that fit, the smallest
        if change is not None:
            product = book.product(series)
            if not is_plausible(product, close, change):
                continue
            doubt += remoteness(product, close, change)
            effect, trade = effect.plus(a_point, change), f"{trade} at {number(close + change)}"
            if is_whole(fees, product.tick * book.size(series)):
                doubt += abs(net) + steps(change)  # its fees leave no trace, so some price would fit by chance
        elif not gap.own.weights.margin:
            continue
        if gap.fits(effect):
            hint = f"the file's figure has {trade} that the ledger lacks: {_parts(gap, effect)}"
            yield Guess("missing trade", hint, effect, doubt, book.price_events(account, series) if change else ())


def other_lots(gap: Gap) -> Iterator[Guess]:
    """In a call, lots with no fee: a position that was brought forward differs, or only the lots that are margined."""
    book = gap.book
    for account, series, long, short in _possible_trades(gap) if gap.own.weights.margin and gap.own.weights.fee else ():
        close = book.price(account, series) or ZERO
        for price in dict.fromkeys((close, book.previous_price(series) or close)):
            effect = book.effect_of(account, series, long, short, price, ZERO)
            effect = Effect(effect.margin) if book.pays_premium else effect  # the premium was paid long before
            if gap.fits(effect):
                count, held = abs(long - short), book.marked_lots(account, series)
                figures = f"{held + long - short:+} {series}, and the ledger's for {held:+}"
                a_lot = money(rounded(abs(effect.margin) / count, gap.asset), gap.asset)
                hint = f"the file's figure is for {figures}, at {a_lot} a lot: {_parts(gap, effect)}"
                yield Guess("quantity", hint, effect, 0.6 + count / (count + 100) / 10)
