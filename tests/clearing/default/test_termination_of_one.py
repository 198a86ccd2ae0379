"""The house fails to pay one participant. Its contracts end, the house takes its side, and the others go on."""

import pytest

HSI = "HSI-2024-04"  # it expires on the 29th


def admit(book, at):
    options = (
        "holiday_trading=true physical=true" if book.ledger.view("products").rows[0]["settlement"] != "shares" else ""
    )
    book.load(f"""
        {at} admit participant=X {options}
             admit participant=S {options}
             valuation asset=USD price=8
             valuation asset=CNH price=1
             contribute kind=initial participant=S amount=1000000
             contribute kind=house amount=1000000
    """)


def variation(book, account="S/house"):
    return book.sums("postings", "account", {"kind": "variation"})[account]


@pytest.fixture
def trading(book):
    admit(book, "2024-04-25T10:00")
    book.load(f"trade id=T series={HSI} buyer=X seller=S quantity=2 price=17000")
    return book


def test_the_others_are_marked_and_expire_as_before_and_the_fund_is_left_whole(trading):
    trading.load(f"""
        2024-04-25T17:00 price series={HSI} price=17100
                         terminate participant=X
        2024-04-25T19:00 close_day
                         distribute
        2024-04-26T19:00 price series={HSI} price=17150
                         close_day
        2024-04-29T19:00 price series={HSI} price=17120 final=true
                         close_day
    """)
    assert trading.rows("termination", "account net receivable") == ["X/house 9978.92 9978.92"]
    assert (variation(trading), trading.rows("positions", "account")) == ("-12000", [])
    trading.load("terminate \n 2024-04-30T12:00 deposit account=S asset=HKD amount=20000 \n distribute")
    assert trading.sums("fund", "kind", column="held") == {"house": "1000000"}


def test_it_waits_for_the_closing_price_which_the_others_share(trading):
    assert "until its day session ends" in trading.refusal("2024-04-25T14:00 terminate participant=X")


def test_insolvency_is_never_for_one(trading):
    assert "every participant" in trading.refusal("2024-04-25T17:00 terminate participant=X cause=insolvency")


def test_a_t_plus_one_trade_is_marked_once_for_the_other_side(trading):
    trading.load(f"""
        2024-04-25T17:30 trade id=T2 series={HSI} buyer=X seller=S quantity=1 price=17050
        2024-04-25T18:00 price series={HSI} price=17100
                         terminate participant=X
        2024-04-25T19:00 close_day
        2024-04-26T19:00 price series={HSI} price=17200
                         close_day
    """)
    assert trading.sums("postings", "kind", account="S/house") == {"variation": "-27500", "fee": "-31.62"}


def test_the_terminated_one_does_no_more_business_and_is_called_for_no_more_margin(trading):
    trading.load("""
        deposit account=X asset=HKD amount=500
        additional_margin account=X amount=400
        set name=collateral.interest_hkd value=0.1
        2024-04-25T19:00 close_day carry=true
                         terminate participant=X
                         distribute
                         declare_default participant=X
        2024-04-26T19:00 close_day carry=true
    """)
    assert (
        trading.rows("obligations", "id", participant="X") == trading.rows("balances", "amount", participant="X") == []
    )
    assert "already been terminated" in trading.refusal("terminate participant=X")
    assert "terminated" in trading.refusal("additional_margin account=X amount=1")
    assert "terminated" in trading.refusal(
        f"2024-04-29T10:00 trade id=U series={HSI} buyer=X seller=S quantity=1 price=17000"
    )


@pytest.mark.parametrize("sides", ["buyer=X seller=S", "buyer=S seller=X"])
@pytest.mark.parametrize("series", ["CUS-2024-06", "EF3-2024-06", "GDU-2024-06"])
def test_what_the_house_took_over_goes_through_a_physical_expiry(book, series, sides):
    admit(book, "2024-06-14T10:00")
    book.load(f"""
        deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
        trade id=T series={series} {sides} quantity=1 price=10
        2024-06-14T21:00 close_day carry=true
                         terminate participant=X
        2024-06-17T21:00 price series={series} price=10 final=true
                         close_day
        2024-06-18T21:00 close_day
        2024-06-19T21:00 price series=GDU-2024-07 price=10
                         close_day
        2024-06-20T21:00 close_day
    """)
    assert book.rows("positions", "account") == []
    assert len(book.rows("deliveries", "quantity", participant="S")) == 1
    assert book.rows("deliveries", "quantity", {"status": "matched"}) == []


def test_the_other_side_of_an_ended_currency_delivery_still_settles(book):
    admit(book, "2024-06-17T10:00")
    book.load("""
        trade id=T series=CUS-2024-06 buyer=X seller=S quantity=1 price=7.2
        2024-06-17T21:00 price series=CUS-2024-06 price=7.2 final=true
                         close_day
        2024-06-18T10:00 terminate participant=X
        2024-06-18T21:00 close_day
    """)
    assert book.sums("postings", "account asset", {"kind": "delivery"}) == {
        "S/house CNH": "720000",
        "S/house USD": "-100000",
    }


def test_at_seoch_a_holder_still_exercises_against_the_house(seoch):
    admit(seoch, "2024-04-26T10:00")
    seoch.load("""
        trade id=T series=TCH-2024-04-300-C buyer=S seller=X quantity=2 price=5
        2024-04-26T19:00 close_day carry=true
                         terminate participant=X
        2024-04-29T19:00 price series=TCH-2024-04 price=320 final=true
                         close_day
        2024-04-30T19:00 close_day
    """)
    assert seoch.sums("termination", "account", column="net") == {"X/house": "-1000"}
    assert seoch.rows("obligations", "direction asset amount", {"kind": "delivery"}, account="S/house") == [
        "pay HKD 60000",
        "receive TCH 200",
    ]
    seoch.load("2024-05-03T19:00 close_day")
    assert set(seoch.rows("defaults", "participant")) == {"S", "X"}  # the house gives no ground against itself


def test_lots_left_in_the_daily_account_end_once_and_are_not_swept_afterwards(trading):
    trading.load(f"""
        margin_rate product=HSI per_lot=1000
        trade id=T2 series={HSI} buyer=X/daily seller=S quantity=1 price=17000
        2024-04-25T17:30 trade id=T3 series={HSI} buyer=X seller=S quantity=1 price=17000
        2024-04-25T18:00 price series={HSI} price=17100
                         terminate participant=X
        2024-04-25T19:00 close_day
        2024-04-26T19:00 price series={HSI} price=17200
                         close_day
    """)
    assert trading.rows("positions", "account", participant="X") == []
    assert trading.sums("termination", "account", column="net") == {"X/house": "19957.84"}  # 4 x (5,000 - 10.54)
    assert trading.rows("balances", "amount", participant="X") == []
    assert trading.rows("obligations", "amount", participant="X") == []


def test_an_option_on_futures_that_the_house_took_over_becomes_a_future(book):
    admit(book, "2024-04-18T10:00")
    book.load(f"""
        trade id=T series=PHS-2024-04-17000-C buyer=S seller=X quantity=1 price=100
        2024-04-18T19:00 close_day carry=true
                         terminate participant=X
        2024-04-19T19:00 price series=PHS-2024-04 price=17200 final=true
                         price series={HSI} price=17210
                         close_day
    """)
    assert book.rows("positions", "series net", participant="S") == [f"{HSI} 1"]
    assert variation(book) == "5500"  # (210 - 100) x 50
