"""Margin that is missing an input says so, as at the assessment on which it stands."""

import io

import pytest
from python_calamine import CalamineWorkbook
from released import opened
from serving import Served

from ledger.reports.formats import as_table

MAY, CALL = "HSI-2024-05", "HSI-2024-05-17000-C"
NO_RATE = f"no margin on {MAY}: give a margin rate for HSI"
ARRAY = "losses='0 0 1 1 -1 -1 2 2 -2 -2 3 3 -3 -3 2 -2' delta=0.5"


@pytest.fixture
def book(book):
    book.load("""
        2024-04-24T10:00 admit participant=A
                         admit participant=B
    """)
    return book


def trade(book, series=MAY, price=17000, buyer="A", at=""):
    book.load(f"{at} trade id=T{book.seq} series={series} buyer={buyer} seller=B quantity=3 price={price}")


def close(book, day=24, **prices):
    given = "\n".join(f"price series={series} price={price}" for series, price in (prices or {MAY: 17000}).items())
    book.load(f"2024-04-{day}T19:00 {given} \n close_day")


def margin(book, account="A", **filters):
    return book.rows("margin", "total missing", account=account, **filters)


def test_an_unmargined_account_has_a_row_of_zero(book):
    trade(book)
    assert margin(book) == []  # nothing has been assessed
    close(book)
    assert book.rows("margin", "account asset total missing") == [f"{each}/house HKD 0 {NO_RATE}" for each in "AB"]


def test_a_rate_of_zero_is_an_answer(book):
    book.load("margin_rate product=HSI per_lot=0")
    trade(book)
    close(book)
    assert margin(book) == []


def test_a_partial_figure_names_only_what_it_leaves_out(book):
    book.load("margin_rate product=HHI per_lot=1000")
    trade(book)
    trade(book, "HHI-2024-05", 6000)
    trade(book, "HHI-2024-05", 6000, buyer="A/omnibus")
    close(book, **{MAY: 17000, "HHI-2024-05": 6000})
    assert margin(book) == [f"3000 {NO_RATE}"]
    assert margin(book, "A/omnibus") == ["3000 -"]


def test_a_later_rate_clears_it_only_at_the_next_assessment_on_both_axes(book):
    trade(book)
    close(book)
    book.load("2024-04-25T08:00 margin_rate product=HSI per_lot=1000")
    book.load("2024-04-24T09:00 margin_rate product=HSI per_lot=1000")
    known = book.seq
    assert margin(book) == [f"0 {NO_RATE}"]
    book.load("2024-04-25T08:30 reassess")
    assert margin(book) == ["3000 -"]
    assert margin(book, known_at=known) == margin(book, day="2024-04-24") == [f"0 {NO_RATE}"]
    assert margin(book, at="2024-04-25T08:29") == [f"0 {NO_RATE}"]


def test_a_reassessment_that_changes_no_figure_still_clears_it(book):
    trade(book)
    close(book)
    book.load("2024-04-24T20:00 margin_rate product=HSI per_lot=0 \n reassess")
    assert margin(book) == []


def test_it_is_of_the_positions_that_were_assessed(book):
    trade(book)
    trade(book, "HHI-2024-05", 6000, at="2024-04-24T17:30")  # of the next day
    close(book)
    book.load(f"2024-04-25T10:00 trade id=OUT series={MAY} buyer=B seller=A quantity=3 price=17000")
    book.load("additional_margin account=A amount=500")  # this revises only its own part
    assert margin(book) == [f"500 {NO_RATE}"]


def test_the_morning_call_assesses_the_evenings_trades(book):
    trade(book)
    trade(book, "HHI-2024-05", 6000, at="2024-04-24T17:30")
    close(book)
    book.load(f"""
        2024-04-25T09:20 margin_rate product=HSI per_lot=1000
                         price series={MAY} price=17000
                         price series=HHI-2024-05 price=6010
                         intraday_call mandatory=true
    """)
    assert margin(book) == ["3000 no margin on HHI-2024-05: give a margin rate for HHI"]


def test_a_morning_call_that_charges_nothing_counts_too(book):
    trade(book, at="2024-04-24T17:30")
    close(book)
    assert margin(book) == []
    book.load(f"2024-04-25T09:20 price series={MAY} price=17010 \n intraday_call mandatory=true")
    assert margin(book) == [f"0 {NO_RATE}"]


INPUTS = {
    "a volatility": f"volatility series={MAY} value=0.2",
    "the parameter interest_rate": "set name=interest_rate value=0.04",
    f"a price for {MAY}": f"price series={MAY} price=17000 day=2024-04-23",
    "a margin rate with a volatility_range": "margin_rate product=HSI per_lot=1000 volatility_range=0.04",
}


@pytest.mark.parametrize("lacking", INPUTS)
def test_each_input_of_blacks_formula(book, lacking):
    book.load("\n".join(line for name, line in INPUTS.items() if name != lacking))
    trade(book, CALL, 300)
    close(book, **{CALL: 300})
    assert margin(book) == [f"0 no margin on {CALL}: give a risk array, or for Black's formula {lacking}"]


