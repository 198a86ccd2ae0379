"""A dispute's pages: the claim, its replay, the decision, and the pack that goes to the participant."""

import secrets
import tempfile
from collections.abc import Iterator, Mapping
from hashlib import sha256
from pathlib import Path

from flask import Blueprint, Response, abort, redirect, request, url_for
from msgspec import structs
from werkzeug.wrappers import Response as AnyResponse

from ledger.books.loading import Submission
from ledger.books.writer import Loaded, Writer
from ledger.clearing.oversight.approvals import waits
from ledger.disputes import cases
from ledger.evidence.dispute_pack import Dossier, reconstruct_dispute
from ledger.model.command import written
from ledger.model.event import owner
from ledger.model.oversight.disputes import DecideDispute, Replay
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import command_in
from ledger.views import disputes
from ledger.views.disputes import Case
from ledger.views.filters import Filters
from ledger.web.claims import Claim
from ledger.web.console import download, last_close
from ledger.web.grids import from_answer
from ledger.web.operating.approvals import waiting
from ledger.web.operating.desk import WORDING, Outcome, once
from ledger.web.rendering import ask, asking, page, required
from ledger.web.replays import MAX_SHOWN, replayed
from ledger.web.site import holder, site
from projections.table import Row

MAX_OPEN = 20  # disputes that a participant can open itself, while none of them is decided
MAX_OFFERED = 40  # contracts, whose trades can be ticked
UNDECIDED = ("decided", "decided_by", "reason", "account", "asset", "amount")

routes = Blueprint("disputes", __name__, url_prefix="/disputes")


@routes.get("")
def listing() -> str:
    answer = ask("disputes")
    latest_first = answer.rows[::-1]
    still_open = structs.replace(answer, rows=[row for row in latest_first if row["status"] == "open"])
    decided = structs.replace(answer, rows=[row for row in latest_first if row["status"] != "open"])
    return page(
        "disputes.html",
        open=from_answer("disputes", still_open, ("head", "status", *UNDECIDED)),
        decided=from_answer("disputes", decided, ("head", "opened_by", "account")),
    )


def _require_a_party() -> None:
    if holder().role == "auditor":
        abort(403, "an auditor only reads; a dispute is opened by its participant, or by an operator")


@routes.get("/new")
def new(refusal: str = "") -> str:
    _require_a_party()
    given = request.form or request.args
    figure = request.args.get("figure", "")
    return page(
        "new_dispute.html",
        claim=Claim.given(given),
        words=given.get("claim", f"This figure is disputed: {figure}. " if figure else ""),
        participant=given.get("participant") or owner(request.args.get("account", "")),
        participants=[row["participant"] for row in ask("participants").rows],
        trades=_trades_behind_the_figure(),
        close=last_close(),
        form=given.get("form") or secrets.token_hex(16),
        refusal=refusal,
    )


def _trades_behind_the_figure() -> list[Row]:
    account, series, day = (request.args.get(name) for name in ("account", "series", "day"))
    if not (account and day):
        return []
    filters: Filters = {"account": account, "series": series, "first": day, "last": day, "limit": MAX_OFFERED}
    return list({row["trade"]: row for row in ask("contracts", filters).rows}.values())


@routes.post("/new")
def open_dispute() -> AnyResponse | tuple[str, int]:
    _require_a_party()
    claim, participant = Claim.given(request.form), holder().participant or request.form.get("participant", "")
    name = _id_for(f"Q{asking().clock:%y%m%d}", participant)
    try:
        _require_room()
        command = {
            "type": "open_dispute",
            "id": name,
            "participant": participant,
            "claim": request.form.get("claim", ""),
            "without": claim.left_out(),
            "instead": [written(each) for each in claim.instead()],
        }
        with site().writer() as writer:
            _submit(writer, command)
    except Refusal as refusal:
        return new(_told(refusal)), 422
    return redirect(url_for("disputes.dispute", id=name), 303)


