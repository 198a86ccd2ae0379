"""The waterfall, assessments, replenishment, recoveries and the drill."""

from decimal import Decimal

import pytest

from ledger import Refusal

NOTES = "EF3-2024-09"  # no fees; 0.01 is worth 100 a lot


@pytest.fixture
def book(book):
    """Layers: D's own 1,500; interest 100; the house 400; initial 2,000; additional 2,000; assessments 8,000."""
    book.load("""
        2024-04-22T10:00 set name=fund.initial_cp value=1000
                         admit participant=D
                         admit participant=A
                         admit participant=B
                         contribute kind=initial participant=D amount=1000
                         contribute kind=initial participant=A amount=1000
                         contribute kind=initial participant=B amount=1000
                         contribute kind=additional participant=D amount=500
                         contribute kind=additional participant=A amount=1500
                         contribute kind=additional participant=B amount=500
                         contribute kind=interest amount=100
                         contribute kind=house amount=400
    """)
    return book


def fail(book, losses, day="2024-04-22"):
    """Each account loses that much to A's omnibus, in one participant's default."""
    name = next(iter(losses)).partition("/")[0]
    for account in losses:
        book.load(
            f"{day}T10:00 trade id=T{book.seq} series={NOTES} buyer={account} seller=A/omnibus quantity=1 price=100"
        )
    book.load(f"declare_default participant={name}")
    for account, loss in losses.items():
        book.load(f"liquidate account={account} series={NOTES} to=A/omnibus price={100 - Decimal(loss) / 10000}")
    book.load(f"{day}T19:00 close_day carry=true \n allocate_loss participant={name}")


def layers(book, column="amount", **where):
    return book.sums("waterfall", "layer participant", where, column)


def held(book):
    return book.sums("fund", "kind participant", column="held")


def test_a_small_loss_stops_at_the_defaulters_own_deposits(book):
    book.load("deposit account=D asset=HKD amount=300")
    fail(book, {"D": 1200})
    assert layers(book) == {"defaulter D": "900"}
    assert book.sums("fund", "kind", column="held", participant="D") == {"initial": "400", "additional": "200"}
    assert book.rows("balances", "amount", participant="D") == []


def test_a_large_loss_goes_through_every_layer_in_order(book):
    fail(book, {"D": 15000})
    assert [(row["layer"], row["participant"], row["amount"]) for row in book.ledger.view("waterfall").rows] == [
        ("defaulter", "D", 1500),
        ("interest", "", 100),
        ("house", "", 400),
        ("initial", "A", 1000),
        ("initial", "B", 1000),
        ("additional", "A", 1500),
        ("additional", "B", 500),
        ("assessment", "A", 5000),
        ("assessment", "B", 3000),
        ("uncovered", "", 1000),
    ]
    assert held(book) == {}
    assert len(book.told("default.layer_applied")) == 7


def test_the_last_layer_reached_is_shared_pro_rata_and_explained(book):
    fail(book, {"D": 4700})
    assert layers(book, layer="additional") == {"additional A": "525", "additional B": "175"}
    assert book.rows("explain", "amount formula", kind="waterfall", participant="B") == [
        "1000 2000.00 x 1000.00 / 2000.00",
        "175 700.00 x 500.00 / 2000.00",
    ]


def test_allocating_twice_takes_nothing_more(book):
    fail(book, {"D": 1600})
    book.load("allocate_loss id=again participant=D")
    assert layers(book) == {"defaulter D": "1500", "interest -": "100"}


def test_the_order_of_the_layers_is_a_parameter(book):
    book.load('set name=default.layers value="house_surplus defaulter additional initial house interest assessment"')
    fail(book, {"D": 1900})
    assert layers(book) == {"defaulter D": "1500", "additional A": "300", "additional B": "100"}


def test_a_house_surplus_meets_a_client_deficit(book):
    book.load("deposit account=D asset=HKD amount=700")
    fail(book, {"D/omnibus": 1000})
    assert layers(book) == {"house_surplus D": "700", "defaulter D": "300"}


