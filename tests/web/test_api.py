import json

import pytest
from trading import CLOSE, OPENING, lots, trades

from ledger.cli import main
from ledger.views.catalogue import VIEWS
from ledger.web import api
from ledger.web.site import MAX_REQUEST


@pytest.fixture
def operator(book, served):
    book.load(OPENING)
    return served.client("operator")


@pytest.mark.parametrize("view", VIEWS)
def test_a_view_gives_the_command_lines_json(demo, view, capsysbinary):
    assert main([view, demo.db, "--at", "2023-09-07T09:30", "--known-at", "2023-09-07T12:00", "--format", "json"]) == 0
    response = demo.client("auditor").get(f"/api/{view}?at=2023-09-07T09:30:00+08:00&known-at=2023-09-07T12:00")
    assert response.data == capsysbinary.readouterr().out


@pytest.mark.parametrize("body", [json.dumps(trades(2)), "\n".join(map(json.dumps, trades(2)))])
def test_commands_are_safe_to_send_again(book, operator, body):
    replies = [operator.post("/api/commands", data=body).json for _ in range(2)]
    assert [(each["accepted"], each["repeated"]) for each in replies] == [(2, 0), (0, 2)]
    assert lots(book.ledger) == 2


def test_a_key_makes_a_command_with_no_id_and_no_time_safe_to_send_again(book, operator):
    deposit = {"type": "deposit", "account": "A", "asset": "HKD", "amount": "100.10"}
    for key in ("one", "one", "two"):
        assert operator.post("/api/commands", json=deposit, headers={"Idempotency-Key": key}).status_code == 200
    assert book.rows("balances", "account amount") == ["A/house 200.2"]


def test_one_bad_command_refuses_them_all(book, operator):
    good, bad = trades(2)
    response = operator.post("/api/commands", json=[good, bad | {"seller": "Z"}])
    (refusal,) = response.json["refusals"]
    assert (response.status_code, refusal["place"], refusal["field"]) == (422, "command 2", "seller")
    assert lots(book.ledger) == 0


@pytest.mark.parametrize("body", [b"", b"[]", b"{", b"7", b"[null]", b"\xff\xfe", b"[" * 100_000, b'{"type": []}'])
def test_a_body_that_is_no_command_is_refused(operator, body):
    response = operator.post("/api/commands", data=body)
    assert (response.status_code, bool(response.json["refusals"])) == (422, True)


@pytest.mark.parametrize(
    ("query", "status", "field"),
    [
        ("at=soon", 400, "at"),
        ("at=0001-01-01T00:00%2B14:00", 400, "at"),
        ("known_at=99999999999999999999999", 400, "known_at"),
        ("limit=-1", 400, "limit"),
        ("limit=10001", 400, "limit"),
        ("account=%00", 400, "account"),
        ("account=' OR 1=1 --", 404, "account"),
        ("colour=red", 400, "colour"),
    ],
)
def test_a_bad_filter_is_named(demo, query, status, field):
    response = demo.client("auditor").get(f"/api/positions?{query}")
    assert (response.status_code, response.json["refusals"][0]["field"]) == (status, field)


def test_the_feed_gives_every_event_once_in_order(book, operator):
    book.ledger.submit(*trades(3), *book.commands(CLOSE))
    seen = []
    while rows := operator.get(f"/api/events?after={seen[-1] if seen else 0}&limit=37").json["rows"]:
        seen += [row["seq"] for row in rows]
    assert seen == list(range(1, book.seq + 1))


def test_too_many_rows_are_refused_and_can_be_paged(book, operator, monkeypatch):
    book.ledger.submit(*trades(3))
    monkeypatch.setattr(api, "MAX_ROWS", 4)
    assert operator.get("/api/contracts").status_code == 400  # two contracts a trade
    pages = [operator.get(f"/api/contracts?limit=4&offset={offset}").json["rows"] for offset in (0, 4)]
    assert [row["trade"] for page in pages for row in page] == ["T0", "T0", "T1", "T1", "T2", "T2"]


def test_a_request_that_is_too_large_is_refused(operator):
    assert operator.post("/api/commands", data=b" " * (MAX_REQUEST + 1)).status_code == 413


def test_a_third_replay_at_once_is_told_to_wait(book, served, operator):
    book.ledger.submit(*trades(1), *book.commands(CLOSE))
    with served.site.heavy_work(), served.site.heavy_work():
        assert operator.get("/api/replay?without=T0").status_code == 429
    rows = operator.get("/api/replay?without=T0&account=A").json["rows"]
    assert {row["kind"]: row["difference"] for row in rows}["variation"] == "-500.00"  # 10 points at HK$50


def test_the_description_covers_every_route_and_has_no_loose_reference(demo):
    response = demo.client("auditor").get("/api/openapi.json")
    served = {rule.rule for rule in demo.app.url_map.iter_rules() if rule.rule.startswith("/api/")}
    assert set(response.json["paths"]) == served - {"/api/<name>", "/api/openapi.json"} | {f"/api/{v}" for v in VIEWS}
    referred = {part.partition('"')[0] for part in response.text.split("#/components/schemas/")[1:]}
    assert referred <= set(response.json["components"]["schemas"])


@pytest.mark.parametrize(
    ("query", "status"), [("", 200), ("?strict=false", 200), ("?strict=true", 422), ("?strict=1", 422)]
)
def test_a_strict_request_takes_no_warning(book, operator, query, status):
    (trade,) = trades(1)
    assert operator.post(f"/api/commands{query}", json=trade | {"buyer": "A/sink"}).status_code == status
    assert len(book.rows("positions", "account")) == (2 if status == 200 else 0)
