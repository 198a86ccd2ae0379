"""An upgrade's part in products: new ones are listed, and terms follow the catalogue unless the house gave them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypeAlias

from msgspec import structs

from ledger.clearing.calendar.reference import FIXED_WHILE_HELD, _require_sound
from ledger.clearing.core.context import Context, happened
from ledger.clearing.core.market import Market
from ledger.model.calendar import Kind, Product, ProductDefined
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import ORIGIN, on
from ledger.model.upgrade import ADDED, CHANGED, SET_BY_HOUSE, Difference
from ledger.model.vocabulary import command_in

Key: TypeAlias = tuple[str, Kind]
Steps: TypeAlias = Iterator[ProductDefined | Difference]

RULE = "The catalogue"
HELD = "kept: fixed while held"
MISFIT = "kept: does not fit what the house has set"
TERMS = tuple(name for name in Product.__struct_fields__ if name not in ("code", "kind", "since"))


class _HouseTerms:
    """What commands have done to the products, read from the market's stream."""

    def __init__(self, context: Context) -> None:
        self.codes: set[str] = set()  # those that a command was the first to list
        self.products: set[Key] = set()  # the same, for futures or options alone
        self._given = defaultdict[Key, dict[str, date]](dict)  # each term, with the first day for which it was given
        market = Market()
        for record in context.stream("market"):
            if isinstance(record.event, ProductDefined):
                if record.command:
                    (recorded, *_) = context.stream(f"command/{record.command}")
                    self._note(market, record.event.product, command_in(recorded.event))
                market.apply(record.event)

    def _note(self, before: Market, terms: Product, command: object) -> None:
        key = terms.code, terms.kind
        if terms.code not in before.products:
            self.codes.add(terms.code)
        if terms.kind not in before.products.get(terms.code, ()):
            self.products.add(key)
            return
        old, given = before.product(*key, terms.since), self._given[key]
        for name in TERMS:
            is_stated = getattr(command, name, None) is not None
            if is_stated or getattr(terms, name) != getattr(old, name):  # `like` gives terms without stating them
                given[name] = min(terms.since, given.get(name, date.max))

    def given_by(self, key: Key, day: date) -> set[str]:
        return {name for name, since in self._given[key].items() if since <= day}


def steps(context: Context, catalogue: Sequence[Product], start: date) -> Steps:
    house = _HouseTerms(context)
    held = {
        (series.product, series.kind)
        for positions in context.state.positions.values()
        for series in map(parse_series, positions)
    }
    offered = defaultdict[Key, list[Product]](list)
    for terms in catalogue:
        offered[terms.code, terms.kind].append(terms)
    for key, unsorted in offered.items():
        code, kind = key
        versions = sorted(unsorted, key=lambda each: each.since)
        if code in house.codes or key in house.products:
            yield _of_whole(versions[0], SET_BY_HOUSE)
        elif kind not in context.market.products.get(code, ()):
            yield from _list(context, versions, house)
        else:
            yield from _revise(context, versions, house, start, is_held=key in held)


def _list(context: Context, versions: Sequence[Product], house: _HouseTerms) -> Steps:
    """As in a new ledger: nothing can have been booked in it, so no closed day changes."""
    resting_on_house = [each for each in versions if house.codes & {each.underlying, each.full_size}]
    if not all(_is_sound(context, each) for each in resting_on_house):
        yield _of_whole(versions[0], MISFIT)
        return
    yield _of_whole(versions[0], ADDED)
    for terms in versions:
        yield ProductDefined(terms, **happened(ORIGIN, RULE))


def _revise(context: Context, versions: Sequence[Product], house: _HouseTerms, start: date, *, is_held: bool) -> Steps:
    """Compare on each open day on which either side has new terms. A difference is told once, when it first shows."""
    market, key = context.market, (versions[0].code, versions[0].kind)
    standing = list(market.products[versions[0].code][versions[0].kind])
    days = {max(start, each.since) for each in (*standing, *versions)}
    told = set[tuple[object, ...]]()
    for day in sorted(days):
        old, new = _in_force(standing, day), _in_force(versions, day)
        given = house.given_by(key, day)
        outcomes = {name: _outcome(name, given, is_held=is_held) for name in _differing(old, new)}
        taken: dict[str, Any] = {name: getattr(new, name) for name, outcome in outcomes.items() if outcome == CHANGED}
        terms = structs.replace(old, **taken, since=day)
        if given and taken and not _is_sound(context, terms):
            terms, outcomes = structs.replace(old, since=day), outcomes | dict.fromkeys(taken, MISFIT)
        for name, outcome in outcomes.items():
            values = _written(getattr(old, name)), _written(getattr(new, name))
            if (name, values, outcome) not in told:
                told.add((name, values, outcome))
                yield Difference("product", _name(old), name, *values, day, outcome)
        if _differing(market.product(*key, day), terms):
            at = min(on(day, "00:00"), context.now)
            yield ProductDefined(terms, **happened(at, RULE, max(start, at.date())))


def _in_force(versions: Sequence[Product], day: date) -> Product:
    return next((terms for terms in reversed(versions) if terms.since <= day), versions[0])


def _differing(old: Product, new: Product) -> list[str]:
    return [name for name in TERMS if getattr(old, name) != getattr(new, name)]


def _outcome(term: str, given: set[str], *, is_held: bool) -> str:
    if term in given:
        return SET_BY_HOUSE
    return HELD if is_held and term in FIXED_WHILE_HELD else CHANGED


def _is_sound(context: Context, terms: Product) -> bool:
    try:
        _require_sound(context, terms)
    except Refusal:
        return False
    return True


def _of_whole(terms: Product, outcome: str) -> Difference:
    return Difference("product", _name(terms), "", "", terms.name, terms.since, outcome)


def _name(terms: Product) -> str:
    return f"{terms.code} {terms.kind}s"


def _written(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
