"""What this release does with a ledger of release 1. Each is its journal in format1/, loaded with --keep-going."""

import json
import lzma

import pytest
from packing import agreed, files_in, table
from released import FOLDER, opened

from ledger import Ledger, keygen
from ledger.disputes.replay import is_explained
from ledger.model.undo import LoadUndone

RECORDED = json.loads(lzma.decompress((FOLDER / "answers.json.xz").read_bytes()))


@pytest.fixture(params=["hkcc", "seoch"])
def house(request):
    return request.param


@pytest.fixture
def ledger(house, tmp_path):
    with opened(house, tmp_path) as old:
        yield old


def test_rebuild_brings_its_snapshots_up_to_this_version(ledger):
    def snapshots():
        return next(each.detail for each in ledger.verify().checks if each.check == "snapshots")

    assert snapshots().startswith("0 ")
    ledger.rebuild()
    assert int(snapshots().split()[0]) > 0


def test_between_them_they_hold_every_event_of_the_format():
    histories = (asked for each in RECORDED.values() for asked in each if asked["view"] == "history")
    held = {row[asked["columns"].index("topic")] for asked in histories for row in asked["rows"]}
    assert held == set((FOLDER / "topics.txt").read_text().split())


def test_a_load_that_release_1_made_can_be_undone(ledger):
    *_, last = ledger.view("loads").rows
    before = ledger.balances(known_at=last["first"] - 1)
    ledger.submit({"type": "set", "at": ledger.head().at, "name": "undo.hours", "value": 1000000})
    ledger.undo("a test of an old load", to=last["first"] - 1)
    assert (ledger.balances().at, ledger.balances().rows) == (before.at, before.rows)
    assert ledger.verify().passed


def test_release_1_does_not_know_the_topic_of_an_undo_and_so_refuses_it():
    assert LoadUndone.topic not in (FOLDER / "topics.txt").read_text().split()


def test_its_replay_differs_only_by_corrected_rules(ledger):
    answer = ledger.replay()
    assert {row["cause"] for row in answer.rows} <= {"corrected rule"}
    assert [note.partition(":")[0] for note in answer.notes] == ["corrected rule"]
    assert ledger.replay(amendments=[{"type": "advance", "at": "2024-01-02T09:00"}]).rows == []


def test_an_upgrade_lists_what_a_new_ledger_does_and_restates_nothing(house, ledger, tmp_path):
    def money():
        return [ledger.view(name).rows for name in ("postings", "positions", "obligations", "margin")]

    def listed(each):
        return {(row["product"], row["kind"]) for row in each.view("products", at="2026-06-01").rows}

    before, clock, replayed = money(), ledger.head().at, ledger.replay()
    ledger.upgrade()
    assert (money(), ledger.head().at) == (before, clock)
    with Ledger.init(tmp_path / "new.db", house.upper()) as new:
        assert listed(new) <= listed(ledger)
    assert ledger.upgrade().rows == []
    assert ledger.verify().passed
    assert (ledger.replay().rows, ledger.replay().notes) == (replayed.rows, replayed.notes)
    assert [row["release"] for row in ledger.view("loads").rows] == ["1.0.0", "2.0.0"]


def test_it_is_carried_on_through_a_trade_a_close_an_upgrade_and_a_pack(tmp_path):
    def day(date, price):
        series = {"series": "TCH-2024-05-300-C"}
        trade = {"type": "trade", "id": date, "at": f"{date}T10:00", "buyer": "A", "seller": "B", "quantity": 2}
        given = {"type": "price", "at": f"{date}T17:00", "price": price}
        return trade | series | {"price": price}, given | series, {"type": "close_day", "at": f"{date}T21:00"}

    key, public = keygen(tmp_path / "house")
    with opened("seoch", tmp_path) as ledger:
        released = ledger.head()
        ledger.submit(*day("2024-04-30", 5))
        ledger.upgrade()
        ledger.submit(*day("2024-05-02", 6))
        premiums = ledger.postings(account="B", kind="premium", first="2024-04-30")
        assert [row["amount"] for row in premiums] == [1000, 1200]  # 2 lots of 100 shares, at 5 and at 6
        assert ledger.verify(checkpoint=FOLDER / "seoch.checkpoint", public_key=FOLDER / "simulated.pub").passed
        assert is_explained(ledger.replay())
        ledger.reconstruct(participant="B", key=key, out=tmp_path / "B.zip", since=FOLDER / "seoch.checkpoint")
    (tmp_path / "both.pub").write_bytes(public.read_bytes() + (FOLDER / "simulated.pub").read_bytes())
    assert agreed(tmp_path / "B.zip", tmp_path / "both.pub", FOLDER / "seoch.checkpoint").passed
    trades = table(files_in(tmp_path / "B.zip"), "trades", "trade seq")
    assert [int(each.split()[1]) > released.known_at for each in trades] == [False, True, True]
