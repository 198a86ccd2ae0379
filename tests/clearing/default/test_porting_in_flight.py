"""Whatever is in flight follows a ported account. D's client has the account D/ng, and goes to G."""

import pytest

HHI, NOTES = "series=HHI-2024-05", "series=EF3-2024-06"  # HHI: 50 a point, 4.04 a lot to trade, 3.50 to expire
GOLD, CUS, CALL = "series=GDU-2024-06", "series=CUS-2024-06", "series=TCH-2024-06-350-C"
PORT = "declare_default participant=D \n port account=D/ng to=G"


def admit(book, more=""):
    book.load("2024-05-06T09:00" + "".join(f"\n admit participant={name} {more}" for name in "DGHS"))
    book.load("open_account account=D/ng kind=individual")
    return book


@pytest.fixture
def book(book):
    return admit(book, "physical=true holiday_trading=true recognised_dealer=true")


@pytest.fixture
def seoch(seoch):
    return admit(seoch)


def clients(book):
    return {name: held for name, held in book.sums("balances", "account").items() if not name.startswith("S/")}


def close(book, day, price=6500):
    book.load(f"2024-05-{day}T19:00 price {HHI} price={price} \n close_day")


def test_a_corrected_final_price_is_booked_to_the_new_account_and_not_to_the_fund(book):
    book.load(f"""
        2024-05-30T10:00 deposit account=D/ng asset=HKD amount=50000
                         trade id=T {HHI} buyer=D/ng seller=S quantity=2 price=6500
        2024-05-30T19:00 price {HHI} price=6500 final=true
                         close_day
        2024-05-31T10:00 price {HHI} price=6470 final=true
                         {PORT}
        2024-05-31T19:00 close_day
                         allocate_loss participant=D
    """)
    assert clients(book) == {"G/ng": "46984.92"}  # 50,000 - 2 x (30 x 50 + 7.54)
    assert book.rows("waterfall", "layer") == []


def test_the_loss_and_fees_of_a_position_that_is_already_flat_follow(book):
    book.load(f"""
        2024-05-06T10:00 trade id=T1 {HHI} buyer=D/ng seller=S quantity=2 price=6500
                         trade id=T2 {HHI} buyer=S seller=D/ng quantity=2 price=6480
                         {PORT}
    """)
    close(book, "06")
    assert clients(book) == {"G/ng": "-2016.16"}  # 2 x 20 x 50 + 4 x 4.04
    assert book.rows("obligations", "account amount") == ["G/ng 2016.16"]


def test_variation_that_an_intraday_call_collected_is_not_charged_twice(book):
    book.load(f"""
        2024-05-06T10:00 trade id=T {HHI} buyer=D/ng seller=S quantity=2 price=6500
        2024-05-06T11:00 price {HHI} price=6400
                         intraday_call
                         {PORT}
    """)
    close(book, "06", 6450)
    assert clients(book) == {"G/ng": "-5008.08"}  # 2 x (50 x 50 + 4.04)


def test_an_account_ported_on_a_holiday_is_still_margined(book):
    book.load(f"""
        2024-05-14T10:00 margin_rate product=HHI per_lot=30000
                         deposit account=D/ng asset=HKD amount=61008.08
                         trade id=T {HHI} buyer=D/ng seller=S quantity=2 price=6500
    """)
    close(book, 14)
    book.load(f"2024-05-15T10:00 {PORT} \n 2024-05-15T21:00 close_day")
    assert book.sums("margin", "account") == {"G/ng": "60000", "S/house": "60000"}
    assert "surplus" in book.refusal("2024-05-16T10:00 withdraw account=G/ng asset=HKD amount=1000.01")
    close(book, 16, 6510)
    assert clients(book) == {"G/ng": "62000"}


def test_a_block_trades_special_margin_is_the_receivers_to_pay_and_the_trade_stands(book):
    book.load(f"""
        2024-05-06T10:00 trade id=T {HHI} buyer=D/ng seller=S quantity=100 price=6500 block=true
                         additional_margin account=D/ng amount=800000 trade=T
                         {PORT}
        2024-05-06T12:00 advance
    """)
    assert book.rows("positions", "account net") == ["G/ng 100", "S/house -100"]
    assert book.sums("margin", "account", column="block") == {"G/ng": "800000"}
    assert book.rows("obligations", "account outstanding", {"status": "open"}) == ["G/ng 800000"]


