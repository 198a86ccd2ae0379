"""The house fails, and every contract ends."""

import pytest

NOTES = "EF3-2024-09"  # no fees; a point is worth 10,000 a lot
AFTER_INTERIM, AFTER_FINAL = "2024-04-23T17:01", "2024-04-24T17:01"


@pytest.fixture
def book(book):
    book.load("2024-04-22T10:00 admit participant=P \n admit participant=R \n valuation asset=USD price=8 haircut=0.5")
    return book


def owe(book, **lots):
    """P's accounts lose 10,000 a lot to R's house account, and the house terminates."""
    for name, quantity in lots.items():
        book.load(f"trade id=T{book.seq} series={NOTES} buyer=R seller=P/{name} quantity={quantity} price=100")
    book.load(f"2024-04-22T18:00 price series={NOTES} price=101 \n terminate")


def figure(book, name):
    return book.sums("termination", "account", column=name)


def test_when_the_payer_pays_everyone_is_paid_in_full(book):
    book.load("""
        deposit account=P asset=HKD amount=4000
        deposit account=P asset=USD amount=100
        deposit account=R asset=HKD amount=700
        contribute kind=initial participant=R amount=5000
    """)
    owe(book, house=1)
    assert book.rows("termination", "account net margin_applied interim") == [
        "P/house -10000 4000 6000",
        "R/house 10000 0 0",
    ]
    assert book.rows("obligations", "kind amount due") == ["interim 6000 2024-04-23T17:00"]
    book.load("2024-04-23T12:00 deposit account=P asset=HKD amount=6050 \n distribute")
    assert book.rows("termination", "account receivable margin_returned") == ["P/house 0 850", "R/house 10000 700"]
    assert book.rows("fund", "held returned") == ["0 5000"]
    assert book.rows("balances", "account") == book.rows("positions", "account") == []


def test_no_clearing_account_is_set_off_against_another(book):
    book.load(f"""
        open_account account=P/mm kind=market_maker
        trade id=A series={NOTES} buyer=P/omnibus seller=P quantity=5 price=100
        trade id=B series={NOTES} buyer=P/mm seller=R quantity=2 price=100
        deposit account=P/omnibus asset=HKD amount=99000
    """)
    owe(book)
    assert figure(book, "net") == {"P/house": "-50000", "P/mm": "20000", "P/omnibus": "50000", "R/house": "-20000"}
    assert figure(book, "margin_applied") == {}


def test_other_margin_and_then_the_fund_balance_go_to_unpaid_accounts_pro_rata(book):
    book.load("""
        deposit account=P asset=USD amount=1250
        contribute kind=initial participant=P amount=6000
        contribute kind=additional participant=P amount=3000
    """)
    owe(book, house=3, omnibus=1)
    assert "has until" in book.refusal("2024-04-23T17:00 enforce_termination")
    assert "enforce_termination comes first" in book.refusal(f"{AFTER_INTERIM} distribute")
    book.load(f"{AFTER_INTERIM} enforce_termination")
    # The dollars fetch 10,000, which leaves 20,000 and 10,000 to share the 9,000.
    assert book.rows("termination", "account margin_applied fund_applied final", participant="P") == [
        "P/house 10000 6000 14000",
        "P/omnibus 0 3000 7000",
    ]
    assert "6000 9000.00 x 20000.00 / 30000.00" in book.rows(
        "explain", "amount formula", kind="termination", account="P/house"
    )
    assert "has until" in book.refusal("distribute")
    book.load(f"{AFTER_FINAL} distribute")
    assert figure(book, "receivable") == {"R/house": "19000"}  # all there is: the fund's 9,000 and the 10,000


def test_only_as_much_other_margin_is_sold_as_is_needed(book):
    book.load("deposit account=P asset=USD amount=2000")
    owe(book, house=1)
    book.load(f"{AFTER_INTERIM} enforce_termination \n distribute")
    assert book.sums("postings", "asset", {"kind": "withdrawal"}, account="P/house") == {"USD": "-750"}


