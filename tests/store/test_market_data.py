"""A price, a volatility or a risk array is stored once, and a whole market's are compressed. Nothing else changes."""

import json
import sqlite3
from contextlib import closing

import pytest
from history_runs import run
from journal import Book
from older import older_book, parameter
from packing import agreed, files_in
from released import opened

from ledger import Ledger, Refusal, keygen
from ledger.clearing.margin import rates
from ledger.clearing.pricing import market_data, prices
from ledger.model.market_data import STORED_ONCE
from ledger.store import packing

HELD, IDLE = "TCH-2024-05-300-C", "TCH-2024-05-310-C"
LOSSES = " ".join(str(each) for each in range(16))
DAY = f"""
2024-04-24T10:00  admit participant=A
                  admit participant=B
                  trade id=T1 series={HELD} buyer=A seller=B quantity=1 price=5
2024-04-24T11:00  price id=P0 series={HELD} price=5.5 intraday=true reported_at=2024-04-24T11:05
2024-04-24T17:00  price id=P1 series={HELD} price=6 day=2024-04-24 by=desk note=published
                  price id=P2 series={IDLE} price=4
                  volatility id=V1 series={HELD} value=0.25
                  risk_array id=R1 series={HELD} "losses={LOSSES}" delta=0.5
2024-04-24T21:00  close_day id=CLOSE
"""
MARKET = [
    {"type": "price", "at": "2024-04-24T17:00", "series": f"TCH-2024-06-{strike}-C", "price": "1.25"}
    for strike in range(100, 100 + packing.FEWEST)
]


def exported(book, path):
    book.ledger.export(path)
    return path.read_text()


def test_it_is_one_event_and_gives_back_the_same_command(seoch, tmp_path):
    twice = older_book(tmp_path / "twice.db", parameter(STORED_ONCE, None), house="SEOCH")
    with twice.ledger:
        for each in (seoch, twice):
            each.load(DAY)
        assert seoch.rows("history", "topic stream", {"command": "P1"}) == ["price.given/1 command/P1"]
        assert twice.rows("history", "topic", {"command": "P1"}) == ["command.recorded/1", "price.given/1"]
        assert exported(seoch, tmp_path / "once.jsonl") == exported(twice, tmp_path / "twice.jsonl")
        assert seoch.rows("margin", "account amount") == twice.rows("margin", "account amount")


def test_its_id_is_known(seoch):
    seoch.load(DAY)
    assert seoch.load(DAY).events == 0
    assert "already recorded with value 0.25" in seoch.refusal(
        f"2024-04-24T17:00 volatility id=V1 series={HELD} value=0.3"
    )
    other = seoch.commands(f'2024-04-24T17:00 risk_array id=R1 series={HELD} "losses={"0 " * 15}-9" delta=0.5')
    assert {row["kind"] for row in seoch.ledger.replay(amendments=other)} == {"call"}


def test_an_undo_frees_its_id(seoch):
    seoch.load(f"2024-04-24T17:00 price id=P1 series={HELD} price=60")
    seoch.ledger.undo("60 for 6")
    seoch.load(f"price id=P1 series={HELD} price=6")
    assert seoch.rows("prices", "price") == ["6"]


def test_only_a_series_that_has_been_held_is_sealed_and_either_has_a_pack(seoch, tmp_path):
    seoch.load(DAY)
    sealed = {row["event"]["subject"]: row["event"]["counts"] for row in seoch.told("day.sealed")}
    # The trade, two prices, a volatility, an array, and a mark for each side.
    assert (sealed[HELD], IDLE in sealed) == ((("2024-04-24", 7),), False)
    key, public = keygen(tmp_path / "house")
    for series in (HELD, IDLE):
        seoch.ledger.reconstruct(series=series, key=key, out=tmp_path / "pack.zip")
        assert agreed(tmp_path / "pack.zip", public)
        assert series.encode() in files_in(tmp_path / "pack.zip")["prices.csv"]


def test_skipping_the_follow_ups_changes_no_event(tmp_path, monkeypatch):
    def events(name):
        (folder := tmp_path / name).mkdir()
        run(folder, 2, days=3, per_day=8)
        with Ledger(folder / "ledger.db") as ledger:
            return [(row["command"], row["event"]) for row in ledger.history()]

    quick = events("quick")
    for module in (prices, market_data, rates):
        monkeypatch.setattr(module, "is_routine", lambda *_: False)
    assert events("thorough") == quick


def is_packed(ledger):
    ((state,),) = ledger._books.log.backend.sql("SELECT state FROM stored_events ORDER BY notification_id DESC LIMIT 1")
    return state.startswith(packing.MARK)


def test_a_whole_market_is_compressed_and_every_reader_has_its_json(new_book, db, tmp_path):
    book = new_book("SEOCH", db)
    book.ledger.submit(*MARKET)
    assert is_packed(book.ledger)
    assert book.ledger.submit(*MARKET).repeated == len(MARKET)
    (last,) = book.ledger.application.notification_log.select(book.seq, 1)
    (stored,) = book.ledger.application.recorder.select_events(last.originator_id)
    assert json.loads(last.state)["event"]["price"] == json.loads(stored.state)["event"]["price"] == "1.25"
    book.ledger.backup(tmp_path / "copy.db")
    with Ledger(tmp_path / "copy.db") as copy:
        assert (copy.head().rows, copy.verify().passed) == (book.ledger.head().rows, True)


@pytest.mark.parametrize(
    "edit", [lambda state: state[:-3], lambda state: state + b"x", lambda state: state[:9] + b"xx" + state[11:]]
)
def test_an_edit_of_compressed_bytes_is_found(tmp_path, edit):
    book = Book(tmp_path / "edited.db", "SEOCH")
    with book.ledger, closing(sqlite3.connect(book.db, isolation_level=None)) as file:
        book.ledger.submit(*MARKET)
        (state,) = file.execute("SELECT state FROM stored_events WHERE notification_id = ?", [book.seq - 1]).fetchone()
        file.execute("DROP TRIGGER stored_events_guard_update")
        file.execute("UPDATE stored_events SET state = ? WHERE notification_id = ?", [edit(state), book.seq - 1])
        faults = " ".join(each.detail for each in book.ledger.verify().checks if not each.passed)
        assert f"event {book.seq - 1} on command/" in faults
        with pytest.raises(Refusal, match="was not copied"):
            book.ledger.backup(tmp_path / "copy.db")


def test_format_1_is_not_compressed_until_it_is_upgraded(tmp_path):
    with opened("seoch", tmp_path) as old:
        for month, is_upgraded in (("2025-03", False), ("2025-06", True)):
            if is_upgraded:
                old.upgrade()
            old.submit(
                *(
                    each | {"at": "2024-08-01T17:00", "series": each["series"].replace("2024-06", month)}
                    for each in MARKET
                )
            )
            assert is_packed(old) == is_upgraded
