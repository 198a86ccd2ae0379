"""The pages of a participant and of an account: what it holds and owes, and how that went over the last closes."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

from flask import request
from msgspec import structs

from ledger.model.amounts import MINOR_UNITS, ZERO
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.closing.close import DayClosed
from ledger.model.event import sides
from ledger.views.asking import Asking, Filters
from ledger.web import charts
from ledger.web.figure import Clicked
from ledger.web.grids import Grid, grid
from ledger.web.rendering import ask, asking, asking_about, end_of_day, link, page, required, table_link
from projections import accounts, margin, positions, postings, touches
from projections.table import Question

CHARTED_CLOSES = 30
CHARTED_SERIES = 6

Closes = dict[date, Question]  # the point at which each day ends


def _last_closes(scope: Asking) -> Closes:
    first_day = scope.at.date() - timedelta(days=3 * CHARTED_CLOSES)
    seqs = touches.events(scope.db, "day:", scope.point, first_day, topics=[DayClosed.topic])[-CHARTED_CLOSES:]
    closes = (record.event for record in scope.books.log.get(seqs))
    return {close.day: Question(close.at, scope.known, end=scope.day_end(close.day)) for close in closes}


def _cash_held(scope: Asking, point: Question) -> dict[str, Decimal]:
    totals = defaultdict[str, Decimal](Decimal)
    for account in scope.question.collateral or []:
        for asset, amount in postings.TOTALS.at(scope.db, account, point).items():
            totals[asset] += amount
    return totals


def _margin_required(scope: Asking, clearing_accounts: list[str], point: Question) -> dict[str, Decimal]:
    totals = defaultdict[str, Decimal](Decimal)
    for account in clearing_accounts:
        for _, assessed in margin.assessed(scope.db, point, account):
            totals[assessed.asset] += assessed.total
    return totals


def _cover_charts(scope: Asking, closes: Closes) -> list[charts.Chart]:
    """Cash against margin, in each currency that has had either."""
    served = accounts.served_by(scope.db, scope.point, scope.question.collateral or [])
    clearing_accounts = [row["account"] for row in served]
    points: dict[str, list[charts.Point]] = {asset: [] for asset in MINOR_UNITS}
    used = set[str]()
    for day, at_close in closes.items():
        held = _cash_held(scope, at_close)
        needed = _margin_required(scope, clearing_accounts, at_close)
        used.update(held, needed)
        href = link(str(request.endpoint), name=required("name"), **end_of_day(day))
        for asset in MINOR_UNITS:
            points[asset].append(charts.Point(day, held.get(asset, ZERO), href, needed.get(asset, ZERO)))
    return [charts.bar_chart(asset, points[asset]) for asset in MINOR_UNITS if asset in used]


def _position_charts(scope: Asking, account: str, days: list[date]) -> list[charts.Chart]:
    """The net position at the end of each day, in the series in which it has been largest."""
    held = {day: positions.TOTALS.at(scope.db, account, structs.replace(scope.point, day=day)) for day in days}
    largest = defaultdict[str, int](int)
    for totals in held.values():
        for series, (long, short) in totals.items():
            largest[series] = max(largest[series], abs(long - short))

    def point(series: str, day: date) -> charts.Point:
        long, short = sides(*held[day].get(series, (0, 0)))
        cell = Clicked("positions", {"account": account, "series": series, "net": long - short}, "net", day)
        return charts.Point(day, long - short, cell.address() if long or short else "")

    charted = sorted((series for series in largest if largest[series]), key=lambda series: (-largest[series], series))
    return [charts.bar_chart(series, [point(series, day) for day in days]) for series in charted[:CHARTED_SERIES]]


def _days_postings(whose: Filters, close: ClearingDay | None) -> tuple[date, Grid]:
    """Today's; or, until today has any, those of the last closed day."""
    day = asking().at.date()
    if close and not ask("postings", whose | {"day": day, "limit": 1}).rows:
        day = close.day
    return day, grid("postings", whose | {"day": day}, ("day", "account"))


def _page(whose: Filters, scope: Asking, closes: Closes, **values: object) -> str:
    leave_out = ("account",) if "account" in whose else ()
    margins = grid("margin", whose, leave_out)
    return page(
        "holder.html",
        whose=whose,
        cover_charts=_cover_charts(scope, closes),
        collateral=grid("collateral", whose),
        margin=margins,
        margin_is_incomplete=any(each.name == "missing" for each in margins.columns),
        obligations=grid("obligations", whose | {"status": "outstanding"}, ("guarantor",)),
        positions=grid("positions", whose, leave_out),
        day_by_day=table_link("positions", whose | {"first": min(closes, default=scope.at.date())}),
        **values,
    )


def participant_page(name: str, close: ClearingDay | None) -> str:
    whose: Filters = {"participant": name}
    about = next(iter(ask("participants", whose).rows), {})
    scope = asking_about(whose)
    held_in = grid("accounts", whose)
    return _page(
        whose, scope, _last_closes(scope), title=f"Participant {name}", about=about, close=close, accounts=held_in
    )


def account_page(name: str, close: ClearingDay | None) -> str:
    whose: Filters = {"account": name}
    about = next(iter(ask("accounts", whose).rows), {})
    scope = asking_about(whose)
    closes = _last_closes(scope)
    day, posted = _days_postings(whose, close)
    return _page(
        whose,
        scope,
        closes,
        title=f"Account {name}",
        about=about,
        day=day,
        postings=posted,
        position_charts=_position_charts(scope, about["account"], list(closes)) if about else [],
    )
