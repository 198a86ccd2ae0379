"""The HTTP API: the command line's views and its JSON, commands, and a feed of events."""

from collections.abc import Mapping, Sequence
from typing import Any

from flask import Blueprint, Response, abort, request
from msgspec import json, structs

from ledger.books.books import storage, unwatched
from ledger.books.loading import Submission
from ledger.disputes.replay import ignored_filters, replay
from ledger.model.refusal import Refusal
from ledger.readers import strict_json
from ledger.reports.formats import as_json
from ledger.views import catalogue
from ledger.views.asking import Answer, Asking, Filters, read_day
from ledger.web.site import MAX_ROWS, filters_given, holder, repeats_ignored, require_whole_ledger, site

FEED_PAGE = 1000

routes = Blueprint("api", __name__, url_prefix="/api")


def as_response(content: Answer | Mapping[str, object]) -> Response:
    body = as_json(content) if isinstance(content, Answer) else json.encode(content)
    return Response(body, mimetype="application/json")


def refusal_json(refusal: Refusal) -> dict[str, object]:
    return {
        "reason": refusal.reason,
        "cause": refusal.cause,
        "field": refusal.field,
        "rule": refusal.rule,
        "place": refusal.file,
    }


def problem(text: str, refusals: Sequence[Refusal] = ()) -> dict[str, object]:
    """The body of every error."""
    return {"error": text, "refusals": [refusal_json(each) for each in refusals]}


def bounded(name: str, filters: Filters) -> Response:
    """An answer is never cut short in silence: too many rows are refused, unless a page of them was asked for."""
    limit = filters.get("limit")
    if limit is not None and limit > MAX_ROWS:
        raise Refusal("invalid", f"a page has at most {MAX_ROWS:,} rows", "limit")
    one_page = filters | {"limit": MAX_ROWS if limit is None else limit}
    answer, cursor = catalogue.answer_and_next(site().books, name, one_page, holder().participant)
    if cursor and limit is None:
        cause = f"there are more than {MAX_ROWS:,} rows; filter them, or page with limit and cursor"
        raise Refusal("invalid", cause, "limit")
    answer = structs.replace(answer, notes=(*repeats_ignored(), *answer.notes))
    return Response(as_json(answer, next=cursor) if cursor else as_json(answer), mimetype="application/json")


@routes.get("/health")
def health() -> Response:
    with storage("the ledger"):
        site().books.log.head()
    return as_response({"status": "ok"})


@routes.get("/head")
def head() -> Response:
    return as_response(catalogue.head(site().books))


@routes.get("/events")
def events() -> Response:
    filters = filters_given()
    return bounded("history", filters | {"limit": filters.get("limit") or FEED_PAGE})


@routes.get("/replay")
def replayed() -> Response:
    require_whole_ledger()
    books = site().books
    from_day = request.args.get("from_day")
    start = read_day(from_day, "from_day") if from_day else None

    def run_replay() -> Answer:
        filters = filters_given("without", "from_day")
        ignored = (*repeats_ignored(), *ignored_filters(filters))
        answer = replay(Asking(books, filters), [], request.args.getlist("without"), start, unwatched)
        return structs.replace(answer, notes=(*ignored, *answer.notes))

    with site().heavy_work():
        return as_response(books.reading(run_replay))


@routes.get("/<name>")
def view(name: str) -> Response:
    return bounded(name, filters_given())


def _commands_sent() -> list[Any]:
    """One object, an array of them, or JSON Lines."""
    try:
        text = request.get_data().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise Refusal("unreadable", "the body is not UTF-8") from None
    return strict_json.objects_in(text)


@routes.post("/commands")
def commands() -> Response:
    if holder().role != "operator":
        abort(403, "only an operator's token writes")
    if not (sent := _commands_sent()):
        raise Refusal("missing", "the body has no command")
    if (strict := request.args.get("strict", "false")) not in ("true", "false"):
        raise Refusal("invalid", "it must be true or false", "strict")
    given = Submission(sent, holder(), request.headers.get("Idempotency-Key"))
    with site().writer() as writer:
        loaded = writer.write(given, strict=strict == "true")
    return as_response({name: getattr(loaded, name) for name in ("accepted", "repeated", "events", "seq", "warnings")})
