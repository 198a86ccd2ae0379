"""Porting a defaulter's client accounts. The future has no fees unless it is HSI, and a point is 10,000 a lot."""

import pytest

NOTES, HSI = "EF3-2024-06", "HSI-2024-05"


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T10:00 admit participant=D category=GCP
                         admit participant=N category=NCP cleared_by=D
                         admit participant=G category=GCP
                         admit participant=S
                         open_account account=D/x kind=individual
                         open_account account=D/claim kind=offset
                         margin_rate product=EF3 per_lot=1000
                         margin_rate product=HSI per_lot=1000
                         deposit account=S asset=HKD amount=9000000
    """)
    return book


def buy(book, account, lots, price=100, series=NOTES):
    buyer, seller = (account, "S") if lots > 0 else ("S", account)
    book.load(f"trade id=T{book.seq} series={series} buyer={buyer} seller={seller} quantity={abs(lots)} price={price}")


def close(book, day, price=100, series=NOTES):
    book.load(f"2024-04-{day}T19:00 price series={series} price={price} \n close_day")


def declare(book, at="2024-04-23T10:00"):
    book.load(f"{at} declare_default participant=D")


def test_an_individual_account_goes_with_its_positions_collateral_and_margin(book):
    book.load("deposit account=D/x asset=HKD amount=5000 \n deposit account=D/x asset=USD amount=70")
    buy(book, "D/x", 3)
    close(book, 22)
    declare(book)
    book.load("port account=D/x to=G")
    assert book.rows("positions", "account net", participant="G") == ["G/x 3"]
    assert book.sums("balances", "account asset", participant="G") == {"G/x HKD": "5000", "G/x USD": "70"}
    assert book.sums("margin", "account") == {"G/x": "3000", "S/house": "3000"}
    assert book.rows("positions", "account net", participant="D", at="2024-04-23T09:00") == ["D/x 3"]
    close(book, 23, 101)
    assert book.sums("postings", "account", {"kind": "variation"}) == {"G/x": "30000", "S/house": "-30000"}


def test_the_old_name_neither_trades_nor_ports_again_nor_reaches_the_money(book):
    book.load("deposit account=D/x asset=HKD amount=5000")
    declare(book)
    book.load("port account=D/x to=G")
    assert "was ported" in book.refusal("port account=D/x to=S")
    assert "was ported" in book.refusal(f"trade id=T series={NOTES} buyer=D/x seller=S quantity=1 price=100")
    assert "withdraws nothing" in book.refusal("withdraw account=D/x asset=HKD amount=5000")
    book.load("withdraw account=G/x asset=HKD amount=5000")
    assert book.sums("balances", "account") == {"S/house": "9000000"}


def test_an_omnibus_takes_its_offset_account_and_keeps_both_sides(book):
    book.load("deposit account=D/omnibus asset=HKD amount=20000")
    for account, lots in (("D/omnibus", 4), ("D/omnibus", -3), ("D/claim", 2), ("D/claim", -1), ("G/omnibus", 1)):
        buy(book, account, lots)
    close(book, 22)
    declare(book)
    assert "offset accounts" in book.refusal("port account=D/omnibus to=G name=second")
    book.load("port account=D/omnibus to=G")
    assert book.rows("positions", "account long short", participant="G") == ["G/claim 2 1", "G/omnibus 5 3"]
    assert book.rows("collateral", "account held required", participant="G") == ["G/omnibus 20000 9000"]  # 8 + 1 lots


def test_an_offset_account_can_go_alone_and_is_not_ported_again_with_the_omnibus(book):
    book.load("admit participant=H \n deposit account=D/omnibus asset=HKD amount=20000")
    buy(book, "D/claim", 2)
    close(book, 22)
    book.load("2024-04-23T09:30")
    buy(book, "D/claim", 1, price=99)
    declare(book)
    book.load("port account=D/claim to=G \n port account=D/omnibus to=H")
    close(book, 23)
    assert book.rows("accounts", "account", {"kind": "offset"}) == ["D/claim", "G/claim"]
    assert book.sums("balances", "account") == {"G/omnibus": "10000", "H/omnibus": "20000", "S/house": "8990000"}


def test_an_ncp_goes_only_to_a_gcp_and_trades_on_through_it(book):
    buy(book, "N", 2)
    close(book, 22)
    declare(book)
    assert "not a GCP" in book.refusal("port account=N to=S")
    book.load("port account=N to=G")
    buy(book, "N", 1)
    assert book.rows("positions", "account net") == ["G/N 3", "S/house -3"]


def test_one_client_is_never_merged_with_another_and_a_house_account_is_not_ported(book):
    book.load("open_account account=G/x kind=individual \n deposit account=D/x asset=HKD amount=9")
    declare(book)
    assert "not a client account" in book.refusal("port account=D to=G")
    assert "in default" in book.refusal("port account=D/x to=D name=y")
    assert "another client's" in book.refusal("port account=D/x to=G")
    book.load("port account=D/x to=G name=x2")
    assert book.sums("balances", "account", participant="G") == {"G/x2": "9"}


def test_trades_not_yet_marked_are_paid_for_by_the_new_account(book):
    buy(book, "D/x", 2, 17000, HSI)
    declare(book, "2024-04-22T11:00")
    book.load("port account=D/x to=G")
    close(book, 22, 17100, HSI)
    assert book.sums("balances", "account", participant="G") == {"G/x": "9978.92"}  # 2 x (100 x 50 - 10.54)
    assert book.rows("balances", "account", participant="D") == []


@pytest.mark.parametrize(("evening", "gain"), [(3, "25000"), (-2, "10000")])
def test_t_plus_one_trades_move_on_their_own_day_even_if_they_leave_it_flat(book, evening, gain):
    buy(book, "D/x", 2, 17000, HSI)
    book.load("2024-04-22T17:30")
    buy(book, "D/x", evening, 17100, HSI)
    declare(book, "2024-04-22T18:00")
    book.load("port account=D/x to=G")
    close(book, 22, 17050, HSI)
    assert book.rows("positions", "account net", day="2024-04-22") == ["G/x 2", "S/house -2"]
    assert book.sums("margin", "account") == {"G/x": "2000", "S/house": "2000"}
    close(book, 23, 17160, HSI)  # 50 x (2 x 160 + 3 x 60), or 50 x 2 x 100
    assert book.sums("postings", "account", {"kind": "variation"}) == {"G/x": gain, "S/house": f"-{gain}"}


def test_an_unpaid_call_follows_the_account_and_the_receiver_has_until_the_next_morning(book):
    buy(book, "D/x", 3)
    close(book, 22)
    declare(book)
    book.load("port account=D/x to=G")
    assert book.rows("obligations", "account outstanding status due") == [
        "D/x 0 cancelled 2024-04-23T09:15",
        "G/x 3000 open 2024-04-24T09:15",
    ]
    close(book, 23)
    assert book.rows("obligations", "amount", participant="G") == ["3000"]
    assert book.rows("defaults", "participant") == ["D"]


def test_discretionary_margin_and_interest_follow_the_account(book):
    book.load("""
        set name=collateral.interest_hkd value=0.0365
        deposit account=D/x asset=HKD amount=1000000
        additional_margin account=D/x amount=700
    """)
    close(book, 22)
    declare(book)
    book.load("port account=D/x to=G")
    close(book, 23)
    assert book.sums("margin", "account", column="discretionary") == {"G/x": "700"}
    assert book.sums("balances", "account") == {"G/x": "1000100", "S/house": "9000900"}


def test_the_receiver_must_be_approved_for_what_it_takes(book):
    book.load(
        "amend_participant participant=D holiday_trading=true \n amend_participant participant=S holiday_trading=true"
    )
    buy(book, "D/x", 1, 7.2, "CUS-2024-06")
    declare(book, "2024-04-22T11:00")
    assert "not approved for holiday trading" in book.refusal("port account=D/x to=G")
