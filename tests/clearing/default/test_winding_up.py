"""What is paid and recovered after a termination: HKCC Proc. 8.1.2 to 8.1.4."""

import pytest

NOTES = "series=EF3-2024-09"  # no fees; a point is 10,000 a lot


@pytest.fixture
def opened(book):
    book.load("""
        2024-04-22T10:00 admit participant=P
                         admit participant=R
                         admit participant=W
                         valuation asset=USD price=8
    """)
    return book


@pytest.fixture
def owing(opened):
    """R is owed 30,000 and W 10,000. The fund is W's 10,000, and P has not paid its final payable of 40,000."""
    opened.load(f"""
        contribute kind=initial participant=W amount=10000
        trade id=T1 {NOTES} buyer=R seller=P quantity=3 price=100
        trade id=T2 {NOTES} buyer=W seller=P quantity=1 price=100
        2024-04-22T18:00 price {NOTES} price=101
                         terminate
        2024-04-23T17:01 enforce_termination
        2024-04-24T17:01
    """)
    return opened


def figure(book, name="receivable"):
    return book.sums("termination", "account", column=name)


def pay(book, amount):
    book.load(f"deposit id=D{book.seq} account=P asset=HKD amount={amount}")


def distribute(book, how=""):
    book.load(f"distribute id=D{book.seq} {how}")


def test_a_later_recovery_goes_to_the_receivables_that_were_cut_and_not_to_fund_balances(owing):
    distribute(owing)
    assert figure(owing) == {"R/house": "6000", "W/house": "2000"}  # 10,000 / (40,000 + 10,000)
    pay(owing, 16000)
    assert owing.rows("obligations", "outstanding status", {"kind": "final"}) == ["24000 overdue"]
    distribute(owing)
    assert figure(owing) == {"R/house": "18000", "W/house": "6000"}
    assert owing.rows("fund", "held returned", participant="W") == ["0 2000"]
    assert "nothing has come in" in owing.refusal("distribute id=again")


def test_no_receivable_is_paid_more_than_in_full_and_an_overpayment_goes_back(owing):
    distribute(owing)
    pay(owing, 40300)
    distribute(owing)
    assert figure(owing) == {"R/house": "30000", "W/house": "10000"}
    assert figure(owing, "margin_returned") == {"P/house": "300"}


def test_the_cost_of_recovery_is_an_obligation_and_no_longer_comes_off_once_it_is_paid(owing):
    pay(owing, 40000)
    owing.load("recovery_cost account=P amount=2500")
    assert owing.rows("obligations", "amount due", {"status": "open"}) == ["2500 2024-04-25T17:00"]
    assert figure(owing, "received") == {"P/house": "37500"}
    pay(owing, 2500)
    distribute(owing)
    assert (figure(owing), figure(owing, "margin_returned")) == ({"R/house": "30000", "W/house": "10000"}, {})


def test_an_unpaid_cost_lowers_the_percentage_and_is_passed_on_when_it_comes(owing):
    pay(owing, 40000)
    owing.load("recovery_cost account=P amount=2500")
    distribute(owing)
    assert figure(owing) == {"R/house": "28500", "W/house": "9500"}  # (10,000 + 37,500) / 50,000
    pay(owing, 2500)
    distribute(owing)
    assert figure(owing) == {"R/house": "30000", "W/house": "10000"}


def test_the_cost_of_a_later_recovery_comes_off_it(owing):
    distribute(owing)
    pay(owing, 9000)
    owing.load("recovery_cost account=P amount=1000")
    distribute(owing)
    assert figure(owing) == {"R/house": "12000", "W/house": "4000"}  # 8,000 more, shared 3 to 1


def test_a_payment_that_is_reversed_is_owed_again_and_is_not_shared_out(owing):
    owing.load("deposit id=WRONG account=P asset=HKD amount=15000 \n reverse_deposit deposit=WRONG")
    assert owing.rows("obligations", "outstanding", {"kind": "final"}) == ["40000"]
    assert (figure(owing, "received"), owing.rows("balances", "amount", participant="P")) == ({}, [])
    distribute(owing)
    assert figure(owing) == {"R/house": "6000", "W/house": "2000"}


@pytest.mark.parametrize(("share", "paid"), [("", {"USD": "-3750"}), ("share=0.4", {"HKD": "-18000", "USD": "-1500"})])
def test_a_receivable_can_be_paid_in_another_currency_at_the_houses_rate(owing, share, paid):
    pay(owing, 40000)
    distribute(owing, f"currency=USD rate=8 {share}")
    assert owing.sums("postings", "asset", {"kind": "withdrawal"}, account="R/house") == paid
    assert (figure(owing)["R/house"], owing.rows("balances", "account")) == ("30000", [])


@pytest.mark.parametrize("how", ["currency=USD", "rate=8", "currency=GOLD rate=8"])
def test_another_currency_must_be_one_and_needs_its_rate(owing, how):
    assert "given together" in owing.refusal(f"distribute {how}")


def test_coupons_redemptions_and_parameters_are_no_new_business(opened):
    opened.load("""
        valuation asset=EFN27 price=1 issuer=exchange_fund
        deposit account=R asset=EFN27 amount=200000
        terminate
        set name=termination.due value=16:00
        pay_coupon asset=EFN27 rate=0.015
        redeem asset=EFN27
        distribute
    """)
    assert (figure(opened, "margin_returned"), figure(opened, "net")) == ({"R/house": "203000"}, {})


def test_a_deposit_of_margin_can_be_reversed_during_the_winding_up(opened):
    opened.load("""
        deposit account=R asset=HKD amount=900
        deposit id=WRONG account=R asset=HKD amount=400
        2024-04-22T18:00 terminate
                         reverse_deposit deposit=WRONG
                         distribute
    """)
    assert figure(opened, "margin_returned") == {"R/house": "900"}


@pytest.mark.parametrize("scope", ["participant=R", ""])
def test_what_a_corrected_price_brings_after_the_distribution_is_paid_out_too(opened, scope):
    opened.load(f"""
        2024-04-29T10:00 deposit account=P asset=HKD amount=9000
                         deposit account=R asset=HKD amount=15.08
                         trade id=T series=HHI-2024-04 buyer=R seller=P quantity=2 price=6200
        2024-04-29T19:00 price series=HHI-2024-04 price=6200 final=true
                         close_day
        2024-04-30T09:00 terminate {scope}
                         distribute
        2024-04-30T10:00 price series=HHI-2024-04 price=6230 final=true
        2024-04-30T19:00 close_day
        2024-05-02T10:00 deposit account=P asset=HKD amount=3000
                         distribute
    """)
    assert opened.sums("postings", "asset", {"kind": "withdrawal"}, account="R/house") == {
        "HKD": "-3000"
    }  # 2 x 30 x 50
    assert opened.rows("balances", "amount", participant="R") == []
