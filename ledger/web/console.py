"""The overview, the pages of participants, accounts and series, search, and every view as a table."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

from flask import Blueprint, Response, redirect, request
from msgspec import structs
from werkzeug.wrappers import Response as AnyResponse

from ledger.model.amounts import MINOR_UNITS, ZERO
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.closing.close import DayClosed
from ledger.model.refusal import Refusal
from ledger.model.series import PATTERN
from ledger.model.undo import told
from ledger.reports.formats import FORMATS
from ledger.reports.statement import statement
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters
from ledger.web import charts
from ledger.web.api import bounded
from ledger.web.grids import PAGE, Grid, excerpt, grid
from ledger.web.rendering import ask, asking, asking_about, close_asked, end_of_day, link, page, required
from ledger.web.site import MAX_DOWNLOAD, filters_given, holder, site
from projections import accounts, margin, postings, touches
from projections.table import Question

CHARTED_CLOSES = 30
UNDOS_SHOWN = 3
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
    headers = {"Content-Disposition": f'attachment; filename="{safe}.{form}"'}
    return Response(content, mimetype=TYPES[form], headers=headers)


def last_close() -> ClearingDay | None:
    point = asking()
    end = point.point.end
    if close := point.last_close(end.day if end else date.max, point.at):
        _, _, day = close
        return point.clearing_day(day)
    return None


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
        undos=[]
        if holder().participant
        else [(each.seq, told(each)) for each in asking().undos.records[-UNDOS_SHOWN:]],
    )


def _only(view: str, column: str, value: object) -> Grid:
    answer = ask(view)
    return excerpt(view, structs.replace(answer, rows=[row for row in answer.rows if row[column] == value]))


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


def _cover_charts(scope: Asking) -> list[charts.CoverChart]:
    """Cash against margin at each of the last closes, in each currency that has had either."""
    served = accounts.served_by(scope.db, scope.point, scope.question.collateral or [])
    clearing_accounts = [row["account"] for row in served]
    first_day = scope.at.date() - timedelta(days=3 * CHARTED_CLOSES)
    close_seqs = touches.events(scope.db, "day:", scope.point, first_day, topics=[DayClosed.topic])[-CHARTED_CLOSES:]
    points: dict[str, list[charts.Point]] = {asset: [] for asset in MINOR_UNITS}
    used = set[str]()
    for record in scope.books.log.get(close_seqs):
        close = record.event
        at_close = Question(close.at, scope.known, end=scope.day_end(close.day))
        held = _cash_held(scope, at_close)
        needed = _margin_required(scope, clearing_accounts, at_close)
        used.update(held, needed)
        href = link(str(request.endpoint), name=required("name"), **end_of_day(close.day))
        for asset in MINOR_UNITS:
            points[asset].append(charts.Point(close.day, held.get(asset, ZERO), needed.get(asset, ZERO), href))
    return [charts.cover_chart(asset, points[asset]) for asset in MINOR_UNITS if asset in used]


def _holdings(title: str, about: Answer, whose: Filters) -> str:
    scope = asking_about(whose)
    one_account = "account" in whose
    leave_out = ("account",) if one_account else ()
    margins = grid("margin", whose, leave_out)
    return page(
        "holder.html",
        title=title,
        about=about.rows[0] if about.rows else {},
        whose=whose,
        close=last_close(),
        charts=_cover_charts(scope),
        collateral=grid("collateral", whose),
        margin=margins,
        margin_is_incomplete=any("missing" in each.style for each in margins.columns),
        obligations=grid("obligations", whose | {"status": "outstanding"}, ("guarantor",)),
        positions=grid("positions", whose, leave_out),
        accounts=None if one_account else grid("accounts", whose),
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
    recent = excerpt("prices", structs.replace(prices, rows=prices.rows[::-1][:10]), ("series",))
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
    form: Literal["html", "xlsx"] = "xlsx" if request.args.get("format") == "xlsx" else "html"
    name = required("participant")
    day = required("day")
    filters: Filters = {"participant": name, "day": day, "known_at": asking().known}
    content = books.reading(lambda: statement(books, filters, form, holder().participant))
    return download(content, f"statement-{name}-{day}", form)


@routes.get("/views")
def views() -> str:
    return page("views.html", views=catalogue.VIEWS)


@routes.get("/views/<name>")
def table(name: str) -> Response | str:
    view = catalogue.named(name)
    filters = filters_given("format", "close")
    if (form := request.args.get("format")) in ("csv", "xlsx"):
        return download(FORMATS[form](bounded(name, filters, MAX_DOWNLOAD, close_asked())), name, form)
    filters = filters_given("format", "at", "known_at", "close")
    return page("table.html", name=name, view=view, table_shown=grid(name, filters, paged=True))


Match = tuple[str, str, str]  # link, kind, label


def _exact_matches(text: str) -> Iterator[Match]:
    if not text.isprintable():
        return
    candidates: list[tuple[str, str, Filters, str]] = [
        ("Trade", "history", {"trade": text, "limit": 1}, link("lives.trade", id=text)),
        ("Delivery", "deliveries", {"delivery": text}, link("lives.delivery", id=text)),
        ("Series", "series", {"series": text}, link("console.series", name=text)),
    ]
    for kind, view, filters, href in candidates:
        try:
            rows = ask(view, filters).rows
        except Refusal:
            continue
        if rows:
            yield href, kind, text


def _holders_containing(text: str) -> Iterator[Match]:
    wanted = text.casefold()
    for row in ask("participants").rows:
        label = f"{row['participant']} {row['name']}"
        if wanted in label.casefold():
            yield link("console.participant", name=row["participant"]), "Participant", label
    for row in ask("accounts").rows:
        if wanted in f"{row['account']} {row['client']}".casefold():
            yield link("console.account", name=row["account"]), "Account", row["account"]


def _series_starting_with(text: str) -> Iterator[Match]:
    if not text.isprintable():
        return
    for name in touches.starting_with(asking().db, text.upper(), PAGE):
        if PATTERN.fullmatch(name):
            yield link("console.series", name=name), "Series", name


@routes.get("/search")
def search() -> AnyResponse | str:
    """Exact names first, then partial ones. Each is tried as the viewer, who finds only its own."""
    text = " ".join(request.args.get("q", "").split())[:128]
    found: dict[str, tuple[str, str]] = {}
    if text:
        for href, kind, label in (*_exact_matches(text), *_holders_containing(text), *_series_starting_with(text)):
            found.setdefault(href, (kind, label))
    if len(found) == 1:
        (only_link,) = found
        return redirect(only_link)
    return page("search.html", text=text, found=list(found.items())[:PAGE])
