import pytest


@pytest.fixture
def book(book):
    book.load("2024-04-22T08:00 admit participant=A \n admit participant=B")
    return book


def days(book, series, **point):
    return book.rows("series", "last_trading_day settlement_day", series=series, **point)[0]


def trade(at, series="HSI-2024-05", price=17000, name="T1"):
    return f"{at} trade id={name} series={series} buyer=A seller=B quantity=1 price={price}"


def test_last_trading_and_settlement_days_follow_each_products_rule(book):
    expected = {
        "HSI-2024-04": "2024-04-29 2024-04-30",  # the month ends on Tuesday the 30th
        "HSI-2024-03": "2024-03-27 2024-03-28",  # the 29th is Good Friday
        "MHI-2025-01": "2025-01-27 2025-01-28",  # Lunar New Year takes the 29th to the 31st
        "HHI-2024-12-6000-C": "2024-12-30 2024-12-31",  # a half day is a business day
        "MCA-2024-05": "2024-05-17 2024-05-20",  # the third Friday
        "MCA-2025-04": "2025-04-17 2025-04-22",  # which is Good Friday, and Monday is a holiday too
        "CUS-2024-06": "2024-06-17 2024-06-19",  # two days before the third Wednesday
        "CUS-2024-05": "2024-05-13 2024-05-16",  # which is Buddha's Birthday
        "GDU-2024-05": "2024-05-20 2024-05-22",  # the third Monday
        "GDU-2025-04": "2025-04-22 2025-04-24",  # which is Easter Monday
    }
    assert {series: days(book, series) for series in expected} == expected


def test_the_catalogue_has_each_products_size_tick_and_charges(book):
    found = book.rows("products", "product kind currency size tick fee levy expiry_fee")
    assert {
        "HSI future HKD 50 1 10 0.54 10",
        "MHI future HKD 10 1 3.5 0.1 3.5",
        "MHI option HKD 10 1 2 0.1 2",
        "MCH option HKD 10 1 1 0.1 1",
        "CUS option CNH 100000 0.0001 8 0 8",
        "UCN future USD 30000 0.0001 0.6 0 0.6",
        "GDR future CNH 1000 0.05 6 0.5 12",
        "MCA future USD 25 0.2 1 0.07 1",
    } <= set(found)


def test_each_house_lists_only_its_own_products(book, new_book):
    classes = new_book("SEOCH").rows("products", "product size", at="2024-04-22")
    assert len(classes) == 126 and {"HEX 100", "HKB 400", "TCH 100"} <= set(classes)
    assert "HSI 50" not in classes
    assert "not listed at HKCC" in book.refusal(trade("2024-04-22T10:00", "TCH-2024-05-300-C", 5))


def test_terms_are_those_of_the_trades_own_day(new_book):
    book = new_book()
    book.load("2022-11-18T08:00 admit participant=A \n admit participant=B")
    assert "outside the trading hours" in book.refusal(trade("2022-11-18T08:45", "CUS-2022-12", "7.1"))
    book.load(trade("2022-11-21T08:45", "CUS-2022-12", "7.1"))
    assert book.rows("positions", "net", account="A") == ["1"]


def test_past_typhoon_days_are_not_holidays_and_the_calendar_has_an_end(new_book):
    book = new_book()
    book.load("2023-07-17T08:00 admit participant=A \n admit participant=B")
    book.load(trade("2023-07-17T10:00", "HSI-2023-12") + "\n" + trade("2023-10-03T10:00", "HSI-2023-12", name="T2"))
    assert book.rows("contracts", "day", account="A") == ["2023-07-17", "2023-10-03"]
    assert "beyond the calendar" in book.refusal(trade("2023-10-03T10:00", "HSI-2150-12", name="T3"))


def test_a_declared_holiday_stops_trading_and_moves_the_expiry_from_when_it_is_known(book):
    before = book.seq
    book.load("2024-04-22T09:00 declare_holiday day=2024-04-29")
    assert days(book, "HSI-2024-04") == "2024-04-26 2024-04-30"
    assert days(book, "HSI-2024-04", known_at=before) == "2024-04-29 2024-04-30"
    assert "outside the trading hours" in book.refusal(trade("2024-04-29T10:00"))
    book.load("withdraw_holiday day=2024-04-29")
    assert days(book, "HSI-2024-04") == "2024-04-29 2024-04-30"


