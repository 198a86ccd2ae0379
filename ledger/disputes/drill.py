"""A default drill: shock the prices at some moment, default the participants named, and read the waterfall."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import count

from msgspec import structs

from ledger.clearing import fund
from ledger.clearing.calendar import timetable
from ledger.clearing.core.market import first_day, terms_of
from ledger.clearing.core.state import State
from ledger.clearing.margin.scenarios import known_price
from ledger.clearing.money import cover
from ledger.clearing.pricing import black
from ledger.disputes.scratch import Scratch, forked
from ledger.model.amounts import BASE_CURRENCY, ZERO, plain, to_tick
from ledger.model.closing.close import CloseDay
from ledger.model.command import Command, type_of
from ledger.model.default.declaration import AllocateLoss, DeclareDefault, Liquidate, SellCollateral, ShareTaken
from ledger.model.event import Event
from ledger.model.pricing import Price
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import DAY, NEVER, on
from ledger.views.asking import Answer, Asking

COLUMNS = ("layer", "participant", "amount", "defaulter")
MAX_CLOSES = 6  # for which a defaulter's deliveries are waited on


def _last_price(state: State, series: str, day: date) -> Decimal:
    """The latest intraday or closing price; in a series that has had none, the price at which it last traded."""
    known = [each for each in (known_price(state, series, day), state.prices.intraday.get(series)) if each]
    traded = (held[series].pending for held in state.positions.values() if series in held and held[series].pending)
    if known:
        return max(known, key=lambda each: (each.day, each.at)).price
    if pending := next(traded, None):
        return pending[max(pending)].last
    raise Refusal("missing", f"{series} has no price to shock")


def shocked(state: State, series: str, day: date, shock: Decimal) -> Decimal:
    """An option moves as Black's formula says; with no volatility, by the change in its intrinsic value."""
    parsed = parse_series(series)
    price = _last_price(state, series, day)
    tick = timetable.month_terms(state.market, series, day).tick
    if not parsed.right:
        return max(tick, to_tick(price * (1 + shock), tick))
    before = _last_price(state, black.underlying_of(state.market, series, day), day)
    option = black.modelled(state.market, state.prices.volatilities.get, series, day)
    old, new = (
        parsed.intrinsic(future)
        if isinstance(option, str)
        else black.as_decimal(option.value_and_delta(float(future))[0])
        for future in (before, before * (1 + shock))
    )
    return max(ZERO, to_tick(price + new - old, tick))


class _Drill:
    def __init__(self, scratch: Scratch, now: datetime, shock: Decimal) -> None:
        self._scratch = scratch
        self._shock = shock
        self._numbers = count(1)
        self.now = now
        self.events: list[Event] = []

    @property
    def state(self) -> State:
        return self._scratch.engine.state

    def run(self, command: Command) -> None:
        try:
            self.events += (
                each.event
                for each in self._scratch.run(structs.replace(command, id=f"drill {next(self._numbers)}"), NEVER)
            )
        except Refusal as refusal:
            raise Refusal(
                refusal.reason, f"the drill stopped at {type_of(type(command))}: {refusal.cause}", rule=refusal.rule
            ) from None

    def liquidate(self, account: str) -> None:
        """The first survivor that may clear each series takes it at the shocked price."""
        for series, position in sorted(self.state.positions.get(account, {}).items()):
            if position.held() != (0, 0):
                terms = terms_of(self.state.market, series, self.now.date())
                price = shocked(self.state, series, self.now.date(), self._shock)
                able = [
                    each
                    for each in fund.members(self.state)
                    if (each.holiday_trading or not terms.holiday_trading) and not each.barred_from_metals
                ]
                if not able:
                    raise Refusal("missing", f"no survivor may take over {series}")
                self.run(Liquidate(account, series, able[0].code, price, at=self.now))

    def close_next_day(self) -> None:
        state = self.state
        pending = [day for held in state.positions.values() for position in held.values() for day in position.pending]
        start = state.closed if state.closed.year > 1900 else min([self.now.date(), *pending]) - DAY
        day = first_day(start, state.market.is_clearing_day)
        self.now = max(self.now, on(day, "23:59"))
        for month in sorted({parse_series(series).month_name for held in state.positions.values() for series in held}):
            if timetable.series_days(state.market, month).expiry_day <= day and month not in state.prices.final:
                self.run(Price(month, plain(shocked(state, month, day, self._shock)), final=True, at=self.now))
        self.run(CloseDay(day, carry=True, at=self.now))

    def has_open(self, accounts: Sequence[str]) -> bool:
        sides = {
            side
            for each in self.state.deliveries.open.values()
            if each.status != "renovated"
            for side in (each.seller, each.buyer)
        }
        return any(account in self.state.positions or account in sides for account in accounts)

    def sell(self, account: str) -> None:
        for asset, amount in sorted(self.state.balances.get(account, {}).items()):
            if amount and asset != BASE_CURRENCY:
                price = cover.required_price(self.state, asset, "")
                price = cover.price_of(self.state.valuations, asset, after_haircut=amount > 0) or price
                self.run(SellCollateral(account, asset, price, at=self.now))


def drill(asking: Asking, participants: Sequence[str], shock: Decimal) -> Answer:
    if not participants or not shock.is_finite() or not -1 < shock <= 10:
        raise Refusal("invalid", "name a participant, and a shock above -1, such as -0.15 for a fall of 15%", "shock")
    fork = asking.books.log.booked_by(asking.at, asking.known)
    with forked(asking.books, fork) as scratch:
        run = _Drill(scratch, asking.at, shock)
        names = sorted({run.state.clearing_participant(name).code for name in participants})
        accounts = [account for name in names for account in run.state.participants[name].accounts]
        for name in (each for each in names if each not in run.state.defaults.declared):
            run.run(DeclareDefault(name, at=run.now))
        for account in accounts:
            run.liquidate(account)
        for _ in range(MAX_CLOSES):
            if run.has_open(accounts) or run.state.accruals:
                run.close_next_day()
        for account in accounts:
            run.sell(account)
        for name in names:
            run.run(AllocateLoss(name, at=run.now))
    return Answer(
        asking.at,
        fork,
        COLUMNS,
        list(_rows(run.events, names)),
        ("A drill: nothing was written. No client account was ported.",),
    )


def _rows(events: Sequence[Event], defaulters: Sequence[str]) -> Iterator[dict[str, object]]:
    shares = defaultdict[tuple[str, str, str], Decimal](Decimal)
    totals = defaultdict[str, Decimal](Decimal)
    for each in (event for event in events if isinstance(event, ShareTaken)):
        shares[each.layer, each.participant, each.defaulter] += each.amount
        if each.participant not in ("", *defaulters):
            totals[each.participant] += each.amount
    yield from (
        {"layer": layer, "participant": name, "amount": amount, "defaulter": by}
        for (layer, name, by), amount in shares.items()
    )
    yield from (
        {"layer": "survivor_total", "participant": name, "amount": amount, "defaulter": ""}
        for name, amount in sorted(totals.items())
    )
