import pytest

HSI = "series=HSI-2024-05"


def close(day, price):
    return f"2024-{day}T19:00 price {HSI} price={price} \n close_day \n"


def bought(at, series, quantity, price, name="T1", buyer="A"):
    return f"2024-{at} trade id={name} series={series} buyer={buyer} seller=B quantity={quantity} price={price} \n"


@pytest.fixture
def book(book):
    book.load("2024-04-22T08:00 admit participant=A \n admit participant=B")
    return book


def test_a_new_trade_is_marked_from_its_price_and_a_carried_one_from_the_last_close(book):
    book.load(bought("04-22T10:00", "HSI-2024-05", 3, 17000) + close("04-22", 17100))
    book.load(f"2024-04-23T10:00 trade id=T2 {HSI} buyer=B seller=A quantity=1 price=17150 \n" + close("04-23", 17050))
    assert book.sums("postings", "day kind", account="A") == {
        "2024-04-22 variation": "15000",  # 3 x 100 x 50
        "2024-04-22 fee": "-31.62",
        "2024-04-23 variation": "-2500",  # 3 x -50 x 50 - 1 x -100 x 50
        "2024-04-23 fee": "-10.54",
    }
    assert book.sums("balances", "account", participant="HKCC") == {"HKCC/fees": "84.32"}


def test_a_day_trade_is_settled_without_a_closing_price(book):
    book.load(bought("04-22T10:00", "HSI-2024-05", 2, 17000))
    book.load(f"trade id=T2 {HSI} buyer=B seller=A quantity=2 price=17030 \n 2024-04-22T19:00 close_day")
    assert book.sums("postings", "kind", account="A") == {"variation": "3000", "fee": "-42.16"}


def test_many_trades_in_one_day_add_up(book):
    book.load("".join(bought("04-22T10:00", "HSI-2024-05", 1, 17000 + n, f"T{n}") for n in range(20)))
    book.load(close("04-22", 17020))
    assert book.sums("postings", "kind", account="A") == {"variation": "10500", "fee": "-210.8"}  # (1 + ... + 20) x 50


def test_an_hkcc_option_is_marked_like_a_future_and_no_premium_moves(book):
    book.load(bought("04-22T10:00", "HSI-2024-05-17000-C", 2, 300))
    book.load("2024-04-22T19:00 price series=HSI-2024-05-17000-C price=280 \n close_day")
    assert book.sums("postings", "kind", account="A") == {"variation": "-2000", "fee": "-21.08"}


def test_a_seoch_option_pays_its_premium_and_no_variation(seoch):
    seoch.load(f"""
        2024-04-22T08:00  admit participant=A
                          admit participant=B
        {bought("04-22T10:00", "HKB-2024-05-65-C", 2, "1.25")}
        2024-04-22T19:00  price series=HKB-2024-05-65-C price=1.5
                          close_day
        2024-04-23T19:00  price series=HKB-2024-05-65-C price=2
                          close_day
    """)
    assert seoch.sums("postings", "day kind", account="A") == {"2024-04-22 premium": "-1000", "2024-04-22 fee": "-6"}


def test_each_posting_is_rounded_half_up_and_the_house_takes_the_difference(book):
    book.load("define_product product=ODD like=HSI size=0.005 fee=0 levy=0")
    book.load(
        bought("04-22T10:00", "ODD-2024-05", 1, 100) + bought("04-22T10:00", "ODD-2024-05", 1, 100, "T2", "A/omnibus")
    )
    book.load("2024-04-22T19:00 price series=ODD-2024-05 price=101 \n close_day")
    assert book.sums("balances", "account") == {"A/house": "0.01", "A/omnibus": "0.01", "B/house": "-0.01"}
    assert book.sums("balances", "account", participant="HKCC") == {"HKCC/rounding": "-0.01"}


def test_a_shortfall_is_called_for_the_next_business_day_and_is_overdue_only_after_it(book):
    book.load("margin_rate product=HSI per_lot=100000 \n deposit account=A asset=HKD amount=150000")
    book.load(bought("04-30T10:00", "HSI-2024-05", 2, 17000) + close("04-30", 16900) + "2024-05-02T10:00 advance")
    # 200,000 - (150,000 - 10,000 - 21.08), over Labour Day
    assert book.rows("obligations", "kind direction amount due", account="A") == ["call pay 60021.08 2024-05-02T09:15"]
    assert book.rows("obligations", "status", account="A", at="2024-05-02T09:15") == ["open"]
    assert book.rows("obligations", "status", account="A", at="2024-05-02T09:15:01") == ["overdue"]


def test_only_what_exceeds_the_unpaid_calls_is_called_again(book):
    book.load("margin_rate product=HSI per_lot=1000 \n" + bought("04-22T10:00", "HSI-2024-05", 1, 17000))
    book.load(close("04-22", 17000) + close("04-23", 16990) + close("04-24", 16995))
    assert book.rows("obligations", "due amount", account="A") == ["2024-04-23T09:15 1010.54", "2024-04-24T09:15 500"]


def test_an_approved_participant_is_called_in_the_products_currency_even_for_a_holiday(book):
    book.load("".join(f"amend_participant participant={name} holiday_trading=true \n" for name in "AB"))
    book.load(bought("04-30T10:00", "MCA-2024-05", 2, 2000))
    book.load("2024-04-30T19:00 price series=MCA-2024-05 price=1990 \n close_day")
    assert book.rows("obligations", "account asset amount due") == ["A/house USD 502.14 2024-05-01T09:15"]  # 500 + 2.14


def test_a_close_without_a_margin_rate_warns(book):
    loaded = book.load(bought("04-22T10:00", "HSI-2024-05", 1, 17000) + close("04-22", 17000))
    assert any("HSI" in each and "margin" in each for each in loaded.warnings)


