"""A price or rate that replaces another, and a repeat of what no longer stands."""

import pytest
from slips import JULY, monday, quiet, trade, warned

LOSSES = ",".join("0" * 15)
FIGURES = [
    (f"price {JULY} price={{}}", "18110", "18011"),
    ("margin_rate product=HHI per_lot={}", "31000", "13000"),
    ("margin_rate product=HHI per_lot=1 per_spread={}", "610", "160"),
    (f"risk_array series=HSI-2024-07-18000-C delta=0.5 losses={LOSSES},{{}}", "771", "177"),
    (f"volatility {JULY} value={{}}", "0.21", "0.12"),
    ("valuation asset=USD price={}", "7.81", "7.18"),
    ("stress product=HSI move={}", "0.25", "0.52"),
    ("conversion_rate product=XUS rate={}", "7.81", "7.18"),
    ("fund_risk amount={}", "0", "0.01"),
    ("set name=interest_rate value={}", "0.045", "0.054"),
    ("define_product product=HHI fee={}", "3.75", "7.35"),
    ("agree_fee participant=ASH product=CUS kind=option fee={}", "1.25", "2.15"),
]
DEPOSIT = "deposit id=D account=ASH asset=HKD amount=700"


@pytest.fixture
def book(book):
    quiet(monday(book), "2024-07-09T08:00 define_product product=XUS like=HSI contract_currency=USD")
    quiet(book, "contribute kind=house amount=1000 \n 2024-07-09T17:00 advance")
    return book


@pytest.mark.parametrize(("command", "first", "second"), FIGURES)
def test_a_second_value_for_a_day_and_then_the_first_again(book, command, first, second):
    one, other = (f"2024-07-09T{time} {command.format(each)}" for time, each in (("17:00", first), ("17:30", second)))
    quiet(book, one)
    quiet(book, one)
    quiet(book, f"{one} id=SAME")
    warned(book, other, "already", first, second, "`note`")
    warned(book, one, f"{second} stands", first, "new `id`")
    quiet(book, f"{one} \n {other}")
    quiet(book, f"{other} \n {one}")
    quiet(book, f"{one} \n 2024-07-09T17:30 {command.format(first)} note='The first was right'")


@pytest.mark.parametrize(("command", "first", "second"), FIGURES)
def test_the_next_days_value_is_ordinary(book, command, first, second):
    today = f"2024-07-09T17:00 {command.format(first)}"
    quiet(book, f"{today} \n 2024-07-09T21:00 close_day carry=true")
    quiet(book, f"2024-07-10T17:00 {command.format(second)}")
    quiet(book, today)


def test_a_rate_after_the_close_is_the_next_days(book):
    quiet(book, "2024-07-09T18:00 margin_rate product=HSI per_lot=51000 \n 2024-07-09T21:00 close_day carry=true")
    quiet(book, "2024-07-09T22:00 margin_rate product=HSI per_lot=52000 \n 2024-07-10T21:00 close_day carry=true")
    quiet(book, "2024-07-09T18:00 margin_rate product=HSI per_lot=51000")


def test_the_days_market_data_follow_one_another(new_book):
    book = monday(new_book())
    for time, price in (("10:00", 18010), ("11:00", 18020), ("17:00", 18030)):
        quiet(book, f"2024-07-09T{time} price {JULY} price={price} \n volatility {JULY} value=0.{price}")
    quiet(book, f"2024-07-09T11:00 quote {JULY} bid=18000 \n quote {JULY} bid=18001")
    quiet(book, f"2024-07-09T10:00 price {JULY} price=18010")
    warned(book, f"2024-07-09T11:00 price {JULY} price=18200", "11:00", "already 18020")


def test_other_terms_of_a_product_replace_nothing(book):
    quiet(book, "define_product product=HHI block_minimum=50 \n define_product product=HHI fee=9")


@pytest.mark.parametrize(
    ("correction", "old"),
    [
        (f"price {JULY} day=2024-07-08 price=18050", "18000"),
        ("2024-07-08T08:00 margin_rate product=HSI per_lot=5", "50000"),
    ],
)
def test_a_correction_of_a_closed_day_is_meant_if_reassess_follows(book, correction, old):
    assert any(old in each for each in book.load(correction, dry_run=True).warnings)
    quiet(book, f"{correction} \n 2024-07-09T17:05 reassess")


def test_reassess_excuses_no_replacement_on_an_open_day(book):
    warned(book, f"price {JULY} price=18110 \n price {JULY} price=18011 \n reassess", "already 18110")


def test_a_weekends_price_is_still_fridays_when_it_is_repeated(new_book):
    book, saturday = new_book(), f"2024-07-13T10:00 price {JULY} price=18110"
    quiet(book, f"{saturday} \n close_day day=2024-07-12")
    quiet(book, f"2024-07-13T11:00 price {JULY} price=18011 day=2024-07-12 \n reassess")
    warned(book, saturday, "2024-07-12", "18011 stands")


@pytest.mark.parametrize(
    ("fact", "undoing", "words"),
    [
        (trade("U", 18000), "cancel_trade trade=U", "trade U has since been cancelled"),
        (DEPOSIT, "reverse_deposit deposit=D", "deposit D has since been reversed"),
    ],
)
def test_a_repeat_of_what_was_taken_back(book, fact, undoing, words):
    others = f"{trade('V', 18000)} \n deposit id=E account=ASH asset=HKD amount=700"
    quiet(book, f"2024-07-09T18:00 {fact} \n {others}")
    quiet(book, f"{fact} \n {undoing}")
    warned(book, f"{others} \n {fact}", "command 3", words, "new `id`")
    quiet(book, others)
    quiet(book, f"{fact} \n {undoing}")


@pytest.mark.parametrize("command", [f"price {JULY} price=180{{}}0", "margin_rate product=HSI per_lot=6{}000"])
def test_a_note_that_both_values_have_is_no_reason(book, command):
    quiet(monday(book), f"2024-07-09T17:00 {command.format(1)} note='from the daily file'")
    warned(book, f"2024-07-09T17:10 {command.format(2)} note='from the daily file'", "already")
