"""A mini's closing price (Proc. 2.3.1.1(i) and 2.3.2(i)), and implied volatility (Proc. 2.3.2(c)(2))."""

import pytest

AUG = "HHI-2024-08"


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         set name=interest_rate value=0
    """)
    return book


def close(book, held, prices):
    for series in held:
        book.load(f"trade id=T{book.seq} series={series} buyer=ASH seller=ELM quantity=1 price=100")
    given = "\n".join(f"price series={series} price={price}" for series, price in prices.items())
    return book.load(f"2024-07-08T19:00 {given} \n close_day").warnings


def closed_at(book, series):
    return book.rows("prices", "price method", series=series, day="2024-07-08")


@pytest.mark.parametrize("month", ["2024-08", "2024-08-6400-C"])
def test_a_mini_closes_at_the_full_size_price_whatever_its_own(book, month):
    warnings = close(book, [f"MCH-{month}"], {f"MCH-{month}": 135, f"HHI-{month}": 130})
    assert book.sums("postings", "account", {"kind": "variation"}) == {"ASH/house": "300", "ELM/house": "-300"}
    assert closed_at(book, f"MCH-{month}") == ["130 full_size"]
    assert [each for each in warnings if "not at 135" in each]


def test_a_mini_keeps_its_own_price_if_the_full_size_series_has_none(book):
    close(book, ["MCH-2024-08"], {"MCH-2024-08": 135})
    assert book.sums("postings", "account", {"kind": "variation"})["ASH/house"] == "350"


def test_volatility_is_implied_by_the_nearest_strike_that_has_a_price(book):
    puts = [f"{AUG}-6300-P", f"{AUG}-6600-P"]
    close(book, puts, {AUG: 6400, f"{AUG}-6300-C": 310, f"{AUG}-6600-C": 95})
    # With no interest, and one volatility for both: put = call - future + strike.
    assert [closed_at(book, each) for each in puts] == [["210 black"], ["295 black"]]


def test_a_mini_option_takes_the_volatility_that_the_full_size_options_imply(book):
    close(book, ["MCH-2024-08-6300-P"], {AUG: 6400, f"{AUG}-6300-C": 310})
    assert closed_at(book, "MCH-2024-08-6300-P") == ["210 full_size"]


def test_a_volatility_that_was_given_comes_before_an_implied_one(book):
    book.load(f"volatility series={AUG} value=0.001")
    close(book, [f"{AUG}-6600-P"], {AUG: 6400, f"{AUG}-6600-C": 95})
    assert closed_at(book, f"{AUG}-6600-P") == ["200 black"]  # no time value is left


@pytest.mark.parametrize("other", [f"{AUG}-6300-C price=99", "HHI-2024-09-6300-C price=310"])
def test_a_price_below_intrinsic_value_or_of_another_month_implies_nothing(book, other):
    book.load(f"""
        trade id=T1 series={AUG}-6300-P buyer=ASH seller=ELM quantity=1 price=100
        2024-07-08T19:00 price series={AUG} price=6400
                         price series={other}
    """)
    assert "needs a volatility" in book.refusal("close_day")
