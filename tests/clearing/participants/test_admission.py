import pytest


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T08:00  admit participant=A name="Alpha Futures"
                          admit participant=B
                          admit participant=G category=GCP
    """)
    return book


def test_admission_opens_four_accounts_and_only_the_omnibus_has_its_own_collateral(book):
    assert book.rows("accounts", "account kind collateral", participant="A") == [
        "A/daily daily A/house",
        "A/house house A/house",
        "A/omnibus omnibus A/omnibus",
        "A/sink sink A/house",
    ]


def test_an_ncp_has_only_the_individual_account_that_its_gcp_keeps(book):
    book.load("admit participant=N category=NCP cleared_by=G")
    assert book.rows("accounts", "account kind collateral ncp", participant="N") == ["G/N individual G/N N"]


@pytest.mark.parametrize(
    ("kind", "sides", "margin", "collateral"),
    [  # 3 bought and 1 sold, at 1,000 a lot: net is 2 lots, gross is 4
        ("house", "2 0", "2000", "A/house"),
        ("market_maker", "2 0", "2000", "A/house"),
        ("individual", "2 0", "2000", "A/x"),
        ("omnibus", "3 1", "4000", "A/x"),
        ("offset", "3 1", "2000", "A/omnibus"),
    ],
)
def test_each_kind_of_account_keeps_positions_margin_and_money_its_own_way(book, kind, sides, margin, collateral):
    book.load(f"""
                          open_account account=A/x kind={kind}
                          margin_rate product=HSI per_lot=1000
        2024-04-22T10:00  trade id=T1 series=HSI-2024-05 buyer=A/x seller=B quantity=3 price=17000
                          trade id=T2 series=HSI-2024-05 buyer=B seller=A/x quantity=1 price=17000
        2024-04-22T19:00  price series=HSI-2024-05 price=17010
                          close_day
    """)
    assert book.rows("positions", "long short", account="A/x") == [sides]
    assert book.rows("margin", "amount", {"account": "A/x"}) == [margin]
    assert book.sums("balances", "account", participant="A") == {collateral: "957.84"}  # 2 x 10 x 50 - 4 x 10.54


def test_daily_and_sink_accounts_are_gross_and_the_house_account_pays_for_them(book):
    book.load("""
                          margin_rate product=HSI per_lot=1000
        2024-04-22T10:00  trade id=T1 series=HSI-2024-05 buyer=A/daily seller=B quantity=3 price=17000
                          trade id=T2 series=HSI-2024-05 buyer=B seller=A/daily quantity=1 price=17000
    """)
    assert book.rows("positions", "account long short", participant="A") == ["A/daily 3 1"]
    book.load("2024-04-22T19:00 price series=HSI-2024-05 price=17010 \n close_day")
    assert book.rows("positions", "account long short", participant="A") == ["A/sink 3 1"]
    assert book.sums("margin", "account", participant="A") == {"A/sink": "4000"}
    assert book.sums("balances", "account", participant="A") == {"A/house": "957.84"}


def test_client_money_covers_neither_the_house_nor_another_client(book):
    book.load("""
                          open_account account=A/chan kind=individual client=Chan
                          margin_rate product=HSI per_lot=1000
                          deposit account=A/omnibus asset=HKD amount=1000000
        2024-04-22T10:00  trade id=T1 series=HSI-2024-05 buyer=A seller=A/chan quantity=1 price=17000
        2024-04-22T19:00  price series=HSI-2024-05 price=17000
                          close_day
    """)
    assert book.rows("obligations", "account amount") == ["A/chan 1010.54", "A/house 1010.54"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("admit participant=a", "already a participant"),
        ("admit participant=hkcc", "name of a clearing house"),
        ("admit participant=N category=NCP", "field cleared_by"),
        ("admit participant=C cleared_by=G", "field cleared_by"),
        ("admit participant=N category=NCP cleared_by=A", "not a GCP"),
        ("admit participant=N category=NCP cleared_by=X", "not a participant"),
        ("open_account account=A/OMNIBUS kind=omnibus", "already open"),
        ("open_account account=A/second kind=daily", "already has its daily"),
        ("open_account account=A/second kind=sink", "already has its sink"),
        ("open_account account=X/client kind=individual", "not a participant"),
        ("deposit account=A/nothing asset=HKD amount=1", "no account A/nothing"),
    ],
)
def test_a_wrong_admission_or_account_is_refused(book, command, cause):
    assert cause in book.refusal(command)


def test_an_ncp_opens_no_account_of_its_own(book):
    book.load("admit participant=N category=NCP cleared_by=G")
    assert "is an NCP" in book.refusal("open_account account=N/client kind=individual")


def test_names_are_found_in_any_letter_case(book):
    book.load("deposit account=a/OMNIBUS asset=HKD amount=5 \n deposit account=b asset=HKD amount=7")
    assert book.rows("balances", "account amount") == ["A/omnibus 5", "B/house 7"]


def test_a_holiday_trading_product_needs_approval_on_any_day(book):
    trade = "2024-04-22T10:00 trade id=T1 series=MCA-2024-05 buyer=A seller=B quantity=1 price=2000"
    book.load("amend_participant participant=A holiday_trading=true")
    assert "field seller: B is not approved" in book.refusal(trade)
    book.load(f"amend_participant participant=B holiday_trading=true \n {trade}")
    assert book.rows("positions", "account net") == ["A/house 1", "B/house -1"]
    assert book.rows("participants", "name holiday_trading", participant="A") == ["Alpha Futures true"]
