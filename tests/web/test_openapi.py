"""The description is true of real answers, and a client that is generated from it works."""

import os
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import pytest
import released
from journal import Book
from jsonschema import Draft202012Validator, FormatChecker
from serving import Served
from trading import CLOSE, OPENING, trades, trades_file

from ledger import Ledger
from ledger.views.catalogue import VIEWS

OVERSIGHT = """
    2024-04-24T21:01  open_dispute id=D1 participant=A claim=wrong
                      open_dispute id=D2 participant=B claim=wrong
                      decide_dispute dispute=D1 outcome=settled note=agreed account=A asset=HKD amount=10
                      set name=approval.second_operator value=yes
    2024-04-24T21:02  adjust id=R1 account=A asset=HKD amount=5 note=refund by=maker
                      adjust id=R2 account=B asset=HKD amount=5 note=refund by=maker
                      approve request=R1 by=checker
"""
FORMATS = FormatChecker(["date"])


@FORMATS.checks("date-time", raises=ValueError)
def has_an_offset(value):
    return not isinstance(value, str) or datetime.fromisoformat(value).tzinfo is not None


@pytest.fixture(scope="module")
def description(demo):
    return demo.client("auditor").get("/api/openapi.json").json


@pytest.fixture(scope="module")
def ledgers(demo, tmp_path_factory):
    """The demo, those of format 1, and one with what those lack: files, an undo, disputes and approvals."""
    book = Book(tmp_path_factory.mktemp("oversight") / "my.db", "HKCC")
    book.load(OPENING)
    book.ledger.load(trades_file(book.db.with_name("slip.csv"), 1, "S"))
    book.ledger.undo("A slip")
    book.ledger.load(trades_file(book.db.with_name("trades.csv"), 2))
    book.load(CLOSE + OVERSIGHT)
    found = [Served(book.ledger, book.db)]
    for house in ("hkcc", "seoch"):
        folder = tmp_path_factory.mktemp(house)
        found.append(Served(released.opened(house, folder), folder / "old.db"))
    yield [*found, demo]
    for each in found:
        each.ledger.close()


def questions(view):
    yield {}
    if view in VIEWS and VIEWS[view].daily:
        yield {"from": "2023-01-01", "limit": 20}
    if view == "explain":
        yield from ({"kind": kind} for kind in ("call", "margin", "position", "waterfall", "termination"))


def one_of_each_shape(rows):
    return list({tuple((type(cell), not cell) for cell in row.values()): row for row in rows}.values())


@pytest.mark.parametrize("view", [*VIEWS, "head", "events", "replay"])
def test_real_answers_fit_the_description(description, ledgers, demo, view):
    reply = description["paths"][f"/api/{view}"]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
    validator = Draft202012Validator(reply | {"components": description["components"]}, format_checker=FORMATS)
    schemas = description["components"]["schemas"]
    answer_schema = schemas[reply["$ref"].rpartition("/")[2]]
    columns = schemas[answer_schema["properties"]["rows"]["items"]["$ref"].rpartition("/")[2]]["properties"]
    if view == "replay":
        responses = [ledgers[0].client("auditor").get("/api/replay?without=T0")]
    else:
        clients = [*(each.client("auditor") for each in ledgers), demo.client("PEAK")]
        responses = [each.get(f"/api/{view}", query_string=query) for each in clients for query in questions(view)]
    seen = set()
    for response in responses:
        answer = response.json | {"rows": one_of_each_shape(response.json["rows"])}
        validator.validate(answer)
        assert set(answer) <= set(answer_schema["properties"])
        seen.update(*answer["rows"])
    assert seen == set(columns)


@pytest.fixture(scope="module")
def generated(demo, tmp_path_factory):
    """Gives a function that imports a part of the client."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_bytes(demo.client("auditor").get("/api/openapi.json").data)
    command = "-m openapi_python_client generate --path openapi.json --meta none --fail-on-warning"
    environment = os.environ | {"PATH": str(Path(sys.executable).parent)}  # it tidies its output with ruff
    run = subprocess.run([sys.executable, *command.split()], cwd=folder, env=environment, capture_output=True)
    assert (run.returncode, run.stderr, b"arning" in run.stdout) == (0, b"", False), run.stdout
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda name: import_module(f"clearledger_client.{name}")


def connected(generated, port, token):
    address = f"http://127.0.0.1:{port}"
    return generated("client").AuthenticatedClient(address, token, httpx_args={"trust_env": False})


def test_a_generated_client_reads_every_answer_whole(generated, description, ledgers):
    names = {path["get"]["operationId"] for path in description["paths"].values() if "get" in path}
    needed = {"replay": {"without": ["T0"]}, "large_positions": {"from_": "2023-01-01"}}  # to have any rows
    with_rows = set()
    for served in ledgers:
        with served.on_loopback() as port, connected(generated, port, served.token("auditor")) as client:
            assert generated("api.default.health").sync(client=client).status == "ok"
            for name in names - with_rows - {"health"}:
                filters = needed.get(name, {})
                query = {key.removesuffix("_"): value for key, value in filters.items()}
                answer = generated(f"api.default.{name}").sync(client=client, **filters)
                plain = served.client("auditor").get(f"/api/{name}", query_string=query).json
                assert answer.to_dict() == plain, name
                assert not any(each.additional_properties for each in (answer, *answer.rows)), name
                with_rows |= {name} if answer.rows else set()
    assert with_rows == names - {"health"}


def test_a_generated_client_pages_by_key(generated, demo):
    contracts = generated("api.default.contracts")
    with demo.on_loopback() as port, connected(generated, port, demo.token("auditor")) as client:
        pages = [contracts.sync(client=client, limit=7)]
        while pages[-1].next_:
            pages.append(contracts.sync(client=client, limit=7, cursor=pages[-1].next_))
        assert len(pages) > 1
        assert [row for page in pages for row in page.rows] == contracts.sync(client=client).rows


def test_a_generated_client_writes_and_is_refused(generated, tmp_path):
    models, commands = generated("models"), generated("api.default.commands")
    terms = {name: value for name, value in trades(1)[0].items() if name != "type"} | {"price": "17000"}
    sent = [
        *(models.Admit(models.AdmitType.ADMIT, each, at="2024-04-24T08:00") for each in "AB"),
        models.Trade(models.TradeType.TRADE, **terms),
        models.Price(models.PriceType.PRICE, "HSI-2024-05", "17010", at="2024-04-24T21:00"),
    ]
    with Ledger.init(tmp_path / "my.db") as ledger:
        served = Served(ledger, tmp_path / "my.db")
        with served.on_loopback() as port, connected(generated, port, served.token("operator")) as client:
            assert commands.sync(client=client, body=sent, idempotency_key="one").accepted == 4
            close = models.CloseDay(models.CloseDayType.CLOSE_DAY, at="2024-04-24T21:00")
            assert commands.sync(client=client, body=close).accepted == 1
            postings = generated("api.default.postings")
            (row,) = postings.sync(client=client, account=["A"], kind=["variation"], from_="2024-04-24").rows
            assert (row.day, Decimal(row.amount)) == (date(2024, 4, 24), 500)  # 10 points at HK$50
            stranger = models.Trade(models.TradeType.TRADE, **terms | {"id": "T9", "seller": "Z"})
            refused = commands.sync_detailed(client=client, body=stranger)
            assert (refused.status_code, refused.parsed.refusals[0].field) == (422, "seller")
