"""Compare the open interest in one of HKEX's reports with a house ledger's, series by series."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal

from ledger.disputes.reconciling import dates
from ledger.disputes.reconciling.breaks import break_in
from ledger.disputes.reconciling.holdings import COLUMNS
from ledger.disputes.reconciling.interest_causes import InterestCauses
from ledger.disputes.reconciling.names import listed
from ledger.disputes.reconciling.whole_market import WholeMarket, longs, require_house_ledger
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.readers.hkex.figures import Figures
from ledger.views.asking import Answer, Asking

FILTERS = ("at", "day", "known_at")


def compare(asking: Asking, file: str, reports: Sequence[tuple[str, list[Figures]]]) -> Answer:
    """`reports` has the name and the figures of the file, or of each file in its zip."""
    for name, value in asking.filters.items():
        if value is not None and name not in FILTERS:
            raise Refusal("invalid", "HKEX's open interest is of the whole market, so this cannot narrow it", name)
    require_house_ledger(asking)
    day = _day(asking, file, reports)
    theirs = _listed(asking, file, _stated(reports, day))
    asking = dates.as_of(asking, day)
    if not asking.close_on(day):
        asking.note(f"the ledger has not closed {day}")
    market = WholeMarket(asking, day)
    ours = _covered(asking, {series: longs(totals) for series, totals in market.series.items()}, theirs)
    compared = sorted({*theirs, *ours}, key=_in_order)
    gaps = {series: gap for series in compared if (gap := ours.get(series, 0) - theirs.get(series, 0))}
    asking.note(f"the open interest of {len(compared):,} series was compared")
    causes = InterestCauses(asking, day, market, gaps, theirs)
    rows = [
        break_in("", each, "open_interest", Decimal(theirs.get(each, 0)), Decimal(ours.get(each, 0)), causes.of(each))
        for each in gaps
    ]
    return Answer(asking.at, asking.known, COLUMNS, rows)


def _day(asking: Asking, file: str, reports: Sequence[tuple[str, list[Figures]]]) -> date:
    days = {each.day for _, figures in reports for each in figures if each.open_interest is not None}
    if not days:
        raise Refusal("missing", "it has no open interest; a daily market report or a DTOP file has", file=file)
    if asking.day and asking.day not in days:
        raise Refusal("doubtful", f"it is of {listed(sorted(map(str, days)))}, and not of {asking.day}", file=file)
    day = dates.day_compared(asking, file, days)
    assert day
    return day


def _stated(reports: Sequence[tuple[str, list[Figures]]], day: date) -> dict[str, int]:
    """A zip can give a series twice: in the file of its product, and in the file of all products."""
    stated: dict[str, int] = {}
    for file, figures in reports:
        for each in figures:
            if each.day == day and each.open_interest is not None:
                series = parse_series(each.series).name()
                if stated.setdefault(series, each.open_interest) != each.open_interest:
                    cause = f"{series} has open interest {each.open_interest:,} here, and {stated[series]:,} before"
                    raise Refusal("conflict", cause, file=file, line=each.line)
    return stated


def _listed(asking: Asking, file: str, stated: dict[str, int]) -> dict[str, int]:
    products = asking.market.products
    kept, unlisted = {}, set[str]()
    for name, interest in stated.items():
        series = parse_series(name)
        if series.kind in products.get(series.product, ()):
            kept[name] = interest
        else:
            unlisted.add(series.product)
    codes = listed(sorted(unlisted))
    if not kept:
        raise Refusal("unknown", f"none of its products is listed at {asking.books.house}: {codes}", file=file)
    if unlisted:
        count = f"{len(stated) - len(kept):,} series of {len(unlisted):,} product{'s' if len(unlisted) > 1 else ''}"
        asking.note(f"{file}: not listed, and so not compared: {count} ({codes})")
    return kept


def _family(name: str) -> str:
    """A product's futures, its monthly options and its weekly options each have a report of their own."""
    series = parse_series(name)
    return f"{series.product} {'weekly ' if series.day else ''}{series.kind}s"


def _covered(asking: Asking, ours: dict[str, int], theirs: Collection[str]) -> dict[str, int]:
    families = set(map(_family, theirs))
    if others := sorted({_family(series) for series, interest in ours.items() if interest} - families):
        asking.note(f"the ledger also has {listed(others)}, which the report does not cover")
    return {series: interest for series, interest in ours.items() if interest and _family(series) in families}


def _in_order(name: str) -> tuple[str, str, Decimal]:
    series = parse_series(name)
    return series.expiry_name, series.right, series.strike
