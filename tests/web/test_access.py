"""Nothing without a token, and for a participant nothing but its own."""

import io
import re
import zipfile
from urllib.parse import urlencode

import pytest
from trading import OPENING, trades

from ledger.views.catalogue import VIEWS

FIRMS = ("HARBOUR", "PEAK", "STAR", "KITE", "LANTAU")
PUBLIC = ("price", "calendar", "product", "parameter", "weather", "service", "margin.rate_set", "valuation")
OPEN = {"/document.css", "/static/console.css", "/api/health", "/sign-in"}


def routes(app):
    """Every method and path that the application answers."""
    for rule in app.url_map.iter_rules():
        names = VIEWS if "<name>" in rule.rule else ["console.css"]
        for method in sorted(rule.methods & {"GET", "POST"}):
            yield from {(method, re.sub("<.*>", name, rule.rule)) for name in names}


def text_of(response):
    if not response.data.startswith(b"PK"):
        return response.text
    with zipfile.ZipFile(io.BytesIO(response.data)) as archive:
        return "".join(archive.read(name).decode(errors="replace") for name in archive.namelist())


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer clt_0_0", "Basic YTpi", "Bearer é"])
def test_every_route_wants_a_token(demo, header):
    headers = {"Authorization": header} if header else {}
    for method, path in routes(demo.app):
        with demo.client().open(path, method=method, headers=headers) as response:
            assert response.status_code == (200 if path in OPEN and method == "GET" else 401), path
            assert not [name for name in FIRMS if name in response.text], path


def questions(other):
    """What a curious participant might put to any route."""
    yield from ({}, {"format": "csv"}, {"at": "2023-09-07T09:30"}, {"day": "2023-08-23"}, {"day": "2023-09-07"})
    yield from ({"participant": other, "day": "2023-09-07"}, {"account": other}, {"name": other}, {"q": other[:3]})
    yield from ({"name": "HSI-2023-09"}, {"series": "GDU-2023-08"}, {"kind": "waterfall"}, {"kind": "margin"})
    yield {"kind": "balance", "account": other, "asset": "HKD"}


@pytest.mark.parametrize(
    ("viewer", "hidden"),
    [
        ("PEAK", "STAR KITE LANTAU"),  # it delivered gold to HARBOUR, and must know to whom
        ("STAR", "PEAK KITE LANTAU"),
        ("LANTAU", "PEAK STAR KITE"),  # HARBOUR is its GCP
        ("KITE", "PEAK STAR LANTAU"),  # HARBOUR took its client
    ],
)
def test_no_route_tells_a_participant_of_another(demo, viewer, hidden):
    client, others, leaks = demo.client(viewer), hidden.split(), []
    for method, path in routes(demo.app):
        for query in questions(others[0]) if method == "GET" and path not in OPEN else ():
            response = client.get(path, query_string=query)
            assert response.status_code < 500, (path, query)
            echoed = others[0] if others[0] in query.values() and response.status_code != 200 else None
            text = text_of(response).replace(f'value="{others[0]}"', "").replace(f"={others[0]}", "")
            leaks += [(path, urlencode(query), name) for name in others if name in text and name != echoed]
    assert leaks == []


def test_no_event_or_trade_tells_a_participant_of_another(demo):
    client = demo.client("PEAK")
    feed = client.get("/api/events?limit=10000").json["rows"]
    own, everything = {row["seq"] for row in feed}, demo.ledger.history().rows
    assert own < {row["seq"] for row in everything}
    for row in {(row["topic"], row["seq"] in own): row for row in everything}.values():
        pages = [client.get(f"{path}?seq={row['seq']}") for path in ("/event", "/explain", "/api/explain")]
        is_seen = row["seq"] in own or row["topic"].startswith(PUBLIC)
        assert pages[0].status_code == (200 if is_seen else 404), row["topic"]
        assert not [name for name in ("STAR", "KITE", "LANTAU") for page in pages if name in page.text], row["topic"]
    assert "another participant" in client.get("/trade?id=T1").text
    for path in ("/trade?id=T2", "/api/contracts?trade=T2", "/api/history?trade=T2", "/search?q=T2"):
        assert not re.search("KITE|HARBOUR|17,?540", client.get(path).text), path


