"""From the figures of any of HKEX's files to price and volatility commands."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from ledger.clearing.pricing.market_data import MAX_VOLATILITY
from ledger.model.refusal import Refusal
from ledger.model.series import Series, parse_series
from ledger.model.wording import some_of
from ledger.readers.fields import Builder
from ledger.readers.hkex.figures import Figures
from ledger.readers.source import UNLISTED, Item, Source, place_in_time

MOST_NAMED = 12  # products in a warning


def commands(source: Source, figures: list[Figures]) -> Iterator[Item]:
    """Each is stamped at its session's end. What the ledger does not list is counted in one warning."""
    publisher = _Publisher(source)
    shares = {(each.product, each.day): each for each in figures if each.series == each.product}
    unlisted = Counter[str]()
    items = list[Item]()
    for each in figures:
        if each.series == each.product:
            continue
        try:
            if name := publisher.unlisted_as(each):
                unlisted[name] += 1
            else:
                items += publisher.of_share(shares.get((each.product, each.day)), parse_series(each.series))
                items += publisher.of_series(each)
        except Refusal as refusal:
            items.append((refusal, source.name, each.line))
    if unlisted:
        source.reading.warn(f"{source.name}: {_ignored(unlisted)}")
    yield from sorted(items, key=place_in_time)


class _Publisher:
    def __init__(self, source: Source) -> None:
        self._file = source.name
        self._calendar = source.reading.calendar()
        self._build = Builder()
        self._ends: dict[tuple[str, str, date], datetime] = {}
        self._share_is_given: set[tuple[str, date]] = set()

    def unlisted_as(self, figures: Figures) -> str:
        """What to call a series' product in the warning, if the ledger has no terms for the series."""
        if not self._calendar.is_listed(figures.series):
            return figures.product
        try:
            terms = self._calendar.terms(figures.series, figures.day)
        except Refusal:  # an adjusted class can have strikes that the ledger's own adjustment did not make
            return f"some strikes of {figures.product}"
        if terms.standard and figures.day < terms.since:  # an older use of a temporary code
            return figures.product
        return f"weekly {figures.product}" if parse_series(figures.series).day and not terms.weekly else ""

    def of_series(self, figures: Figures) -> Iterator[Item]:
        """A future's price is final on its expiry day. A figure of 0 stands for none."""
        series, day = figures.series, figures.day
        is_option = bool(parse_series(series).right)
        if figures.price:
            final = not is_option and self._calendar.expires(series, day)
            yield self._price(figures, series, figures.price, final=final)
        # A volatility that is too large for the ledger comes from a price of one tick, and says nothing.
        if is_option and figures.volatility and figures.volatility <= MAX_VOLATILITY:
            yield self._item(figures, series, {"type": "volatility", "value": f"{figures.volatility:f}"})

    def of_share(self, share: Figures | None, option: Series) -> Iterator[Item]:
        """The ledger keeps a share's close on each month of its options, and on a week only as its final price."""
        expiry = option.expiry_name
        if not share or not share.price or (expiry, share.day) in self._share_is_given:
            return
        self._share_is_given.add((expiry, share.day))
        final = self._calendar.expires(expiry, share.day)
        if final or not option.day:
            yield self._price(share, expiry, share.price, final=final)

    def _price(self, figures: Figures, series: str, price: Decimal, *, final: bool) -> Item:
        return self._item(figures, series, {"type": "price", "price": f"{price:f}", "day": figures.day, "final": final})

    def _item(self, figures: Figures, series: str, fields: dict[str, object]) -> Item:
        at = self._session_end(series, figures.day)
        return self._build(fields | {"series": series, "at": at}), self._file, figures.line

    def _session_end(self, series: str, day: date) -> datetime:
        """The strikes of one expiry share their hours, and there can be hundreds of them."""
        parsed = parse_series(series)
        key = parsed.expiry_name, parsed.kind, day
        if key not in self._ends:
            self._ends[key] = self._calendar.session_end(series, day)
        return self._ends[key]


def _ignored(unlisted: Counter[str]) -> str:
    names = sorted(unlisted)
    count = f"{unlisted.total():,} series of {len(names)} product{'s' * (len(names) > 1)}"
    return f"{UNLISTED}: {some_of(names, MOST_NAMED)} ({count})"
