"""What is exempt from concentration margin (Proc. 2.2.7.3). Each side has half the market, and pays 20% more."""

import pytest


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T10:00 admit participant=ASH holiday_trading=true
                         admit participant=ELM holiday_trading=true
                         set name=margin.concentration_tiers value=0.3:0.2
    """)
    return book


def hold(book, series, price, at="", seller="ELM"):
    product = series.partition("-")[0]
    book.load(f"""
        {at} margin_rate product={product} per_lot=1000
        stress product={product} move=0.1
        trade id=T{book.seq} series={series} buyer=ASH seller={seller} quantity=10 price={price}
    """)


def charged(book, day="08"):
    book.load(f"2024-07-{day}T21:00 close_day carry=true")
    return book.sums("margin", "account", column="concentration")


def test_a_holiday_on_which_the_product_trades_is_one_of_its_last_two_days(book):
    book.load("declare_holiday day=2024-07-18")
    hold(book, "MCA-2024-07", 2000, "2024-07-17T10:00")  # its last trading day is Friday the 19th
    assert charged(book, "17") == {"ASH/house": "2000", "ELM/house": "2000"}
    assert charged(book, "18") == {}


def test_a_holiday_on_which_it_does_not_trade_is_not(book):
    book.load("declare_holiday day=2024-07-29")
    hold(book, "HSI-2024-07", 18000, "2024-07-26T10:00")  # its last trading day is Tuesday the 30th
    assert charged(book, "26") == {}


def test_a_later_month_is_still_charged_while_the_spot_month_is_exempt(book):
    hold(book, "HSI-2024-07", 18000, "2024-07-29T10:00")
    hold(book, "HSI-2024-08", 18000)
    assert charged(book, "29") == {"ASH/house": "2000", "ELM/house": "2000"}


@pytest.mark.parametrize(("grams", "left"), [(10000, {}), (2999, {"ELM/house": "1600"})])
def test_shorts_are_exempt_for_each_whole_lot_of_metal_held_as_collateral(book, grams, left):
    book.load(f"""
        valuation asset=GOLD price=580
        deposit account=ELM asset=GOLD amount={grams}
        deposit account=ASH asset=GOLD amount=10000
    """)
    hold(book, "GDU-2024-08", 75)
    assert charged(book) == {"ASH/house": "2000"} | left


def test_the_houses_dollars_do_not_cover_a_clients_shorts(book):
    book.load("deposit account=ELM asset=USD amount=2000000")
    hold(book, "CUS-2024-09", "7.25")
    hold(book, "CUS-2024-09", "7.25", seller="ELM/omnibus")
    assert charged(book) == {"ASH/house": "4000", "ELM/omnibus": "2000"}


def test_shorts_in_notes_are_exempt_if_a_deliverable_issue_is_held_as_collateral(book):
    book.load("""
        deliverable series=EF3-2024-09 issue=N1 factor=1 accrued=0
        valuation asset=N1 price=1
        deposit account=ELM asset=N1 amount=10000000
    """)  # ten lots of 1,000,000
    hold(book, "EF3-2024-09", 100)
    assert charged(book) == {"ASH/house": "2000"}