def test_all_that_is_lacking_is_named_at_once_and_many_series_briefly(book):
    strikes = {f"{MAY}-{strike}-C": 300 for strike in range(17000, 18000, 200)}
    for series in strikes:
        trade(book, series, 300)
    close(book, **strikes)
    *first, last = INPUTS
    named = f"{', '.join(list(strikes)[:3])} and 2 more"
    assert margin(book) == [
        f"0 no margin on {named}: give a risk array, or for Black's formula {', '.join(first)} and {last}"
    ]


def test_an_array_needs_no_rate_and_serves_the_mini(book):
    book.load(f"risk_array series={CALL} {ARRAY}")
    trade(book, "MHI-2024-05-17000-C", 300)
    close(book, **{"MHI-2024-05-17000-C": 300})
    assert margin(book) == ["1.8 -"]  # 3 lots x 3 x a fifth


def test_a_conversion_rate(book):
    book.load("""
        define_product product=XUS like=HSI size=5 contract_currency=USD
        define_product product=XUS kind=option like=HSI size=5 contract_currency=USD
        margin_rate product=XUS per_lot=1000 volatility_range=0.04
        volatility series=XUS-2024-05 value=0.2
        set name=interest_rate value=0.04
    """)
    trade(book, "XUS-2024-05-17000-C", 300)
    close(book, **{"XUS-2024-05-17000-C": 300, "XUS-2024-05": 17000})
    assert book.rows("margin", "missing", account="A") == [
        "no currency conversion for XUS-2024-05-17000-C: give a conversion rate for XUS"
    ]


def test_a_delivery_until_it_ends(book):
    book.load("""
        2024-06-17T10:00 deliverable series=EF3-2024-06 issue=N1 factor=1 accrued=0
                         trade id=T1 series=EF3-2024-06 buyer=A seller=B quantity=4 price=100
        2024-06-17T11:30 price series=EF3-2024-06 price=100 final=true
        2024-06-17T19:00 close_day
    """)
    assert margin(book) == ["0 no margin on the delivery of EF3-2024-06: give a margin rate for EF3"]
    book.load("2024-06-18T19:00 close_day \n 2024-06-19T19:00 close_day")
    assert margin(book) == []


def test_it_follows_a_ported_account(book):
    book.load("admit participant=C")
    trade(book, buyer="A/omnibus")
    close(book)
    book.load("2024-04-25T10:00 declare_default participant=A \n port account=A/omnibus to=C")
    assert book.rows("margin", "account") == ["B/house", "C/omnibus"]


CONCENTRATION = """
    set name=margin.concentration_tiers value=0.3:0.2
    margin_rate product=HSI per_lot=1000
    stress product=HSI move=0.1
"""


def test_concentration_is_left_out_where_the_market_is_only_partly_seen(book):
    book.load(f"{CONCENTRATION} fill id=F1 account=A side=buy series={MAY} quantity=3 price=17000")
    close(book)
    book.load("additional_margin account=A amount=600")
    (row,) = book.ledger.view("margin").rows
    assert (row["amount"], row["concentration"], row["total"]) == (3000, 0, 3600)
    assert row["missing"].startswith("no concentration margin on HSI: it needs the whole market's positions")


def test_concentration_is_charged_on_a_whole_market_that_was_taken_on(book):
    book.load(f"""{CONCENTRATION}
        opening_position account=A series={MAY} long=3 price=17000
        opening_position account=B series={MAY} short=3 price=17000
    """)
    close(book)
    assert margin(book) == ["3600 -"]  # half the market, so 20% more


def test_collateral_explain_statement_and_console_say_so(book):
    trade(book)
    close(book)
    collateral = book.ledger.view("collateral", account="A")
    assert [(row["required"], row["missing"]) for row in collateral.rows] == [(0, NO_RATE)]
    assert "required can be too low" in collateral.notes[0]
    explained = book.ledger.explain(kind="margin", account="A", day="2024-04-24")
    assert f"Working: 0 = 0.00\n  Missing: {NO_RATE}" in as_table(explained).decode()
    assert book.ledger.statement("A", "2024-04-24").decode().count(NO_RATE) == 2
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(book.ledger.statement("A", "2024-04-24", format="xlsx")))
    assert workbook.get_sheet_by_name("margin").to_python()[1][-1] == NO_RATE
    assert "missing an input" in workbook.get_sheet_by_name("statement").to_python()[1][-1]
    client = Served(book.ledger, book.db).client("A")
    for page in ("/participant?name=A", "/views/margin", "/explain?kind=margin&account=A/house"):
        text = client.get(page).text
        assert NO_RATE in text
        assert "B/house" not in text


def test_an_assessment_of_release_1_keeps_its_rows_and_has_a_note(tmp_path):
    with opened("hkcc", tmp_path) as old:
        answer = old.view("margin", at="2024-06-19T09:05")
    assert all(row["total"] or row["held_back"] for row in answer.rows)
    assert any("has no row in" in note and "give a margin rate" in note for note in answer.notes)
