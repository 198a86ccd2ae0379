"""Rows that are out of time order are merged by time; what a file means as a late fact stays one."""

import json
import random
from datetime import datetime, timedelta

import pytest

from ledger.readers import files, ordering

HEADER = "type,id,at,series,buyer,seller,quantity,price,trade\n"
DAYS = ("2024-04-24", "2024-04-25", "2024-04-26")


def trade(name, at, lots=1):
    return f"trade,{name},{at},HSI-2024-05,A,B,{lots},17000,\n"


def price(day, value):
    return f"price,,{day}T21:00,HSI-2024-05,,,,{value},\n"


def close(day):
    return f"close_day,,{day}T21:00,,,,,,\n"


@pytest.fixture
def load(book, tmp_path):
    book.load("2024-04-24T08:00 admit participant=A\nadmit participant=B")

    def load(*tables, **options):
        for number, rows in enumerate(tables):
            text = "".join(rows)
            (tmp_path / f"{number}.txt").write_text(text if text.startswith("{") else HEADER + text)
        return book.ledger.load(*(tmp_path / f"{number}.txt" for number in range(len(tables))), **options)

    return load


CLOSES = [row for number, day in enumerate(DAYS, 1) for row in (price(day, 17000 + 100 * number), close(day))]


def variation(book):
    return list(book.sums("postings", "day", {"kind": "variation"}, account="A").values())


def booked(book):
    return [row["command"] for row in book.told("trade.novated")]


def a_lot_a_minute(count):
    """So many on each of the three days."""
    moments = [
        datetime.fromisoformat(f"{day}T10:00") + timedelta(minutes=each) for day in DAYS for each in range(count)
    ]
    return [trade(f"T{number:03}", at.isoformat()) for number, at in enumerate(moments)]


@pytest.mark.parametrize("disorder", ["newest first", "shuffled", "one row at the end"])
@pytest.mark.parametrize("long", [False, True])
def test_each_close_marks_the_trades_made_before_it(book, load, monkeypatch, disorder, long):
    if long:  # so that these rows are more than is looked at first, or sorted at once
        monkeypatch.setattr(files, "LOOK_AHEAD", 8)
        monkeypatch.setattr(ordering, "IN_MEMORY", 7)
        monkeypatch.setattr(ordering, "BLOCK", 3)
    rows = a_lot_a_minute(10)
    shuffled = random.Random(1).sample(rows, len(rows))
    loaded = load({"newest first": rows[::-1], "shuffled": shuffled}.get(disorder, [*rows[1:], rows[0]]), CLOSES)
    # New lots gain 100, 200 and 300 points; those brought forward gain 100 a day. A point is 50.
    assert variation(book) == [str(10 * 100 * 50), str(10 * 300 * 50), str(10 * 500 * 50)]
    assert booked(book) == sorted(booked(book)) and loaded.accepted == 36


def test_a_refusal_that_only_the_disorder_brought_is_not_given(book, load, monkeypatch):
    monkeypatch.setattr(files, "LOOK_AHEAD", 2)
    monkeypatch.setattr("ledger.books.writer.CHUNK", 1)
    monkeypatch.setattr("ledger.books.writer.MAX_REFUSALS", 1)
    prices = [price(DAYS[1], 17200), price(DAYS[2], 17300), price(DAYS[0], 17100)]
    load([trade("T1", f"{DAYS[0]}T10:00")], prices, list(map(close, DAYS)))
    assert variation(book) == ["5000"] * 3


def test_json_lines_are_sorted_among_other_files_and_keep_their_order_alone(book, load):
    def lines(day, *names):
        fields = {"type": "trade", "series": "HSI-2024-05", "buyer": "A", "seller": "B", "quantity": 1, "price": 17000}
        return [json.dumps(fields | {"id": name, "at": f"{day}T10:0{name[1]}"}) + "\n" for name in names]

    load(lines(DAYS[0], "A2", "A1"))
    load(lines(DAYS[1], "B2", "B1"), CLOSES)
    assert booked(book) == ["A2", "A1", "B1", "B2"]


def test_a_trade_that_a_table_gives_after_its_close_is_a_late_trade(book, load):
    load([trade("T1", f"{DAYS[0]}T11:00"), *CLOSES[:2], trade("T2", f"{DAYS[0]}T10:00", 5)])
    assert booked(book) == ["T1", "T2"]
    assert variation(book) == ["5000"]


def test_a_whole_journal_that_runs_newest_first_is_turned_round(book, load):
    rows = [trade("T1", f"{DAYS[0]}T11:00"), *CLOSES]
    load(rows[::-1])
    assert variation(book) == ["5000"] * 3


def test_a_cancellation_dated_before_its_trade_still_follows_it(book, load):
    cancel = f"cancel_trade,,{DAYS[0]}T09:30,,,,,,T2\n"
    load([trade("T2", f"{DAYS[0]}T11:00", 5), trade("T1", f"{DAYS[0]}T10:00"), cancel])
    assert book.rows("positions", "net", account="A") == ["1"]


def test_a_bad_row_among_sorted_ones_is_refused_by_its_own_line(book, load):
    rows = a_lot_a_minute(1)[::-1]
    loaded = load([rows[0], trade("X", f"{DAYS[0]}T10:00", "many"), *rows[1:]], keep_going=True)
    assert [(each.line, each.field) for each in loaded.refused] == [(3, "quantity")]
    assert booked(book) == ["T000", "T001", "T002"]