def test_receivables_and_fund_balances_a_former_participants_too_are_paid_at_one_percentage(book):
    book.load("""
        admit participant=F
        contribute kind=initial participant=F amount=3000
        contribute kind=initial participant=R amount=7000
        contribute kind=house amount=2000
        deposit account=P asset=HKD amount=8000
        resign participant=F
    """)
    owe(book, house=2)
    book.load(f"{AFTER_INTERIM} enforce_termination \n {AFTER_FINAL} distribute")
    # (12,000 + 8,000) / (20,000 + 10,000) is two thirds, and each payment is rounded down.
    assert figure(book, "receivable") == {"R/house": "13333.33"}
    assert book.sums("fund", "participant", column="returned") == {"F": "2000", "R": "4666.66"}
    assert book.sums("fund", "participant", column="held") == {"-": "0.01"}


def test_recovery_costs_come_off_what_was_received_of_the_final_payable_only(book):
    owe(book, house=1)
    book.load(f"2024-04-23T10:00 deposit account=P asset=HKD amount=3000 \n {AFTER_INTERIM} enforce_termination")
    assert "final payable" in book.refusal("recovery_cost account=P amount=1")
    book.load(f"{AFTER_FINAL} deposit account=P asset=HKD amount=2000 \n recovery_cost account=P amount=500")
    assert "final payable" in book.refusal("recovery_cost account=P amount=1500.01")
    book.load("distribute")
    assert figure(book, "receivable") == {"R/house": "4500"}


def test_a_debit_from_before_joins_the_net_sum_and_its_call_is_cancelled(book):
    book.load(f"""
        trade id=T series={NOTES} buyer=R seller=P quantity=1 price=100
        2024-04-22T19:00 price series={NOTES} price=101
                         close_day
        2024-04-23T18:00 price series={NOTES} price=101.5
                         terminate
    """)
    assert figure(book, "net") == {
        "P/house": "-15000",
        "R/house": "15000",
    }  # the 10,000 that P never paid is not margin
    assert book.rows("obligations", "kind status") == ["call cancelled", "interim open"]


def test_an_assessment_not_yet_due_joins_the_net_sum(book):
    book.load(f"""
        admit participant=D
        contribute kind=initial participant=P amount=4000
        trade id=T series={NOTES} buyer=R seller=D quantity=1 price=100
        declare_default participant=D
        liquidate account=D series={NOTES} to=R price=101
        2024-04-22T19:00 close_day
                         allocate_loss participant=D
                         terminate
    """)
    assert figure(book, "net") == {"P/house": "-6000"}


def test_another_currency_needs_a_valuation_and_counts_with_no_haircut(book):
    book.load("""
        trade id=G series=GDR-2024-06 buyer=R seller=P quantity=1 price=500
        2024-04-22T18:00 price series=GDR-2024-06 price=502
    """)
    assert "CNH has no valuation" in book.refusal("terminate")
    book.load("valuation asset=CNH price=1.1 haircut=0.2 \n terminate")
    assert figure(book, "net") == {"P/house": "-2207.15", "R/house": "2192.85"}  # (2,000 and a fee of 6.50) x 1.1


@pytest.mark.parametrize("closed", ["", "close_day"])
def test_t_plus_one_trades_end_too(book, closed):
    book.load(f"""
        2024-04-22T17:30 trade id=T series=HSI-2024-05 buyer=R seller=P quantity=1 price=17000
        2024-04-22T19:00 price series=HSI-2024-05 price=17010
                         {closed}
                         terminate
    """)
    assert figure(book, "net") == {"P/house": "-510.54", "R/house": "489.46"}
    assert book.rows("positions", "account") == []


