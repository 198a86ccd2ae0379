"""The early termination date, and the net sum of each clearing account: HKCC Proc. 8.1 and 8.1.1."""

import pytest

from ledger import keygen, verify_pack

NOTES, SILVER = "series=EF3-2024-09", "series=SIU-2024-06"  # notes have no fees, and a point is 10,000 a lot


@pytest.fixture
def book(book):
    book.load("""
        2024-06-17T10:00 admit participant=P physical=true recognised_dealer=true
                         admit participant=R physical=true recognised_dealer=true
                         admit participant=W
                         open_account account=P/mm kind=market_maker
                         valuation asset=USD price=8
    """)
    return book


def sell(book, seller, buyer, lots):
    book.load(f"trade id=T{book.seq} {NOTES} buyer={buyer} seller={seller} quantity={lots} price=100")


def terminate(book):
    book.load(f"2024-06-17T18:00 price {NOTES} price=101 \n terminate")


def figure(book, name="net"):
    return book.sums("termination", "account", column=name)


def test_contracts_end_no_earlier_than_the_designated_date(book):
    assert "has passed" in book.refusal("designate_termination day=2024-06-14")
    book.load("designate_termination day=2024-06-18")
    sell(book, "P", "R", 1)
    assert "designated as 2024-06-18" in book.refusal("2024-06-17T18:00 terminate")
    book.load(f"2024-06-17T19:00 close_day carry=true \n 2024-06-18T18:00 price {NOTES} price=100.4")
    assert not book.load("terminate").warnings
    assert figure(book) == {"P/house": "-4000", "R/house": "4000"}


def test_a_termination_after_the_designated_date_gets_a_warning(book):
    book.load("designate_termination day=2024-06-17")
    (warning,) = book.load("2024-06-18T18:00 terminate").warnings
    assert "designated date was 2024-06-17" in warning


def test_a_date_designated_for_one_participant_binds_only_that_one(book):
    book.load("designate_termination day=2024-06-20 participant=P")
    assert "designated" in book.refusal("terminate participant=P")
    book.load("terminate participant=R")
    assert len(book.told("termination.declared")) == 1


def test_accounts_that_share_collateral_have_their_own_sums_and_share_its_cash_pro_rata(book):
    book.load("deposit account=P asset=HKD amount=8000")
    sell(book, "P", "R", 3)
    sell(book, "P/mm", "R", 1)
    terminate(book)
    assert book.rows("termination", "account net margin_applied interim", participant="P") == [
        "P/house -30000 6000 24000",
        "P/mm -10000 2000 8000",
    ]


def test_a_payable_is_owed_in_full_while_the_same_participants_receivable_is_cut(book):
    sell(book, "P", "P/mm", 1)
    sell(book, "W", "R", 1)
    terminate(book)
    book.load("""
        2024-06-18T10:00 deposit account=P asset=HKD amount=10000
        2024-06-18T17:01 enforce_termination
        2024-06-19T17:01 distribute
    """)
    assert figure(book, "receivable") == {"P/mm": "5000", "R/house": "5000"}  # W never pays: 10,000 / 20,000


def test_a_daily_account_counts_as_the_house_account(book):
    sell(book, "P", "R", 3)
    sell(book, "R", "P/daily", 1)
    terminate(book)
    assert figure(book) == {"P/house": "-20000", "R/house": "20000"}


def test_a_fund_deposit_that_was_called_and_not_paid_is_cancelled(book):
    book.load("fund_risk amount=50000000 \n assess_fund")
    assert book.rows("obligations", "status", participant="P")
    book.load("terminate")
    assert (set(book.rows("obligations", "status")), figure(book)) == ({"cancelled"}, {})


def test_a_gain_whose_loser_has_not_paid_is_cut_and_the_house_pays_only_what_it_holds(book):
    book.load("""
        deposit account=P asset=HKD amount=5000
        deposit account=R asset=HKD amount=2000
        contribute kind=house amount=7000
    """)
    sell(book, "P", "R", 3)
    book.load(f"2024-06-17T19:00 price {NOTES} price=101 \n close_day \n terminate")
    assert figure(book) == {"P/house": "-25000", "R/house": "25000"}  # 5,000 of the 30,000 was paid
    book.load("2024-06-18T17:01 enforce_termination \n 2024-06-19T17:01 distribute")
    # The house holds 5,000 + 2,000 + 7,000.
    assert book.rows("termination", "receivable margin_returned", account="R/house") == ["7000 7000"]


def test_a_gain_that_was_withdrawn_is_not_paid_for_twice(book):
    book.load("deposit account=W asset=HKD amount=50000 \n contribute kind=house amount=4000")
    sell(book, "P", "R", 3)
    book.load(f"""
        2024-06-17T19:00 price {NOTES} price=101
                         close_day
        2024-06-18T10:00 withdraw account=R asset=HKD amount=30000
        2024-06-18T18:00 price {NOTES} price=101
                         terminate
        2024-06-19T17:01 enforce_termination
        2024-06-20T17:01 distribute
    """)
    assert figure(book, "margin_returned") == {"W/house": "24000"}  # all there is: 50,000 + 4,000 - 30,000
    book.load("2024-06-21T10:00 deposit account=P asset=HKD amount=30000 \n distribute")
    assert figure(book, "margin_returned") == {"W/house": "50000"}


