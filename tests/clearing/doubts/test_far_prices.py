"""A price far from the last close."""

import pytest
from released import opened
from slips import JULY, OPENING, monday, quiet, trade, warned

from ledger.books.genesis import data
from ledger.clearing.core.market import LACKING

CALL = "HSI-2024-07-18000-C"


@pytest.fixture
def book(book):
    monday(book).at = "2024-07-09T10:00"
    return book


@pytest.mark.parametrize(("usual", "far"), [(20700, 20701), (15300, 15299)])  # 18000 and 15% either way
def test_a_trade_is_compared_with_the_last_close(book, usual, far):
    quiet(book, trade("U", usual))
    warned(book, f"{trade('V', 18000)} \n {trade('W', far)}", "command 2", "trade W", str(far), "2024-07-08, 18000")


@pytest.mark.parametrize("series", ["MHI-2024-07", "HSI-2024-09", "MHI-2024-12"])
def test_a_mini_or_a_month_with_no_close_borrows_one(book, series):
    quiet(book, trade("U", 18200, series))
    warned(book, trade("V", 1820, series), "trade V", "18000")


def test_with_no_price_in_the_product_there_is_nothing_to_compare(book):
    quiet(book, trade("U", 6400, "HHI-2024-07"))


def test_a_new_close_in_the_same_load_is_the_one_compared_with(book):
    evening = f"2024-07-09T17:00 price {JULY} price=20000 \n 2024-07-09T18:00 {trade('V', 22500)}"
    quiet(book, f"{trade('U', 18000)} \n {evening}")  # 22500 is 12.5% above 20000, and 25% above 18000


def test_an_intraday_price_shows_that_the_market_has_moved(book):
    warned(book, f"price {JULY} price=15000", "intraday", "15000", "18000")
    quiet(book, f"2024-07-09T10:05 {trade('U', 14900)} \n price {JULY} price=14800")


def test_a_late_trade_is_compared_with_its_own_time(book):
    for day, price in (("09", 20000), ("10", 22500), ("11", 25000)):
        quiet(book, f"2024-07-{day}T19:00 price {JULY} price={price} \n close_day")
    reassess = "\n 2024-07-11T22:00 reassess"
    quiet(book, f"2024-07-09T10:00 {trade('U', 16000)} {reassess}")
    warned(book, f"2024-07-09T10:00 {trade('V', 25000)} {reassess}", "trade V", "2024-07-08, 18000")


@pytest.mark.parametrize(
    ("close", "usual", "far"),
    [
        (20, 921, 922),  # any premium may move by 5% of 18020, which is 901
        (400, 2000, 2001),  # five times
        (2000, 5000, 5001),  # 15% of 20000
        (1500, 300, 299),  # a fifth
    ],
)
def test_a_premium_may_multiply(book, close, usual, far):
    quiet(book, f"2024-07-09T17:00 price series={CALL} price={close}")
    quiet(book, f"2024-07-09T18:00 {trade('U', usual, CALL)}")
    warned(book, trade("V", far, CALL), "trade V", f"2024-07-09, {close}")


def test_an_option_with_no_close_is_compared_with_its_underlying(book):
    quiet(book, f"{trade('U', 1, CALL)} \n {trade('V', 900, CALL)}")
    warned(book, trade("W", 18000, CALL), "trade W", "HSI-2024-07 on 2024-07-08, 18000")
    warned(book, trade("X", 60, "HSI-2024-07-12000-C"), "trade X", "18000")  # it is 6000 in the money


def test_a_closing_price_is_compared_with_the_one_before_and_the_close_records_no_slip(book):
    warned(book, f"2024-07-09T19:00 price {JULY} price=12000 \n close_day", "closing price", "12000", "18000")
    assert book.ledger.application.repository.get("day/2024-07-09").warnings == ()


def test_a_final_price_too(new_book):
    book = new_book()
    quiet(book, f"2024-07-29T19:00 price {JULY} price=17200")
    warned(book, f"2024-07-30T17:00 price {JULY} price=1710 final=true", "final price", "17200")


def test_a_stock_may_move_further(seoch):
    quiet(seoch, "2024-07-08T17:00 price series=TCH-2024-07 price=400")
    quiet(seoch, "2024-07-09T17:00 price series=TCH-2024-07 price=520")
    warned(seoch, "2024-07-10T17:00 price series=TCH-2024-07 price=52", "520")


def test_an_old_close_catches_only_a_slipped_digit(new_book):
    book = new_book()
    quiet(book, f"{OPENING} \n 2024-07-08T19:00 price {JULY} price=18000")
    quiet(book, f"2024-07-23T10:00 {trade('U', 24000)}")
    warned(book, trade("V", 240000), "18000")


def test_the_threshold_can_be_set(book):
    journal = f"{trade('U', 18500)} \n set name=doubt.price_move value=0.02 \n {trade('V', 18500)}"
    warned(book, journal, "trade V")


def test_a_wrong_column_gives_ten_warnings_and_a_count(book):
    warnings = book.load("\n".join(trade(f"U{each}", 3) for each in range(25))).warnings
    assert len(warnings) == 11 and "15 more" in warnings[-1]


def test_an_older_ledger_has_the_same_thresholds_and_can_set_them(tmp_path):
    new = {name: tuple(each[:3]) for name, each in data("parameters.toml").items() if name.startswith("doubt.")}
    assert new == {name: (each.form, each.value, "A") for name, each in LACKING.items() if name.startswith("doubt.")}
    with opened("hkcc", tmp_path) as ledger:
        clock = ledger.head().rows[0]["clock"]
        old = {"type": "advance", "at": clock.replace(year=clock.year - 1)}
        assert "before the clock" in ledger.submit(old, dry_run=True).warnings[0]
        wider = {"type": "set", "at": clock, "name": "doubt.days_back", "value": "400"}
        assert ledger.submit(wider, old).warnings == ()
