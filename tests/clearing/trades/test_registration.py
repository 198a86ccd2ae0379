import pytest


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T08:00  admit participant=A holiday_trading=true
                          admit participant=B holiday_trading=true
                          admit participant=G category=GCP
                          admit participant=N category=NCP cleared_by=G
    """)
    return book


def trade(at="2024-04-22T10:00", **fields):
    fields = {"id": "T1", "series": "HSI-2024-06", "buyer": "A", "seller": "B", "quantity": 2, "price": 17000} | fields
    return f"{at} trade " + " ".join(f"{name}={value}" for name, value in fields.items()) + "\n"


def test_a_trade_is_registered_and_then_replaced_by_two_contracts_with_the_house(book):
    book.load(trade())
    assert [row["topic"] for row in book.told("trade.")] == ["trade.registered/1", "trade.novated/1"]
    assert book.rows("contracts", "buyer seller quantity price") == ["A/house HKCC 2 17000", "HKCC B/house 2 17000"]


def test_an_ncp_has_a_contract_on_the_same_terms_with_its_gcp(book):
    book.load(trade(buyer="N") + trade(id="T2", seller="N", price=17001))
    assert book.rows("contracts", "buyer seller quantity price", participant="N") == [
        "G/N HKCC 2 17000",
        "G/N N 2 17001",
        "HKCC G/N 2 17001",
        "N G/N 2 17000",
    ]


@pytest.mark.parametrize(
    ("at", "series", "day"),
    [
        ("2024-04-22T09:15", "HSI-2024-06", "2024-04-22"),
        ("2024-04-22T16:30", "HSI-2024-06", "2024-04-22"),
        ("2024-04-22T17:15", "HSI-2024-06", "2024-04-23"),
        ("2024-04-23T03:00", "HSI-2024-06", "2024-04-23"),
        ("2024-04-27T02:00", "HSI-2024-06", "2024-04-29"),  # Friday's evening, on Saturday
        ("2024-04-30T20:00", "HSI-2024-06", "2024-05-02"),  # over Labour Day
        ("2024-04-30T20:00", "MCA-2024-06", "2024-05-01"),  # which is a trading day of MCA's
        ("2024-04-22T18:00", "CUS-2024-06", "2024-04-22"),  # its day session is longer
        ("2024-04-29T16:00", "HSI-2024-04", "2024-04-29"),
        ("2024-12-24T12:30", "MCA-2025-03", "2024-12-24"),
    ],
)
def test_a_trade_belongs_to_its_sessions_clearing_day(book, at, series, day):
    book.load(trade(at, series=series))
    assert book.rows("contracts", "day") == [day, day]


def test_a_trade_outside_the_sessions_is_refused(book):
    for at, series in [
        ("2024-04-22T09:12:59", "HSI-2024-06"),  # before the auction
        ("2024-04-22T12:00:01", "HSI-2024-06"),
        ("2024-04-22T16:30:01", "HSI-2024-06"),
        ("2024-04-22T17:14:59", "HSI-2024-06"),
        ("2024-04-23T03:00:01", "HSI-2024-06"),
        ("2024-04-27T10:00", "HSI-2024-06"),  # Saturday
        ("2024-04-29T02:00", "HSI-2024-06"),  # Sunday has no evening
        ("2024-05-01T10:00", "HSI-2024-06"),
        ("2024-04-29T16:00:01", "HSI-2024-04"),  # the expiring month stops early
        ("2024-04-29T17:30", "HSI-2024-04"),
        ("2024-04-22T20:00", "CUS-2024-06-7.25-C"),  # only the futures trade in the evening
        ("2024-12-24T12:30:01", "MCA-2025-03"),
        ("2024-12-24T20:00", "HSI-2025-03"),
        ("2025-01-01T10:00", "MCA-2025-03"),
    ]:
        assert "outside the trading hours" in book.refusal(trade(at, series=series)), (at, series)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"series": "HSI-2024-03"}, "last trading day, 2024-03-27"),
        ({"price": "17000.5"}, "off the tick"),
        ({"series": "CUS-2024-06-7.22-C", "price": "0.01"}, "strikes step by 0.05"),
        ({"quantity": 0}, "field quantity"),
        ({"seller": "X"}, "field seller"),
        ({"series": "MHI-2024-06", "quantity": 1000, "block": "true"}, "no block trades"),
        ({"at": "2099-04-22T10:00"}, "in the future"),
    ],
)
def test_a_trade_that_breaks_the_contract_terms_is_refused(book, fields, cause):
    assert cause in book.refusal(trade(**fields))


@pytest.mark.parametrize(("series", "least"), [("HSI-2024-06", 100), ("CUS-2024-06", 50), ("GDU-2024-06", 30)])
def test_a_block_needs_its_products_minimum(book, series, least):
    assert f"needs {least}" in book.refusal(trade(series=series, quantity=least - 1, block="true"))
    book.load(trade(series=series, quantity=least, block="true"))
    assert book.rows("positions", "net", account="A") == [str(least)]


def test_an_evening_trade_is_held_at_once_but_waits_for_the_next_close(book):
    book.load(trade() + trade("2024-04-22T17:30", id="T2", quantity=5))
    book.load("2024-04-22T19:00 price series=HSI-2024-06 price=17010 \n close_day")
    assert book.rows("positions", "net", account="A") == ["7"]
    assert book.rows("positions", "net", account="A", day="2024-04-22") == ["2"]
    assert book.sums("postings", "kind", account="A") == {"variation": "1000", "fee": "-21.08"}  # 2 x 10 x 50


def test_a_currency_option_at_one_tick_pays_no_fee(book):
    series = "CUS-2024-06-7.25-C"
    book.load(trade(series=series, price="0.0001") + trade(id="T2", series=series, quantity=3, price="0.0002"))
    book.load(f"2024-04-22T21:00 price series={series} price=0.0002 \n close_day")
    assert book.sums("postings", "asset kind", account="A") == {
        "CNH fee": "-24",  # 3 x 8
        "CNH variation": "20",  # 2 x 0.0001 x 100,000
    }


def test_in_a_gross_account_a_close_takes_the_opposite_side_and_opens_the_rest(book):
    book.load(trade(buyer="A/omnibus", quantity=5) + trade(id="T2", buyer="B", seller="A/omnibus"))
    assert book.rows("positions", "long short", account="A/omnibus") == ["5 2"]
    book.load(trade(id="T3", buyer="A/omnibus", quantity=3, buyer_effect="close"))
    assert book.rows("positions", "long short", account="A/omnibus") == ["6 0"]


def test_a_trade_cancelled_before_the_close_costs_nothing_and_needs_no_price(book):
    book.load(trade())
    before = book.seq
    book.load("2024-04-22T11:00 cancel_trade trade=T1 \n 2024-04-22T19:00 close_day")
    assert book.rows("postings", "amount") == book.rows("contracts", "trade") == []
    assert book.rows("positions", "net", at="2024-04-22T10:30") == []
    assert book.rows("positions", "net", at="2024-04-22T10:30", known_at=before) == ["-2", "2"]


def test_a_trade_is_cancelled_once(book):
    assert "no trade T1" in book.refusal("cancel_trade trade=T1")
    book.load(trade() + "cancel_trade trade=T1")
    assert "has been cancelled" in book.refusal("cancel_trade id=again trade=T1")
