"""The application: who may come in, what every response carries, and how errors are reported."""

import secrets
from collections.abc import Sequence
from typing import Any

from flask import Blueprint, Flask, Response, abort, current_app, g, make_response, redirect, request, url_for
from werkzeug.exceptions import HTTPException, MethodNotAllowed
from werkzeug.wrappers import Response as AnyResponse

from ledger.books import tokens
from ledger.model.refusal import Refusal
from ledger.reports import pages
from ledger.store.backend import Busy
from ledger.web import api, console, disputes, lives, openapi, packs, timeline, what_if
from ledger.web.operating import approvals, corrections, desk, loading
from ledger.web.public import mounted
from ledger.web.rendering import STATUSES, page
from ledger.web.site import MAX_REQUEST, Session, Site, site

# These need no token, since none of them tells anything of the ledger.
OPEN = frozenset({"static", "door.style", "api.health", "door.sign_in", "door.enter"})
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self';"
    " frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
RETRY_AFTER = 5  # seconds

door = Blueprint("door", __name__)


def _cookie_name() -> str:
    """Cookies do not tell ports apart, and two ledgers can be served from one machine."""
    public = site().public
    return public.cookie_name if public else f"clearledger_{request.environ.get('SERVER_PORT', '')}"


def _cookie_terms() -> dict[str, Any]:
    """A browser that sends a form says where its page is. So TLS shows even through a proxy that was not declared."""
    is_over_tls = request.is_secure or request.headers.get("Origin", "").startswith("https://")
    return {"path": request.script_root or "/", "httponly": True, "samesite": "Lax", "secure": is_over_tls}


def _is_for_the_api() -> bool:
    return f"{request.path}/".startswith("/api/")


def _credentials() -> tuple[str | None, Session | None]:
    """The hash of the request's token, and the session that it came from, if any.

    The API takes only a bearer token, which no other site can make a browser send. Pages also take a session.
    """
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    may_use_session = not token and not _is_for_the_api()
    if may_use_session and (session := site().session(request.cookies.get(_cookie_name(), ""))):
        return session.token, session
    if scheme.lower() == "bearer":
        return tokens.digest(token.strip()), None
    return None, None


def _form_came_from(session: Session) -> bool:
    return secrets.compare_digest(request.form.get("csrf", "").encode(), session.csrf.encode())


def _admit() -> None:
    if request.endpoint in OPEN:
        return
    hashed, session = _credentials()
    holder = site().holder(hashed) if hashed else None
    if not holder:
        abort(401, "this needs a valid token; `clearledger token` makes one")
    g.holder = holder
    g.csrf = session.csrf if session else ""
    if session and request.method == "POST" and not _form_came_from(session):
        abort(403, "the form did not come from this session; load its page again")


def _signed_in(token: str) -> AnyResponse:
    if not (name := site().sign_in(token.strip())):
        abort(401, "that token is not known, or has been revoked")
    response = redirect(url_for("console.overview"), 303)
    response.set_cookie(_cookie_name(), name, **_cookie_terms())
    return response


@door.get("/document.css")
def style() -> Response:
    """The style that reports and statements carry within them."""
    return Response(pages.render("ledger.reports", "document.css"), mimetype="text/css")


@door.get("/sign-in")
def sign_in() -> AnyResponse | str:
    if token := request.args.get("token"):
        return _signed_in(token)
    return page("sign_in.html", problem="")


@door.post("/sign-in")
def enter() -> AnyResponse:
    if request.headers.get("Sec-Fetch-Site", "same-origin") not in ("same-origin", "none"):
        abort(403, "sign in from this site's own page")
    return _signed_in(request.form.get("token", ""))


@door.post("/sign-out")
def sign_out() -> AnyResponse:
    site().sign_out(request.cookies.get(_cookie_name(), ""))
    response = redirect(url_for("door.sign_in"), 303)
    response.delete_cookie(_cookie_name(), **_cookie_terms())
    return response


def _on_refusal(refusal: Refusal) -> Response:
    status = STATUSES.get(refusal.reason, 400)
    if isinstance(refusal, Busy):
        return _error_response(status, "The ledger is busy with another load. Nothing was written; try again shortly")
    if status >= 500:
        current_app.logger.error("%s", refusal)
        return _error_response(status, "The ledger cannot be read or written just now; the server's log says why")
    if request.endpoint == "api.commands":
        status = 422
    return _error_response(status, str(refusal), [refusal, *refusal.others])


def _on_http_error(error: HTTPException) -> Response:
    response = _error_response(error.code or 500, str(error.description))
    if isinstance(error, MethodNotAllowed):
        response.allow.update(sorted(error.valid_methods or ()))
    return response


def _error_response(status: int, text: str, refusals: Sequence[Refusal] = ()) -> Response:
    if _is_for_the_api():
        response = api.as_response(api.problem(text, refusals))
    else:
        if status >= 500:
            g.pop("asking", None)  # so that this page does not read the ledger again
        response = make_response(page("sign_in.html" if status == 401 else "problem.html", problem=text))
    response.status_code = status
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        response.headers["Retry-After"] = str(RETRY_AFTER)
    return response


def _guarded(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response


def _with_relative_redirect(response: Response) -> Response:
    """The router's own redirects name the scheme and host that it sees, which behind a proxy are not the user's."""
    if response.location and response.location.startswith(request.host_url):
        response.location = f"/{response.location.removeprefix(request.host_url).lstrip('/')}"
    return response


def application(served: Site) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST
    app.extensions["clearledger"] = served
    app.register_blueprint(door)
    app.register_blueprint(openapi.routes)
    for part in (api, console, timeline, lives, what_if, disputes, packs, desk, loading, corrections, approvals):
        app.register_blueprint(part.routes)
    app.before_request(_admit)
    app.after_request(_guarded)
    app.after_request(_with_relative_redirect)
    app.register_error_handler(HTTPException, _on_http_error)
    app.register_error_handler(Refusal, _on_refusal)
    if served.public:
        app.wsgi_app = mounted(app, served.public)  # type: ignore[assignment,method-assign]
    return app