def test_days_are_closed_after_the_cutoff_once_and_in_order(book):
    book.load(bought("04-22T10:00", "HSI-2024-05", 1, 17000) + f"2024-04-22T16:30 price {HSI} price=17000")
    assert "before its cutoff" in book.refusal("2024-04-22T18:44:59 close_day")
    book.load("2024-04-22T18:45 close_day")
    assert "once and in order" in book.refusal("2024-04-22T20:00 close_day")
    assert "traded on 2024-04-23" in book.refusal(close("04-24", 17000))
    assert "not a trading day" in book.refusal("2024-04-27T19:00 close_day")


def test_a_day_on_which_nothing_was_held_can_be_skipped(book):
    book.load("2024-04-22T19:00 close_day \n" + bought("04-25T10:00", "HSI-2024-05", 1, 17000) + close("04-25", 17001))
    assert book.sums("postings", "day", {"kind": "variation"}, account="A") == {"2024-04-25": "50"}


def test_a_close_after_midnight_is_the_day_befores_and_a_later_one_names_its_day(book):
    book.load(bought("04-22T10:00", "HSI-2024-05", 1, 17000) + f"2024-04-23T01:00 price {HSI} price=17001 \n close_day")
    book.load(bought("04-24T09:30", "HSI-2024-05", 9, 17000, "T2"))
    book.load(f"price {HSI} price=17003 day=2024-04-23 \n close_day day=2024-04-23")
    assert book.sums("postings", "day", {"kind": "variation"}, account="A") == {"2024-04-22": "50", "2024-04-23": "100"}


def test_a_held_series_needs_a_closing_price_and_an_intraday_one_is_not_that(book):
    book.load(bought("04-22T10:00", "HSI-2024-05", 1, 17000) + close("04-22", 17010))
    book.load(f"2024-04-23T16:29 price {HSI} price=18000")
    assert "no closing price on 2024-04-23 for HSI-2024-05" in book.refusal("2024-04-23T19:00 close_day")
    book.load("2024-04-23T19:00 close_day carry=true")
    assert book.rows("prices", "price method", day="2024-04-23") == ["17010 carried"]


def test_futures_expire_at_the_final_price_which_serves_the_mini_too(book):
    book.load("margin_rate product=HSI per_lot=1000")
    book.load(bought("04-29T10:00", "HSI-2024-04", 2, 17000) + bought("04-29T10:00", "MHI-2024-04", 3, 17000, "T2"))
    assert "no final price" in book.refusal("2024-04-29T19:00 price series=HSI-2024-04 price=17100 \n close_day")
    book.load("2024-04-29T19:00 price series=HSI-2024-04 price=17100 final=true \n close_day")
    assert book.rows("positions", "net") == book.rows("margin", "amount") == []
    assert book.sums("postings", "series kind", account="B") == {
        "HSI-2024-04 variation": "-10000",
        "HSI-2024-04 fee": "-41.08",  # 2 x (10.54 + 10)
        "MHI-2024-04 variation": "-3000",
        "MHI-2024-04 fee": "-21.3",  # 3 x (3.60 + 3.50)
    }
    assert book.rows("obligations", "amount due") == ["13062.38 2024-04-30T09:15"]


@pytest.mark.parametrize(
    ("option", "value", "fee"),
    [
        ("17000-C", "10000", "-41.08"),
        ("17300-P", "20000", "-41.08"),
        ("17100-C", None, "-21.08"),
        ("17000-P", None, "-21.08"),
    ],
)
def test_an_option_is_marked_to_zero_and_exercised_only_if_in_the_money(book, option, value, fee):
    book.load(bought("04-29T10:00", f"HSI-2024-04-{option}", 2, 80))
    book.load("2024-04-29T19:00 price series=HSI-2024-04 price=17100 final=true \n close_day")
    exercise = {"exercise": value} if value else {}  # 2 x points in the money x 50
    assert book.sums("postings", "kind", account="A") == {"variation": "-8000", "fee": fee} | exercise
    assert book.sums("postings", "kind", {"kind": "fee"}, account="B") == {"fee": "-21.08"}


def test_both_sides_of_a_gross_position_pay_the_expiry_fee(book):
    book.load("""
        2024-04-29T10:00  trade id=T1 series=HSI-2024-04 buyer=A/omnibus seller=A/omnibus quantity=2 price=17000
        2024-04-29T19:00  price series=HSI-2024-04 price=17100 final=true
                          close_day
    """)
    assert book.sums("postings", "kind") == {"fee": "-82.16"}  # 4 x (10.54 + 10)


def test_closes_that_are_booked_at_one_moment_are_told_apart(new_book):
    book = new_book()
    loaded = book.load("""
        2024-05-20T09:00  admit participant=A
                          admit participant=B
        2024-04-24T10:00  trade id=T series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
        2024-04-24T21:00  price series=HSI-2024-05 price=17010
                          close_day
        2024-04-25T21:00  price series=HSI-2024-05 price=170100
                          close_day
    """)
    assert book.rows("balances", "amount", account="A", day="2024-04-24") == ["489.46"]  # 10 x 50, less 10.54
    assert b"7,654,989.46" not in book.ledger.statement("A", "2024-04-24")  # the next day's balance
    assert [word for word in ("never goes back", "far from") if word not in " ".join(loaded.warnings)] == []


def test_a_leap_of_the_clock_is_pointed_out(book):
    book.load("2024-04-24T21:00 close_day")
    assert "to 2025-04-25" in book.load("2025-04-25T09:00 advance", dry_run=True).warnings[0]
    assert book.load("2024-04-25T09:00 advance").warnings == ()
