"""Cover, returns, value dates and income."""

import pytest

NEXT_MORNING = "2024-04-23T10:00"


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T09:00 admit participant=A
                         admit participant=B
                         margin_rate product=EF3 per_lot=100000
                         valuation asset=USD price=8 haircut=0.05
                         valuation asset=EFN price=0.98 haircut=0.1
    """)
    return book


def deposit(book, **amounts):
    for asset, amount in amounts.items():
        book.load(f"deposit account=A asset={asset} amount={amount}")


def need_a_million(book, price=100):
    """Ten lots of a future that has no fees; a point costs 100,000."""
    book.load(f"""
        2024-04-22T10:00 trade id=T1 series=EF3-2024-06 buyer=A seller=B quantity=10 price=100
        2024-04-22T19:00 price series=EF3-2024-06 price={price}
    """)
    return book.load("close_day").warnings


def calls(book):
    return book.rows("obligations", "asset amount", account="A/house")


def test_other_assets_count_after_their_haircuts(book):
    deposit(book, HKD=500000, USD=10000, EFN=100000)
    need_a_million(book)
    assert calls(book) == ["HKD 335800"]  # 500,000 - 10,000 x 8 x 0.95 - 100,000 x 0.98 x 0.9
    assert book.rows("collateral", "asset held value required covered_by_others surplus", account="A/house") == [
        "EFN 100000 88200 0 0 0",
        "HKD 500000 500000 1000000 164200 -335800",
        "USD 10000 76000 0 0 0",
    ]


def test_half_the_margin_must_be_cash_in_the_settlement_currency(book):
    deposit(book, HKD=100000, USD=1000000)
    need_a_million(book)
    assert calls(book) == ["HKD 400000"]


def test_a_loss_is_paid_in_the_settlement_currency_however_much_else_is_held(book):
    deposit(book, USD=1000000)
    need_a_million(book, price=99)
    assert calls(book) == ["HKD 600000"]  # the loss of 100,000 and half the margin


def test_a_currency_with_no_valuation_covers_nothing_and_is_named(book):
    deposit(book, HKD=500000, EUR=1000000)
    assert [each for each in need_a_million(book) if "EUR has no valuation" in each]
    assert calls(book) == ["HKD 500000"]
    assert book.rows("collateral", "value", {"asset": "EUR"}) == ["-"]


def test_paper_with_no_valuation_is_not_eligible(book):
    assert "no valuation" in book.refusal("deposit account=A asset=JUNK amount=1")


def test_spare_hkd_covers_half_of_a_margin_in_dollars(book):
    deposit(book, HKD=1000000)
    book.load("""
        margin_rate product=GDU per_lot=4000
        trade id=G series=GDU-2024-06 buyer=A seller=B quantity=1 price=70
        2024-04-22T19:00 close_day carry=true
    """)
    assert calls(book) == ["USD 2001.07"]  # with the fee and levy


def test_the_surplus_shown_is_exactly_what_can_be_withdrawn(book):
    deposit(book, HKD=620000, USD=80000)
    need_a_million(book)
    # USD must cover 380,000, which takes 50,000 at 7.6. HKD could fall to half the margin, but only by using more USD.
    assert book.sums("collateral", "asset", column="surplus", account="A/house") == {"USD": "30000"}
    assert "surplus" in book.refusal(f"{NEXT_MORNING} withdraw account=A asset=HKD amount=120000.01")
    assert "surplus" in book.refusal(f"{NEXT_MORNING} withdraw account=A asset=USD amount=30000.01")
    book.load(f"{NEXT_MORNING} withdraw account=A asset=USD amount=30000")
    assert book.sums("collateral", "asset", column="surplus", account="A/house") == {}


def test_the_view_uses_the_valuation_of_the_moment_asked_about(book):
    deposit(book, USD=100)
    book.load(f"{NEXT_MORNING} valuation asset=USD price=7")
    assert book.rows("collateral", "value", at="2024-04-22T12:00") == ["760"]
    assert book.rows("collateral", "value") == ["700"]


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        ("2024-04-23T11:00:01", "until 11:00"),
        ("2024-04-27T10:00", "not a business day"),
        ("2024-05-01T10:00", "not a business day"),
    ],
)
def test_nothing_goes_back_after_eleven_or_on_a_day_off(book, at, cause):
    deposit(book, HKD=100)
    assert cause in book.refusal(f"{at} withdraw account=A asset=HKD amount=1")


@pytest.mark.parametrize(
    ("day", "asset", "value_date"),
    [
        ("2024-04-23", "HKD", "2024-04-23"),
        ("2024-04-23", "EFN", "2024-04-23"),
        ("2024-04-23", "USD", "2024-04-24"),
        ("2024-04-23", "JPY", "2024-04-25"),
        ("2024-04-30", "USD", "2024-05-02"),  # Labour Day in Hong Kong
        ("2024-05-24", "USD", "2024-05-28"),  # Memorial Day
        ("2024-04-25", "JPY", "2024-04-30"),  # Showa Day
        ("2024-04-26", "JPY", "2024-04-30"),  # a Japanese holiday on the first day does not count
        ("2024-04-30", "JPY", "2024-05-07"),  # Golden Week
        ("2024-04-26", "EUR", "2024-04-29"),
    ],
)
def test_a_return_leaves_at_once_and_has_value_on_a_bank_day_of_its_currency(book, day, asset, value_date):
    deposit(book, **{asset: 100})
    book.load(f"{day}T11:00 withdraw account=A asset={asset} amount=100")
    assert book.rows("value_dates", "direction value_date") == [f"out {value_date}"]
    assert book.rows("balances", "amount") == []


@pytest.mark.parametrize(("bank", "value_date"), [("false", "2024-05-28"), ("true", "2024-05-24")])
def test_a_notice_has_a_value_date_and_counts_for_nothing_by_itself(book, bank, value_date):
    book.load(
        f"2024-05-24T11:00 notify_deposit account=A asset=USD amount=500 same_bank={bank} \n 2024-05-29T12:00 advance"
    )
    assert book.rows("value_dates", "direction amount value_date") == [f"in 500 {value_date}"]
    assert book.rows("balances", "amount") == []
    assert "until 11:00" in book.refusal("notify_deposit account=A asset=USD amount=500")


def test_a_substitute_received_by_half_past_nine_frees_cash_that_day(book):
    deposit(book, HKD=1000000)
    need_a_million(book)
    book.load("2024-04-23T09:30 deposit account=A asset=USD amount=50000")
    book.load(f"{NEXT_MORNING} withdraw account=A asset=HKD amount=380000")
    assert book.sums("balances", "asset") == {"HKD": "620000", "USD": "50000"}


def test_a_later_substitute_frees_it_the_next_day(book):
    deposit(book, HKD=1000000)
    need_a_million(book)
    book.load("2024-04-23T09:31 deposit account=A asset=USD amount=50000")
    assert "after 09:30" in book.refusal(f"{NEXT_MORNING} withdraw account=A asset=HKD amount=380000")
    book.load("2024-04-24T10:00 withdraw account=A asset=HKD amount=380000")
    assert book.sums("balances", "asset")["HKD"] == "620000"


def test_coupons_and_redemptions_are_credited_net_of_withholding(book):
    book.load("valuation asset=UST price=7.7 \n set name=collateral.withholding value=0.3")
    deposit(book, EFN=200000, UST=10000)
    book.load("""
        pay_coupon asset=UST rate=0.02 currency=USD
        pay_coupon asset=EFN rate=0.0125 withholding=0
        redeem asset=UST currency=USD withholding=0.01
    """)
    assert book.sums("postings", "asset", {"kind": "coupon"}) == {"USD": "140", "HKD": "2500"}
    assert book.sums("balances", "asset") == {"EFN": "200000", "HKD": "2500", "USD": "10040"}  # 140 + 9,900
    assert "must be a security" in book.refusal("pay_coupon asset=USD rate=0.01")


def test_interest_is_on_the_cash_left_by_the_last_close_and_can_be_negative(book):
    book.load("""
        2024-04-26T10:00 set name=collateral.interest_hkd value=0.0365
                         set name=collateral.interest_jpy value=-0.001
                         deposit account=A asset=HKD amount=1000000
                         deposit account=A asset=JPY amount=10000000
        2024-04-26T19:00 close_day
        2024-04-29T10:00 deposit account=A asset=HKD amount=5000000
        2024-04-29T19:00 close_day
    """)
    # Three days: 100 a day, and 10,000 x 3 / 365 = 82.19 yen.
    assert book.sums("postings", "day asset", {"kind": "interest"}) == {
        "2024-04-29 HKD": "300",
        "2024-04-29 JPY": "-82",
    }
