"""Fines and compensation after a correction. A lot of gold is 1,000 grams, and April's eve is Friday the 12th."""

import pytest
from gold_month import GOLD, matched
from reworked import behind, totals

OPENING = "2024-04-11T09:00 admit participant=N \n admit participant=P physical=true"
TRADE = f"2024-04-12T10:00 trade id=T {GOLD} buyer=N seller=P quantity=4 price=64"
EVE = f"2024-04-12T19:00 price {GOLD} price=64 \n close_day id=FINED"
REASSESS = "2024-04-15T09:00 reassess"


def breaches(book):
    return book.rows("breaches", "account limit", {"status": "open"})


@pytest.mark.parametrize(
    "correction",
    [
        "2024-04-15T08:00 cancel_trade id=FIX trade=T",
        "2024-04-12T09:00 sign_agreement id=FIX kind=depository participant=N party=Vault",
        f"2024-04-12T11:00 trade id=FIX {GOLD} buyer=P seller=N quantity=4 price=64",
    ],
)
def test_a_fine_and_its_breach_go_when_there_turns_out_to_be_nothing_to_fine(book, correction):
    book.load(f"{OPENING} \n {TRADE} \n {EVE}")
    assert (totals(book, "penalty"), breaches(book)) == ({"N/house": "-640"}, ["N/house non_physical"])  # 4 x 160
    book.load(f"{correction} \n {REASSESS}")
    assert (totals(book, "penalty"), breaches(book)) == ({}, [])
    assert {"FINED", "FIX"} <= behind(book, "N/house", "penalty")


def test_a_late_trade_brings_its_fine_and_its_breach(book):
    book.load(f"{OPENING} \n {EVE} \n {TRADE} \n {REASSESS}")
    # 4 x 0.25% x 64 x 1,000
    assert (totals(book, "penalty"), breaches(book)) == ({"N/house": "-640"}, ["N/house non_physical"])
    assert "T" in behind(book, "N/house", "penalty")


@pytest.mark.parametrize(
    ("correction", "fine"),
    [
        (f"2024-04-15T08:00 price id=FIX {GOLD} price=68 day=2024-04-12", "-680"),  # 4 x 0.25% x 68,000
        ("2024-04-12T08:00 set id=FIX name=metal.non_physical_fine value=0.001", "-256"),  # 4 x 0.1% x 64,000
    ],
)
def test_a_fine_follows_its_price_and_its_rate_and_the_breach_stays(book, correction, fine):
    book.load(f"{OPENING} \n {TRADE} \n {EVE} \n {correction} \n {REASSESS}")
    assert (totals(book, "penalty"), breaches(book)) == ({"N/house": fine}, ["N/house non_physical"])
    assert {"FINED", "FIX"} <= behind(book, "N/house", "penalty")


@pytest.mark.parametrize(
    ("at", "amount", "fine"),
    [("09:00", 300000, {}), ("09:00", 220000, {"B/house": "-200"}), ("09:30", 300000, {"B/house": "-750"})],
)
def test_a_currency_fine_shrinks_by_what_turns_out_to_have_come_in_time(book, at, amount, fine):
    """USD 300,000 is due at 09:15. The fine is 0.25% of it, or of the 80,000 that is left."""
    book.load(f"""
        2023-06-19T10:00 admit participant=A
                         admit participant=B
                         trade id=T series=CUS-2023-06 buyer=A seller=B quantity=3 price=7.1
        2023-06-19T21:00 price series=CUS-2023-06 price=7.1 final=true
                         close_day
        2023-06-20T21:00 close_day
        2023-06-21T11:00 fine_late_delivery id=FINED account=B series=CUS-2023-06
        2023-06-21T{at}  deposit id=FIX account=B asset=USD amount={amount}
        2023-06-21T12:00 reassess
    """)
    assert totals(book, "penalty") == fine
    assert behind(book, "B/house", "penalty") >= ({"FINED", "FIX"} if at == "09:00" else set())