def test_a_participant_gets_its_own_figures_whole(demo):
    for view in ("positions", "balances", "obligations", "postings", "margin"):
        own, audited = (
            [row | {"counterparty": None} for row in demo.client(who).get(f"/api/{view}{query}").json["rows"]]
            for who, query in (("PEAK", ""), ("auditor", "?participant=PEAK"))
        )
        assert own == audited != []


def test_another_participant_looks_the_same_as_none(demo):
    client = demo.client("PEAK")
    real, invented = (client.get(f"/api/positions?participant={name}") for name in ("STAR", "MOON"))
    assert (real.status_code, real.text) == (invented.status_code, invented.text.replace("MOON", "STAR"))


@pytest.mark.parametrize("path", ["/dispute", "/pack", "/api/replay"])
def test_what_reads_the_whole_ledger_is_not_for_a_participant(demo, path):
    assert [demo.client(who).get(path).status_code for who in ("PEAK", "auditor")] == [403, 200]


def test_only_an_operator_writes_and_is_recorded(book, served):
    book.load(OPENING)
    sent = trades(1)[0] | {"by": "somebody else"}
    statuses = [served.client(who).post("/api/commands", json=sent).status_code for who in ("A", "auditor", "operator")]
    assert statuses == [403, 403, 200]
    assert {row["by"] for row in book.told("trade.")} == {"operator desk"}


def test_a_token_is_stored_hashed_and_revoking_it_ends_its_session(book, served):
    browser, _ = served.browser("auditor")
    token = served.token("auditor")
    stored = b"".join(each.read_bytes() for each in book.db.parent.glob(f"{book.db.name}*"))
    assert token.rpartition("_")[2].encode() not in stored
    assert browser.get("/").status_code == 200
    book.ledger.revoke(token)
    assert (browser.get("/").status_code, served.client("auditor").get("/api/head").status_code) == (401, 401)


def test_a_cookie_is_no_use_to_another_site(demo):
    cookie = demo.client().get(f"/sign-in?token={demo.token('operator')}").headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie and demo.token("operator") not in cookie
    browser, csrf = demo.browser("operator")
    form = {"kind": "trade", "name": "T1"}
    assert [browser.post("/pack", data=form | {"csrf": each}).status_code for each in ("", "é", csrf)] == [
        403,
        403,
        200,
    ]
    assert browser.post("/api/commands", json={"type": "admit", "participant": "X"}).status_code == 401
    sign_in = {"data": {"token": demo.token("auditor")}, "headers": {"Sec-Fetch-Site": "cross-site"}}
    assert browser.post("/sign-in", **sign_in).status_code == 403
    browser.post("/sign-out", data={"csrf": csrf})
    assert browser.get("/").status_code == 401


def test_the_operators_pages_are_for_no_other_token_and_no_other_site(demo):
    rules = [
        rule
        for rule in demo.app.url_map.iter_rules()
        if ".operating." in demo.app.view_functions[rule.endpoint].__module__
    ]
    asked = [(method, rule.rule) for rule in rules for method in sorted(rule.methods & {"GET", "POST"})]
    assert {"/load", "/reassess", "/adjust", "/undo", "/approvals", "/done"} <= {path for _, path in asked}
    head, (browser, _) = demo.ledger.head().known_at, demo.browser("operator")
    for method, path in asked:
        statuses = [demo.client(who).open(path, method=method).status_code for who in ("PEAK", "auditor", "operator")]
        assert statuses[:2] == [403, 403] and statuses[2] in (200, 400, 404, 409), (method, path)
        assert method == "GET" or browser.post(path).status_code == 403, path
    assert demo.ledger.head().known_at == head
