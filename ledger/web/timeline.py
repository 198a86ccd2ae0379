"""A day's timeline: trading windows, warnings, suspensions, and calls with their moved due times."""

from datetime import date, datetime

from flask import Blueprint, request
from msgspec import Struct

from ledger.books.books import now
from ledger.clearing.calendar.services import NAMES, normal_windows
from ledger.model.times import DAY, HOUR, Window, on
from ledger.model.weather.warnings import SERVICES
from ledger.views.asking import Answer, read_day
from ledger.web.grids import PAGE, from_answer, grid
from ledger.web.rendering import ask, asking, page
from projections import obligations
from projections.table import Row

LEFT, RIGHT, HOURS = 170, 980, 28  # the axis runs on to the end of the after-hours session
DUE_COLUMNS = ("account", "kind", "direction", "asset", "amount", "first_due", "due", "status", "id")

routes = Blueprint("timeline", __name__)


class Bar(Struct, frozen=True):
    x: float
    width: float
    style: str
    label: str


def _x(day: date, moment: datetime) -> float:
    return round(LEFT + min(max((moment - on(day, "00:00")) / HOUR, 0), HOURS) / HOURS * (RIGHT - LEFT), 1)


def _bar(day: date, window: Window, style: str, label: str = "") -> Bar:
    start, end = (_x(day, each) for each in window)
    return Bar(start, round(end - start, 1), style, label or f"{window[0]:%H:%M}–{window[1]:%H:%M}")


def _service_lanes(day: date, product: str) -> list[tuple[str, list[Bar]]]:
    """Normal hours are drawn first, as suspended; what was open then covers them."""
    market = asking().market
    rows = ask("services", {"day": day, "product": product}).rows
    terms, lanes = market.main_product(product, day), []
    for service in SERVICES if normal_windows(market, "trading", terms, day) else ():
        normal = normal_windows(market, service, terms if service in ("trading", "clearing") else None, day)
        actual = [(row["opens"], row["closes"]) for row in rows if row["service"] == service]
        lost = [
            _bar(day, each, "lost", " " if any(a < each[1] and b > each[0] for a, b in actual) else "suspended")
            for each in normal
            if each not in actual
        ]
        lanes.append((NAMES[service].capitalize(), [*lost, *(_bar(day, each, "running") for each in actual)]))
    return lanes


def _warning_lanes(day: date) -> list[tuple[str, list[Bar]]]:
    lanes = []
    for row in ask("warnings", {"day": day}).rows:
        until = f"{row['cancelled']:%d %b %H:%M}" if row["cancelled"] else "in force"
        bar = _bar(
            day, (row["issued"], row["cancelled"] or asking().at), "warning", f"{row['issued']:%d %b %H:%M} – {until}"
        )
        lanes.append((row["kind"].replace("_", " ").capitalize(), [bar]))
    return lanes


def _due_that_day(day: date) -> list[Row]:
    """What was to be paid that day, and what came to be."""
    point = asking()
    found = obligations.around(point.db, point.question, on(day - 14 * DAY, "00:00"), on(day + DAY, "00:00"))
    return [row | {"first_due": row["nominal"]} for row in found if day in (row["nominal"].date(), row["due"].date())]


@routes.get("/day")
def day() -> str:
    point = asking()
    market = asking().market
    shown = read_day(request.args["day"], "day") if request.args.get("day") else point.at.date()
    if not market.covers(shown):
        shown = now().date()
    product = (request.args.get("product") or next(iter(market.products))).upper()
    dues = _due_that_day(shown)
    marks: dict[tuple[datetime, datetime], int] = {}
    for row in dues:
        marks[row["first_due"], row["due"]] = marks.get((row["first_due"], row["due"]), 0) + 1
    payments = [(count, first, due, _x(shown, first), _x(shown, due)) for (first, due), count in sorted(marks.items())]
    changes = ask("history", {"day": shown, "topic": "service.", "limit": PAGE})
    return page(
        "day.html",
        day=shown,
        before=shown - DAY,
        after=shown + DAY,
        product=product,
        products=list(market.products),
        hours=[(_x(shown, on(shown, "00:00") + each * HOUR), f"{each % 24:02}:00") for each in range(0, HOURS + 1, 2)],
        lanes=[*_warning_lanes(shown), *_service_lanes(shown, product)],
        payments=payments[:12],
        dues=from_answer("obligations", Answer(point.at, point.known, DUE_COLUMNS, dues)),
        services=grid("services", {"day": shown, "product": product}, ("product",)),
        changes=from_answer("history", changes, ("booked", "note", "by")),
    )
