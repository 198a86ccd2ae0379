"""A click explains the figure that was clicked."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from reading_pages import figures, headline, lines, words
from trading import CLOSE, OPENING, trades

from ledger.web.figure import NAMINGS

# What the demo lacks: limits and their breaches, a large position, a value date, a dispute and a termination.
RARE = """
    2024-04-22T10:00 admit participant=A liquid_capital=1000000 holiday_trading=true
                     admit participant=B holiday_trading=true
                     margin_rate product=HSI per_lot=100000
                     valuation asset=USD price=8 haircut=0.5
                     valuation asset=CNH price=1.1
                     deposit account=B asset=USD amount=1000
                     withdraw account=B asset=USD amount=500
                     trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=70 price=17000
                     trade id=T2 series=CUS-2024-06 buyer=A seller=B quantity=600 price=7.2
    2024-04-22T21:00 price series=HSI-2024-05 price=17010
                     price series=CUS-2024-06 price=7.2
                     close_day
"""


def follow_every_figure(client, tables):
    """Gives the view and column of each. Each page must start with that figure, and any sum on it must come to it."""
    followed = set()
    for text, address in {each for table in tables for each in figures(client.get(table))}:
        page = client.get(address)
        _, value = headline(page) or ("", "")
        assert text in value.split(), address
        assert [each for each in lines(page, "tfoot") if each.startswith("Sum")] in ([], [f"Sum {text}"]), address
        query = parse_qs(urlsplit(address).query)
        if query["view"][0] in ("fund", "waterfall", "termination"):  # every one of their few events is listed
            assert "Brought forward" not in page.text, address
        followed.add((*query["view"], *query["column"]))
    return followed


def test_every_figure_in_the_demo_leads_to_itself(demo):
    followed = follow_every_figure(demo.client("auditor"), [f"/views/{name}" for name in NAMINGS])
    assert {column for view, column in followed if view == "collateral"} == set(NAMINGS["collateral"].words)


@pytest.mark.parametrize(
    "address",
    [
        "/account?name=HARBOUR/omnibus&at=2023-08-23T09:10",
        "/day?day=2023-08-22",
        "/views/collateral?account=HARBOUR&day=2023-08-22",
        "/views/positions?account=HARBOUR&day=2023-08-21",
        "/views/positions?account=HARBOUR&from=2023-08-21&to=2023-08-23T10:00",
        "/views/balances?account=HARBOUR&from=2023-08-21&to=2023-08-23T10:00",
        "/views/margin?account=HARBOUR&from=2023-09-06",
        "/views/prices?from=2023-08-25&to=2023-08-25&known_at=2023-08-25T23:00",
        "/views/explain?account=HARBOUR&kind=position&day=2023-08-22",
        "/views/explain?account=HARBOUR&kind=margin",
        "/views/explain?account=HARBOUR&kind=obligation&day=2023-08-21",
        "/views/explain?kind=waterfall",
        "/defaults",
    ],
)
@pytest.mark.parametrize("who", ["auditor", "HARBOUR"])
def test_so_does_a_figure_of_another_day_or_moment(demo, who, address):
    assert follow_every_figure(demo.client(who), [address])


def test_so_do_the_figures_that_the_demo_lacks(book, served):
    book.load(RARE)
    client = served.client("auditor")
    views = ("limits", "breaches", "large_positions", "value_dates", "participants", "margin")
    followed = follow_every_figure(client, [f"/views/{name}" for name in views])
    book.load("""
        2024-04-23T10:00 open_dispute id=D participant=A claim=slow
                         decide_dispute dispute=D outcome=settled note=agreed account=A asset=HKD amount=100
                         terminate
    """)
    followed |= follow_every_figure(client, ["/views/disputes", "/views/termination"])
    assert {view for view, _ in followed} == {*views, "disputes", "termination"}
    assert ("margin", "capital") in followed


@pytest.fixture
def explained(book, served):
    """A buys 3 lots and gains 10 points on each at HK$50, pays fees of 3 x 10.54, and meets part of its call."""
    book.load(OPENING + "margin_rate product=HSI per_lot=1000")
    book.ledger.submit(*trades(3), *book.commands(CLOSE))
    book.load("2024-04-25T08:00 deposit account=A asset=HKD amount=500")

    def page(view, text):
        client = served.client("auditor")
        return client.get(dict(figures(client.get(f"/views/{view}?account=A")))[text])

    return page


def test_each_figure_of_a_row_has_its_own_explanation(explained):
    required, held, surplus = (explained("collateral", each) for each in ("3,000.00", "1,968.38", "-1,031.62"))
    assert headline(required) == ("Margin required of A/house", "HKD 3,000.00")
    assert lines(required) == ["Margin of A/house 3,000.00"]
    assert "Brought forward 1,468.38" in lines(explained("balances", "1,968.38"))  # 1,500 - 31.62
    assert headline(held)[1] == "HKD 1,968.38"
    assert lines(surplus)[::3] == ["Held 1,968.38", "Required -3,000.00"]


def test_what_is_outstanding_is_what_was_raised_less_what_was_paid(explained):
    raised, paid = lines(explained("obligations", "1,031.62"))
    assert raised.startswith("Raised") and raised.endswith(" 1,531.62")  # 3,000 - 1,468.38
    assert paid.endswith(" -500.00")


def test_a_side_is_explained_by_its_own_lots(book, served):
    book.load(OPENING)
    book.load("""
        2024-04-24T10:00 trade id=T1 series=HSI-2024-05 buyer=A/omnibus seller=B quantity=5 price=17000
                         trade id=T2 series=HSI-2024-05 buyer=B seller=A/omnibus quantity=2 price=17000
    """)
    client = served.client("auditor")
    pages = [client.get(address) for _, address in figures(client.get("/views/positions?account=A/omnibus"))]
    assert [[line.split()[-1] for line in lines(page)] for page in pages] == [["5"], ["2"], ["5", "-2"]]


def test_a_figure_does_not_change_between_the_table_and_the_click(book, served):
    book.load(OPENING)
    book.ledger.submit(*trades(3))
    client = served.client("auditor")
    _, address = figures(client.get("/views/positions?account=A"))[0]
    book.ledger.submit(*trades(1, "U"))
    assert headline(client.get(address)) == ("Long position of A/house in HSI-2024-05", "3 lots")


@pytest.mark.parametrize(
    "query", ["view=x&column=y", "view=margin&column=total", "view=margin&column=total&row=PEAK/house&row=EUR"]
)
def test_an_address_that_names_no_figure_says_so(demo, query):
    assert "no such figure" in words(demo.client("auditor").get(f"/explain?{query}"))


def test_a_link_to_a_balance_from_release_1_still_works(demo):
    page = demo.client("auditor").get("/explain?kind=balance&account=KITE/client1&asset=HKD&at=2023-08-21T22:00")
    assert headline(page) == ("Balance of KITE/client1", "HKD 1,219,947.30")  # 1,200,000 + 20,000 - 5 x 10.54


@pytest.mark.parametrize(("viewer", "hidden"), [("STAR", "PEAK|KITE|LANTAU"), ("LANTAU", "PEAK|STAR|KITE")])
def test_an_explanation_tells_a_participant_nothing_of_another(demo, viewer, hidden):
    """It follows its own figures, and the auditor's links to the others'. One of each sort is enough."""
    client = demo.client(viewer)
    for name in NAMINGS:
        own, audited = (figures(demo.client(who).get(f"/views/{name}")) for who in (viewer, "auditor"))
        for _, address in own[:6]:
            assert not re.search(hidden, words(client.get(address))), address
        for address in [each for _, each in audited if re.search(hidden, each)][:3]:
            assert headline(client.get(address)) is None, address


@pytest.mark.parametrize("who", ["auditor", "HARBOUR", "LANTAU"])
def test_a_trade_is_a_figure_too(demo, who):
    assert headline(demo.client(who).get("/trade?id=T1")) == ("Trade T1 in HSI-2023-09", "3 at 17500")
