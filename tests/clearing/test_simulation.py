"""A short run of the simulation, and the ledger's properties on its histories. scripts/simulate.py is the long run."""

import random
from collections import Counter

import pytest
import simulation
from simulation import History, loads, some_moment

from ledger.books.books import Books
from ledger.clearing.core.state import State
from ledger.store import snapshots

VIEWS = ("positions", "balances", "obligations", "postings", "contracts", "prices", "margin")


@pytest.mark.parametrize("seed", [1, 3, 8])
def test_the_ledger_agrees_with_the_model_on_both_time_axes(tmp_path, seed):
    assert simulation.simulate(tmp_path / "ledger.db", seed, days=6) > 50


def test_a_history_has_every_kind_of_fact_that_it_is_meant_to():
    commands = [each.command for each in History(1, 6, 24).model.entries]
    assert {"cancel_trade", "transfer_position", "accept", "withdraw"} <= {each["type"] for each in commands}
    assert {"trade", "deposit"} == {each["type"] for each in commands if "reported_at" in each}
    assert any(each.get("buyer") == "A/omnibus" and each.get("buyer_effect") == "close" for each in commands)
    assert any(each.get("final") for each in commands)


def test_money_and_positions_sum_to_zero_at_any_point(tmp_path):
    chance, charged = random.Random(11), False
    for ledger, point in loads(tmp_path / "ledger.db", History(11, 5, 18), chance):
        asked = {"at": some_moment(chance, point), "known_at": point.seq}
        house = {row["account"]: row["amount"] for row in ledger.balances(participant="HKCC", **asked).rows}
        assert sum(row["amount"] for row in ledger.balances(**asked).rows) + sum(house.values()) == 0
        assert set(house) <= {"HKCC/bank", "HKCC/fees"}  # as counterparty it neither gains nor loses
        lots = Counter()
        for row in ledger.positions(**asked).rows:
            lots[row["series"]] += row["net"]
        assert not any(lots.values())
        charged = charged or "HKCC/fees" in house
    assert charged


def test_every_snapshot_equals_a_fold_of_the_whole_log(tmp_path):
    *_, (_, last) = loads(tmp_path / "ledger.db", History(12, 5, 18), random.Random(12))
    books, folded = Books(str(tmp_path / "ledger.db")), State()
    places = sorted(snapshots.places(books.log))
    for seq in (*places, last.seq):
        assert snapshots.state_at(books.log, seq) == snapshots.advanced(books.log, folded, seq)
    assert [snapshots.nearest(books.log, seq).seq for seq in places] == places
    assert len(places) >= 5  # one for each close
    books.close()


def test_an_answer_at_a_moment_and_a_sequence_number_never_changes(tmp_path):
    chance, history, given = random.Random(13), History(13, 5, 18), []
    for ledger, point in loads(tmp_path / "ledger.db", history, chance):
        # A moment still to come is asked about too: what is booked later must not leak into it.
        at = some_moment(chance, point) + chance.choice([0, 0, 2]) * simulation.DAY
        given += [(name, at, ledger.view(name, at=at)) for name in chance.sample(VIEWS, 3)]
        if point.known == len(history.model.entries):
            for name, at, answer in given:
                assert repr(ledger.view(name, at=at, known_at=answer.known_at)) == repr(answer)
    assert {name for name, _, answer in given if answer.rows} == set(VIEWS)
