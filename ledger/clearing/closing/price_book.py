"""The price at which a close marks each series (HKCC Proc. 2.3.1.1 and 2.3.2), one step of the ladder after another."""

from collections.abc import Generator, Iterable
from datetime import datetime
from decimal import Decimal

from ledger.clearing.calendar import timetable
from ledger.clearing.core.context import Context, Events
from ledger.clearing.core.state import KnownPrice
from ledger.clearing.core.terms import terms_of
from ledger.clearing.delivery.expiry import is_expiring, required_final
from ledger.clearing.participants.own_books import is_partly_seen
from ledger.clearing.pricing import black
from ledger.clearing.pricing.prices import Fixing, last_closing_price
from ledger.model.amounts import ZERO, to_tick
from ledger.model.event import Event
from ledger.model.pricing import PriceDerived
from ledger.model.refusal import Refusal
from ledger.model.series import month_after, parse_series, renamed
from ledger.model.times import MINUTE, NEVER
from ledger.model.wording import some_of

NAMED = 10  # series named in a refusal


class PriceBook:
    """One day's closing prices, each found once."""

    def __init__(self, context: Context, *, carry: bool) -> None:
        self.context, self.carry = context, carry
        self.prices: dict[str, KnownPrice] = {}
        self._lacking: dict[str, str] = {}  # what Black's formula needed
        self._volatilities = context.state.prices.volatilities.at(context.data_as_of)
        self._given = dict(context.state.prices.given.get(context.day, {}))  # before any is derived
        self._judged: set[str] = set()  # those that the day's market did not give

    def fix_all(self, held: Iterable[str]) -> Events:
        missing = []
        for series in sorted(set(held)):
            if not (yield from self.fix(series)):
                lacking = self._lacking.get(series)
                missing.append(f"{series} (Black's formula needs {lacking})" if lacking else series)
        if missing:
            hint = "" if self.carry else "; give one, or close with carry=true"
            cause = f"there is no closing price on {self.context.day} for {some_of(missing, NAMED)}{hint}"
            raise Refusal("missing", cause, rule=self.context.state.cite("HKCC Proc. 2.3"))

    def fix(self, series: str, *, judge: bool = True) -> Fixing:
        """Without `judge`, only a price that was given, or that the day's market or the formula gives."""
        if series not in self.prices and (known := (yield from self._find(series, judge=judge))):
            self.prices[series] = known
        return self.prices.get(series) if judge or series not in self._judged else None

    def _find(self, series: str, *, judge: bool) -> Fixing:
        context, market, day = self.context, self.context.market, self.context.day
        if is_expiring(context, series):
            return (yield from self._at_expiry(series))
        product = timetable.month_terms(market, series, day)
        is_option = bool(parse_series(series).right)
        given = context.state.prices.given.get(day, {}).get(series)
        trades_today = market.is_trading_day(product.code, product.kind, day)
        if given and (trades_today or is_option):
            return (yield from self._full_size_first(series, given, product.full_size)) if product.full_size else given
        if given:
            context.warn(f"{series} does not trade on {day}, so it keeps its last closing price and not the one given")
        if product.full_size and (full := (yield from self.fix(name := renamed(series, product.full_size)))):
            return (yield from self._derived(series, full.price, "full_size", f"that of {name}", full.seq))
        session = timetable.day_session(market, series, day)
        found = (yield from self._from_the_market(series, session[1])) if session else None
        if not found and is_option and (session or not trades_today):
            found = yield from self._by_formula(series)
        if not found and judge and (self.carry or not session):
            self._judged.add(series)
            found = yield from self._by_judgement(series, traded=bool(session))
        return found

    def _full_size_first(self, series: str, own: KnownPrice, full_size: str) -> Fixing:
        """(i) A mini closes at the full-size price, whatever its own."""
        name = renamed(series, full_size)
        full = yield from self.fix(name, judge=False)
        if not full or full.price == own.price:
            return own
        self.context.warn(
            f"{series} closes at {full.price:f}, the price of {name}, and not at {own.price:f} (HKCC Proc. 2.3.1.1(i))"
        )
        return (yield from self._derived(series, full.price, "full_size", f"that of {name}", full.seq))

    def _at_expiry(self, series: str) -> Fixing:
        """Futures are marked to the final price, and options to zero (HKCC Proc. 2.3.3.1)."""
        final = required_final(self.context.state, series)
        if parse_series(series).right:
            return KnownPrice(ZERO, final.day, final.at, final.seq)
        if series in self.context.state.prices.final:
            return final
        return (yield from self._derived(series, final.price, "full_size", "the full-size final price", final.seq))

    def _from_the_market(self, series: str, ends: datetime) -> Fixing:
        """(a) The closing window's last trade, held within its last bid and offer; (b) their midpoint."""
        context, day = self.context, self.context.day
        window = "price.options_minutes" if parse_series(series).right else "price.futures_minutes"
        starts = ends - context.market.count(window, ends) * MINUTE
        bid, ask, basis = self._last_quote(series, starts)
        trade = context.archive.last_trade(series, day, ends)
        if trade and trade[1] >= starts:
            seq, _, traded = trade
            if is_partly_seen(context.state, series):
                context.warn(f"{series} has no closing price, so it closes by this book's own last trade, {traded:f}")
            price, working = traded, f"the last trade, {traded:f}"
            if bid is not None and traded < bid:
                price, working = bid, f"{working}, held to the bid"
            elif ask is not None and traded > ask:
                price, working = ask, f"{working}, held to the offer"
            return (yield from self._derived(series, price, "last_trade", working, seq, *basis))
        if bid is None or ask is None:
            return None
        price = to_tick((bid + ask) / 2, timetable.month_terms(context.market, series, day).tick)
        return (yield from self._derived(series, price, "midpoint", f"({bid:f} + {ask:f}) / 2, to the tick", *basis))

    def _last_quote(self, series: str, since: datetime) -> tuple[Decimal | None, Decimal | None, list[int]]:
        seq, quoted = self.context.state.prices.quotes.get(self.context.day, {}).get(series, (0, None))
        return (quoted.bid, quoted.ask, [seq]) if quoted and quoted.at >= since else (None, None, [])

    def _by_formula(self, series: str) -> Fixing:
        """(c) Black's formula on the future's closing price, to the tick and never below intrinsic value."""
        state, day = self.context.state, self.context.day
        option = black.modelled(state.market, self._volatilities.get, series, day)
        name = black.underlying_of(state.market, series, day)
        if option == black.NO_VOLATILITY:
            option = (yield from self._implied(series, name)) or option
        future = None if isinstance(option, str) else (yield from self.fix(name))
        if isinstance(option, str) or not future:
            self._lacking[series] = option if isinstance(option, str) else f"a price for {name}"
            return None
        value = black.as_decimal(option.value_and_delta(float(future.price))[0])
        price = max(
            to_tick(value, terms_of(state.market, series, day).tick), parse_series(series).intrinsic(future.price)
        )
        inputs = f"F = {future.price:f}, volatility {option.volatility}, rate {option.rate}, {option.days} days"
        working = f"Black's formula gives {value:.4f} for {inputs}"
        return (yield from self._derived(series, price, "black", working, future.seq, option.source))

    def _implied(self, series: str, underlying: str) -> Generator[Event, None, black.Option | None]:
        """The option at the volatility that the nearest strike of its month with a given price implies."""
        market, day, parsed = self.context.market, self.context.day, parse_series(series)
        given = [(parse_series(name), name, known) for name, known in self._given.items()]
        same_month = [each for each in given if each[0].right and each[0].expiry_name == parsed.expiry_name]
        for _, name, known in sorted(same_month, key=lambda each: (abs(each[0].strike - parsed.strike), each[1])):
            other = black.with_volatility(market, name, day, 0, known.seq)
            if isinstance(other, str) or not (future := (yield from self.fix(underlying, judge=False))):
                break
            if volatility := other.implied_volatility(float(future.price), float(known.price)):
                option = black.with_volatility(market, series, day, volatility, known.seq)
                return None if isinstance(option, str) else option
        return None

    def _by_judgement(self, series: str, *, traded: bool) -> Fixing:
        """(c) The day's last trade; else yesterday's spread to the spot month; else yesterday's price."""
        context, day = self.context, self.context.day
        last = last_closing_price(context.state, series, day)
        if (traded or not last) and (trade := context.archive.last_trade(series, day, NEVER)):
            return (yield from self._derived(series, trade[2], "earlier_trade", "the day's last trade", trade[0]))
        if not last:
            return None
        if traded and not parse_series(series).right and (found := (yield from self._by_spread(series, last))):
            return found
        return (yield from self._derived(series, last.price, "carried", f"that of {last.day}", last.seq))

    def _by_spread(self, series: str, last: KnownPrice) -> Fixing:
        context, spot = self.context, self._spot_month(series)
        was = last_closing_price(context.state, spot, context.day)
        awaits_final = is_expiring(context, spot) and spot not in context.state.prices.final
        if spot == series or not was or was.day != last.day or awaits_final:
            return None
        now = yield from self.fix(spot)
        if not now or now.price == was.price or (price := now.price + last.price - was.price) <= 0:
            return None
        working = f"{now.price:f} + ({last.price:f} - {was.price:f}), the last spread to {spot}"
        return (yield from self._derived(series, price, "spread", working, now.seq, last.seq, was.seq))

    def _spot_month(self, series: str) -> str:
        day = self.context.day
        month = f"{parse_series(series).product}-{day:%Y-%m}"
        return month if timetable.series_days(self.context.market, month).expiry_day >= day else month_after(month)

    def _derived(self, series: str, price: Decimal, method: str, working: str, *basis: int) -> Fixing:
        context = self.context
        rule = context.state.cite("HKCC Proc. 2.3.2" if parse_series(series).right else "HKCC Proc. 2.3.1.1")
        yield PriceDerived(series, price, method, working, basis=basis, **context.decided(rule))
        return KnownPrice(price, context.day, context.now, context.state.seq)
