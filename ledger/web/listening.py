"""The application on a socket, under waitress."""

import ipaddress
import secrets
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from flask import Flask
from msgspec import json
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, MultiSocketServer, create_server
from waitress.task import ErrorTask

from ledger.books.books import Books, storage
from ledger.evidence import signing
from ledger.model.refusal import Refusal
from ledger.web import api
from ledger.web.public import PublicAddress
from ledger.web.server import HEADERS, application
from ledger.web.site import MAX_REQUEST, THREADS, Site


class _EarlyError(ErrorTask):
    """For a request that never reaches the application: it is too large, or malformed, and may have no path."""

    def execute(self) -> None:
        request: Any = self.request
        if "text/html" in request.headers.get("ACCEPT", "") and "/api/" not in getattr(request, "path", ""):
            super().execute()
            return
        error = request.error
        body = json.encode(api.problem(f"{error.reason}: {error.body}"))
        self.status = f"{error.code} {error.reason}"
        self.response_headers = [("Content-Type", "application/json"), *HEADERS.items()]
        self.set_close_on_finish()
        self.content_length = len(body)
        self.write(body)


class _Channel(HTTPChannel):
    error_task_class = _EarlyError


def listen(app: Flask, host: str, port: int) -> BaseWSGIServer | MultiSocketServer:
    sockets: dict[int, Any] = {}
    with storage(f"{host}, port {port}"):
        try:
            server = create_server(
                app,
                sockets,
                host=host,
                port=port,
                threads=THREADS,
                max_request_body_size=MAX_REQUEST,
                ident="clearledger",
            )
        except ValueError:
            raise Refusal("invalid", f"cannot listen on {host}, port {port}") from None
    for each in sockets.values():
        if isinstance(each, BaseWSGIServer):  # a host's name can stand for several addresses
            each.channel_class = _Channel
    return server


def _announcements(address: str, port: int | str, public: PublicAddress | None, guest: str) -> Iterator[str]:
    own = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
    yield f"Sign in as an auditor, for as long as this runs: {public or own}/sign-in?token={guest}"
    if public:
        yield f"The proxy must pass requests to {own}"
    if not ipaddress.ip_address(address).is_loopback:
        advice = "let only the proxy reach it" if public else "put TLS in front of it"
        yield f"This address is open to other machines, and the server speaks plain HTTP: {advice}."


def serve(
    db: str, host: str, port: int, key: str | None, public_url: str | None, announce: Callable[[str], None]
) -> None:
    """Until it is interrupted. Without `key`, packs are signed by one that is made for this run."""
    public = None if public_url is None else PublicAddress.read(public_url)
    with closing(Books(db)) as books:
        books.healing(books.follow)
    signer = signing.private_key(key) if key else Ed25519PrivateKey.generate()  # unlocked now, not at each pack
    guest = f"clt_guest_{secrets.token_hex(32)}"
    server = listen(application(Site(db, signer, lasting_key=bool(key), guest=guest, public=public)), host, port)
    address, bound = server.effective_listen[0] if isinstance(server, MultiSocketServer) else server.getsockname()
    for line in _announcements(address, bound, public, guest):
        announce(line)
    server.run()