def test_during_the_session_the_latest_intraday_price_is_used(book):
    book.load(f"""
        trade id=T series={NOTES} buyer=R seller=P quantity=1 price=100
        2024-04-22T11:00 price series={NOTES} price=100.3
                         terminate
    """)
    assert figure(book, "net") == {"P/house": "-3000", "R/house": "3000"}


def test_an_option_ended_on_its_expiry_day_keeps_its_intrinsic_value(book):
    book.load("""
        2024-04-29T10:00 trade id=T series=HSI-2024-04-17000-C buyer=R seller=P quantity=1 price=100
        2024-04-29T17:00 price series=HSI-2024-04 price=17300 final=true
                         terminate
    """)
    assert figure(book, "net") == {"P/house": "-10010.54", "R/house": "9989.46"}  # (300 - 100) x 50, and the fee


def test_at_seoch_an_option_is_worth_its_closing_price(seoch):
    seoch.load("""
        2024-04-22T10:00 admit participant=P
                         admit participant=R
                         trade id=T series=TCH-2024-05-300-C buyer=R seller=P quantity=2 price=5
        2024-04-22T17:00 price series=TCH-2024-05-300-C price=8
                         terminate
    """)
    assert figure(seoch, "net") == {"P/house": "-606", "R/house": "594"}  # 2 x (8 - 5) x 100, and fees of 6


def test_a_delivery_at_a_strike_ends_at_its_value_against_the_final_price(book):
    book.load("""
        2024-06-17T10:00 amend_participant participant=P holiday_trading=true
                         amend_participant participant=R holiday_trading=true
                         valuation asset=CNH price=1
                         deposit account=P asset=CNH amount=50000
                         deposit account=R asset=CNH amount=50000
                         trade id=T series=CUS-2024-06-7.1-C buyer=R seller=P quantity=1 price=0.1
        2024-06-17T21:00 price series=CUS-2024-06 price=7.25 final=true
                         close_day
                         terminate
    """)
    assert figure(book, "net") == {"P/house": "-15000", "R/house": "15000"}
    assert set(book.rows("obligations", "status", {"kind": "delivery"})) == {"cancelled"}


def test_a_delivery_of_notes_ends_at_the_spot_price(book):
    book.load("""
        2024-06-17T10:00 deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
                         trade id=T series=EF3-2024-06 buyer=R seller=P quantity=2 price=100
        2024-06-17T12:00 price series=EF3-2024-06 price=100 final=true
                         notice account=P series=EF3-2024-06 issue=N1
        2024-06-17T19:00 close_day
        2024-06-18T18:00 price series=EF3-2024-06 price=99.5
                         terminate
    """)
    assert figure(book, "net") == {"P/house": "10000", "R/house": "-10000"}
    assert book.rows("deliveries", "guarantor") == ["-"]


def test_a_deposit_into_an_empty_account_after_the_termination_goes_back(book):
    book.load("terminate \n deposit account=P asset=HKD amount=40 \n distribute")
    assert figure(book, "margin_returned") == {"P/house": "40"}


def test_afterwards_there_is_no_new_business_and_earlier_moments_are_still_answered(book):
    book.load("deposit account=P asset=HKD amount=25000")
    owe(book, house=1)
    for command in (
        "admit participant=Z",
        "terminate id=again",
        "contribute kind=house amount=1",
        "withdraw account=P asset=HKD amount=1",
    ):
        assert "no new business" in book.refusal(command)
    assert "terminated" in book.refusal(
        f"2024-04-23T10:00 trade id=X series={NOTES} buyer=R seller=P quantity=1 price=100"
    )
    book.load("distribute")
    assert "no termination is in progress" in book.refusal("distribute id=again")
    assert book.rows("positions", "account net", at="2024-04-22T17:59") == ["P/house -1", "R/house 1"]
    assert book.rows("balances", "account amount", at="2024-04-22T17:59") == ["P/house 25000"]
    assert book.rows("termination", "account", at="2024-04-22T17:59") == []