CORRECT = "price id=FIX series=GDU-2024-05 price=74 day=2024-04-17"
CLAIM = "claim_from_agent delivery=GDU-2024-04.1 side=seller"
REVERSE = "reverse_compensation delivery=GDU-2024-04.1"


@pytest.fixture
def failed(book):
    """S fails to deliver 3 lots at 70, and the reference is keyed as 80.

    At 74 the compensation is 3,000 x (4 + 3% x 74) = 18,660, and the fee is 3,000 x 7% x 74 = 15,540.
    """
    agent = "admit participant=G physical=true\nsign_agreement kind=agent participant=S party=G"
    matched(book, "S B 3", non_physical="S", before=agent)
    book.load(f"""
        2024-04-16T11:00 pay_delivery account=B {GOLD} amount=210000
        2024-04-17T19:00 price series=GDU-2024-05 price=80
                         close_day id=PAID
        2024-04-18T10:00
    """)
    return book


def test_compensation_and_its_fee_follow_a_corrected_reference(failed):
    failed.load(f"{CORRECT} \n reassess")
    assert totals(failed, "compensation") == {"S/house": "-18660", "B/house": "18660"}
    assert totals(failed, "penalty") == {"S/house": "-15540"}
    assert {"PAID", "FIX"} <= behind(failed, "B/house", "compensation")


ORDERS = ["{other} \n {fix}", "{fix} \n {other}", "{fix} \n reassess \n {other}"]


@pytest.mark.parametrize("order", ORDERS)
def test_an_agent_bears_the_corrected_sums_whenever_it_is_claimed_from(failed, order):
    failed.load(order.format(fix=CORRECT, other=CLAIM) + "\n reassess")
    assert totals(failed, "compensation") == {"G/house": "-18660", "B/house": "18660"}
    assert totals(failed, "penalty") == {"G/house": "-15540"}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("fees", "kept"), [("false", {"S/house": "-15540"}), ("true", {})])
def test_reversed_compensation_stays_reversed_and_a_fee_that_is_kept_is_corrected(failed, order, fees, kept):
    failed.load(order.format(fix=CORRECT, other=f"{REVERSE} fees={fees}") + "\n reassess")
    assert (totals(failed, "compensation"), totals(failed, "penalty")) == ({}, kept)


def test_compensation_follows_a_backdated_rate(failed):
    failed.load("2024-04-17T09:00 set name=metal.compensation value=0.05 \n 2024-04-18T10:00 reassess")
    assert totals(failed, "compensation") == {"S/house": "-42000", "B/house": "42000"}  # 3,000 x (10 + 5% x 80)


def test_an_exercised_trade_cannot_be_cancelled_though_as_many_lots_are_bought_again(seoch):
    deal = "series=TCH-2024-08-340-C buyer=H seller=W quantity=3 price=8"
    seoch.load(f"""
        2024-07-08T10:00 admit participant=H
                         admit participant=W
                         trade id=T {deal}
                         exercise account=H series=TCH-2024-08-340-C
        2024-07-08T21:00 close_day carry=true
        2024-07-09T10:00 trade id=AGAIN {deal}
    """)
    assert "delivery" in seoch.refusal("cancel_trade trade=T")


def test_open_deliveries_move_when_a_late_typhoon_takes_the_last_trading_day(book):
    book.load("""
        2024-08-16T10:00 admit participant=A holiday_trading=true
                         admit participant=B holiday_trading=true
                         trade id=T series=CUS-2024-08 buyer=A seller=B quantity=2 price=7.1
        2024-08-16T21:00 close_day carry=true
        2024-08-19T21:00 price series=CUS-2024-08 price=7.15 final=true
                         close_day
    """)

    def due():
        return {each[:10] for each in book.rows("obligations", "due", kind="delivery")}

    assert due() == {"2024-08-21"}
    book.load("2024-08-19T05:00 warning kind=typhoon state=issued")
    book.load("2024-08-19T20:00 warning kind=typhoon state=cancelled")
    assert due() == {"2024-08-22"}  # two days after Tuesday
