"""Tables sort, add up and filter, over all their rows."""

import csv

import pytest
from reading_pages import lines, link_named, words
from trading import CLOSE, OPENING, trades

from ledger.reports.cells import for_pages
from ledger.views.asking import Answer
from ledger.web import grids


@pytest.fixture
def client(book, served):
    """A buys 1, 2, ... 40 lots from B, which is 820 in all, in 80 contracts."""
    book.load(OPENING)
    book.ledger.submit(*(each | {"quantity": place + 1} for place, each in enumerate(trades(40))))
    return served.client("auditor")


def trade_ids(page):
    return [line.split()[0] for line in lines(page) if line.startswith("T")]


@pytest.mark.parametrize("address", ["/views/contracts", "/day?day=2024-04-24"])
def test_a_heading_sorts_all_rows_one_way_and_then_the_other(client, address):
    rising = client.get(link_named(client.get(address), "Quantity"))
    falling = client.get(link_named(rising, "Quantity"))
    assert (trade_ids(rising)[0], trade_ids(falling)[0]) == ("T0", "T39")
    assert 'aria-sort="descending"' in falling.text
    assert trade_ids(client.get(link_named(falling, "Next rows")))[::29] == ["T14", "T0"]


@pytest.mark.parametrize("address", ["/views/contracts", "/day?day=2024-04-24"])
def test_next_rows_start_at_a_cursor_that_a_load_does_not_move(book, client, address):
    later = link_named(client.get(address), "Next rows")
    book.ledger.submit(*trades(5, "U"))
    rest = [f"T{number}" for number in range(25, 40) for _ in ["buyer", "seller"]]
    assert trade_ids(client.get(later.replace("offset=50", "offset=2"))) == rest  # the offset only numbers them
    assert trade_ids(client.get(later.replace("cursor=", "cursor=spoilt"))) == rest  # unless the cursor does not fit


def test_totals_are_of_all_rows_on_every_page(client):
    for address in ("/views/contracts", "/views/contracts?offset=50"):
        assert lines(client.get(address), "tfoot") == ["Total, lots bought 820", "Total, lots sold 820"]


def test_too_many_rows_are_added_up_only_on_request(client, monkeypatch):
    monkeypatch.setattr(grids, "TOTALLED", 60)
    page = client.get("/views/contracts")
    assert lines(page, "tfoot")[0] == "Total of this page, lots bought 325"  # 1 + 2 + ... + 25
    assert lines(client.get(link_named(page, "Add up all rows")), "tfoot")[0] == "Total, lots bought 820"


def test_assets_prices_and_days_are_not_added_together(book, client):
    book.load("""
        2024-04-24T11:00 deposit account=A asset=HKD amount=10
                         deposit account=B asset=HKD amount=20
                         deposit account=B asset=USD amount=5
    """)
    assert lines(client.get("/views/balances"), "tfoot") == ["Total, HKD 30.00", "Total, USD 5.00"]
    book.load(CLOSE + "2024-04-25T21:00 price series=HSI-2024-05 price=17020 \n close_day")
    for address in ("/views/prices", "/views/balances?from=2024-04-24"):
        page = client.get(address)
        assert len(lines(page)) > 1 and lines(page, "tfoot") == []


def test_an_answer_that_is_no_view_has_totals_too(served):
    row = {"account": "A/house", "asset": "HKD", "recorded": 1, "replayed": 4, "difference": 3}
    answer = Answer(None, 0, (*row, "kind"), [row | {"kind": each} for each in ("fee", "variation", "call")])
    with served.app.test_request_context("/", headers={"Authorization": f"Bearer {served.token('auditor')}"}):
        served.app.preprocess_request()
        totals = grids.from_answer("replay", answer).totals
    assert {each.label: [cell.text for cell in each.cells[:3]] for each in totals} == {
        "Total, HKD": ["2", "8", "6"],
        "Total, HKD to pay": ["1", "4", "3"],
    }


def test_links_paging_and_downloads_keep_repeated_filters_and_a_range(demo):
    client = demo.client("auditor")
    wanted = {"account": ["PEAK/house", "HARBOUR/house"], "first": "2023-08-22", "last": "2023-09-08T12:00"}
    expected = sorted(row["amount"] for row in demo.ledger.view("postings", **wanted).rows)
    page = client.get("/views/postings?account=PEAK/house&account=HARBOUR/house&from=2023-08-22&to=2023-09-08T12:00")
    page = client.get(link_named(page, "Amount"))
    assert page.text.count('name="account" value="HARBOUR/house"') == 2  # in the filters, and with the time controls
    download = csv.DictReader(client.get(link_named(page, "csv")).data.decode("utf-8-sig").splitlines())
    assert [row["amount"] for row in download] == list(map(str, expected))
    second = client.get(link_named(page, "Next rows"))
    assert f"of {len(expected)}" in words(second)
    assert lines(client.get(link_named(second, "Previous rows"))) == lines(page)


def test_a_slip_in_a_filter_keeps_the_form(demo):
    page = demo.client("auditor").get("/views/postings?account=PEAK&from=soon")
    assert page.status_code == 400
    assert 'name="from" value="soon" placeholder' in page.text and "field from" in page.text


def test_an_account_shows_its_days_postings_and_its_positions_over_time(book, client):
    book.load(CLOSE + "2024-04-25T10:00 trade id=S series=HSI-2024-05 buyer=B seller=A quantity=20 price=17010")
    assert "Postings of 2024-04-24" in words(client.get("/account?name=A"))  # the 25th has none yet
    book.load("2024-04-25T21:00 price series=HSI-2024-05 price=17020 \n close_day")
    page = words(client.get("/account?name=A"))
    assert "2024-04-24: net lots 820" in page and "2024-04-25: net lots 800" in page
    assert "variation HSI-2024-05 400,000.00" in page.partition("Postings of 2024-04-25")[2]  # 800 x 10 x 50


def test_the_day_has_its_prices_and_the_state_of_its_close(book, client):
    book.load(CLOSE + "2024-04-25T10:00 price series=HSI-2024-05 price=17015 day=2024-04-24 note=slip \n reassess")
    closed = words(client.get("/day?day=2024-04-24"))
    assert "Closed At 2024-04-24 21:00" in closed and "Reassessed at 2024-04-25 10:00" in closed
    assert "HSI-2024-05 17015" in closed
    assert "Not closed" in words(client.get("/day?day=2024-04-24&at=2024-04-24T20:00"))
    assert "not a clearing day" in words(client.get("/day?day=2024-04-27"))


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("there is no current day; ask for one with --day", "there is no current day"),
        ("a day is open; check the date; `clearledger undo` takes a load back", "a day is open; check the date"),
        ("it has two dates. If they do not matter, give --column x", "it has two dates"),
        ("--set gives side twice; `breaches` says whose", "“set” gives side twice; “breaches” says whose"),
        ("there is no trade T--a", "there is no trade T--a"),
    ],
)
def test_advice_about_the_command_line_does_not_reach_a_page(message, shown):
    assert for_pages(message) == shown


def test_a_page_says_which_of_two_values_counts(demo):
    client, _ = demo.browser("auditor")
    assert "the first counts" not in client.get("/views/prices?day=2023-08-21&series=HSI-2023-08&series=X-2023-08").text
    page = client.get("/views/prices?day=2023-08-21&day=2023-08-22").text
    assert "day was given twice, with different values; the first counts" in page
