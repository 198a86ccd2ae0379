"""The address at which users reach the server, when a proxy stands in front of it. No request can change it."""

import re
from collections.abc import Iterable
from hashlib import sha256
from typing import NamedTuple
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask

from ledger.model.refusal import Refusal

ADDRESS = re.compile(
    r"(?P<scheme>https?)://(?P<host>(?:[\w.-]+|\[[0-9a-f:]+\])(?::\d{1,5})?)(?P<prefix>(?:/[\w~-][\w.~-]*)*)/?",
    re.ASCII | re.IGNORECASE,
)


class PublicAddress(NamedTuple):
    scheme: str
    host: str  # with its port, if it has one
    prefix: str  # empty, or a path with no slash at its end

    @classmethod
    def read(cls, url: str) -> "PublicAddress":
        if not (found := ADDRESS.fullmatch(url)):
            cause = "it must be a scheme, a host and perhaps a path, such as https://example.com/ledger"
            raise Refusal("invalid", cause, "public_url")
        return cls(found["scheme"].lower(), found["host"].lower(), found["prefix"])

    def __str__(self) -> str:
        return f"{self.scheme}://{self.host}{self.prefix}"

    @property
    def cookie_name(self) -> str:
        """Several ledgers can share a host. A browser takes a name that starts with __Secure- only over TLS."""
        name = f"clearledger_{sha256(str(self).encode()).hexdigest()[:8]}"
        return f"__Secure-{name}" if self.scheme == "https" else name


def mounted(app: Flask, address: PublicAddress) -> WSGIApplication:
    """Every request is taken as made to that address, whether or not the proxy has stripped the prefix."""
    _require_distinct(app, address.prefix)
    answer = app.wsgi_app

    def at_the_address(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        if f"{path}/".startswith(f"{address.prefix}/"):
            path = path.removeprefix(address.prefix)
        environ["wsgi.url_scheme"] = address.scheme
        environ.update(HTTP_HOST=address.host, SCRIPT_NAME=address.prefix, PATH_INFO=path)
        return answer(environ, start_response)

    return at_the_address


def _require_distinct(app: Flask, prefix: str) -> None:
    """Otherwise a path that has lost the prefix could look like one that still has it."""
    taken = {rule.rule.split("/")[1] for rule in app.url_map.iter_rules()}
    if prefix and (first := prefix.split("/")[1]) in taken:
        raise Refusal("invalid", f"its path cannot start with /{first}, which the server itself uses", "public_url")