def test_a_declared_half_day_ends_at_half_past_twelve(book):
    book.load("declare_holiday day=2024-04-23 half_day=true \n" + trade("2024-04-23T11:00"))
    assert "that day: 09:15-12:30)" in book.refusal(trade("2024-04-23T14:00", name="T2"))


def test_the_calendar_cannot_change_for_a_weekend_or_a_closed_day(book):
    book.load("2024-04-22T19:00 close_day")
    assert "Saturday" in book.refusal("declare_holiday day=2024-04-27")
    assert "are closed" in book.refusal("declare_holiday day=2024-04-22")
    assert "neither a holiday" in book.refusal("withdraw_holiday day=2024-04-23")


def test_a_change_of_calendar_cannot_bring_an_expired_month_back(new_book):
    book = new_book()
    book.load(f"""
        2024-03-27T08:00  admit participant=A
                          admit participant=B
        {trade("2024-03-27T10:00", "HSI-2024-03")}
        2024-03-27T19:00  price series=HSI-2024-03 price=17000 final=true
                          close_day
    """)
    # Without Good Friday, the second-last business day would be the 28th.
    assert "HSI-2024-03 has expired" in book.refusal("withdraw_holiday day=2024-03-29")
    book.load("withdraw_holiday day=2024-04-01")
    assert days(book, "HSI-2024-03") == "2024-03-27 2024-03-28"


def test_a_new_product_like_another_is_cleared_on_its_own_terms(book):
    book.load(f"""
                          define_product product=HTI like=HSI size=20 tick=0.5 fee=5 levy=0
        {trade("2024-04-22T10:00", "HTI-2024-05", "3500.5")}
        2024-04-22T19:00  price series=HTI-2024-05 price=3510
                          close_day
    """)
    assert book.rows("balances", "account amount") == ["A/house 185", "B/house -195"]  # 9.5 x 20, and 5 each


def test_a_new_fee_applies_from_its_day_and_a_late_trade_pays_the_old_one(book):
    book.load(f"""
        2024-04-22T19:00  close_day
        2024-04-23T08:00  define_product product=HSI fee=20
        {trade("2024-04-23T10:00")}
        {trade("2024-04-22T10:00", name="T2")}
        2024-04-23T19:00  price series=HSI-2024-05 price=17000
                          close_day
    """)
    assert book.sums("postings", "kind", account="A") == {"fee": "-31.08"}  # 20.54 + 10.54


def test_the_size_cannot_change_under_an_open_position(book):
    book.load(trade("2024-04-22T10:00"))
    assert "size cannot change" in book.refusal("define_product product=HSI size=10")


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ("product=USD like=HSI", "product"),
        ("product=NEW size=1", "currency"),
        ("product=NEW like=HSI currency=GBP", "currency"),
        ("product=NEW like=HSI sessions='13:00-16:30 09:15-12:00'", "sessions"),
        ("product=NEW like=HSI cutoff=16:00", "cutoff"),
        ("product=NEW like=HSI settlement=shares", "settlement"),
        ("product=NEW like=HSI full_size=MHI", "full_size"),
        ("product=NEW like=CUS underlying=XYZ", "underlying"),
    ],
)
def test_unsound_terms_are_refused_by_field(book, fields, field):
    assert f"field {field}:" in book.refusal(f"define_product {fields}")


def test_a_parameter_holds_from_the_moment_it_is_set(book):
    book.load("2024-04-22T12:00 set name=call.due value=10:00")
    assert book.rows("parameters", "value", {"name": "call.due"}, at="2024-04-22T11:59") == ["09:15"]
    book.load(trade("2024-04-22T14:00") + "\n 2024-04-22T19:00 price series=HSI-2024-05 price=17000 \n close_day")
    assert book.rows("obligations", "due", account="A") == ["2024-04-23T10:00"]


def test_a_wrong_parameter_or_value_is_refused(book):
    assert "did you mean call.due" in book.refusal("set name=call.dew value=10:00")
    for fields in ("call.due value=25:00", "fund.window value=0", "weather.trade_through value=2024-02-30"):
        assert "field value" in book.refusal(f"set name={fields}")


def test_a_product_like_a_stock_option_is_an_option(seoch):
    seoch.load("2024-04-22T09:00 define_product product=NEW like=TCH size=500")
    assert seoch.rows("products", "kind size settlement", {"product": "NEW"}) == ["option 500 shares"]
    assert "say kind=option" in seoch.refusal("define_product product=NEW fee=2")
