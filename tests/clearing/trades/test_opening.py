"""Starting from a real book: opening positions and balances."""

import io

import pytest
from openpyxl import load_workbook

JUNE = "series=HSI-2024-06"
OPENING = f"""
    admit participant=ME
    margin_rate product=HSI per_lot=90000
    opening_position account=HOUSE {JUNE} long=10 price=18300
    opening_balance account=HOUSE asset=HKD amount=1000000
"""
CLOSE = f"2024-06-04T21:00 price {JUNE} price=18250 \n close_day"


@pytest.mark.parametrize("at", ["2024-06-04T08:00", "2024-06-03T20:00", "2024-06-03", "2024-06-04T14:00"])
def test_a_position_is_marked_from_its_price_and_costs_nothing_whenever_it_is_dated(book, at):
    book.load(f"{at} {OPENING}", strict=True)
    book.load(CLOSE, strict=True)
    assert book.sums("postings", "kind") == {"opening": "1000000", "variation": "-25000"}  # 10 x -50 x 50
    assert book.rows("margin", "account amount") == ["ME/house 900000"]
    assert book.rows("contracts", "trade") == book.rows("defaults", "participant") == []


def test_explain_and_the_statement_show_them_as_what_they_are(book):
    book.load(f"2024-06-04T08:00 {OPENING} {CLOSE}")
    opening, variation = book.ledger.explain(account="ME", day="2024-06-04").rows
    assert "before the ledger began" in opening["rule"] and "opening balance" in opening["because"][0]
    assert variation["formula"] == "10 x (18250 - 18300) x 50"
    assert "opening position was 10 long and 0 short" in variation["because"][0]
    heading, row = load_workbook(io.BytesIO(book.ledger.statement("ME", "2024-06-04", format="xlsx")))["cash"].values
    cash = dict(zip(heading, row, strict=True))
    assert (cash["brought_forward"], cash["deposits"], cash["carried_forward"]) == (1000000, 0, 975000)


def test_a_gross_account_keeps_both_sides_and_a_debit_is_called(book):
    book.load(f"""
        2024-06-04T08:00 admit participant=ME
        opening_position participant=me account=OMNIBUS {JUNE} long=3 short=2 price=18250
        opening_position participant=ME account=ME {JUNE} long=3 short=2 price=18250
        opening_balance account=ME/omnibus asset=HKD amount=-500
        {CLOSE}
    """)
    assert book.rows("positions", "account long short") == ["ME/house 1 0", "ME/omnibus 3 2"]
    assert book.rows("obligations", "account amount") == ["ME/omnibus 500"]


def test_its_price_serves_as_the_last_close(book):
    book.load(f"2024-06-04T08:00 {OPENING}")
    loaded = book.load(f"2024-06-04T10:00 fill id=F1 account=ME side=buy {JUNE} quantity=1 price=1830", dry_run=True)
    assert "18300" in loaded.warnings[0]
    book.load("2024-06-04T21:00 close_day carry=true")
    assert book.rows("prices", "price method") == ["18300 carried"]


def test_a_house_is_warned_if_longs_and_shorts_differ_and_not_if_they_match(book):
    book.load("2024-06-04T08:00 admit participant=A \n admit participant=B")
    both = (
        f"opening_position account=A {JUNE} long=10 price=18300 \n opening_position account=B {JUNE} price=18300 short="
    )
    (warning,) = book.load(both + "8", dry_run=True).warnings
    assert "HSI-2024-06 has 2 more long" in warning
    book.load(both + "10", strict=True)
    book.load(CLOSE)
    assert book.sums("postings", "account") == {"A/house": "-25000", "B/house": "25000"}
    assert book.rows("positions", "net", participant="HKCC") == []


def test_older_history_is_refused_and_the_evening_before_is_not_older(book):
    book.load(f"2024-06-04T08:00 {OPENING}")
    fill = f"fill id=F1 account=ME side=buy {JUNE} quantity=1 price=18300"
    for older in (
        f"{fill} at=2024-06-03T15:00",
        "deposit at=2024-06-03T10:00 account=ME asset=HKD amount=5",
        "close_day at=2024-05-31T21:00",
    ):
        assert "older history goes into a ledger of its own" in book.refusal(older)
    book.load(f"{fill} at=2024-06-03T22:00 \n {CLOSE}")
    assert book.rows("positions", "net") == ["11"]
    assert "a ledger of its own" in book.refusal("close_day day=2024-06-03")
    assert "a ledger of its own" not in book.refusal("close_day id=again day=2024-06-04")


def test_a_day_with_a_fill_cannot_be_skipped(book):
    book.load(
        f"2024-06-03T08:00 {OPENING} 2024-06-03T10:00 fill id=F1 account=ME side=buy {JUNE} quantity=1 price=18300"
    )
    assert "2024-06-03, which has not been closed" in book.refusal(CLOSE)


def test_a_line_that_was_forgotten_is_caught_up(book):
    book.load(f"2024-06-04T08:00 {OPENING} {CLOSE}")
    book.load(f"opening_position at=2024-06-04T08:00 account=ME/omnibus {JUNE} short=4 price=18300 \n reassess")
    assert book.sums("postings", "kind", account="ME/omnibus") == {"variation": "10000"}
    assert book.rows("obligations", "account amount") == ["ME/omnibus 350000"]


def test_the_same_book_given_again_is_a_repeat_or_is_warned_of(book):
    book.load(f"2024-06-04T08:00 {OPENING}")
    assert book.load(OPENING).events == 0
    again = book.load("2024-06-04T08:05" + OPENING.partition("90000")[2], dry_run=True)
    assert ["is added to that" in each for each in again.warnings] == [True, True]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("opening_position account=ME series=HSI-2024-05 long=1 price=18000", "expired on 2024-05-30"),
        (f"opening_position account=ME {JUNE} long=1 price=0", "only an option"),
        (f"opening_position account=C001 {JUNE} long=1 price=18000", "there is no account ME/C001"),
        ("opening_balance account=ME asset=HKD amount=0.001", "not a whole number of HKD 0.01"),
    ],
)
def test_what_cannot_have_been_held(book, line, cause):
    book.load("2024-06-04T08:00 admit participant=ME")
    assert cause in book.refusal(line)
