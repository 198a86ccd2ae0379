"""The requests that wait, each with what it would do, for a second operator to approve or decline."""

from collections.abc import Sequence

from flask import Blueprint, request
from msgspec import Struct
from werkzeug.wrappers import Response

from ledger.books import requests, undoing
from ledger.books.loads import Load
from ledger.books.writer import Writer
from ledger.clearing.oversight.approvals import is_on
from ledger.model.command import type_of
from ledger.model.oversight.approvals import RequestUndo, person
from ledger.model.refusal import Refusal
from ledger.views import catalogue
from ledger.views.asking import Asking
from ledger.web.operating.desk import Outcome, number_sent, once, operator_page, require_operator
from ledger.web.operating.previews import Preview, approval, preview, refusal_of
from ledger.web.site import holder, site
from projections.table import Row

MAX_SHOWN = 10  # requests on one page, since each is tried out

routes = Blueprint("approvals", __name__)
routes.before_request(require_operator)


class Waiting(Struct, frozen=True):
    """A request, as the macro `waiting_request` shows it."""

    row: Row  # of the view `approvals`
    preview: Preview
    loads: Sequence[Load]  # that an undo would take back
    barred: str  # why the person who is looking cannot approve it


def waiting(row: Row) -> Waiting:
    books = site().books
    if row["kind"] != type_of(RequestUndo):
        found = preview(lambda _, clock: approval(row["request"], row["requested_by"], clock))
        return Waiting(row, found, (), _barred(row))
    try:
        with site().writer() as writer:
            cut = undoing.preview_request(writer.books, row["request"])
    except Refusal as refusal:
        return Waiting(row, Preview(books.log.head().seq, refusal_of(refusal)), (), _barred(row))
    return Waiting(row, Preview(cut.head), cut.taken, _barred(row))


def _barred(row: Row) -> str:
    if holder().is_nameless:
        return "Your token has no name, so it cannot approve or decline. Ask for a token with your name."
    if person(holder().name) == person(row["requested_by"]):
        return "You made this request, so another operator must approve it. You can still decline it."
    return ""


@routes.get("/approvals")
def listed(refusal: Refusal | None = None) -> str:
    books = site().books
    rows = catalogue.answer(books, "approvals", {}).rows
    undecided = [row for row in rows if row["status"] == "waiting"]
    skipped = number_sent("skip") if request.args.get("skip") else 0
    return operator_page(
        "approvals.html",
        is_on=books.reading(lambda: is_on(Asking(books, {}).market)),
        requests=list(map(waiting, undecided[skipped : skipped + MAX_SHOWN])),
        later=skipped + MAX_SHOWN if undecided[skipped + MAX_SHOWN :] else 0,
        decided=sorted((row for row in rows if row["decided"]), key=lambda row: row["decided"])[::-1][:MAX_SHOWN],
        refusal=refusal,
    )


@routes.post("/approvals")
def decide() -> Response | tuple[str, int]:
    def record(writer: Writer) -> Outcome:
        books, verdict, seq = site().books, request.form.get("verdict"), number_sent("made")
        # It is known by its event, since after an undo its id can be another request's.
        row = next((row for row in catalogue.answer(books, "approvals", {}).rows if row["seq"] == seq), None)
        if not row or row["status"] != "waiting":
            raise Refusal("conflict", "that request no longer waits")
        if verdict not in ("approve", "decline"):
            raise Refusal("invalid", "a request is approved or declined", "verdict")
        loaded = requests.decide(writer, verdict, row["request"], request.form.get("note", ""), holder())
        outcome = "approved and carried out" if verdict == "approve" else "declined"
        return Outcome(f"Request {row['request']} is {outcome}: {row['what']}.", loaded.warnings)

    try:
        return once(record, request.form.get("back", ""))
    except Refusal as refusal:
        return listed(refusal_of(refusal)), 409
