"""The overview, the page of a series, search, and every view as a table."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from itertools import chain
from typing import Literal

from flask import Blueprint, Response, redirect, request
from msgspec import structs
from werkzeug.wrappers import Response as AnyResponse

from ledger.books.books import storage
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.refusal import Refusal
from ledger.model.series import PATTERN
from ledger.model.undo import told
from ledger.model.wording import can_be_name
from ledger.reports.formats import PATIENCE, csv_chunks, xlsx_chunks
from ledger.reports.statement import statement
from ledger.views import catalogue
from ledger.views.asking import Filters
from ledger.views.filters import REPEATABLE, SPELLED
from ledger.views.listing import Listing
from ledger.web import holders
from ledger.web.grids import PAGE, Grid, from_answer, grid
from ledger.web.rendering import STATUSES, ask, asking, at_the_point, close_asked, filters_asked, link, page, required
from ledger.web.site import MAX_DOWNLOAD, holder, site
from projections import touches

UNDOS_SHOWN = 3
TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "zip": "application/zip",
    "pub": "text/plain",
}

routes = Blueprint("console", __name__)


def download(content: bytes | Iterator[bytes], name: str, form: str) -> Response:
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
    return from_answer(view, structs.replace(answer, rows=[row for row in answer.rows if row[column] == value]))


@routes.get("/participant")
def participant() -> str:
    return holders.participant_page(required("name"), last_close())


@routes.get("/account")
def account() -> str:
    return holders.account_page(required("name"), last_close())


@routes.get("/series")
def series() -> str:
    which: Filters = {"series": required("name")}
    about = ask("series", which).rows[0]
    prices = ask("prices", which)
    recent = from_answer("prices", structs.replace(prices, rows=prices.rows[::-1]), ("series",), most=10)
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
    with site().long_read():
        content = books.reading(lambda: statement(books, filters, form, holder().participant))
    return download(content, f"statement-{name}-{day}", form)


@routes.get("/views")
def views() -> str:
    return page("views.html", views=catalogue.VIEWS)


@routes.get("/views/<name>")
def table(name: str) -> Response | tuple[str, int]:
    view = catalogue.named(name)
    if (form := request.args.get("format")) in ("csv", "xlsx"):
        return _whole_view(name, form)
    asking()  # a fault in the point is not one of the filters
    shown, problem, status = None, "", 200
    try:
        shown = grid(name, filters_asked(), paged=True)
    except Refusal as refusal:  # the form stays, so that a slip in it can be mended
        problem, status = str(refusal), STATUSES.get(refusal.reason, 400)
        if status >= 500:
            raise
    return page("table.html", name=name, view=view, boxes=_boxes(view), shown=shown, refusal=problem), status


def _whole_view(name: str, form: str) -> Response:
    """A long CSV file is sent as it is read. It keeps its place among the long reads until it has gone."""
    filters = at_the_point(name, filters_asked())
    with ExitStack() as stack:
        stack.enter_context(site().long_read())
        listing = stack.enter_context(Listing(site().books, name, filters, holder().participant, close_asked()))
        if form == "xlsx":
            with storage("the workbook"):
                return download(b"".join(xlsx_chunks(listing, MAX_DOWNLOAD)), name, form)
        chunks, start = csv_chunks(listing, PATIENCE, mark_in_doubt=True), bytearray()
        with storage("the download"):
            while len(start) <= PATIENCE:
                if (chunk := next(chunks, None)) is None:
                    return download(bytes(start), name, form)
                start += chunk
        response = download(chain([bytes(start)], chunks), name, form)
        response.call_on_close(stack.pop_all().close)
        return response


def _boxes(view: catalogue.View) -> list[tuple[str, list[str]]]:
    """Each filter's name and values. One that repeats has an empty box for the next."""
    boxes = []
    for name in sorted((*view.narrowed_by, "day"), key=lambda name: name not in REPEATABLE):
        spelled = SPELLED.get(name, name)
        values = [each for each in request.args.getlist(spelled) if each.strip()]
        boxes.append((spelled, [*values, ""] if name in REPEATABLE or not values else values))
    return boxes


Match = tuple[str, str, str]  # link, kind, label


def _exact_matches(text: str) -> Iterator[Match]:
    if not can_be_name(text):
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
    if not can_be_name(text):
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
