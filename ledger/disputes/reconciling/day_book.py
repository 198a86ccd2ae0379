"""What a clearing day's figures were worked out from, and what they would be if something had been different.

Margin is worked out by the rules' own functions, on the state as the day left it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple, cast

from msgspec import structs

from ledger.books.archive import StoredArchive
from ledger.clearing.core.context import Context
from ledger.clearing.core.terms import terms_of
from ledger.clearing.margin.portfolio import Holding, gross_margin, net_margin
from ledger.clearing.margin.scenarios import Scenarios
from ledger.clearing.money import cover, obligations
from ledger.clearing.trades.fees import fee_a_lot
from ledger.clearing.trades.positions import pays_premium
from ledger.disputes.reconciling.legs import Leg, legs_of
from ledger.model.amounts import ZERO
from ledger.model.calendar import Product
from ledger.model.closing.close import DayReassessed
from ledger.model.event import Event, Record, owner, sides
from ledger.model.margin import MarginRateSet
from ledger.model.money.marking import PositionMarked
from ledger.model.participants.accounts import GROSS_MARGIN
from ledger.model.times import DAY
from ledger.store import snapshots
from ledger.views.asking import Asking
from projections import postings, prices, touches
from projections.table import Row

LOOK_BACK = timedelta(days=14)  # for payments, and for late and cancelled facts
PAYMENTS = ("deposit", "withdrawal", "adjustment", "interest", "penalty", "opening")


class Effect(NamedTuple):
    """A change to an account's figures. All but margin are positive when the participant gains."""

    margin: Decimal = ZERO
    gain: Decimal = ZERO  # variation, or premium
    fee: Decimal = ZERO
    cash: Decimal = ZERO

    def plus(self, other: "Effect", times: Decimal) -> "Effect":
        return Effect(*(own + times * added for own, added in zip(self, other, strict=True)))


class Activity(NamedTuple):
    """An account's day."""

    legs: Mapping[str, list[Leg]]  # by series
    late: list[Leg]  # booked after the figures were worked out
    marks: Mapping[str, Record[PositionMarked]]  # by series
    ceased: Mapping[str, int]  # net lots that were marked and then expired, by series


def last_worked_out(asking: Asking, day: date) -> int | None:
    """The event with which a day's figures were last complete: its close, or a reassessment. None if it is open."""
    end = asking.day_end(day)
    if not end or end.at > asking.at:
        return None
    again = touches.last(asking.db, "day:", asking.point, DayReassessed.topic, day)
    return max(end.seq, again.seq) if again and again.day == day else end.seq


