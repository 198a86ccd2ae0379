"""Ledgers and packs of format 1 open whole, for ever. The files in format1/ are never made again.

Each ledger is its journal, loaded with --keep-going, and answers.json.xz is what its views then said. That is a record
of the release and no check of the rules: stored figures must read the same, whatever the rules become.
"""

import json
import lzma

import pytest
from released import FOLDER, opened

from ledger import Ledger, verify_pack
from ledger.model.undo import LoadUndone
from ledger.reports.formats import as_json

RECORDED = json.loads(lzma.decompress((FOLDER / "answers.json.xz").read_bytes()))


@pytest.fixture(params=["hkcc", "seoch"])
def house(request):
    return request.param


@pytest.fixture
def ledger(house, tmp_path):
    with opened(house, tmp_path) as old:
        yield old


def test_it_verifies_against_its_checkpoint(house, ledger):
    verdict = ledger.verify(checkpoint=FOLDER / f"{house}.checkpoint", public_key=FOLDER / "simulated.pub")
    assert [check for check in verdict.checks if not check.passed] == []


def test_it_gives_the_same_answers(house, ledger):
    for asked in RECORDED[house]:
        rows = json.loads(as_json(ledger.view(asked["view"], **asked["filters"])))["rows"]
        assert [[row[name] for name in asked["columns"]] for row in rows] == asked["rows"], asked["view"]


def test_it_takes_new_commands(ledger):
    assert ledger.submit({"type": "advance", "at": "2024-08-01T10:00"}).accepted == 1
    assert ledger.verify().passed


def test_rebuild_brings_its_snapshots_up_to_this_version(ledger):
    def snapshots():
        return next(each.detail for each in ledger.verify().checks if each.check == "snapshots")

    assert snapshots().startswith("0 ")
    ledger.rebuild()
    assert int(snapshots().split()[0]) > 0


def test_its_pack_verifies(house):
    assert verify_pack(FOLDER / f"{house}.zip", FOLDER / "simulated.pub", FOLDER / f"{house}.checkpoint").passed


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
