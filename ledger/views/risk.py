"""Limits and cover at any moment: the rules' own arithmetic on the positions and figures of that moment."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from msgspec import structs

from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import Account, Participant
from ledger.clearing.engine import State, evolve
from ledger.clearing.margin import limits
from ledger.clearing.margin.scenarios import known_price
from ledger.clearing.money import cover
from ledger.model.amounts import BASE_CURRENCY, rounded
from ledger.model.margin import ExposureAssessed, RiskArraySet
from ledger.model.money.cash import Withdrawn
from ledger.model.money.collateral import DepositNotified, Valued
from ledger.model.pricing import PriceCorrected, PriceDerived, PriceGiven, VolatilitySet
from ledger.model.series import parse_series
from ledger.model.times import DAY
from ledger.views.asking import Asking
from projections import accounts, margin, positions, postings, touches
from projections.table import Row

PRICE_TOPICS = [each.topic for each in (PriceGiven, PriceCorrected, PriceDerived)]


def _with_latest(asking: Asking, state: State, wanted: Iterable[tuple[str, str]]) -> None:
    """Fold in the last event of each subject and topic."""
    found = (touches.last(asking.db, subject, asking.point, topic) for subject, topic in set(wanted))
    for record in asking.books.log.get(each[0] for each in found if each):
        evolve(state, record)


def _with_deltas(asking: Asking, state: State, options: set[str]) -> None:
    """Fold in what the deltas of these options rest on."""
    months = {parse_series(series).month_name for series in options}
    topics = (RiskArraySet.topic, VolatilitySet.topic)
    _with_latest(asking, state, ((name, topic) for name in options | months for topic in topics))
    for month in months:
        # The last price given can be an intraday one, so whole days are taken, back to one with a closing price.
        day = asking.at.date()
        while not known_price(state, month, asking.at.date()) and (day := _last_priced(asking, month, day)) > date.min:
            for record in asking.books.log.get(touches.events(asking.db, month, asking.point, day, day, PRICE_TOPICS)):
                evolve(state, record)
            day -= DAY


def _last_priced(asking: Asking, series: str, until: date) -> date:
    found = (touches.last(asking.db, series, asking.point, topic, until) for topic in PRICE_TOPICS)
    return max((each[2] for each in found if each), default=date.min)


def _with_accounts(asking: Asking, state: State) -> None:
    """Every account of the participants asked about, since several can count towards one limit."""
    wanted = asking.question.accounts
    directory = sorted(accounts.rows(asking.db, asking.point), key=lambda row: row["seq"])
    owners = {row["participant"] for row in directory if wanted is None or row["account"] in wanted}
    for row in (row for row in directory if row["participant"] in owners):
        name, holder = row["account"], row["participant"]
        state.accounts[name] = Account(name, row["kind"], False, row["collateral"], row["client"])
        state.participants.setdefault(holder, Participant(holder, "", "CP", False, None)).accounts.append(name)


def limit_rows(asking: Asking) -> Iterator[Row]:
    state, day, wanted = asking.reference, asking.at.date(), asking.question.accounts
    _with_accounts(asking, state)
    nets: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for row in positions.rows(asking.db, structs.replace(asking.point, accounts=list(state.accounts))):
        if terms_of(state.market, row["series"], day).usd_cnh_delta:
            nets[limits.holder_of(state, state.accounts[row["account"]])].append((row["series"], row["net"]))
    _with_deltas(asking, state, {series for held in nets.values() for series, _ in held if parse_series(series).right})
    for holder in sorted(name for name in state.accounts if wanted is None or name in wanted):
        usage = limits.usage(state, nets[holder], asking.at, asking.note)
        found = [(limit, *figures) for limit, figures in usage.items()]
        for limit, used, allowed in (*found, *_capital_limits(asking, holder)):
            yield {"account": holder, "limit": limit, "used": used, "allowed": allowed, "breached": used > allowed}


def _capital_limits(asking: Asking, account: str) -> Iterable[tuple[str, Decimal, Decimal]]:
    """As last assessed."""
    name, _, kind = account.partition("/")
    last = (
        touches.last(asking.db, f"participant:{name}", asking.point, ExposureAssessed.topic)
        if kind == "house"
        else None
    )
    event = asking.books.log.get([last[0]])[0].event if last else None
    return event.limits if isinstance(event, ExposureAssessed) else ()


def large_positions(asking: Asking) -> Iterator[Row]:
    state, day = asking.reference, asking.at.date()
    return (
        row
        for row in positions.rows(asking.db, asking.question)
        if limits.is_large(state, row["series"], row["long"], row["short"], day)
    )


def collateral(asking: Asking) -> Iterator[Row]:
    """`value` is in HKD, after the haircut. `surplus` is what could be taken out; negative, it is the shortfall."""
    state, db, served = asking.reference, asking.db, defaultdict[str, list[str]](list)
    for row in (
        accounts.rows(db, asking.point)
        if asking.question.collateral is None
        else accounts.served_by(db, asking.point, asking.question.collateral)
    ):
        served[row["collateral"]].append(row["account"])
    _with_latest(asking, state, ((subject, Valued.topic) for subject in touches.starting_with(db, "security:")))
    for account, clearing in sorted(served.items()):
        held, needed = postings.TOTALS.at(db, account, asking.point), defaultdict[str, Decimal](Decimal)
        for _, assessed in (found for name in clearing for found in margin.assessed(db, asking.point, name)):
            needed[assessed.asset] += assessed.total
        for asset, each in cover.cover(state, held, needed, asking.at).items():
            price = cover.price_of(state, asset, after_haircut=each.cash > 0)  # a debit gets no haircut
            for name in each.unvalued:
                asking.note(f"{name} has no valuation, so it covers nothing in another currency")
            figures = {"held": each.cash, "required": each.required, "covered_by_others": each.other}
            value = None if price is None else rounded(each.cash * price, BASE_CURRENCY)
            yield {
                "account": account,
                "asset": asset,
                "value": value,
                "surplus": cover.surplus(state, held, needed, asset, asking.at),
            } | {name: rounded(amount, asset) for name, amount in figures.items()}


def value_dates(asking: Asking) -> Iterator[Row]:
    topics = [DepositNotified.topic, Withdrawn.topic]
    first, last = (asking.day, asking.day) if asking.day else (date.min, date.max)
    names = {row["collateral"] for row in accounts.rows(asking.db, asking.question)}
    for record in asking.books.log.get(
        seq for name in names for seq in touches.events(asking.db, name, asking.point, first, last, topics)
    ):
        yield structs.asdict(record.event) | {
            "seq": record.seq,
            "direction": "out" if isinstance(record.event, Withdrawn) else "in",
        }
