"""Pages: the two time controls that every one carries, and links that keep them."""

from datetime import date
from typing import Any, cast

from flask import g, request, url_for

from ledger.model.refusal import Reason, Refusal
from ledger.model.wording import can_be_name
from ledger.reports import pages
from ledger.reports.cells import for_pages
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters, read_day
from ledger.views.filters import SPELLED
from ledger.web.site import filters_given, holder, repeats_ignored, site

STATUSES: dict[Reason, int] = {"barred": 403, "unknown": 404, "storage": 503, "damaged": 500}
POINT = ("at", "known_at", "close")  # `close` says which day's close is meant, of those at one moment
# `seen` is the last event that the page before knew. It holds for one page, so that a figure cannot change on a click.
LAYOUT = ("seen", "order", "totals", "format")


def link(endpoint: str, /, **values: Any) -> str:
    """A link that keeps the time controls, unless it sets them itself. A list gives a name several times."""
    kept: dict[str, Any] = {name: request.args.get(name) for name in POINT} | values
    return url_for(endpoint, **{name: value for name, value in kept.items() if value not in (None, "")})


def here(**changes: Any) -> str:
    """This page again. Names that start with an underscore would be instructions to `url_for`."""
    given = {name: values for name, values in request.args.lists() if not name.startswith("_")}
    return link(str(request.endpoint), **(given | (request.view_args or {}) | changes))


def table_link(view: str, filters: Filters, /, **more: Any) -> str:
    spelled = {SPELLED.get(name, name): value for name, value in filters.items()}
    descending = "true" if filters.get("descending") else None
    return link("console.table", **(spelled | {"descending": descending, "name": view} | more))


def filters_asked(*leave_out: str) -> Filters:
    """Those in the page's address, without what only the console reads there."""
    return filters_given(*POINT, *LAYOUT, *leave_out)


def close_asked() -> date | None:
    given = request.args.get("close")
    return read_day(given, "close") if given else None


def end_of_day(day: date) -> dict[str, object]:
    """What a link needs to stand at a day's close."""
    return {"at": asking().close_of(day).isoformat(), "close": day}


def asking() -> Asking:
    """The page's point, fixed once, so that all its tables agree even while the ledger grows."""
    if "asking" not in g:
        given = filters_given()
        books = site().books
        point: Filters = {"at": given.get("at"), "known_at": given.get("known_at") or request.args.get("seen")}
        g.asking = books.reading(lambda: Asking(books, point, viewer=holder().participant, close=close_asked()))
    return cast("Asking", g.asking)


def asking_about(whose: Filters) -> Asking:
    """Some accounts, at the page's point."""
    point = asking()
    filters = whose | {"at": point.at, "known_at": point.known}
    return Asking(point.books, filters, viewer=holder().participant, close=close_asked())


def at_the_point(view: str, filters: Filters) -> Filters:
    point: Filters = {"known_at": asking().known}
    day_sets_moment = filters.get("day") and not catalogue.named(view).by_day
    if not day_sets_moment:
        point["at"] = asking().at
    return point | filters


def ask(view: str, filters: Filters | None = None) -> Answer:
    return catalogue.answer(site().books, view, at_the_point(view, filters or {}), holder().participant, close_asked())


def ask_with_next(view: str, filters: Filters) -> tuple[Answer, str | None]:
    """With the cursor of the next page, if there is one."""
    asked = at_the_point(view, filters)
    return catalogue.answer_and_next(site().books, view, asked, holder().participant, close_asked())


def required(name: str) -> str:
    value = request.args.get(name, "").strip()
    if not value or not can_be_name(value):
        raise Refusal("missing", "this page needs it", name)
    return value


def _requests_waiting() -> int:
    """Now, whatever the page's point."""
    if holder().role != "operator":
        return 0
    return len(catalogue.answer(site().books, "approvals", {"status": "waiting"}).rows)


def page(template: str, /, **values: object) -> str:
    signed_in = "holder" in g
    # The problem may be with the point itself, so a page that reports one does not work it out again.
    point = asking() if signed_in and "problem" not in values else g.get("asking")
    for name in ("problem", "refusal"):
        if isinstance(message := values.get(name), str):
            values[name] = for_pages(message)
    return pages.render(
        "ledger.web",
        f"console/{template}",
        link=link,
        here=here,
        table_link=table_link,
        url_for=url_for,
        request=request,
        holder=g.get("holder"),
        csrf=g.get("csrf", ""),
        house=site().books.house if signed_in and point else "",
        point=point,
        repeats=repeats_ignored("row") if point else (),
        requests_waiting=_requests_waiting() if point else 0,
        **values,
    )
