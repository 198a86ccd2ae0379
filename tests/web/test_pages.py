import io
import re
from urllib.parse import parse_qsl, urlsplit

import openpyxl
import pytest
from reading_pages import links, words
from trading import CLOSE, OPENING, trades

from ledger.views.catalogue import VIEWS

PAGES = ("/", "/day", "/defaults", "/views", "/dispute", "/pack", "/search?q=x")
HOSTILE = "<b>\"x'&"


def shape_of(link):
    """Its path, the names of its parameters, and the values of those that say what kind of page it is."""
    address = urlsplit(link)
    given = dict(parse_qsl(address.query))
    if "sort" in given or "format" in given:
        return address.path, given.get("format")
    return address.path, given.get("view"), *sorted(given.keys() - {"at", "known_at", "close", "seen", "order"})


@pytest.mark.parametrize("who", ["auditor", "HARBOUR"])
def test_every_kind_of_link_leads_to_a_page_of_this_site(demo, who):
    """One link of each shape is followed."""
    client, waiting, shapes = demo.client(who), ["/", "/?at=2023-08-23T09:10"], set()
    while waiting:
        with client.get(address := waiting.pop()) as response:
            assert response.status_code == 200, address
            for link in links(response) if response.mimetype == "text/html" else ():
                assert link.startswith("/") and not link.startswith("//")
                shape = shape_of(link)
                if shape not in shapes:
                    shapes.add(shape)
                    waiting.append(link)
    assert {"/account", "/event", "/explain", "/trade", "/delivery"} <= {path for path, *_ in shapes}


@pytest.mark.parametrize("path", [*PAGES, *(f"/views/{name}" for name in VIEWS)])
def test_a_page_of_an_empty_ledger_has_both_time_controls(served, path):
    response = served.client("auditor").get(path)
    assert response.status_code == 200
    assert 'name="at"' in response.text and 'name="known_at"' in response.text


def test_links_keep_the_time_controls(demo):
    response = demo.client("auditor").get("/account?name=PEAK&at=2023-08-24T22:00&known_at=2023-08-24T23:00")
    followed = [each for each in links(response) if each.startswith(("/explain", "/series", "/views", "/day"))]
    assert followed and all("known_at=2023-08-24T23:00" in each for each in followed)


def test_a_restated_figure_is_marked_from_both_sides(book, served):
    book.load(OPENING)
    book.ledger.submit(*trades(3), *book.commands(CLOSE))
    then, client = book.seq, served.client("auditor")
    assert "<mark>" not in client.get("/views/positions?at=2024-04-24T22:00").text
    book.load("2024-04-25T10:00 cancel_trade trade=T0")
    assert "3 later restated to 2" in words(client.get(f"/views/positions?at=2024-04-24T22:00&known_at={then}"))
    assert re.search("2 [a-z ]+ 3", words(client.get("/views/positions?at=2024-04-24T22:00")))


def test_users_text_stays_text(book, served):
    book.load(OPENING)
    admit = {"type": "admit", "at": "2024-04-24T09:00", "participant": "C", "name": f"=恒生{HOSTILE}"}
    book.ledger.submit(admit, trades(1)[0] | {"id": HOSTILE, "note": HOSTILE}, by=HOSTILE)
    client = served.client("auditor")
    for path, query in (
        ("/", {}),
        ("/participant", {"name": "C"}),
        ("/trade", {"id": HOSTILE}),
        ("/event", {"seq": book.seq}),
        ("/views/history", {"participant": "A"}),
        ("/search", {"q": f"{HOSTILE}?"}),
        ("/account", {"name": HOSTILE}),
        ("/dispute", {"without": f"{HOSTILE}?"}),
    ):
        text = client.get(path, query_string=query).text
        assert "&lt;b&gt;" in text.lower() and HOSTILE not in text, path
    sheet = openpyxl.load_workbook(io.BytesIO(client.get("/views/participants?format=xlsx").data)).active
    assert [cell.data_type for row in sheet for cell in row if cell.value == admit["name"]] == ["s"]


@pytest.mark.parametrize(
    ("text", "place"),
    [("T2", "/trade?id=T2"), ("kite/client1", "/account?name=KITE/client1"), ("山頂", "/participant?name=PEAK")],
)
def test_a_search_with_one_match_goes_to_it(demo, text, place):
    assert demo.client("auditor").get("/search", query_string={"q": text}).location == place


def test_a_dispute_shows_who_would_have_paid_what(book, served):
    book.load(OPENING)
    book.ledger.submit(*trades(3), *book.commands(CLOSE))
    head = book.seq
    page = words(served.client("auditor").get("/dispute?series=HSI-2024-05&day=2024-04-24&price=17030"))
    assert "1,500.00 4,500.00 3,000.00" in page  # 3 lots at HK$50: 10 points, against 30
    assert book.seq == head


def test_a_long_table_is_paged(book, served):
    book.load(OPENING)
    book.ledger.submit(*trades(40))
    client, address, seen = served.client("auditor"), "/views/contracts", []
    while address:
        response = client.get(address)
        seen += re.findall(r">(T\d+)</a>", response.text)
        address = next((each for each in links(response) if f"offset={len(seen)}" in each), None)
    assert seen == [f"T{number}" for number in range(40) for _ in ["buyer", "seller"]]