@pytest.fixture
def ported(book):
    """The client was long 2 at the close of the 6th, with 10,000 left, and was ported at 11:00 on the 7th."""
    book.load(f"""
        2024-05-06T10:00 deposit id=CASH account=D/ng asset=HKD amount=10008.08
                         trade id=T {HHI} buyer=D/ng seller=S quantity=2 price=6500
    """)
    close(book, "06")
    book.load(f"2024-05-07T11:00 {PORT}")
    return book


@pytest.mark.parametrize("made", ["2024-05-06T15:00", "2024-05-07T10:00"])
def test_a_late_trade_was_the_old_accounts_until_the_porting(ported, made):
    ported.load(f"{made} trade id=LATE {HHI} buyer=D/ng seller=S quantity=1 price=6490")
    assert ported.rows("positions", "account net", at="2024-05-07T10:59") == ["D/ng 3", "S/house -3"]
    assert ported.rows("positions", "account net") == ["G/ng 3", "S/house -3"]
    close(ported, "07", 6510)
    assert clients(ported) == {"G/ng": "11995.96"}  # 10,000 + 50 x (2 x 10 + 20) - 4.04


def test_a_late_cancellation_takes_the_lots_from_the_new_account_and_refunds_it(ported):
    ported.load("cancel_trade trade=T")
    close(ported, "07", 6510)
    assert (ported.rows("positions", "account"), clients(ported)) == ([], {"G/ng": "10008.08"})


def test_a_late_deposit_was_the_old_accounts_until_the_porting(ported):
    ported.load("2024-05-07T09:00 deposit account=D/ng asset=HKD amount=700")
    assert ported.sums("balances", "account", participant="D", at="2024-05-07T10:00") == {"D/ng": "10700"}
    assert clients(ported) == {"G/ng": "10700"}


def test_a_late_deposit_pays_the_call_that_the_receiver_took_over(book):
    book.load(f"2024-05-06T10:00 trade id=T {HHI} buyer=D/ng seller=S quantity=2 price=6500")
    close(book, "06", 6400)
    book.load(f"2024-05-07T11:00 {PORT} \n 2024-05-07T09:00 deposit account=D/ng asset=HKD amount=6000")
    assert book.sums("obligations", "account", column="outstanding") == {"G/ng": "4008.08"}  # 10,008.08 - 6,000


def test_a_ported_accounts_deposit_cannot_be_reversed(ported):
    assert "ported" in ported.refusal("reverse_deposit deposit=CASH")


def test_late_facts_follow_a_chain_of_portings(ported):
    ported.load(f"""
        2024-05-07T14:00 declare_default participant=G
                         port account=G/ng to=H
        2024-05-07T10:00 trade id=LATE {HHI} buyer=D/ng seller=S quantity=1 price=6490
                         deposit account=D/ng asset=HKD amount=700
    """)
    for hour, holder in (("10", "D"), ("12", "G"), ("14", "H")):
        at = f"2024-05-07T{hour}:00"
        assert ported.rows("positions", "account net", at=at) == [f"{holder}/ng 3", "S/house -3"]
        assert ported.sums("balances", "account", participant=holder, at=at) == {f"{holder}/ng": "10700"}
    close(ported, "07", 6510)
    assert clients(ported) == {"H/ng": "12695.96"}


def to_delivery(book, series, sides, price, before=""):
    """Two lots are traded on the last trading day, Monday 17 June, which is then closed."""
    book.load(f"""
        2024-06-17T10:00 deliverable {NOTES} issue=N1 factor=1 accrued=0
                         trade id=T {series} {sides} quantity=2 price={price}
        2024-06-17T14:00 {before}
        2024-06-17T21:00 price {series} price={price} final=true
                         close_day
        2024-06-18T09:00
    """)


def unfinished(book):
    return book.sums("obligations", "account direction asset", {"kind": "delivery"}, column="outstanding")