def _require_room() -> None:
    if holder().participant and sum(row["status"] == "open" for row in ask("disputes").rows) >= MAX_OPEN:
        raise Refusal("barred", f"{MAX_OPEN} of your disputes are still open; ask the house to open another")


def _id_for(stem: str, whose: str) -> str:
    """The same for a form that is sent twice, and never one that the sender can choose."""
    digest = sha256(f"{whose} {request.form.get('form', '')}".encode()).hexdigest()
    return f"{stem}-{digest[:6].upper()}"


def _submit(writer: Writer, command: Mapping[str, object]) -> Loaded:
    """At the ledger's clock, which a page must not move: it may be days behind, with files still to load."""
    return writer.write(Submission([{"at": asking().clock, **command}], holder()))


def _told(refusal: Refusal) -> str:
    if refusal.reason in ("storage", "damaged"):
        raise refusal
    return str(Refusal(refusal.reason, refusal.cause, refusal.field, refusal.rule))


def _case() -> Case:
    return disputes.case(asking(), required("id"))


def _replay(case: Case) -> Replay:
    """An open dispute's is worked out once. It cannot change, since it is of the log up to the claim."""
    known = site().replays
    if case.decision:
        return cases.replay_of(asking(), case)
    if (replay := known.get(case.opening.seq)) is None:
        with site().heavy_work():
            replay = site().books.reading(lambda: cases.replay_of(asking(), case))
        if len(known) > MAX_OPEN:
            known.clear()
        known[case.opening.seq] = replay
    return replay


@routes.get("/case")
def dispute(refusal: str = "") -> str:
    point, case = asking(), _case()
    return page(
        "dispute.html",
        dispute=disputes.row(point, case),
        changes=cases.changes(point, case),
        obstacle=case.dispute.obstacle,
        result=replayed(cases.shown(point, _replay(case))),
        booked=from_answer("replay", cases.booked(point, case), most=MAX_SHOWN),
        form=request.form.get("form") or secrets.token_hex(16),
        lasting_key=site().lasting_key,
        waiting=[waiting(row) for row in _decisions_waiting(case)],
        refusal=refusal,
        **WORDING,
    )


def _decisions_waiting(case: Case) -> Iterator[Row]:
    """For a second operator."""
    if holder().role != "operator" or case.decision:
        return
    for row in ask("approvals", {"status": "waiting"}).rows:
        for record in asking().books.log.openings([f"command/{row['request']}"]):
            command = command_in(record.event)
            if isinstance(command, DecideDispute) and command.dispute == case.dispute.dispute:
                yield row


@routes.post("/decide")
def decide() -> AnyResponse | tuple[str, int]:
    if holder().role != "operator":
        abort(403, "only an operator decides a dispute")
    name, form = _case().dispute.dispute, request.form
    payment = ("amount", "asset", "account", "against") if form.get("amount", "").strip() else ()
    fields = {field: form.get(field, "").strip() for field in ("outcome", "note", *payment)}
    decision = _id_for(f"{name}.decision", name)

    def record(writer: Writer) -> Outcome:
        loaded = _submit(writer, {"type": "decide_dispute", "id": decision, "dispute": name} | fields)
        warnings = [each for each in loaded.warnings if each != waits(decision)]  # the dispute's page shows that
        return Outcome(f"The decision on dispute {name} is recorded.", warnings)

    try:
        return once(record, url_for("disputes.dispute", id=name))
    except Refusal as refusal:
        return dispute(_told(refusal)), 422


def _sendable() -> Case:
    case = _case()
    if holder().participant and not case.decision:
        abort(403, "the letter and the pack come with the decision")
    return case


@routes.get("/letter")
def letter() -> Response:
    case = _sendable()
    name = case.dispute.dispute
    return download(Dossier(asking(), name, _replay(case)).letter().encode(), f"letter-{name}", "html")


@routes.post("/pack")
def pack() -> Response:
    name = _sendable().dispute.dispute
    with site().heavy_work(), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pack.zip")
        site().books.reading(lambda: reconstruct_dispute(asking(), name, site().key, str(path)))
        return download(path.read_bytes(), f"dispute-{name}", "zip")
