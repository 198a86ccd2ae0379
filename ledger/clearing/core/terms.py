"""From the name of a series to its terms. After a capital adjustment, each series has a size of its own."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from functools import wraps
from sys import intern
from typing import TypeVar, TypeVarTuple

from msgspec import structs

from ledger.clearing.core.market import Market, remembered
from ledger.model.amounts import CENT, plain
from ledger.model.calendar import Product
from ledger.model.refusal import Refusal
from ledger.model.remembering import remembered_by_name
from ledger.model.series import Series, parse_series
from ledger.model.times import INSTANT
from ledger.model.trades.capital_adjustments import ContractsAdjusted

SPECIFICATIONS = "HKFE contract specifications"
ADJUSTMENT = "SEOCH practice: capital adjustments"
SIZE_PLACES = Decimal("0.0001")
STANDARD_STRIKE_STEP = Decimal("0.05")  # assumed, where the ledger has not seen the strike


Arguments = TypeVarTuple("Arguments")
R = TypeVar("R")


def remembered_by_expiry(work: Callable[[Market, str, *Arguments], R]) -> Callable[[Market, str, *Arguments], R]:
    """As `remembered`, for a function of a series that is the same for every strike and right of an expiry.

    It is worked out for one of them, so a wide market costs no more than its contract months do.
    After a capital adjustment each strike has a size of its own, so those series are kept apart.
    """

    @wraps(work)
    def recall(market: Market, series: str, /, *args: *Arguments) -> R:
        is_adjusted = market.adjustments and parse_series(series).product in _adjusted_classes(market)
        key = (work, series if is_adjusted else _any_strike(series), args)
        try:
            found: R = market.memory[key]
        except KeyError:
            found = market.memory[key] = work(market, series, *args)
        return found

    return recall


@remembered
def _adjusted_classes(market: Market) -> set[str]:
    return {each.to for each in market.adjustments}


@remembered_by_name
def _any_strike(series: str) -> str:
    """One name for all the options that expire together."""
    parsed = parse_series(series)
    return intern(f"{parsed.expiry_name} options") if parsed.right else series


@remembered_by_expiry
def terms_of(market: Market, series: str, day: date) -> Product:
    parsed = parse_series(series)
    if parsed.day and not parsed.right:
        raise Refusal("invalid", f"{series} is a weekly expiry, and only its options are held or traded", "series")
    terms = market.product(parsed.product, parsed.kind, day)
    if not terms.standard:
        return terms
    size = _adjusted_size(market, parsed, day)
    return structs.replace(terms, size=size, ratio=size / market.product(terms.standard, "option", day).size)


@remembered
def canonical(market: Market, series: str) -> str:
    """The one name of a listed series, or of a month or a week that has only options."""
    parsed = parse_series(series)
    if parsed.day and not market.product(parsed.product, "option", parsed.first_day.replace(day=parsed.day)).weekly:
        cause = f"{parsed.product} has no weekly options in this ledger; `upgrade` or define_product lists them"
        raise Refusal("unknown", cause, "series")
    if not parsed.right:
        market.main_product(parsed.product, parsed.first_day)
        return parsed.expiry_name
    step = market.product(parsed.product, "option", parsed.first_day).strike_step
    if step and parsed.strike % step:
        raise Refusal("invalid", f"{series}: {parsed.product} strikes step by {step}", "series", SPECIFICATIONS)
    return parsed.name(step)


def adjusted_strike(strike: Decimal, ratio: Decimal) -> Decimal:
    return plain((strike * ratio).quantize(CENT, ROUND_HALF_UP))


def adjusted(series: str, adjustment: ContractsAdjusted) -> str:
    """The series that one becomes."""
    parsed = parse_series(series)
    return structs.replace(
        parsed, product=adjustment.to, strike=adjusted_strike(parsed.strike, adjustment.ratio)
    ).name()


def next_adjustment(market: Market, series: str, at: datetime) -> ContractsAdjusted | None:
    """The first that moves what was held in a series at a moment."""
    product = parse_series(series).product
    return next((each for each in market.adjustments if each.product == product and each.at >= at), None)


def lineage(market: Market, series: str, at: datetime) -> list[str]:
    """A series as it was at a moment, and each that it has become since."""
    names = [series]
    while adjustment := next_adjustment(market, names[-1], at):
        names.append(adjusted(names[-1], adjustment))
        at = adjustment.at + INSTANT
    return names


def made_by(market: Market, code: str, day: date) -> ContractsAdjusted | None:
    """The adjustment that made a temporary class. A code is used again once its series have gone."""
    made = [each for each in market.adjustments if each.to == code]
    return next((each for each in reversed(made) if each.day <= day), made[0] if made else None)


def adjusted_from(market: Market, series: Series, day: date) -> Series | None:
    """The series that became this one, if an adjustment made it."""
    if not (series.right and (adjustment := made_by(market, series.product, day))):
        return None
    seen = [each for each in adjustment.strikes if adjusted_strike(each, adjustment.ratio) == series.strike]
    strikes = seen or [each for each in _possible_strikes(series, adjustment) if _can_have(market, adjustment, each)]
    if len(strikes) != 1:
        which = "several strikes" if strikes else "no strike"
        cause = (
            f"{which} of {adjustment.product} could have become {series.name()}, so its size is not known; the"
            " `strikes` of adjust_contracts name those that the ledger has not seen"
        )
        raise Refusal("unknown", cause, "series", ADJUSTMENT)
    return structs.replace(series, product=adjustment.product, strike=strikes[0])


def _possible_strikes(series: Series, adjustment: ContractsAdjusted) -> Iterator[Decimal]:
    lowest = ((series.strike - CENT) / adjustment.ratio).quantize(CENT)
    steps = range(int(2 / adjustment.ratio) + 2)
    nearby = (plain(lowest + step * CENT) for step in steps)
    return (each for each in nearby if each > 0 and adjusted_strike(each, adjustment.ratio) == series.strike)


def _can_have(market: Market, adjustment: ContractsAdjusted, strike: Decimal) -> bool:
    """Whether the class that was adjusted can have had a strike."""
    if not market.product(adjustment.product, "option", adjustment.day).standard:
        return not strike % STANDARD_STRIKE_STEP
    try:
        return bool(adjusted_from(market, Series(adjustment.product, 2000, 1, strike, "C"), adjustment.day))
    except Refusal:
        return False


def _adjusted_size(market: Market, series: Series, day: date) -> Decimal:
    """Old size x old strike / new strike, so that a contract is for the same money."""
    before, adjustment = adjusted_from(market, series, day), made_by(market, series.product, day)
    if not (before and adjustment):
        return market.product(series.product, "option", day).size
    old_size = terms_of(market, before.name(), adjustment.at.date()).size
    return plain((old_size * before.strike / series.strike).quantize(SIZE_PLACES, ROUND_HALF_UP))