def silver(book, seller="P", buyer="R"):
    """Two lots of 30 kg are matched at 900, for USD 54,000. The fees are paid."""
    book.load(f"""
        deposit account=P asset=USD amount=6.14
        deposit account=R asset=USD amount=6.14
        trade id=T {SILVER} buyer={buyer} seller={seller} quantity=2 price=900
        2024-06-17T19:00 price {SILVER} price=900 final=true
                         close_day
    """)


def test_compensation_that_is_not_yet_booked_joins_the_net_sum_of_the_account_that_failed(book):
    silver(book, "P/mm")
    book.load(f"""
        2024-06-18T10:00 pay_delivery account=R {SILVER} amount=54000
        2024-06-19T18:00 price series=SIU-2024-07 price=920
                         terminate
    """)
    # 60 x (20 + 3% x 920) x 8 is owed to R, and 60 x 7% x 920 x 8 to the house.
    assert figure(book) == {"P/mm": "-53760", "R/house": "22848"}


def unfinished(book):
    return book.sums("obligations", "account direction asset", {"kind": "delivery"}, column="outstanding")


@pytest.mark.parametrize(
    ("gone", "seller", "buyer"), [("P", "HKCC/terminated", "R/house"), ("R", "P/house", "HKCC/terminated")]
)
def test_the_house_performs_a_delivery_of_metal_for_a_terminated_participant(book, gone, seller, buyer):
    silver(book)
    book.load(f"2024-06-17T20:00 terminate participant={gone}")
    assert book.rows("deliveries", "seller buyer status guarantor") == [f"{seller} {buyer} matched HKCC"]
    book.load(f"""
        2024-06-18T10:00 earmark account={seller} {SILVER} quantity=2
                         pay_delivery account={buyer} {SILVER} amount=54000
        2024-06-19T15:00 advance
    """)
    assert (book.rows("deliveries", "status"), unfinished(book)) == (["settled"], {})


def test_the_house_compensates_the_other_side_if_it_does_not_deliver(book):
    silver(book)
    book.load(f"""
        2024-06-17T20:00 terminate participant=P
        2024-06-18T10:00 pay_delivery account=R {SILVER} amount=54000
        2024-06-19T19:00 price series=SIU-2024-07 price=900
                         close_day
    """)
    assert book.sums("postings", "account", {"kind": "compensation"}) == {"R/house": "1620"}  # 3% x 54,000


def test_the_house_instructs_a_delivery_of_notes_for_a_terminated_participant(book):
    book.load("""
        deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
        trade id=T series=EF3-2024-06 buyer=R seller=P quantity=1 price=100
        2024-06-17T19:00 price series=EF3-2024-06 price=100 final=true
                         close_day
        2024-06-18T18:00 price series=EF3-2024-06 price=100.2
                         terminate participant=P
        2024-06-19T10:00 instruct_delivery account=HKCC/terminated series=EF3-2024-06
                         instruct_delivery account=R series=EF3-2024-06
        2024-06-19T18:00 advance
    """)
    assert figure(book) == {"P/house": "-2000"}
    assert (book.rows("deliveries", "seller status"), unfinished(book)) == (["HKCC/terminated settled"], {})


@pytest.mark.parametrize("scope", ["participant=P", ""])
def test_every_pack_builds_after_a_termination_in_the_t_plus_one_session(book, tmp_path, scope):
    book.load(f"""
        trade id=DAY series=HHI-2024-07 buyer=R seller=P quantity=4 price=6400
        2024-06-17T17:20 trade id=EVE series=HHI-2024-07 buyer=W seller=R quantity=1 price=6420
        2024-06-17T17:50 price series=HHI-2024-07 price=6410
                         terminate {scope}
        2024-06-17T19:00 close_day
    """)
    keygen(tmp_path / "house")
    for name in "PRW":
        book.ledger.reconstruct(participant=name, key=tmp_path / "house.key", out=tmp_path / f"{name}.zip")
        assert verify_pack(tmp_path / f"{name}.zip", public_key=tmp_path / "house.pub").passed


def test_a_gain_that_is_not_margin_stays_in_the_net_sum_of_the_account_that_made_it(book):
    sell(book, "W", "P/mm", 2)
    book.load(f"2024-06-17T19:00 price {NOTES} price=101 \n close_day")
    book.load("2024-06-18T10:00 trade id=U series=EF3-2024-12 buyer=R seller=P quantity=2 price=100")
    book.load(f"2024-06-18T18:00 price {NOTES} price=101 \n price series=EF3-2024-12 price=101 \n terminate")
    # W never paid the 20,000, so it cannot meet what P's house account owes in full.
    assert figure(book) == {"P/house": "-20000", "P/mm": "20000", "R/house": "20000", "W/house": "-20000"}
