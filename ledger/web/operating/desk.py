"""What the operator's pages share: who may use them, doing a thing only once, and the page that says it is done."""

import re
from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import cast

from flask import Blueprint, abort, current_app, redirect, request, url_for
from flask.blueprints import BlueprintSetupState
from msgspec import Struct, json
from werkzeug.wrappers import Response

from ledger.books.writer import Writer
from ledger.model.event import describe
from ledger.model.refusal import Refusal
from ledger.reports.cells import for_pages
from ledger.web.operating.uploads import Uploads
from ledger.web.rendering import page
from ledger.web.site import holder, site

MAX_OUTCOMES = 200
# Refusals and warnings are worded for the command line. Here the same things are parts of a page.
ON_A_PAGE = {
    "--set": "“Set a field”",
    "--column": "“Map a column”",
    "--encoding": "“Encoding”",
    "--date-order": "“Date order”",
    "--decimal": "“Decimal mark”",
    "--keep-going": "“Keep going”",
    "`clearledger undo`": "“Undo”",
    "`clearledger upgrade`": "an upgrade of the ledger",
    "`clearledger template TYPE`": "the manual's page on files",
}
FLAGS = re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, ON_A_PAGE))})(?![\w-])")

routes = Blueprint("desk", __name__)


class Outcome(Struct, frozen=True):
    text: str
    warnings: Sequence[str] = ()
    refusals: Sequence[Refusal] = ()  # of a load that kept going


class Changed(Exception):
    """What would happen is no longer what the operator was shown."""


class Desk:
    def __init__(self) -> None:
        self.uploads = Uploads()
        self.outcomes: dict[tuple[str, str], Outcome] = {}  # by person and form, oldest first


@routes.record_once
def _set_up(setup: BlueprintSetupState) -> None:
    setup.app.extensions["desk"] = Desk()


def desk() -> Desk:
    return cast("Desk", current_app.extensions["desk"])


@routes.before_request
def require_operator() -> None:
    if holder().role != "operator":
        abort(403, "this needs an operator's token")


def operator_page(template: str, /, **values: object) -> str:
    return page(f"operating/{template}", **WORDING, **values)


def for_page(text: object) -> str:
    return for_pages(FLAGS.sub(lambda found: ON_A_PAGE[found[0]], str(text)))


WORDING = {"for_page": for_page, "describe": describe}  # what the macros need


def digest(*shown: object) -> str:
    return sha256(json.encode(shown)).hexdigest()


def number_sent(name: str) -> int:
    text = request.values.get(name, "")
    if not (text.isascii() and text.isdigit() and len(text) < 13):
        raise Refusal("invalid", "it must be an event's number", name)
    return int(text)


def once(work: Callable[[Writer], Outcome], back: str = "") -> Response:
    """The same form sent again, as by a double click, does nothing more and leads to the same page.

    So every form says which state of the ledger it was made for. `back` is where to go if there is nothing to tell.
    """
    form = digest(request.path, sorted(request.form.items(multi=True)))
    outcomes, key = desk().outcomes, (holder().name, form)
    with site().writer() as writer:
        outcome = outcomes[key] = outcomes.get(key) or work(writer)
        if len(outcomes) > MAX_OUTCOMES:
            del outcomes[next(iter(outcomes))]
    is_on_this_site = re.fullmatch(rf"{re.escape(request.script_root)}/(?!/)[!-\[\]-~]*", back)
    return redirect(back if is_on_this_site and not outcome.warnings else url_for("desk.done", form=form), 303)


@routes.get("/done")
def done() -> str:
    if not (outcome := desk().outcomes.get((holder().name, request.args.get("form", "")))):
        abort(404, "this result is no longer kept; the list of loads shows what was done")
    return operator_page("done.html", outcome=outcome)