def test_a_notice_follows_the_account(book):
    notice = f"deliverable {NOTES} issue=N2 factor=1 accrued=0 \n notice account=D/ng {NOTES} issue=N2 \n {PORT}"
    to_delivery(book, NOTES, "buyer=S seller=D/ng", 100, notice)
    assert book.rows("deliveries", "seller asset") == ["G/ng N2"]


def test_the_receiver_takes_over_a_delivery_of_notes(book):
    to_delivery(book, NOTES, "buyer=D/ng seller=S", 100)
    book.load(PORT)
    assert unfinished(book) == {
        "G/ng pay HKD": "2000000",
        "G/ng receive N1": "2000000",
        "S/house pay N1": "2000000",
        "S/house receive HKD": "2000000",
    }
    book.load(f"""
        instruct_delivery account=G/ng {NOTES}
        instruct_delivery account=S {NOTES}
        2024-06-19T18:00 advance
    """)
    assert (book.rows("deliveries", "buyer status"), unfinished(book)) == (["G/ng settled"], {})


def test_the_receiver_takes_over_a_delivery_of_currency(book):
    to_delivery(book, CUS, "buyer=D/ng seller=S", 7.25)
    book.load(f"{PORT} \n 2024-06-18T21:00 close_day")
    assert book.sums("postings", "account asset", {"kind": "delivery"}) == {
        "G/ng CNH": "-1450000",
        "G/ng USD": "200000",
        "S/house CNH": "1450000",
        "S/house USD": "-200000",
    }


def test_what_a_buyer_of_metal_has_paid_counts_for_the_receiver(book):
    to_delivery(book, GOLD, "buyer=D/ng seller=S", 70)
    book.load(f"pay_delivery account=D/ng {GOLD} amount=50000 \n {PORT}")
    assert unfinished(book)["G/ng pay USD"] == "90000"  # 2 x 70,000 - 50,000
    assert "ported to G/ng" in book.refusal(f"pay_delivery account=D/ng {GOLD} amount=90000")
    book.load(f"""
        pay_delivery account=G/ng {GOLD} amount=90000
        earmark account=S {GOLD} quantity=2
        2024-06-19T15:00 advance
    """)
    assert (book.rows("deliveries", "buyer status"), unfinished(book)) == (["G/ng settled"], {})


def test_metal_that_is_earmarked_in_part_counts_for_the_receiver(book):
    to_delivery(book, GOLD, "buyer=S seller=D/ng", 70)
    book.load(f"""
        earmark account=D/ng {GOLD} quantity=1
        {PORT}
        earmark id=REST account=G/ng {GOLD} quantity=1
        pay_delivery account=S {GOLD} amount=140000
        2024-06-19T15:00 advance
    """)
    assert (book.rows("deliveries", "seller status"), unfinished(book)) == (["G/ng settled"], {})


def test_metal_goes_only_to_a_receiver_that_can_use_its_depository(book):
    to_delivery(book, GOLD, "buyer=S seller=D/ng", 70)
    book.load("admit participant=PAPER \n declare_default participant=D")
    assert "no account or agent" in book.refusal("port account=D/ng to=PAPER")


def test_compensation_for_a_failed_delivery_is_the_new_accounts(book):
    to_delivery(book, GOLD, "buyer=D/ng seller=S", 70)
    book.load(f"""
        pay_delivery account=D/ng {GOLD} amount=140000
        2024-06-19T15:00 {PORT}
        2024-06-19T21:00 price series=GDU-2024-07 price=70
                         close_day
    """)
    # 2 x 3% x 70,000
    assert book.sums("postings", "account", {"kind": "compensation"}) == {"G/ng": "4200", "S/house": "-4200"}


def test_a_renovated_delivery_stays_with_the_defaulter_and_settles(book):
    to_delivery(book, GOLD, "buyer=S seller=D/ng", 70)
    book.load(f"""
        earmark account=D/ng {GOLD} quantity=2
        pay_delivery account=S {GOLD} amount=140000
        2024-06-19T10:00 {PORT}
    """)
    assert book.rows("deliveries", "seller status") == ["D/ng renovated"]
    book.load("2024-06-19T15:00 advance")
    assert (book.rows("deliveries", "seller status"), unfinished(book)) == (["D/ng settled"], {})


