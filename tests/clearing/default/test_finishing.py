"""Every default can be finished, and so can every drill."""

import pytest

from ledger.clearing.core.state import Position, State
from ledger.clearing.default.declaration import awaits_close

HHI, CALL = "series=HHI-2024-06", "series=TCH-2024-06-350-C"


def admit(book, more=""):
    book.load("2024-05-06T10:00" + "".join(f"\n admit participant={name} {more}" for name in "DST"))
    return book


@pytest.fixture
def book(book):
    return admit(book, "physical=true holiday_trading=true recognised_dealer=true")


@pytest.mark.parametrize("command", ["liquidate", "hedge side=sell quantity=3"])
@pytest.mark.parametrize(("hour", "holder"), [("18", "T/daily"), ("19", "T/sink")])
def test_lots_passed_to_a_daily_account_reach_the_sink_and_change_no_earlier_moment(book, command, hour, holder):
    book.load(f"""
        trade id=T {HHI} buyer=D seller=S quantity=3 price=6500
        2024-05-06T{hour}:30 declare_default participant=D
                             {command} account=D {HHI} to=T/daily price=6480
    """)
    assert book.rows("positions", "account net") == ["S/house -3", f"{holder} 3"]
    book.load(f"2024-05-06T20:00 price {HHI} price=6490 \n close_day")
    assert book.rows("positions", "account net") == ["S/house -3", "T/sink 3"]
    assert book.rows("positions", "account net", at=f"2024-05-06T{hour}:29") == ["D/house 3", "S/house -3"]
    assert book.sums("balances", "account", participant="T") == {"T/house": "1500"}  # 3 x 10 x 50


def test_a_participant_that_resigned_with_a_debt_can_be_taken_through_the_waterfall(book):
    book.load("""
        contribute kind=initial participant=D amount=3000
        contribute kind=initial participant=S amount=9000
        trade id=T1 series=GDR-2024-08 buyer=D seller=S quantity=2 price=520
        trade id=T2 series=GDR-2024-08 buyer=S seller=D quantity=2 price=518
        2024-05-06T19:00 close_day
        2024-05-07T10:00 resign participant=D
                         declare_default participant=D
                         sell_collateral account=D asset=CNH price=1.1
                         allocate_loss participant=D
    """)
    # (2 x 2 x 1,000 + 4 x 6.50) x 1.1 = 4,428.60
    assert book.rows("waterfall", "layer participant amount") == ["defaulter D 3000", "initial S 1428.6"]
    assert book.rows("balances", "asset", participant="D") == []


def test_a_resigned_defaulter_withdraws_nothing(book):
    book.load("deposit account=D asset=HKD amount=90 \n resign participant=D \n declare_default participant=D")
    assert "in default" in book.refusal("withdraw account=D asset=HKD amount=90")


def loss(book, shock):
    """What a drill of D's default leaves for the layers. It must write nothing."""
    head, rows = book.seq, book.ledger.drill("D", shock=shock).rows
    assert book.seq == head
    return f"{sum(row['amount'] for row in rows if row['layer'] != 'survivor_total'):.2f}"


@pytest.mark.parametrize(
    ("sides", "shock", "expected"),
    [
        ("buyer=D seller=S", "-0.2", "13810.00"),  # 200 x (350 - 288) + the premium of 1,400 + fees of 2 x (3 + 2)
        ("buyer=S seller=D", "0.2", "15006.00"),  # 200 x (432 - 350) - the premium + fees of 2 x 3
    ],
)
def test_a_drill_buys_in_shares_that_the_defaulter_has_still_to_settle(seoch, sides, shock, expected):
    admit(seoch).load(f"""
        trade id=T {CALL} {sides} quantity=2 price=7
        exercise account={sides[6]} {CALL}
        2024-05-06T19:00 price {CALL} price=10
                         price series=TCH-2024-06 price=360
                         close_day
    """)
    assert loss(seoch, shock) == expected


def to_delivery(book, series, price):
    book.load(f"""
        2024-06-17T10:00 valuation asset=USD price=8
                         valuation asset=CNH price=1.1
                         deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
                         trade id=T series={series} buyer=S seller=D quantity=1 price={price}
        2024-06-17T21:00 price series={series} price={price} final=true
                         close_day
    """)


def test_a_drill_lets_a_delivery_of_metal_fail_and_charges_the_compensation(book):
    to_delivery(book, "GDU-2024-06", 70)
    book.load("2024-06-18T09:00 pay_delivery account=S series=GDU-2024-06 amount=70000")
    assert loss(book, "0.1") == "117624.56"  # (7,000 + (3% + 7%) x 77,000 + fees of 3.07) x 8


def test_a_drill_nets_a_delivery_of_currency(book):
    to_delivery(book, "CUS-2024-06", 7)
    assert loss(book, "0") == "30017.60"  # 100,000 x 8 - (700,000 - fees of 16) x 1.1


def test_a_drill_buys_in_a_failed_delivery_of_notes(book):
    to_delivery(book, "EF3-2024-06", 100)
    book.load("2024-06-19T16:00 report_non_receipt account=S series=EF3-2024-06 failing=seller")
    assert loss(book, "0.02") == "20000.00"  # 2 points of 10,000


def test_a_drill_ends_though_a_typhoon_holds_up_a_delivery(book):
    to_delivery(book, "CUS-2024-06", 7)
    book.load("2024-06-18T06:00 warning kind=typhoon state=issued")
    assert loss(book, "0") == "30017.60"


def test_gross_sides_that_cancel_out_do_not_hold_up_the_waterfall():
    state = State(positions={"D/sink": {"HSI-2024-07": Position(long=-2, short=-2)}})
    assert not awaits_close(state, "D/sink")
    state.positions["D/sink"]["HSI-2024-07"].short = 0
    assert awaits_close(state, "D/sink")