def test_client_money_meets_neither_a_house_loss_nor_another_clients(book):
    book.load("""
        open_account account=D/x kind=individual
        deposit account=D/x asset=HKD amount=50000
        deposit account=D/x asset=USD amount=9
    """)
    fail(book, {"D": 1000, "D/omnibus": 600})
    assert layers(book) == {"defaulter D": "1500", "interest -": "100"}
    assert book.sums("balances", "account asset", participant="D") == {"D/x HKD": "50000", "D/x USD": "9"}


def test_an_assessment_is_an_obligation_that_adds_nothing_to_the_fund(book):
    book.load("deposit account=A asset=HKD amount=9000")
    fail(book, {"D": 6800})
    assert book.rows("obligations", "account amount due", {"kind": "fund"}) == [
        "A/house 500 2024-04-23T16:00",
        "B/house 300 2024-04-23T16:00",
    ]
    book.load("2024-04-23T16:01 advance")
    assert book.sums("balances", "account")["A/house"] == "8500"
    assert book.rows("defaults", "participant status") == ["B grounds", "D declared"]
    assert held(book) == {}


def test_defaults_in_one_period_share_one_cap(book):
    book.load("admit participant=E")
    fail(book, {"D": 12400})  # 6,400 of the 8,000 is assessed
    book.load("2024-04-23T09:00 replenish_fund")
    fail(book, {"E": 9000}, "2024-04-29")  # the fifth business day after
    assert book.sums("waterfall", "layer", {"defaulter": "E"}) == {
        "initial": "2000",
        "additional": "2000",
        "assessment": "1600",
        "uncovered": "3400",
    }


def test_a_later_default_starts_a_new_period(book):
    book.load("admit participant=E")
    fail(book, {"D": 12400})
    book.load("2024-04-23T09:00 replenish_fund")
    fail(book, {"E": 9000}, "2024-04-30")
    assert layers(book, defaulter="E", layer="assessment") == {"assessment A": "3125", "assessment B": "1875"}


def test_another_defaulter_is_no_survivor(book):
    book.load("declare_default participant=B")
    fail(book, {"D": 2600})
    assert layers(book, layer="initial") == {"initial A": "600"}


def test_replenishment_calls_each_survivor_for_what_it_lost(book):
    fail(book, {"D": 4400})
    book.load("2024-04-23T10:00 replenish_fund \n replenish_fund \n 2024-04-24T16:00 advance")
    assert held(book) == {"initial A": "1000", "initial B": "1000", "additional A": "1500", "additional B": "500"}
    assert book.sums("postings", "account", {"kind": "fund"}) == {"A/house": "-1300", "B/house": "-1100"}


def test_a_refund_not_yet_paid_is_less_what_a_default_has_used(book):
    book.load("set name=fund.credit value=0 \n fund_risk amount=4000 \n assess_fund")
    # 4,600 - 3,100 - 460 = 1,040, shared equally, so A is to have 1,500 - 346.67 back. It then loses 300.
    fail(book, {"D": 4400})
    book.load("2024-04-23T16:00 advance")
    assert book.rows("fund", "held returned", {"kind": "additional"}, participant="A") == ["346.67 853.33"]


def test_recoveries_repay_in_reverse_and_never_the_defaulter(book):
    fail(book, {"D": 15000})
    book.load("2024-04-23T17:00 recover participant=D amount=1800")
    assert layers(book, "recovered") == {"uncovered -": "1000", "assessment A": "500", "assessment B": "300"}
    book.load("recover participant=D amount=7600")
    assert held(book) == {"additional A": "300", "additional B": "100"}
    assert book.sums("postings", "account", {"kind": "recovery"}) == {"A/house": "5000", "B/house": "3000"}
    assert "only HKD 4100" in book.refusal("recover participant=D amount=4100.01")
    book.load("recover participant=D amount=4100")
    assert book.sums("fund", "participant", column="held") == {"A": "2500", "B": "1500", "-": "500"}


