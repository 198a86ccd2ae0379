"""Catching up at once. ASH is long 4 from 18000 against ELM, so a point is 200, and each has 200,000 of margin."""

import pytest
from reworked import calls, totals

from ledger import Refusal

AUG = "series=HSI-2024-08"


@pytest.fixture
def book(book):
    book.load(f"""
        2024-07-08T10:00 admit participant=ASH
                         admit participant=ELM
                         define_product product=HSI fee=0 levy=0
                         margin_rate product=HSI per_lot=50000
                         deposit account=ASH asset=HKD amount=200000
                         deposit account=ELM asset=HKD amount=200000
                         trade id=T {AUG} buyer=ASH seller=ELM quantity=4 price=18000
    """)
    return book


def close(book, price, day="08"):
    book.load(f"2024-07-{day}T19:00 price {AUG} price={price} \n close_day")


def correction(price, time="08:00"):
    return f"2024-07-09T{time} price {AUG} price={price} day=2024-07-08"


def test_a_false_call_is_cut_to_what_is_still_short(book):
    close(book, 18900)
    book.load(f"{correction(18090)} \n reassess")
    assert totals(book, "variation") == {"ASH/house": "18000", "ELM/house": "-18000"}
    assert calls(book) == {"ELM/house": "18000"}


def test_a_false_call_that_is_overdue_stops_being_grounds_for_default(book):
    close(book, 18900)
    book.load(f"{correction(18000, '11:00')} \n reassess")
    assert (calls(book), book.rows("defaults", "participant")) == ({}, [])


@pytest.mark.parametrize(("time", "due"), [("08:00", "09:15"), ("11:00", "12:00")])
def test_more_is_called_for_the_usual_time_or_within_the_hour(book, time, due):
    close(book, 18090)
    book.load(f"{correction(18150, time)} \n reassess")
    expected = [f"12000 2024-07-09T{due}", "18000 2024-07-09T09:15"]  # 60 x 200 more
    assert book.rows("obligations", "outstanding due", account="ELM") == expected


def test_neither_a_repeat_nor_the_next_close_books_anything_more(book):
    close(book, 18900)
    book.load(f"{correction(17950)} \n reassess")
    before = book.rows("postings", "seq amount"), book.rows("obligations", "id outstanding")
    book.load("reassess")
    close(book, 17950, "09")
    assert (book.rows("postings", "seq amount"), book.rows("obligations", "id outstanding")) == before
    assert calls(book) == {"ASH/house": "10000"}  # 50 x 200


def test_todays_trades_wait_for_todays_close(book):
    close(book, 18000)
    book.load(f"2024-07-09T10:00 trade id=U {AUG} buyer=ASH seller=ELM quantity=6 price=17500")
    book.load(f"{correction(18010, '11:00')} \n reassess")
    assert totals(book, "variation") == {"ASH/house": "2000", "ELM/house": "-2000"}
    assert calls(book) == {"ELM/house": "2000"}


def test_a_morning_calls_marks_stand_and_a_late_trade_joins_them(book):
    close(book, 18000)
    book.load(f"""
        2024-07-09T09:30 price {AUG} price=18100
                         intraday_call mandatory=true
        {correction(18040, "09:40")}
        reassess
    """)
    assert (totals(book, "variation")["ASH/house"], calls(book)) == ("20000", {"ELM/house": "20000"})
    book.load(f"2024-07-08T11:00 trade id=U {AUG} buyer=ASH seller=ELM quantity=1 price=18020")
    book.load("2024-07-09T09:50 reassess")
    assert totals(book, "variation")["ASH/house"] == "24000"  # and 80 x 50
    assert calls(book) == {"ASH/house": "26000", "ELM/house": "74000"}  # 250,000 less 224,000, and less 176,000


def test_a_ported_accounts_difference_is_booked_and_called_where_it_now_is(book):
    book.load(f"""
        admit participant=D
        open_account account=D/x kind=individual
        deposit account=D/x asset=HKD amount=100000
        trade id=U {AUG} buyer=D/x seller=ELM quantity=2 price=18000
    """)
    close(book, 18000)
    book.load("2024-07-09T07:00 declare_default participant=D \n port account=D/x to=ASH")
    book.load(f"{correction(17930)} \n reassess")
    assert book.sums("balances", "account", participant="D") == {}
    assert book.sums("balances", "account")["ASH/x"] == "93000"  # less 2 x 70 x 50
    assert calls(book)["ASH/x"] == "7000"


def test_with_no_day_closed_it_only_warns(book):
    assert [each for each in book.load("reassess").warnings if "no day has been closed" in each]
    assert (totals(book, "variation"), calls(book)) == ({}, {})


@pytest.mark.parametrize(
    "change",
    [
        correction(18090),
        "2024-07-09T08:00 cancel_trade trade=T",
        f"2024-07-08T11:00 trade id=U {AUG} buyer=ASH seller=ELM quantity=1 price=18000",
        "2024-07-08T11:00 margin_rate product=HSI per_lot=60000",
        "2024-07-08T11:00 deposit account=ASH asset=HKD amount=5",
    ],
)
def test_a_load_that_changes_a_closed_day_warns(book, change):
    close(book, 18000)
    assert [each for each in book.load(change).warnings if "`reassess`" in each]


def test_a_strict_load_passes_only_with_a_reassess_after_its_last_correction(book):
    close(book, 18000)
    change = "2024-07-09T08:00 cancel_trade trade=T"
    for journal in (change, f"2024-07-09T07:00 reassess \n {change}"):
        with pytest.raises(Refusal, match="reassess"):
            book.load(journal, strict=True)
    assert not book.load(f"{change} \n reassess", strict=True).warnings


def test_until_then_a_withdrawal_is_judged_on_the_corrected_price(book):
    close(book, 18900)
    book.load(correction(18090))
    assert "after corrections" in book.refusal("withdraw account=ASH asset=HKD amount=18000.01")
    book.load("withdraw account=ASH asset=HKD amount=18000 \n reassess")
    assert calls(book) == {"ELM/house": "18000"}


def test_until_then_a_withdrawal_is_judged_on_a_backdated_rate(book):
    close(book, 18900)
    book.load("2024-07-08T12:00 margin_rate product=HSI per_lot=90000 \n 2024-07-09T08:00")
    # 380,000 is held, and 360,000 is needed
    assert "after corrections" in book.refusal("withdraw account=ASH asset=HKD amount=20000.01")
    book.load("withdraw account=ASH asset=HKD amount=20000")


def test_until_then_a_payout_is_judged_on_the_corrected_figures(book):
    close(book, 18000)
    book.load(f"2024-07-09T10:00 price {AUG} price=24000 \n intraday_call")  # 6,000 x 200 is to be paid at 11:00
    book.load(f"2024-07-08T11:00 trade id=U {AUG} buyer=ELM seller=ASH quantity=1 price=18000")
    book.load("2024-07-09T11:30 advance")
    # ASH's gain is on 3 lots, which need 150,000: 200,000 + 900,000 - 150,000
    assert totals(book, "withdrawal") == {"ASH/house": "-950000"}