def test_a_request_to_exercise_follows_the_account(seoch):
    seoch.load(f"""
        2024-05-06T10:00 trade id=T {CALL} buyer=D/ng seller=S quantity=5 price=9
                         exercise account=D/ng {CALL} quantity=3
                         {PORT}
        2024-05-06T19:00 close_day carry=true
    """)
    assert unfinished(seoch)["G/ng pay HKD"] == "105000"  # 3 x 100 x 350
    assert seoch.rows("positions", "account net") == ["G/ng 2", "S/house -2"]


def test_a_denial_of_exercise_follows_the_account(seoch):
    seoch.load(f"""
        2024-06-27T10:00 trade id=T {CALL} buyer=D/ng seller=S quantity=5 price=9
                         deny_exercise account=D/ng {CALL} quantity=4
                         {PORT}
        2024-06-27T19:00 price series=TCH-2024-06 price=380 final=true
                         close_day
    """)
    assert unfinished(seoch)["G/ng receive TCH"] == "100"


def test_the_receiver_takes_over_a_delivery_of_shares_and_owes_only_the_rest(seoch):
    seoch.load(f"""
        2024-05-06T10:00 trade id=T {CALL} buyer=S seller=D/ng quantity=3 price=9
                         exercise account=S {CALL}
        2024-05-06T19:00 close_day carry=true
        2024-05-07T10:00 earmark account=D/ng {CALL} quantity=1
                         {PORT}
    """)
    assert unfinished(seoch)["G/ng pay TCH"] == "200"
    seoch.load(f"""
        earmark account=G/ng {CALL} quantity=2
        pay_delivery account=S {CALL} amount=105000
        2024-05-08T16:00 advance
    """)
    assert (seoch.rows("deliveries", "status"), unfinished(seoch)) == (["settled", "settled"], {})


def test_an_offset_accounts_delivery_goes_with_the_omnibus(book):
    book.load("open_account account=D/pair kind=offset")
    to_delivery(book, CUS, "buyer=D/pair seller=D/omnibus", 7.25)
    book.load("declare_default participant=D \n port account=D/omnibus to=G")
    assert book.rows("deliveries", "seller buyer") == ["G/omnibus HKCC", "HKCC G/pair"]
    book.load("2024-06-18T21:00 close_day")
    assert (unfinished(book), clients(book)) == ({}, {"G/omnibus": "-64"})  # only fees are left: 4 x 16


def test_a_late_trade_in_currency_that_has_expired_is_the_receivers_to_deliver(book):
    to_delivery(book, CUS, "buyer=D/ng seller=S", 7.25)
    book.load(f"""
        {PORT}
        2024-06-17T10:30 trade id=LATE {CUS} buyer=D/ng seller=S quantity=1 price=7.25
        2024-06-18T21:00 close_day
    """)
    assert book.sums("balances", "account asset", participant="G") == {"G/ng CNH": "-2175048", "G/ng USD": "300000"}
    assert book.rows("balances", "account", participant="D") == []


@pytest.mark.parametrize("scope", ["participant=G", ""])
def test_what_a_ported_account_has_not_booked_joins_the_receivers_net_sum(book, scope):
    book.load(f"""
        2024-05-06T10:00 trade id=T {HHI} buyer=D/ng seller=S quantity=2 price=6480
        2024-05-06T10:30 trade id=U {HHI} buyer=D/ng seller=S quantity=1 price=6500
                         {PORT}
        2024-05-06T17:00 price {HHI} price=6510
                         terminate {scope}
    """)
    # 50 x (2 x 30 + 10) - 3 x 4.04
    assert book.rows("termination", "net", participant="G") == ["3487.88"]
    assert book.sums("termination", "account", column="net", participant="D") == {}


def test_terminating_the_defaulter_leaves_a_ported_accounts_gain_to_the_receiver(book):
    book.load(f"""
        2024-05-06T10:00 trade id=T {HHI} buyer=D/ng seller=S quantity=2 price=6480
        2024-05-06T10:30 trade id=U {HHI} buyer=D/ng seller=S quantity=1 price=6500
                         {PORT}
        2024-05-06T17:00 price {HHI} price=6510
                         terminate participant=D
        2024-05-06T19:00 close_day
    """)
    assert (clients(book), book.sums("termination", "account", column="net")) == ({"G/ng": "3487.88"}, {})