class DayBook:
    def __init__(self, asking: Asking, day: date, seq: int) -> None:
        self.day, self._asking, self._seq = day, asking, seq
        books = asking.books
        self.state = snapshots.state_at(books.log, seq)
        self._context = Context(self.state, StoredArchive(books.log, books.projections, lambda: seq))
        self._context.closing = day
        self._scenarios = Scenarios(self._context, {})
        # A gap is tried against many guesses, which ask the same things.
        self.activity: Callable[[str], Activity] = cache(self._activity)
        self.held: Callable[[str], dict[str, tuple[int, int]]] = cache(self._held)
        self.margin_change: Callable[[str, str, int, int], Decimal] = cache(self._margin_change)

    @cached_property
    def pays_premium(self) -> bool:
        return pays_premium(self.state)

    def clearing_accounts(self, collateral: str) -> list[str]:
        return cover.clearing_accounts(self.state, collateral) if collateral in self.state.accounts else []

    def _activity(self, account: str) -> Activity:
        asking = self._asking
        records = asking.books.log.get(touches.events(asking.db, account, asking.point, self.day, self.day))
        counted = [each for each in records if each.seq <= self._seq]
        legs, ceased = defaultdict[str, list[Leg]](list), defaultdict[str, int](int)
        for leg in legs_of(account, counted):
            legs[leg.series].append(leg)
        for move in (move for each in counted for move in each.event.moves):
            if move.account == account and move.price is None:
                ceased[move.series] -= move.long - move.short
        late = legs_of(account, (each for each in records if each.seq > self._seq))
        return Activity(dict(legs), late, dict(_marks(account, counted)), dict(ceased))

    def _held(self, account: str) -> dict[str, tuple[int, int]]:
        """Long and short, by series."""
        found = {series: each.held(self.day) for series, each in self.state.positions.get(account, {}).items()}
        return {series: both for series, both in sorted(found.items()) if any(both)}

    def marked_lots(self, account: str, series: str) -> int:
        long, short = self.held(account).get(series, (0, 0))
        return long - short + self.activity(account).ceased.get(series, 0)

    def series_near(self, account: str) -> list[str]:
        """What an account traded or held, and then what its participant's other accounts held."""
        others = self.state.participants[owner(account)].accounts
        held = (series for each in (account, *others) for series in self.held(each))
        return list(dict.fromkeys([*self.activity(account).legs, *held]))

    def product(self, series: str) -> Product:
        return terms_of(self.state.market, series, self.day)

    def size(self, series: str) -> Decimal:
        return self._scenarios.size(self.product(series))

    def price(self, account: str, series: str) -> Decimal | None:
        """The day's closing price."""
        if mark := self.activity(account).marks.get(series):
            return mark.event.price
        known = self._scenarios.price(series)
        return known.price if known else None

    def price_events(self, account: str, series: str) -> list[int]:
        mark, known = self.activity(account).marks.get(series), self._scenarios.price(series)
        return [*([known.seq] if known else []), *([mark.seq] if mark else [])]

    def previous_price(self, series: str) -> Decimal | None:
        return prices.last(self._asking.db, self._asking.point, series, self.day - DAY)

    def fee_a_lot(self, account: str, series: str) -> Decimal:
        """At an ordinary price."""
        return fee_a_lot(self.state, self.state.accounts[account], self.product(series), ZERO, self.state.clock)

    def keeps_both_sides(self, account: str) -> bool:
        return self.state.accounts[account].gross

    def is_margined_gross(self, account: str) -> bool:
        return self.state.accounts[account].kind in GROSS_MARGIN

    def effect_of(self, account: str, series: str, long: int, short: int, price: Decimal, fees: Decimal) -> Effect:
        """Of more lots, or fewer, that were traded at a price."""
        marked_to = ZERO if self.pays_premium else self.price(account, series) or price
        gain = (long - short) * (marked_to - price) * self.size(series)
        return Effect(self.margin_change(account, series, long, short), gain, -fees)

    def _margin_change(self, account: str, series: str, long: int, short: int) -> Decimal:
        if series in self.activity(account).ceased and series not in self.held(account):
            return ZERO  # it expired that day
        group = self._scenarios.of(series).group
        before = {name: both for name, both in self.held(account).items() if self._scenarios.of(name).group == group}
        held_long, held_short = before.get(series, (0, 0))
        if self.keeps_both_sides(account):
            changed = sides(held_long + long, held_short + short)
        else:
            changed = sides(held_long - held_short + long - short, 0)
        return self._margin(account, before | {series: changed}) - self._margin(account, before)

    def _margin(
        self, account: str, held: Mapping[str, tuple[int, int]], scaled: Mapping[str, Decimal] | None = None
    ) -> Decimal:
        """`scaled` multiplies the losses of some series, as another rate would."""
        groups = defaultdict[str, list[Holding]](list)
        for series, (long, short) in held.items():
            risk = self._scenarios.of(series)
            if scaled and series in scaled:
                risk = structs.replace(risk, losses=tuple(loss * scaled[series] for loss in risk.losses))
            groups[risk.group].append((series, long, short, risk))
        formula = gross_margin if self.is_margined_gross(account) else net_margin
        return sum((formula(holdings)[0] for holdings in groups.values()), ZERO)

    def rate_of(self, series: str) -> tuple[int, MarginRateSet] | None:
        """The rate that alone gives a series' margin, with its event: that of a future with no risk array."""
        rated = self._scenarios.rate(self.product(series))
        is_by_rate = not self._scenarios.of(series).right and not self._has_own_figures(series)
        return rated[:2] if rated and is_by_rate else None

    def rate_change(self, account: str, rate: MarginRateSet, factor: Decimal) -> Decimal:
        """What multiplying a rate does to an account's margin."""
        held = self.held(account)
        scaled = {series: factor for series in held if (found := self.rate_of(series)) and found[1] is rate}
        return self._margin(account, held, scaled) - self._margin(account, held) if scaled else ZERO

    def _has_own_figures(self, series: str) -> bool:
        """Whether its margin rests on more than its product's rate: a risk array, or Black's formula."""
        rated = self._scenarios.rate(self.product(series))
        return any(not rated or seq != rated[0] for seq in self._scenarios.of(series).basis)

    def lacks(self, series: str) -> str:
        """What a series' margin needs and does not have, or nothing."""
        risk = self._scenarios.of(series)
        if self._has_own_figures(series) or self.rate_of(series):
            return ""
        if risk.right:
            return f"{series} has no risk array, and lacks an input of Black's formula"
        return f"{risk.group} has no margin rate"

    def payments(self, collateral: str, asset: str) -> Iterator[tuple[Row, bool]]:
        """Recent postings that came from no position, latest first, each with whether the figures took it in."""
        asking = self._asking
        for back in range(-1, LOOK_BACK.days + 1):
            question = structs.replace(asking.point, day=self.day - back * DAY, collateral=[collateral])
            for row in postings.rows(asking.db, question):
                if row["asset"] == asset and row["kind"] in PAYMENTS:
                    yield row, row["seq"] <= self._seq

    def called_before(self, collateral: str, asset: str) -> Decimal:
        """What was still unpaid of earlier days' calls."""
        unpaid = obligations.payable(self.state, collateral, asset)
        return obligations.outstanding(each for each in unpaid if each.obligation.day < self.day)

    def room(self, collateral: str, asset: str) -> Decimal:
        """How much more margin, or less cash, it would have taken to bring a call."""
        if not self.clearing_accounts(collateral):
            return ZERO
        found = cover.cover_of(self._context, collateral).get(asset, cover.Cover(ZERO, ZERO))
        unpaid = obligations.outstanding(obligations.payable(self.state, collateral, asset))
        return max(ZERO, found.cash + found.other + unpaid - found.required)

    def record(self, seq: int) -> Record[Event]:
        return self._asking.books.log.get([seq])[0]


def _marks(account: str, records: list[Record[Event]]) -> Iterator[tuple[str, Record[PositionMarked]]]:
    for record in records:
        if isinstance(record.event, PositionMarked) and record.event.account == account:
            yield record.event.series, cast("Record[PositionMarked]", record)


class DayBooks:
    """Each is made when a break first needs it."""

    def __init__(self, asking: Asking) -> None:
        self._asking = asking
        self.on: Callable[[date], DayBook | None] = cache(self._on)

    def _on(self, day: date) -> DayBook | None:
        seq = last_worked_out(self._asking, day)
        return DayBook(self._asking, day, seq) if seq else None
