"""The what-if page. It does not write to the ledger."""

from flask import Blueprint, request

from ledger.books.books import unwatched
from ledger.disputes.replay import replay
from ledger.model.refusal import Refusal
from ledger.views.asking import Answer
from ledger.web.claims import Claim
from ledger.web.console import last_close
from ledger.web.operating.previews import refusal_of
from ledger.web.rendering import asking, page
from ledger.web.replays import replayed
from ledger.web.site import require_whole_ledger, site

routes = Blueprint("what_if", __name__)
routes.before_request(require_whole_ledger)


def _replay(claim: Claim) -> Answer:
    with site().heavy_work():
        return site().books.reading(
            lambda: replay(asking(), claim.instead(from_the_start=True), claim.left_out(), None, unwatched)
        )


@routes.get("/dispute")
def what_if() -> str:
    """It is all in the link, so it can be sent to someone else."""
    claim, result, problem = Claim.given(request.args), None, ""
    if claim.changes_anything:
        try:
            result = replayed(_replay(claim))
        except Refusal as refusal:
            problem = str(refusal_of(refusal))
    return page("what_if.html", claim=claim, result=result, refusal=problem, close=last_close())
