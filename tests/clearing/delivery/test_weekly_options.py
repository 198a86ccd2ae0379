"""Weekly options. In June 2024 the monthly HSI options expire on Thursday the 27th; 10 June is a holiday."""

import pytest

WEEKLY = "HSI-2024-06-07-18200-C"


def trade(series, name="T1", price=120):
    return f"trade id={name} series={series} buyer=A seller=B quantity=2 price={price}"


@pytest.fixture
def book(book):
    book.load("2024-06-06T08:00 admit participant=A \n admit participant=B")
    return book


def days(book, series):
    return book.rows("series", "last_trading_day expiry_day settlement_day", series=series)


def test_it_expires_on_its_own_day_at_its_own_final_price_and_a_correction_follows(book):
    book.load(f"""
        2024-06-07T10:00 {trade(WEEKLY)}
                         {trade("HSI-2024-06-14-18200-C", "T2")}
        2024-06-07T21:00 price series=HSI-2024-06-14-18200-C price=120
    """)
    assert "give one for HSI-2024-06-07 with final=true" in book.refusal("close_day")
    book.load("price series=HSI-2024-06-07 price=18260 final=true \n close_day")
    assert book.rows("positions", "series", account="A") == ["HSI-2024-06-14-18200-C"]
    assert book.sums("postings", "kind", account="A", series=WEEKLY) == {
        "variation": "-12000",
        "exercise": "6000",  # 2 x 60 x 50
        "fee": "-41.08",  # 2 x 10.54, and 2 x 10 on exercise
    }
    book.load(
        f"price series=HSI-2024-06-07 price=18270 final=true \n {trade(WEEKLY, 'T3')} at=2024-06-07T11:00 \n reassess"
    )
    assert book.sums("postings", "kind", {"kind": "exercise"}, account="A") == {"exercise": "14000"}  # 4 x 70 x 50
    assert days(book, WEEKLY) == ["2024-06-07 2024-06-07 2024-06-11"]


def test_it_stops_trading_at_four_on_its_last_day(book):
    assert "outside the trading hours" in book.refusal(f"2024-06-07T16:10 {trade(WEEKLY)}")
    assert "stopped trading" in book.refusal(f"2024-06-11T10:00 {trade(WEEKLY)}")


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ("HSI-2024-06-12-18200-C", "the last business day of its week, 2024-06-14"),
        ("HSI-2025-04-18-18200-C", "its week, 2025-04-17"),  # Good Friday
        ("HSI-2024-09-27-18200-C", "say HSI-2024-09"),  # the monthly's own day
        ("MHI-2024-06-14-18200-C", "MHI has no weekly options"),
        ("HSI-2024-06-14", "only its options are held or traded"),
        ("HSI-2024-06-31-18200-C", "is not a series"),
    ],
)
def test_a_name_that_is_no_weekly(book, series, cause):
    assert cause in book.refusal(f"2024-06-06T10:00 {trade(series)}")


def test_a_typhoon_puts_its_expiry_back_and_a_new_holiday_brings_it_forward(book):
    book.load(
        "2024-06-07T05:00 warning kind=typhoon state=issued \n 2024-06-07T20:00 warning kind=typhoon state=cancelled"
    )
    assert days(book, WEEKLY) == ["2024-06-07 2024-06-11 2024-06-12"]
    book.load("declare_holiday day=2024-06-14")
    assert days(book, "HSI-2024-06-14-18200-C") == ["2024-06-13 2024-06-13 2024-06-17"]


@pytest.mark.parametrize(("weekly", "future"), [("06-14", "06"), ("06-28", "07")])
def test_it_is_margined_with_the_future_that_is_alive_at_its_expiry(book, weekly, future):
    series, losses = f"HSI-2024-{weekly}-17000-C", "0,0,-1,-1,1,1,-2,-2,2,2,-3,-3,3,3,0,0".replace("1", "10000")
    losses = losses.replace("2", "20000").replace("3", "30000")
    book.load(f"""
        margin_rate product=HSI per_lot=30000 per_spread=5000
        set name=margin.extreme_weight value=0
        risk_array series={series} losses={losses} delta=1
        2024-06-06T10:00 {trade(series, price=1200)}
        trade id=T2 series=HSI-2024-{future} buyer=B seller=A quantity=2 price=18200
        2024-06-06T21:00 price series={series} price=1200
        price series=HSI-2024-{future} price=18200
        close_day
    """)
    assert book.sums("margin", "account") == {}  # the two cancel, and are no spread


def test_a_weekly_stock_option_is_exercised_into_shares(seoch):
    seoch.load(f"""
        2024-11-08T08:00 admit participant=A
        admit participant=B
        2024-11-08T10:00 {trade("TCH-2024-11-08-400-C", price=20)}
        2024-11-08T21:00 price series=TCH-2024-11-08 price=420 final=true
        close_day
    """)
    assert seoch.rows("obligations", "direction asset amount due", {"kind": "delivery"}, account="A") == [
        "pay HKD 80000 2024-11-12T15:45",
        "receive TCH 200 2024-11-12T15:45",
    ]


def test_a_monthly_stock_option_whose_strike_looks_like_a_day_is_a_monthly(seoch):
    assert days(seoch, "A50-2024-11-15-C")[0].startswith("2024-11-28")
