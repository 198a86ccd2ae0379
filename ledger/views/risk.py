"""Limits and cover at any moment: the rules' own arithmetic on the positions and figures of that moment."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cache, partial

from msgspec import structs

from ledger.clearing.margin import limits
from ledger.clearing.margin.scenarios import Deltas
from ledger.clearing.money import cover
from ledger.model.amounts import BASE_CURRENCY, ZERO, rounded
from ledger.model.event import E
from ledger.model.margin import ExposureAssessed, RiskArraySet
from ledger.model.money.cash import Withdrawn
from ledger.model.money.collateral import CurrencyApproved, DepositNotified, Valued, ValueDateMoved
from ledger.model.pricing import VolatilitySet
from ledger.views.asking import Asking
from ledger.views.covering import used_for_others
from ledger.views.margin import missing_by_asset
from ledger.views.margin_gaps import GapFinder
from projections import accounts, margin, positions, postings, prices, selections, touches
from projections.table import Row

INCOMPLETE = "margin is missing an input, so what is required can be too low, and the surplus too high"


def _deltas(asking: Asking) -> Deltas:
    day = asking.at.date()
    return Deltas(
        asking.market,
        day,
        array_of=cache(partial(asking.latest, RiskArraySet)),
        volatility_of=cache(partial(asking.latest, VolatilitySet)),
        closing_price_of=cache(lambda series: prices.last(asking.db, asking.point, series, day)),
    )


def _holders(asking: Asking) -> dict[str, str]:
    """Of every account of the participants asked about, since several can count towards one limit."""
    wanted = asking.question.accounts
    directory = sorted(accounts.rows(asking.db, asking.point), key=lambda row: row["seq"])
    owners = {row["participant"] for row in directory if wanted is None or row["account"] in wanted}
    theirs = (row for row in directory if row["participant"] in owners)
    return limits.holders((row["account"], row["kind"], row["client"]) for row in theirs)


def limit_rows(asking: Asking) -> Iterator[Row]:
    holders = _holders(asking)
    deltas = _deltas(asking)
    wanted = asking.question.accounts
    nets: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for row in positions.rows(asking.db, structs.replace(asking.point, accounts=list(holders))):
        nets[holders[row["account"]]].append((row["series"], row["net"]))
    for holder in sorted(name for name in holders if wanted is None or name in wanted):
        usage = limits.usage(deltas, nets[holder], asking.at, asking.note)
        found = [(limit, *figures) for limit, figures in usage.items()]
        for limit, used, allowed in (*found, *_capital_limits(asking, holder)):
            yield {"account": holder, "limit": limit, "used": used, "allowed": allowed, "breached": used > allowed}


def _capital_limits(asking: Asking, account: str) -> Iterable[tuple[str, Decimal, Decimal]]:
    """As last assessed. They are the participant's, and are shown under its house account."""
    name, _, kind = account.partition("/")
    latest = asking.latest(ExposureAssessed, f"participant:{name}") if kind == "house" else None
    if not latest:
        return ()
    _, assessed = latest
    return assessed.limits


def large_positions(asking: Asking) -> Iterator[Row]:
    holders, wanted = _holders(asking), asking.question.accounts
    rows = positions.rows(asking.db, structs.replace(asking.question, accounts=list(holders)))
    held = [(row["account"], row["series"], row["long"], row["short"]) for row in rows]
    for account, series, long, short in limits.large(asking.market, held, holders, asking.at.date()):
        if wanted is None or account in wanted:
            yield {"account": account, "series": series, "long": long, "short": short}


def _valuations(asking: Asking) -> cover.Valuations:
    latest = (asking.latest(Valued, subject) for subject in touches.starting_with(asking.db, "security:"))
    return {valued.security: (seq, valued) for seq, valued in filter(None, latest)}


def _events(asking: Asking, subject: str, kind: type[E]) -> list[E]:
    seqs = touches.events(asking.db, subject, asking.point, date.min, date.max, [kind.topic])
    return [each.event for each in asking.books.log.get(seqs) if isinstance(each.event, kind)]


def _served(asking: Asking) -> dict[str, list[str]]:
    """The clearing accounts that each collateral account asked about pays for."""
    if asking.question.collateral is None:
        rows = accounts.rows(asking.db, asking.point)
    else:
        rows = accounts.served_by(asking.db, asking.point, asking.question.collateral)
    served = defaultdict[str, list[str]](list)
    for row in rows:
        served[row["collateral"]].append(row["account"])
    return served


def _needed(asking: Asking, clearing_accounts: Iterable[str]) -> dict[str, Decimal]:
    needed = defaultdict[str, Decimal](Decimal)
    for name in clearing_accounts:
        for _, assessed in margin.assessed(asking.db, asking.point, name):
            needed[assessed.asset] += assessed.total
    return needed


def collateral(asking: Asking) -> Iterator[Row]:
    """`value` is in HKD, after the haircut. `surplus` is what nothing needs; negative, it is the shortfall."""
    valuations, finder = _valuations(asking), GapFinder(asking.books, asking.point)
    for account, clearing_accounts in sorted(_served(asking).items()):
        terms = cover.CoverTerms.at(asking.at, asking.market, valuations, _events(asking, account, CurrencyApproved))
        held = postings.TOTALS.at(asking.db, account, asking.point)
        needed = _needed(asking, clearing_accounts)
        used = used_for_others(terms, held, needed)
        missing = missing_by_asset(asking, finder, clearing_accounts)
        if missing:
            asking.note(INCOMPLETE)
        for asset, each in cover.cover(terms, held, needed).items():
            for name in each.unvalued:
                asking.note(f"{name} has no valuation, so it covers nothing in another currency")
            price = cover.price_of(terms.valuations, asset, after_haircut=each.cash > 0)  # a debit gets no haircut
            for_others = used.get(asset, ZERO)
            yield {
                "account": account,
                "asset": asset,
                "held": rounded(each.cash, asset),
                "value": None if price is None else rounded(each.cash * price, BASE_CURRENCY),
                "required": rounded(each.required, asset),
                "covered_by_others": rounded(each.other, asset),
                "covers_others": rounded(for_others, asset),
                "surplus": rounded(each.cash + each.other - for_others - each.required, asset),
                "missing": missing.get(asset, ""),
            }


def value_dates(asking: Asking) -> Iterator[Row]:
    topics = [DepositNotified.topic, Withdrawn.topic]
    days = (asking.day, asking.day) if asking.day else (date.min, date.max)
    names = sorted({row["collateral"] for row in accounts.rows(asking.db, asking.question)})
    moved = {each.restates: each.value_date for name in names for each in _events(asking, name, ValueDateMoved)}
    for record in asking.records(selections.touching(names, asking.question, days, topics)):
        direction = "out" if isinstance(record.event, Withdrawn) else "in"
        row = structs.asdict(record.event) | {"seq": record.seq, "direction": direction}
        yield row | {"value_date": moved.get(record.seq, row["value_date"])}
