"""The overview, the pages of participants, accounts and series, search, and every view as a table."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal

from flask import Blueprint, Response, redirect, request
from msgspec import structs
from werkzeug.wrappers import Response as AnyResponse

from ledger.model.amounts import MINOR_UNITS, ZERO
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.refusal import Refusal
from ledger.model.series import PATTERN
from ledger.reports.formats import FORMATS
from ledger.reports.statement import statement
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters
from ledger.web import charts
from ledger.web.api import bounded
from ledger.web.grids import PAGE, Grid, from_answer, grid
from ledger.web.rendering import ask, asking, link, page, required
from ledger.web.site import MAX_DOWNLOAD, filters_given, holder, site
from projections import accounts, margin, postings, touches

CHARTED_CLOSES = 30
TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "zip": "application/zip",
    "pub": "text/plain",
}

routes = Blueprint("console", __name__)


def download(content: bytes, name: str, form: str) -> Response:
    """Only letters and digits of users' text get into a file's name."""
    safe = "".join(each if each.isascii() and each.isalnum() else "-" for each in name)[:80]
    return Response(
        content, mimetype=TYPES[form], headers={"Content-Disposition": f'attachment; filename="{safe}.{form}"'}
    )


def last_close() -> ClearingDay | None:
    point = asking()
    found = point.last_close(at=point.at)
    return point.clearing_day(found[2]) if found else None


@routes.get("/")
def overview() -> str:
    books = site().books
    return page(
        "overview.html",
        head=catalogue.head(books).rows[0],
        verification=books.projections.last_verification(),
        close=last_close(),
        overdue=grid("obligations", {"status": "overdue"}, ("guarantor",)),
        open=grid("obligations", {"status": "open"}, ("guarantor",)),
        breaches=_only("breaches", "cured", None),
        warnings=_only("warnings", "in_force", True),
        defaults=grid("defaults"),
        participants=grid("participants"),
    )


def _only(view: str, column: str, value: object) -> Grid:
    answer = ask(view)
    return from_answer(view, structs.replace(answer, rows=[row for row in answer.rows if row[column] == value]))


def _cover_charts(scope: Asking) -> list[charts.CoverChart]:
    """Cash against margin at each of the last closes, in each currency that has had either."""
    db, collateral = scope.db, scope.question.collateral or []
    clearing = [row["account"] for row in accounts.served_by(db, scope.point, collateral)]
    first = scope.at.date() - timedelta(days=3 * CHARTED_CLOSES)
    closes = [
        each.event for each in scope.books.log.get(touches.events(db, "day:", scope.point, first)[-CHARTED_CLOSES:])
    ]
    figures = [defaultdict[tuple[str, str], Decimal](Decimal) for _ in closes]
    for close, totals in zip(closes, figures, strict=True):
        point = structs.replace(scope.point, at=close.at)
        for asset, amount in (
            each for account in collateral for each in postings.TOTALS.at(db, account, point).items()
        ):
            totals["held", asset] += amount
        for _, assessed in (each for account in clearing for each in margin.assessed(db, point, account)):
            totals["margin", assessed.asset] += assessed.total
    return [
        charts.cover_chart(
            asset,
            [
                charts.Point(
                    close.day,
                    totals.get(("held", asset), ZERO),
                    totals.get(("margin", asset), ZERO),
                    link(str(request.endpoint), name=required("name"), at=close.at.isoformat()),
                )
                for close, totals in zip(closes, figures, strict=True)
            ],
        )
        for asset in MINOR_UNITS
        if any(key[1] == asset for totals in figures for key in totals)
    ]


def _holdings(title: str, about: Answer, whose: Filters) -> str:
    point = asking()
    scope = Asking(point.books, whose | {"at": point.at, "known_at": point.known}, viewer=holder().participant)
    one = ("account",) if "account" in whose else ()
    return page(
        "holder.html",
        title=title,
        about=about.rows[0] if about.rows else {},
        whose=whose,
        close=last_close(),
        charts=_cover_charts(scope),
        collateral=grid("collateral", whose),
        margin=grid("margin", whose, one),
        obligations=grid("obligations", whose | {"status": "outstanding"}, ("guarantor",)),
        positions=grid("positions", whose, one),
        accounts=None if one else grid("accounts", whose),
    )


@routes.get("/participant")
def participant() -> str:
    whose: Filters = {"participant": required("name")}
    return _holdings(f"Participant {required('name')}", ask("participants", whose), whose)


@routes.get("/account")
def account() -> str:
    whose: Filters = {"account": required("name")}
    return _holdings(f"Account {required('name')}", ask("accounts", whose), whose)


@routes.get("/series")
def series() -> str:
    which: Filters = {"series": required("name")}
    about = ask("series", which).rows[0]
    prices = ask("prices", which)
    recent = from_answer("prices", structs.replace(prices, rows=prices.rows[::-1][:10]), ("series",))
    return page(
        "series.html",
        about=about,
        prices=recent,
        positions=grid("positions", which, ("series",)),
        deliveries=grid("deliveries", which, ("series",)),
    )


@routes.get("/statement")
def daily_statement() -> Response:
    books = site().books
    form = request.args.get("format")
    filters: Filters = {"participant": required("participant"), "day": required("day"), "known_at": asking().known}
    content = books.healing(
        lambda: statement(books, filters, "xlsx" if form == "xlsx" else "html", holder().participant)
    )
    return download(
        content, f"statement-{required('participant')}-{required('day')}", "xlsx" if form == "xlsx" else "html"
    )


@routes.get("/views")
def views() -> str:
    return page("views.html", views=catalogue.VIEWS)


@routes.get("/views/<name>")
def table(name: str) -> Response | str:
    view = catalogue.named(name)
    filters = filters_given("format")
    if (form := request.args.get("format")) in ("csv", "xlsx"):
        return download(FORMATS[form](bounded(name, filters, MAX_DOWNLOAD)), name, form)
    filters = filters_given("format", "at", "known_at")
    return page("table.html", name=name, view=view, table_shown=grid(name, filters, paged=True))


@routes.get("/search")
def search() -> AnyResponse | str:
    """Exact names first, then those that start with the text. Each is tried as the viewer, who finds only its own."""
    text = " ".join(request.args.get("q", "").split())[:128]
    point = asking()
    found: dict[str, tuple[str, str]] = {}
    exact: list[tuple[str, str, Filters, str]] = [
        ("Trade", "history", {"trade": text, "limit": 1}, link("lives.trade", id=text)),
        ("Delivery", "deliveries", {"delivery": text}, link("lives.delivery", id=text)),
        ("Series", "series", {"series": text}, link("console.series", name=text)),
    ]
    for kind, view, filters, href in exact if text and text.isprintable() else ():
        try:
            if ask(view, filters).rows:
                found[href] = kind, text
        except Refusal:
            continue
    for row in ask("participants").rows if text else ():
        if text.casefold() in f"{row['participant']} {row['name']}".casefold():
            found[link("console.participant", name=row["participant"])] = (
                "Participant",
                f"{row['participant']} {row['name']}",
            )
    for row in ask("accounts").rows if text else ():
        if text.casefold() in f"{row['account']} {row['client']}".casefold():
            found[link("console.account", name=row["account"])] = "Account", row["account"]
    for name in filter(
        PATTERN.fullmatch, touches.starting_with(point.db, text.upper(), PAGE) if text and text.isprintable() else ()
    ):
        found.setdefault(link("console.series", name=name), ("Series", name))
    return (
        redirect(next(iter(found)))
        if len(found) == 1
        else page("search.html", text=text, found=list(found.items())[:PAGE])
    )
