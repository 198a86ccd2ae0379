"""Every error under /api/ is JSON, whichever part of the server finds it."""

import json
import socket
from http.client import HTTPResponse

import pytest

from ledger import Refusal
from ledger.views import catalogue
from ledger.web.site import MAX_REQUEST

TOO_LARGE = f"Content-Length: {MAX_REQUEST + 1}"


@pytest.fixture(scope="module")
def send(demo):
    """A request line and one more header, as they are given."""

    def exchange(line, header="Accept: */*", body=""):
        text = f"{line}\r\nHost: test\r\nAuthorization: Bearer {demo.token('auditor')}\r\n{header}\r\n\r\n{body}"
        with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
            connection.sendall(text.encode())
            response = HTTPResponse(connection)
            response.begin()
            return response.status, response.headers, response.read()

    with demo.on_loopback() as port:
        yield exchange


def error_in(reply):
    status, headers, body = reply
    assert (headers["Content-Type"], list(json.loads(body))) == ("application/json", ["error", "refusals"])
    return status


@pytest.mark.parametrize(
    ("status", "request_parts"),
    [
        (404, ["GET /api HTTP/1.1"]),
        (404, ["GET /api/no/such/route HTTP/1.1"]),
        (404, ["GET /api/nothing HTTP/1.1", "Accept: text/html"]),
        (405, ["DELETE /api/head HTTP/1.1"]),
        (403, ["POST /api/commands HTTP/1.1"]),
        (413, ["POST /api/commands HTTP/1.1", f"{TOO_LARGE}\r\nAccept: text/html"]),
        (400, ["POST /api/commands HTTP/1.1", "Content-Length: some"]),
        (400, ["POST /api/commands HTTP/1.1", "Transfer-Encoding: chunked", "no size\r\n"]),
        (501, ["POST /api/commands HTTP/1.1", "Transfer-Encoding: gzip"]),
        (400, ["GET /api/head HTTP/1.1", "no colon"]),
        (400, ["GET /api/two words HTTP/1.1"]),
    ],
)
def test_a_bad_request(send, status, request_parts):
    assert error_in(send(*request_parts)) == status


def test_a_wrong_method_is_told_the_right_ones(send):
    assert send("PUT /api/head HTTP/1.1")[1]["Allow"] == "GET, HEAD, OPTIONS"


def test_too_many_replays(demo, send):
    with demo.site.heavy_work(), demo.site.heavy_work():
        reply = send("GET /api/replay HTTP/1.1")
    assert (error_in(reply), reply[1]["Retry-After"]) == (429, "5")


@pytest.mark.parametrize(("fault", "status"), [(ZeroDivisionError, 500), (Refusal("storage", "secret"), 503)])
def test_a_fault_of_the_server_tells_nothing_of_it(send, monkeypatch, fault, status):
    def fail(books):
        raise fault

    monkeypatch.setattr(catalogue, "head", fail)
    reply = send("GET /api/head HTTP/1.1")
    assert (error_in(reply), b"secret" in reply[2] or b"Zero" in reply[2]) == (status, False)


def test_a_browser_that_uploads_too_much_is_told_in_plain_text(send):
    status, headers, _ = send("POST /load HTTP/1.1", f"{TOO_LARGE}\r\nAccept: text/html")
    assert (status, headers.get_content_type()) == (413, "text/plain")
