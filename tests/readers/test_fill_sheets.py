"""A broker's own sheet of fills."""

from datetime import date, time

import pytest
from files_samples import read, refusal, saved, workbook

from ledger.readers.tables.rows import BLOCK
from ledger.readers.vocabulary import template

HEAD = "Trade ID,Date,Time,Account,Contract,Price"
START = "2024-04-24,10:00:00,K7,HSI-2024-05,17000"


def sheet(headings, *cells):
    return f"{HEAD},{headings}\n" + "".join(f"N{place},{START},{each}\n" for place, each in enumerate(cells, 1))


@pytest.fixture
def fills(tmp_path):
    def found(content, *names, **flags):
        found.warnings = []
        commands = read(saved(tmp_path, content), found.warnings, **flags)
        assert {each["type"] for each in commands} == {"fill"}
        return [" ".join(str(each.get(name, "-")) for name in names or ("side", "quantity")) for each in commands]

    return found


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        *((each, "buy -") for each in ("B", "bought", "BOT", "買", "买入", "Buy 買入", "Long")),
        *((each, "sell -") for each in ("s", "Sold", "SLD", "賣出", "卖", "沽出", "Sell Short")),
        *((each, "buy close") for each in ("Buy to close", "BuyToClose", "BTC", "買平", "平空", "Buy to cover")),
        *((each, "sell close") for each in ("SELL/CLOSE", "卖出平仓", "Close long")),
        ("沽開", "sell -"),
    ],
)
def test_the_words_for_a_side(fills, cell, meant):
    assert fills(sheet("B/S,Qty", f"{cell},2"), "side", "effect") == [meant]
    assert fills.warnings == []


@pytest.mark.parametrize("heading", ["Side", "Action", "Type", "Direction", "買/賣", "Transaction Type"])
def test_the_headings_for_a_side(fills, heading):
    assert fills(sheet(f"{heading},Lots", "Buy,2", "Sell,3")) == ["buy 2", "sell 3"]


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("Buy Qty,Sell Qty", ("2,", "0,3")),
        ("買入,賣出", ("2,-", "-,3")),
        ("Bought,Sold,Qty", ("2,,2", ",-3,3")),
        ("Qty", ("2", "-3")),
        ("Qty", ("+2", "(3)")),
        ("Side,Qty", ("B,2", "S,-3")),
        ("Side,Filled Qty,Position,Net Amount", ("B,2,2,-5", "S,3,-1,5")),
    ],
)
def test_the_ways_to_give_the_lots(fills, headings, rows):
    assert fills(sheet(headings, *rows)) == ["buy 2", "sell 3"]
    assert fills.warnings == []


@pytest.mark.parametrize(
    ("headings", "rows", "cause"),
    [
        ("Qty", ("2", "3"), "no side"),
        ("Side,Qty", ("B,2", ",-3"), "is empty"),
        ("Side,Qty", ("B,-2",), "reversal"),
        ("Side,Qty", ("S,2", "S,-2"), "reversal"),
        ("Side,Qty", ("B,0",), "above zero"),
        ("Side,Qty", ("B,1.5",), "whole"),
        ("Side,Qty", ("1,2",), "buy, sell"),
        ("Side,Qty", ("Buy C,2",), "buy, sell"),
        ("Side,Qty", ("買沽,2",), "buy, sell"),
        ("Buy Qty,Sell Qty", ("2,3",), "both"),
        ("Side,Buy Qty,Sell Qty", ("B,,3",), "other side"),
        ("Side,Qty,Filled Qty", ("B,5,3",), "rest of the row"),
        ("Side,Qty,O/C", ("Buy to open,2,C",), "says open"),
        ("Side,Qty,O/C", ("Long,2,C",), "either side"),
        ("Side,Qty,O/C", ("B,2,X",), "open, close"),
        ("Side,Qty,Flag", ("B,2,Close",), "effect"),
        ("Side,Qty,Close", ("B,2,Y",), "could change"),
        ("Qty,Way", ("2,S", "-3,B"), "other way"),
        ("Side,Qty,Status", ("B,2,Busted",), "cancel_trade"),
        ("Side,Qty,Fee", ("B,2,US$3",), "HKD"),
    ],
)
def test_a_doubt_is_refused(tmp_path, headings, rows, cause):
    assert cause in refusal(tmp_path, sheet(headings, *rows)).cause


def test_a_flag_settles_quantities_that_have_no_sign(fills):
    assert fills(sheet("Qty", "2"), values={"side": "sell"}) == ["sell 2"]
    assert fills(sheet("Qty", "2"), columns={"Qty": "net"}) == ["buy 2"]


def test_a_c_is_a_close_or_a_call_by_its_column(fills):
    text = "Ref,Date,Time,A/C,Side,Product,Month,Strike,Type,開平,Qty,Price\n"
    text += "N1,2024-04-24,10:00,K7,B,HSI,MAY-24,17600,P,C,1,90\nN2,2024-04-24,10:00,K7,B,HSI,MAY-24,17600,C,開,1,90\n"
    assert fills(text, "series", "effect") == ["HSI-2024-05-17600-P close", "HSI-2024-05-17600-C -"]


