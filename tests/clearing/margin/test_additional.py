"""Concentration, Reserve Fund, block trade and discretionary margin."""

import pytest

BLOCK = "trade id=K series=HSI-2024-05 buyer=A seller=B quantity=100 price=17000 block=true"


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T10:00 admit participant=A
                         admit participant=B
                         admit participant=C
                         margin_rate product=HSI per_lot=100000
    """)
    return book


def crowd(book, series="HSI-2024-05"):
    """A has 50% of the stress loss, B 35% and C 15%."""
    book.load(f"""
        trade id=T1 series={series} buyer=A seller=B quantity=7 price=17000
        trade id=T2 series={series} buyer=A seller=C quantity=3 price=17000
    """)


def extra(book, kind, **filters):
    return book.sums("margin", "account", column=kind, **filters)


def test_concentration_margin_is_at_the_highest_tier_passed(book):
    crowd(book)
    book.load("""
        stress product=HSI move=0.2
        set name=margin.concentration_tiers value="0.15:0.1 0.4:0.25"
        2024-04-22T19:00 close_day carry=true
    """)
    assert extra(book, "concentration") == {"A/house": "250000", "B/house": "70000"}  # C is at 15%, not above
    assert book.rows("margin", "amount total", account="A/house") == ["1000000 1250000"]


@pytest.mark.parametrize(
    "half",
    [
        "stress product=HSI move=0.2",
        "set name=margin.concentration_tiers value=0.1:0.5",
        "set name=margin.fund_risk_limit value=1",
    ],
)
def test_nothing_is_added_until_both_the_stress_and_its_limit_are_set(book, half):
    crowd(book)
    book.load(f"{half} \n 2024-04-22T19:00 close_day carry=true")
    assert book.rows("margin", "amount total", account="A/house") == ["1000000 1000000"]


def test_a_cash_settled_spot_month_is_exempt_in_its_last_two_trading_days(book):
    book.load("2024-04-25T10:00 stress product=HSI move=0.2 \n set name=margin.concentration_tiers value=0.4:0.25")
    crowd(book, "HSI-2024-04")  # its last trading day is Monday the 29th
    book.load("2024-04-25T19:00 close_day carry=true \n 2024-04-26T19:00 close_day carry=true")
    assert extra(book, "concentration", day="2024-04-25") == {"A/house": "250000"}
    assert extra(book, "concentration", day="2024-04-26") == {}


def test_a_physically_settled_spot_month_is_not_exempt(book):
    book.load("""
        2024-06-14T10:00 margin_rate product=EF3 per_lot=1000
                         stress product=EF3 move=0.02
                         set name=margin.concentration_tiers value=0.4:0.25
                         trade id=T1 series=EF3-2024-06 buyer=A seller=B quantity=8 price=100
        2024-06-14T19:00 close_day carry=true
    """)  # its last trading day is Monday the 17th
    assert extra(book, "concentration") == {"A/house": "2000", "B/house": "2000"}


def test_reserve_fund_margin_is_the_stress_loss_beyond_margin_and_the_limit(book):
    crowd(book)
    book.load("""
        stress product=HSI move=0.2
        set name=margin.fund_risk_limit value=400000
        2024-04-22T19:00 close_day carry=true
    """)
    # A lot loses 0.2 x 17,000 x 50 = 170,000, which is 70,000 beyond its margin.
    assert extra(book, "reserve_fund") == {"A/house": "300000", "B/house": "90000"}


def test_a_block_stands_if_its_special_margin_is_paid_and_ordinary_margin_takes_over(book):
    book.load(f"{BLOCK} \n additional_margin account=A amount=500000 trade=K")
    assert book.rows("obligations", "account amount due") == ["A/house 500000 2024-04-22T11:00"]
    book.load("2024-04-22T11:00 deposit account=A asset=HKD amount=500000 \n 2024-04-22T15:00 advance")
    assert extra(book, "block") == {"A/house": "500000"}
    book.load("2024-04-22T19:00 price series=HSI-2024-05 price=17000 \n close_day")
    assert book.rows("margin", "amount block", account="A/house") == ["10000000 0"]


def test_a_block_whose_special_margin_is_unpaid_is_deleted_as_if_never_executed(book):
    book.load(f"{BLOCK} \n additional_margin account=A amount=500000 trade=K \n 2024-04-22T11:01 advance")
    assert book.rows("positions", "account", at="2024-04-22T10:30") == []
    assert book.rows("obligations", "status") == ["cancelled"]
    book.load("2024-04-22T19:00 close_day")
    assert book.rows("postings", "kind") == book.rows("margin", "total") == []


def test_when_neither_side_pays_the_block_is_deleted_once_and_neither_owes_margin_on_it(book):
    book.load(f"""
        {BLOCK}
        additional_margin account=A amount=500000 trade=K
        additional_margin account=B amount=400000 trade=K
        2024-04-22T11:01 advance
    """)
    assert book.rows("obligations", "account status") == ["A/house cancelled", "B/house cancelled"]
    assert book.rows("positions", "account net") == []
    assert extra(book, "block") == {}


def test_special_margin_is_only_for_a_party_to_a_block(book):
    crowd(book)
    book.load(BLOCK)
    assert "not a block trade" in book.refusal("additional_margin account=A amount=1 trade=T1")
    assert "not a block trade" in book.refusal("additional_margin account=C amount=1 trade=K")


def test_discretionary_margin_is_called_at_once_and_lasts_until_it_is_lifted(book):
    book.load("deposit account=A asset=HKD amount=30000 \n additional_margin account=A amount=80000")
    assert book.rows("obligations", "kind amount due") == ["intraday 50000 2024-04-22T11:00"]
    book.load("2024-04-22T10:30 deposit account=A asset=HKD amount=50000 \n 2024-04-22T19:00 close_day")
    assert book.rows("margin", "amount discretionary") == ["0 80000"]
    assert "surplus" in book.refusal("2024-04-23T10:00 withdraw account=A asset=HKD amount=1")
    book.load("2024-04-23T10:00 additional_margin account=A amount=0 \n withdraw account=A asset=HKD amount=80000")
    assert book.rows("balances", "amount") == []


def test_a_delivery_keeps_its_margin_and_a_gain_against_spot_is_held_back(book):
    book.load("""
        2024-06-17T10:00 margin_rate product=EF3 per_lot=1000
                         deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
                         trade id=T1 series=EF3-2024-06 buyer=A seller=B quantity=2 price=100
        2024-06-17T12:00 price series=EF3-2024-06 price=100 final=true
                         notice account=B series=EF3-2024-06 issue=N1
        2024-06-17T19:00 close_day
        2024-06-18T19:00 price series=EF3-2024-06 price=100.5
                         close_day
    """)  # 2 x 0.5 x 10,000
    assert book.rows("margin", "account amount delivery_loss held_back") == [
        "A/house 2000 0 10000",
        "B/house 2000 10000 0",
    ]
    assert book.sums("postings", "account", {"kind": "variation"}) == {}
