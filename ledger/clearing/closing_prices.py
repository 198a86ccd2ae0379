"""The price at which a close marks each series (HKCC Proc. 2.3.1.1 and 2.3.2)."""

from collections.abc import Generator, Iterable
from decimal import Decimal
from typing import TypeAlias

from ledger.clearing import timetable
from ledger.clearing.context import Context, Events
from ledger.clearing.expiry import is_expiring, required_final
from ledger.clearing.prices import last_closing_price
from ledger.clearing.state import KnownPrice
from ledger.model.event import Event
from ledger.model.money import ZERO
from ledger.model.prices import PriceDerived
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series, renamed

Fixing: TypeAlias = Generator[Event, None, KnownPrice | None]
NAMED = 10  # series named in a refusal


class PriceBook:
    """One day's closing prices, each found once."""

    def __init__(self, context: Context, *, carry: bool) -> None:
        self.context, self.carry = context, carry
        self.prices: dict[str, KnownPrice] = {}

    def fix_all(self, held: Iterable[str]) -> Events:
        missing = []
        for series in sorted(set(held)):
            if not (yield from self.fix(series)):
                missing.append(series)
        if missing:
            more = f" and {len(missing) - NAMED} more" if len(missing) > NAMED else ""
            hint = "" if self.carry else "; give one, or close with carry=true"
            cause = f"there is no closing price on {self.context.day} for {', '.join(missing[:NAMED])}{more}{hint}"
            raise Refusal("missing", cause, rule=self.context.state.cite("HKCC Proc. 2.3"))

    def fix(self, series: str) -> Fixing:
        if series not in self.prices and (known := (yield from self._find(series))):
            self.prices[series] = known
        return self.prices.get(series)

    def _find(self, series: str) -> Fixing:
        context, day = self.context, self.context.day
        if is_expiring(context, series):
            return (yield from self._at_expiry(series))
        if given := context.state.prices.given.get(day, {}).get(series):
            return given
        product = timetable.month_terms(context.market, series, day)
        if product.full_size and (full := (yield from self.fix(name := renamed(series, product.full_size)))):
            return (yield from self._derived(series, full.price, "full_size", f"that of {name}", full.seq))
        if (self.carry or not timetable.day_session(context.market, series, day)) and (
            last := last_closing_price(context.state, series, day)
        ):
            return (yield from self._derived(series, last.price, "carried", f"that of {last.day}", last.seq))
        return None

    def _at_expiry(self, series: str) -> Fixing:
        """Futures are marked to the final price, and options to zero (HKCC Proc. 2.3.3.1)."""
        final = required_final(self.context.state, series)
        if parse_series(series).right:
            return KnownPrice(ZERO, final.day, final.at, final.seq)
        if series in self.context.state.prices.final:
            return final
        return (yield from self._derived(series, final.price, "full_size", "the full-size final price", final.seq))

    def _derived(self, series: str, price: Decimal, method: str, working: str, *basis: int) -> Fixing:
        context = self.context
        rule = context.state.cite("HKCC Proc. 2.3.2" if parse_series(series).right else "HKCC Proc. 2.3.1.1")
        yield PriceDerived(series, price, method, working, basis=basis, **context.decided(rule))
        return KnownPrice(price, context.day, context.now, context.state.seq)
