"""A default drill: shock the prices at some moment, default the participants named, and read the waterfall."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import count

from msgspec import structs

from ledger.clearing import fund
from ledger.clearing.calendar import timetable
from ledger.clearing.core.market import first_day
from ledger.clearing.core.state import State
from ledger.clearing.core.terms import terms_of
from ledger.clearing.default.declaration import awaits_close
from ledger.clearing.delivery import book
from ledger.clearing.margin.scenarios import known_price
from ledger.clearing.money import cover
from ledger.clearing.pricing import black
from ledger.clearing.pricing.prices import final_price
from ledger.disputes import releases
from ledger.disputes.scratch import Scratch, forked
from ledger.model.amounts import BASE_CURRENCY, ONE, ZERO, plain, rounded, to_tick
from ledger.model.calendar import Advance
from ledger.model.closing.close import CloseDay
from ledger.model.command import Command, type_of
from ledger.model.default.declaration import AllocateLoss, DeclareDefault, Liquidate, SellCollateral, ShareTaken
from ledger.model.delivery.aggregate import ROLES
from ledger.model.delivery.deliveries import BuyIn, Deliverable
from ledger.model.event import Event
from ledger.model.pricing import Price
from ledger.model.refusal import Refusal
from ledger.model.series import month_after, parse_series
from ledger.model.times import DAY, MINUTE, NEVER, on
from ledger.model.weather.warnings import WeatherWarning
from ledger.views.asking import Answer, Asking

COLUMNS = ("layer", "participant", "amount", "defaulter")
MAX_CLOSES = 60  # for which a defaulter's deliveries are waited on


def _last_price(state: State, series: str, day: date) -> Decimal | None:
    """The latest intraday or closing price; in a series that has had none, the price at which it last traded."""
    known = [each for each in (known_price(state, series, day), state.prices.intraday.get(series)) if each]
    if known:
        return max(known, key=lambda each: (each.day, each.at)).price
    traded = (held[series].pending for held in state.positions.values() if series in held)
    prices = (activity.last for pending in traded for _, activity in sorted(pending.items(), reverse=True))
    return next(filter(None, prices), None)


class _Drill:
    def __init__(self, scratch: Scratch, now: datetime, shock: Decimal) -> None:
        self._scratch = scratch
        self._shock = shock
        self._numbers = count(1)
        self.now = now
        self.events: list[Event] = []
        self.notes: dict[str, None] = {}  # what the drill had to assume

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

    def _unshocked(self, month: str, otherwise: Decimal) -> Decimal:
        if price := _last_price(self.state, month, self.now.date()):
            return price
        self.notes[f"{month} has no price, so the drill took {otherwise:f} before the shock."] = None
        return otherwise

    def shocked_month(self, month: str, otherwise: Decimal) -> Decimal:
        tick = timetable.month_terms(self.state.market, month, self.now.date()).tick
        return plain(max(tick, to_tick(self._unshocked(month, otherwise) * (1 + self._shock), tick)))

    def shocked(self, series: str) -> Decimal:
        """An option moves as Black's formula says; with no volatility, by the change in its intrinsic value."""
        state, day, parsed = self.state, self.now.date(), parse_series(series)
        price = _last_price(state, series, day)
        if not parsed.right:
            if not price:
                raise Refusal("missing", f"{series} has no price to shock")
            return self.shocked_month(series, price)
        before = self._unshocked(black.underlying_of(state.market, series, day), parsed.strike)
        option = black.modelled(state.market, state.prices.volatilities.latest.get, series, day)
        old, new = (
            parsed.intrinsic(future)
            if isinstance(option, str)
            else black.as_decimal(option.value_and_delta(float(future))[0])
            for future in (before, before * (1 + self._shock))
        )
        return max(ZERO, to_tick((price or ZERO) + new - old, terms_of(state.market, series, day).tick))

    def liquidate(self, account: str) -> None:
        """The first survivor that may take each series does, at the shocked price."""
        for series, position in sorted(self.state.positions.get(account, {}).items()):
            # Lots that a late trade has left in an expired series end at the next close.
            is_live = timetable.series_days(self.state.market, series).expiry_day > self.state.closed
            if is_live and position.held() != (0, 0):
                price, survivors = self.shocked(series), [each.code for each in fund.members(self.state)]
                taker = next((each for each in survivors if self._may_take(each, series)), None)
                if not taker:
                    raise Refusal("missing", f"no survivor may take over {series}")
                self.run(Liquidate(account, series, taker, price, at=self.now))

    def _may_take(self, name: str, series: str) -> bool:
        survivor, terms = self.state.participants[name], terms_of(self.state.market, series, self.now.date())
        is_barred = survivor.barred_from_metals and terms.settlement == "metal"
        return (survivor.holiday_trading or not terms.holiday_trading) and not is_barred

    def end_warnings(self) -> None:
        """Nothing settles while a warning stays in force."""
        for spell in [each for each in self.state.market.weather.spells if each.in_force]:
            self.notes[f"The {spell.kind.replace('_', ' ')} warning was taken to end at once."] = None
            self.run(WeatherWarning(spell.kind, "cancelled", at=max(self.now, spell.start + MINUTE)))

    def buy_in(self, accounts: Sequence[str]) -> None:
        """A failed delivery of notes or shares costs what the shocked price has moved against the defaulter."""
        for delivery in list(self.state.deliveries.open.values()):
            is_open = delivery.delivery in self.state.deliveries.open
            if not is_open or delivery.status != "failed" or delivery.terms.settlement == "metal":
                continue
            at_fault = [role for role in ROLES if delivery.may_be_at_fault(role)]
            if {delivery.seller, delivery.buyer} & set(accounts):
                role = next((each for each in at_fault if delivery.side(each) in accounts), at_fault[0])
                cost = self._cost_of(delivery.side(role), delivery.series)
                self.run(BuyIn(delivery.side(role), delivery.series, cost, at=self.now))

    def _cost_of(self, account: str, series: str) -> Decimal:
        product, loss = terms_of(self.state.market, series, self.now.date()), ZERO
        for each in self.state.deliveries.open.values():
            if each.series == series and each.status == "failed":
                price = self.shocked_month(parse_series(series).month_name, each.terms.price)
                rise = each.terms.quantity * (price - each.terms.price) * product.size
                loss += sum((rise if role == "seller" else -rise for role in each.roles_of(account)), ZERO)
        return rounded(max(ZERO, loss), product.currency)

    def close_next_day(self) -> None:
        state = self.state
        pending = [day for held in state.positions.values() for position in held.values() for day in position.pending]
        start = state.closed if state.closed.year > 1900 else min([self.now.date(), *pending]) - DAY
        day = first_day(start, state.market.is_clearing_day)
        self.now = max(self.now, on(day, "23:59"))
        self.run(Advance(at=self.now))
        self._supply_expiries(day)
        self._supply_references(day)
        self.run(CloseDay(day, carry=True, at=self.now))

    def _supply_expiries(self, day: date) -> None:
        market = self.state.market
        for series in sorted(set[str]().union(*self.state.positions.values())):
            parsed, month = parse_series(series), parse_series(series).expiry_name
            if timetable.series_days(market, month).expiry_day > day or month in self.state.expiries:
                continue
            if not final_price(self.state, series):
                self.run(Price(month, self.shocked_month(month, parsed.strike or ONE), final=True, at=self.now))
            if terms_of(market, series, day).settlement == "notes" and series not in self.state.deliveries.deliverable:
                self.notes[f"{series} has no deliverable list, so the drill made one up, at a factor of 1."] = None
                self.run(Deliverable(series, "DRILL", ONE, ZERO, at=self.now))

    def _supply_references(self, day: date) -> None:
        """A failed delivery of metal is measured by the next month's price."""
        for delivery in book.of_kind(self.state, "metal"):
            spot = month_after(delivery.series)
            if delivery.status == "failed" and not known_price(self.state, spot, day):
                self.run(Price(spot, self.shocked_month(spot, delivery.terms.price), day, at=self.now))

    def has_open(self, accounts: Sequence[str]) -> bool:
        sides = {
            side
            for each in self.state.deliveries.open.values()
            if each.status != "renovated"
            for side in (each.seller, each.buyer)
        }
        return any(awaits_close(self.state, account) or account in sides for account in accounts)

    def sell(self, account: str) -> None:
        for asset, amount in sorted(self.state.balances.get(account, {}).items()):
            if amount and asset != BASE_CURRENCY:
                price = cover.required_price(self.state, asset, "")
                price = cover.price_of(self.state.valuations.latest, asset, after_haircut=amount > 0) or price
                self.run(SellCollateral(account, asset, price, at=self.now))


