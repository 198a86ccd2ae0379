"""A day: its close, trades and prices, and a timeline of trading windows, warnings and due times."""

from collections import Counter
from datetime import date, datetime

from flask import Blueprint, request
from msgspec import Struct

from ledger.books.books import now
from ledger.clearing.calendar.services import NAMES, normal_windows
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.closing.close import DayReassessed
from ledger.model.times import DAY, HOUR, Window, on
from ledger.model.weather.warnings import SERVICES
from ledger.views.asking import Answer, read_day
from ledger.web.grids import from_answer, grid
from ledger.web.rendering import ask, asking, page
from projections import obligations, touches
from projections.table import Row

LEFT = 170
RIGHT = 980
HOURS = 28  # the axis runs on to the end of the after-hours session
DUE_COLUMNS = ("account", "kind", "direction", "asset", "amount", "first_due", "due", "status", "id")

routes = Blueprint("timeline", __name__)


class Bar(Struct, frozen=True):
    x: float
    width: float
    style: str
    label: str


Lane = tuple[str, list[Bar]]  # its name, and what is drawn in it


def _x(day: date, moment: datetime) -> float:
    hours = (moment - on(day, "00:00")) / HOUR
    hours_on_axis = min(max(hours, 0), HOURS)
    return round(LEFT + hours_on_axis / HOURS * (RIGHT - LEFT), 1)


def _bar(day: date, window: Window, style: str, label: str = "") -> Bar:
    opens, closes = window
    left, right = _x(day, opens), _x(day, closes)
    return Bar(left, round(right - left, 1), style, label or f"{opens:%H:%M}–{closes:%H:%M}")


def _lost_bar(day: date, normal: Window, actual: list[Window]) -> Bar:
    """It has a blank label if an open window will be drawn over part of it."""
    start, end = normal
    partly_open = any(opens < end and closes > start for opens, closes in actual)
    return _bar(day, normal, "lost", " " if partly_open else "suspended")


def _service_lanes(day: date, product: str) -> list[Lane]:
    """Normal hours are drawn first, as suspended; what was open then covers them."""
    market = asking().market
    rows = ask("services", {"day": day, "product": product}).rows
    terms = market.main_product(product, day)
    if not normal_windows(market, "trading", terms, day):
        return []
    lanes = []
    for service in SERVICES:
        normal = normal_windows(market, service, terms if service in ("trading", "clearing") else None, day)
        actual = [(row["opens"], row["closes"]) for row in rows if row["service"] == service]
        lost = [_lost_bar(day, each, actual) for each in normal if each not in actual]
        running = [_bar(day, each, "running") for each in actual]
        lanes.append((NAMES[service].capitalize(), lost + running))
    return lanes


def _warning_lanes(day: date) -> list[Lane]:
    lanes = []
    for row in ask("warnings", {"day": day}).rows:
        until = f"{row['cancelled']:%d %b %H:%M}" if row["cancelled"] else "in force"
        window = row["issued"], row["cancelled"] or asking().at
        bar = _bar(day, window, "warning", f"{row['issued']:%d %b %H:%M} – {until}")
        lanes.append((row["kind"].replace("_", " ").capitalize(), [bar]))
    return lanes


def _due_that_day(day: date) -> list[Row]:
    """What was first due that day, and what was moved to it."""
    point = asking()
    found = obligations.around(point.db, point.question, on(day - 14 * DAY, "00:00"), on(day + DAY, "00:00"))
    return [row | {"first_due": row["nominal"]} for row in found if day in (row["nominal"].date(), row["due"].date())]


def _close(day: date) -> ClearingDay | None:
    """If the day had been closed by the page's point."""
    point = asking()
    found = point.clearing_day(day)
    if not (found and found.close):
        return None
    (record,) = point.books.log.get([found.close])
    return found if point.point.counts(point.db, record) else None


def _reassessments(day: date) -> list[tuple[int, datetime]]:
    point = asking()
    seqs = touches.events(point.db, "day:", point.point, day, day, [DayReassessed.topic])
    return [(each.seq, each.booked) for each in point.books.log.get(seqs)]


@routes.get("/day")
def day() -> str:
    point = asking()
    market = asking().market
    shown = read_day(request.args["day"], "day") if request.args.get("day") else point.at.date()
    if not market.covers(shown):
        shown = now().date()
    product = (request.args.get("product") or next(iter(market.products))).upper()
    dues = _due_that_day(shown)
    counts = Counter((row["first_due"], row["due"]) for row in dues)
    payments = [(count, first, due, _x(shown, first), _x(shown, due)) for (first, due), count in sorted(counts.items())]
    changes = ask("history", {"day": shown, "topic": "service."})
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
        close=_close(shown),
        reassessments=_reassessments(shown),
        is_skipped=bool((last := point.last_close(at=point.at)) and last.day > shown),
        is_clearing_day=market.is_clearing_day(shown),
        trades=grid("contracts", {"first": shown, "last": shown}, ("day",)),
        prices=grid("prices", {"day": shown}, ("day",)),
        dues=from_answer("obligations", Answer(point.at, point.known, DUE_COLUMNS, dues)),
        services=grid("services", {"day": shown, "product": product}, ("product",)),
        changes=from_answer("history", changes, ("booked", "note", "by")),
    )