def test_a_recovery_after_replenishment_goes_to_the_survivors_account(book):
    fail(book, {"D": 2600})
    book.load("replenish_fund \n 2024-04-23T17:00 recover participant=D amount=600")
    assert book.sums("postings", "account", {"kind": "recovery"}) == {"A/house": "300", "B/house": "300"}
    assert book.sums("fund", "participant", {"kind": "initial"}, "held") == {"A": "1000", "B": "1000"}


def drill(book, *names, **options):
    return {
        f"{row['layer']} {row['participant']}".strip(): row["amount"]
        for row in book.ledger.drill(*names, **options).rows
    }


def test_a_drill_shows_the_waterfall_and_each_survivors_loss_and_writes_nothing(book):
    book.load(f"""
        valuation asset=USD price=8 haircut=0.25
        deposit account=D asset=USD amount=100
        trade id=T1 series={NOTES} buyer=D seller=A quantity=1 price=100
        2024-04-22T19:00 close_day carry=true
    """)
    head = book.seq
    found = drill(book, "D", shock="-0.5%")  # 5,000, less 600 of collateral
    assert (found["additional A"], found["survivor_total A"], found["survivor_total B"]) == (300, 1300, 1100)
    assert drill(book, "D", shock="0.1") == {}
    assert (book.seq, book.rows("defaults", "participant")) == (head, [])


def test_a_drill_of_two_at_an_earlier_moment_uses_the_positions_of_then(book):
    book.load(f"""
        trade id=T1 series={NOTES} buyer=D seller=A quantity=1 price=100
        trade id=T2 series={NOTES} buyer=B seller=A quantity=1 price=100
        2024-04-22T15:00 trade id=T3 series={NOTES} buyer=A seller=D quantity=1 price=100
    """)
    found = drill(book, "D", "B", shock="-0.002", at="2024-04-22T11:00")
    assert found["survivor_total A"] == 500  # 2 x (2,000 - 1,500) - 100 - 400


def test_a_drill_moves_an_option_with_no_volatility_by_its_intrinsic_value(book):
    book.load("""
        deposit account=D asset=HKD amount=10.54
        trade id=T1 series=HSI-2024-05-17000-P buyer=A seller=D quantity=1 price=300
        2024-04-22T19:00 price series=HSI-2024-05 price=17000
                         close_day carry=true
    """)
    assert drill(book, "D", shock="-0.001") == {"defaulter D": 850}  # 17 x 50


@pytest.mark.parametrize(("name", "shock"), [("D", "-1"), ("Z", "0.1")])
def test_a_drill_needs_a_participant_and_a_possible_shock(book, name, shock):
    with pytest.raises(Refusal):
        book.ledger.drill(name, shock=shock)


def test_a_drill_at_seoch_buys_back_a_writers_options(seoch):
    seoch.load("""
        2024-04-22T10:00 admit participant=D
                         admit participant=A
                         contribute kind=initial participant=A amount=50000
                         trade id=T series=TCH-2024-05-300-C buyer=A seller=D quantity=2 price=5
        2024-04-22T19:00 price series=TCH-2024-05 price=300
                         close_day carry=true
    """)
    assert drill(seoch, "D", shock="0.1")["survivor_total A"] == 6006  # 2 x 30 x 100, and its fees


def test_a_drill_on_the_last_trading_day_and_in_the_evening_still_ends(book):
    book.load("""
        2024-04-26T10:00 trade id=T1 series=HSI-2024-04 buyer=D seller=A quantity=1 price=17000
        2024-04-26T17:30 trade id=T2 series=HSI-2024-04 buyer=D seller=B quantity=1 price=17000
    """)
    assert drill(book, "D", shock="-0.001")["house"] == Decimal("121.08")  # 2 x (850 + 10.54) - 1,500 - 100