@pytest.mark.parametrize(
    ("headings", "cells", "fee"),
    [
        ("Fee", "-21.08", "21.08"),
        ("Fees (HKD),Commission", "(21.08),60", "21.08"),
        ("Exchange Fee,SFC Levy,Broker Fee,Total Fees", "-20,-1.08,60,81.08", "21.08"),
        ("交易所費用,徵費,佣金", "20,1.08,60", "21.08"),
        ("Exchange Fee,Commission Levy,Fee", "20,1.08,99", "21.08"),
        ("Commission,Clearing Fee", "60,4", "-"),
        ("Levy", "1.08", "-"),
        ("Fee", "", "-"),
    ],
)
def test_the_fee_is_the_exchanges_with_the_levy(fills, headings, cells, fee):
    assert fills(sheet(f"Side,Qty,{headings}", f"B,2,{cells}"), "fee") == [fee]
    assert fills.warnings == []


def night(heading, day, clock, more="Session", cell="T+1"):
    return (
        f"Ref,{heading},Time,Account,Contract,Side,Qty,Price,{more}\nN1,{day},{clock},K7,HSI-2024-05,B,1,17000,{cell}\n"
    )


@pytest.mark.parametrize(
    ("day", "clock", "at"),
    [
        ("2024-04-29", "22:30", "2024-04-26T22:30"),  # a Monday
        ("2024-04-29", "01:15", "2024-04-27T01:15"),
        ("2024-05-02", "22:30", "2024-04-30T22:30"),  # after Labour Day
    ],
)
def test_a_clearing_day_dates_a_fill_on_the_evening_before(fills, day, clock, at):
    assert fills(night("Clearing Date", day, clock), "at") == [f"{at}:00+08:00"]
    assert fills(night("Trade Date", day, clock), "at", columns={"Trade Date": "clearing_day"}) == [f"{at}:00+08:00"]


@pytest.mark.parametrize(("more", "cell"), [("Session", "T+1"), ("時段", "N"), ("T+1", "Y"), ("Remarks", "AHT")])
@pytest.mark.parametrize("clock", ["22:30", "01:15"])
def test_a_trade_date_beside_a_marker_of_the_evening_is_refused(tmp_path, fills, more, cell, clock):
    text = night("Trade Date", "2024-04-25", clock, more, cell)
    assert "=clearing_day" in refusal(tmp_path, text).cause
    assert fills(text, "at", columns={"Trade Date": "date"}) == [f"2024-04-25T{clock}:00+08:00"]


def test_a_calendar_date_is_taken_where_the_sheet_shows_it(tmp_path, fills):
    assert fills(night("Date", "2024-04-27", "01:15"), "at") == ["2024-04-27T01:15:00+08:00"]  # a Saturday
    both = night("Date", "2024-04-26", "22:30", "Business Date", "2024-04-29")
    assert (fills(both, "at"), fills.warnings) == (["2024-04-26T22:30:00+08:00"], [])
    assert "not cleared on" in refusal(tmp_path, both.replace("04-26", "04-29")).cause
    assert "day session" in refusal(tmp_path, night("Date", "2024-04-26", "10:30")).cause


def test_with_no_marker_the_date_is_the_calendars_with_a_warning(fills):
    assert fills(night("Trade Date", "2024-04-25", "22:30", "Desk", "X"), "at") == ["2024-04-25T22:30:00+08:00"]
    assert "clearing day" in fills.warnings[0]


def test_fills_have_the_protections_of_trades(tmp_path, fills):
    text = sheet("Qty,Status", "2,Filled", "9,Rejected", "-3,Done")
    assert fills(text + "Total,,,,,,-1,\n") == ["buy 2", "sell 3"]
    assert len(fills.warnings) == 1
    fills(text + "Total,,,,,,7,\n")
    assert "add up to -1" in fills.warnings[0]
    assert "rounded" in refusal(tmp_path, text.replace("N1", "1.23457E+15")).cause


def test_a_long_sheet_is_read_as_a_short_one(fills):
    rows = ["2,O,-21.08"] * (2 * BLOCK) + ["-3,C,-31.62"] * BLOCK
    expected = ["buy 2 - 21.08"] * (2 * BLOCK) + ["sell 3 close 31.62"] * BLOCK
    assert fills(sheet("Qty,O/C,Fee", *rows), "side", "quantity", "effect", "fee") == expected


def test_a_workbook_of_fills(fills):
    rows = [[*HEAD.split(","), "Qty", "Fee"], ["N1", date(2024, 4, 24), time(10), 1007, "HSIK4", 17000, -3, -31.62]]
    assert fills(workbook(Fills=rows), "account", "side", "quantity", "fee") == ["1007 sell 3 31.62"]


@pytest.mark.parametrize("kind", ["fill", "opening_position", "opening_balance"])
def test_a_template_loads(book, tmp_path, kind):
    book.load("2024-01-02T09:00 admit participant=A")
    assert book.ledger.load(saved(tmp_path, template(kind, "csv"))).accepted == 1
    assert book.rows("balances" if kind == "opening_balance" else "positions", "account")
