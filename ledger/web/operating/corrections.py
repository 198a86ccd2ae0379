"""Reassess, adjust and undo. Each is dated at the ledger's clock, so that no deadline passes because of it."""

from collections.abc import Mapping
from datetime import datetime

from flask import Blueprint, request
from msgspec import structs
from werkzeug.wrappers import Response

from ledger.books import loads, requests, undoing
from ledger.books.loading import Submission
from ledger.books.writer import Writer, starting_at
from ledger.model.refusal import Refusal
from ledger.web.operating.desk import Changed, Outcome, digest, number_sent, once, operator_page, require_operator
from ledger.web.operating.previews import Preview, preview, refusal_of
from ledger.web.site import holder, site

FIELDS = {"reassess": ("note",), "adjust": ("account", "asset", "amount", "against", "note")}
RECENT = 10  # loads offered for an undo

routes = Blueprint("corrections", __name__)
routes.before_request(require_operator)


def _given(kind: str) -> dict[str, str]:
    return {name: request.values.get(name, "").strip() for name in FIELDS[kind]}


def _command(kind: str, given: Mapping[str, str], head: int, clock: datetime) -> Submission:
    return Submission([{"type": kind, "id": f"{kind}-{head}", "at": clock, **given}], holder())


def _preview(kind: str, given: Mapping[str, str]) -> Preview:
    return preview(lambda head, clock: _command(kind, given, head, clock))


def _as_shown(found: Preview) -> str:
    """Other loads may come between the preview and its confirmation, so long as the money is the same."""
    return digest(found.waits, found.sums, found.warnings)


def _page(kind: str, refusal: Refusal | None = None, *, has_changed: bool = False) -> str:
    given = _given(kind)
    found = _preview(kind, given) if kind == "reassess" or any(given.values()) else None
    if found and refusal:
        found = structs.replace(found, refusal=refusal)
    shown = _as_shown(found) if found else ""
    return operator_page(f"{kind}.html", given=given, preview=found, shown=shown, has_changed=has_changed)


def _confirm(kind: str, done: str) -> Response | tuple[str, int]:
    def book(writer: Writer) -> Outcome:
        given = _given(kind)
        found = _preview(kind, given)
        if found.refusal or _as_shown(found) != request.form.get("shown"):
            raise Changed
        command = _command(kind, given, found.head, site().books.log.clock(found.head))
        loaded = writer.write(command, check=starting_at(found.head))
        text = "The request is recorded" if found.waits else done
        return Outcome(f"{text}. The log now ends at event {loaded.seq}.", loaded.warnings)

    try:
        return once(book)
    except Changed:
        return _page(kind, has_changed=True), 409
    except Refusal as refusal:
        return _page(kind, refusal_of(refusal)), 409


@routes.get("/reassess")
def reassess() -> str:
    return _page("reassess")


@routes.post("/reassess")
def confirm_reassess() -> Response | tuple[str, int]:
    return _confirm("reassess", "The reassessment is booked")


@routes.get("/adjust")
def adjust() -> str:
    return _page("adjust")


@routes.post("/adjust")
def confirm_adjust() -> Response | tuple[str, int]:
    return _confirm("adjust", "The adjustment is booked")


def _loads_before(seq: int) -> list[loads.Load]:
    """The last few that stand, latest first."""
    log, start = site().books.log, seq
    for _ in range(RECENT):
        start = log.commit_before(start)
    return [each for each in loads.between(log, start, seq) if log.undos.stands(each.first)][::-1]


@routes.get("/undo")
def undo(refusal: Refusal | None = None) -> str:
    cut = None
    try:
        with site().writer() as writer:
            cut = undoing.preview(writer.books, number_sent("keep") if request.values.get("keep") else None)
    except Refusal as found:
        refusal = refusal or refusal_of(found)
    earlier = site().books.reading(lambda: _loads_before(cut.to)) if cut else []
    return operator_page("undo.html", cut=cut, earlier=earlier, refusal=refusal, reason=request.form.get("reason", ""))


@routes.post("/undo")
def confirm_undo() -> Response | tuple[str, int]:
    def take_back(writer: Writer) -> Outcome:
        to, reason = number_sent("keep"), request.form.get("reason", "")
        undone = requests.undo(writer, reason, to, holder(), dry_run=False, head=number_sent("head"))
        if undone.request:
            return Outcome(f"Nothing is undone yet. Request {undone.request} waits for a second operator.")
        return Outcome(f"Every load after event {to} is undone.")

    try:
        return once(take_back)
    except Refusal as refusal:
        return undo(refusal_of(refusal)), 409