def drill(asking: Asking, participants: Sequence[str], shock: Decimal) -> Answer:
    if not participants or not shock.is_finite() or not -1 < shock <= 10:
        raise Refusal("invalid", "name a participant, and a shock above -1, such as -0.15 for a fall of 15%", "shock")
    fork = asking.books.log.booked_by(asking.at, asking.known)
    with forked(asking.books.past, fork) as scratch:
        run = _Drill(scratch, asking.at, shock)
        names = sorted({run.state.clearing_participant(name).code for name in participants})
        accounts = [account for name in names for account in run.state.participants[name].accounts]
        for name in (each for each in names if each not in run.state.defaults.declared):
            run.run(DeclareDefault(name, at=run.now))
        for _ in range(MAX_CLOSES):
            for account in accounts:
                run.liquidate(account)
            run.buy_in(accounts)
            if not (run.has_open(accounts) or run.state.money.accruals):
                break
            run.end_warnings()
            run.close_next_day()
        for account in accounts:
            run.sell(account)
        for name in names:
            run.run(AllocateLoss(name, at=run.now))
    if earlier := releases.earlier_ones(releases.stretches(asking.books.log, 0, fork)):
        run.notes[f"It started from the ledger as recorded: what {earlier} decided was not recalculated."] = None
    return Answer(
        asking.at,
        fork,
        COLUMNS,
        list(_rows(run.events, names)),
        ("A drill: nothing was written. No client account was ported.", *run.notes),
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
