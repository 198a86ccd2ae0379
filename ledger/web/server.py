"""The application: who may come in, what every response carries, and how errors are reported."""

import ipaddress
import secrets
from collections.abc import Callable, Sequence
from contextlib import closing

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from flask import Blueprint, Flask, Response, abort, current_app, g, make_response, redirect, request, url_for
from waitress.server import MultiSocketServer, create_server
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response as AnyResponse

from ledger.books import tokens
from ledger.books.books import Books, storage
from ledger.evidence import signing
from ledger.model.refusal import Refusal
from ledger.reports import pages
from ledger.web import api, console, disputes, lives, openapi, packs, timeline, what_if
from ledger.web.operating import approvals, corrections, desk, loading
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

door = Blueprint("door", __name__)


def _cookie_name() -> str:
    """Cookies do not tell ports apart, and two ledgers can be served from one machine."""
    return f"clearledger_{request.environ.get('SERVER_PORT', '')}"


def _credentials() -> tuple[str | None, Session | None]:
    """The hash of the request's token, and the session that it came from, if any.

    The API takes only a bearer token, which no other site can make a browser send. Pages also take a session.
    """
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    may_use_session = not token and not request.path.startswith("/api/")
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
    response.set_cookie(_cookie_name(), name, httponly=True, samesite="Lax", secure=request.is_secure)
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
    response.delete_cookie(_cookie_name())
    return response


def _on_refusal(refusal: Refusal) -> Response:
    status = STATUSES.get(refusal.reason, 400)
    if status >= 500:
        current_app.logger.error("%s", refusal)
        return _error_response(status, "The ledger cannot be read or written just now; the server's log says why")
    if request.endpoint == "api.commands":
        status = 422
    return _error_response(status, str(refusal), [refusal, *refusal.others])


def _on_http_error(error: HTTPException) -> Response:
    return _error_response(error.code or 500, str(error.description))


def _error_response(status: int, text: str, refusals: Sequence[Refusal] = ()) -> Response:
    if request.path.startswith("/api/"):
        response = api.as_response({"error": text, "refusals": [api.refusal_json(each) for each in refusals]})
    else:
        response = make_response(page("sign_in.html" if status == 401 else "problem.html", problem=text))
    response.status_code = status
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _guarded(response: Response) -> Response:
    response.headers.update(HEADERS)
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
    app.register_error_handler(HTTPException, _on_http_error)
    app.register_error_handler(Refusal, _on_refusal)
    return app


def _announce_address(address: str, port: int | str, guest: str, announce: Callable[[str], None]) -> None:
    place = f"[{address}]:{port}" if ":" in address else f"{address}:{port}"
    announce(f"Sign in as an auditor, for as long as this runs: http://{place}/sign-in?token={guest}")
    if not ipaddress.ip_address(address).is_loopback:
        announce("This address is open to other machines, and the server speaks plain HTTP: put TLS in front of it.")


def serve(db: str, host: str, port: int, key: str | None, announce: Callable[[str], None]) -> None:
    """Until it is interrupted. Without `key`, packs are signed by one that is made for this run."""
    with closing(Books(db)) as books:
        books.healing(books.follow)
    signer = signing.private_key(key) if key else Ed25519PrivateKey.generate()  # unlocked now, not at each pack
    guest = f"clt_guest_{secrets.token_hex(32)}"
    app = application(Site(db, signer, lasting_key=bool(key), guest=guest))
    with storage(f"{host}, port {port}"):
        try:
            server = create_server(
                app, host=host, port=port, threads=8, max_request_body_size=MAX_REQUEST, ident="clearledger"
            )
        except ValueError:
            raise Refusal("invalid", f"cannot listen on {host}, port {port}") from None
    address, bound = server.effective_listen[0] if isinstance(server, MultiSocketServer) else server.getsockname()
    _announce_address(address, bound, guest, announce)
    server.run()
