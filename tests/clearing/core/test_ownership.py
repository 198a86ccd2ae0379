"""Each chapter writes only its own part of the state, and the state's aggregates are those of the repository."""

import pytest
from msgspec import json, structs
from released import opened, records

from ledger.clearing.core import folding
from ledger.clearing.engine import State, evolve
from ledger.model.vocabulary import CommandRecorded

OWNED = {
    "calendar": {"market"},
    "participants": {"participants", "accounts", "approved_depositories"},
    "pricing": {"prices"},
    "weather": {"weather", "flagged"},
    "trades": {"staged", "transfers", "give_ups", "offset_clients", "first_days"},
    "money": {"positions", "valuations", "money", "absorbed"},
    "delivery": {"expiries", "deliveries"},
    "margin": {"risk"},
    "fund": {"fund"},
    "closing": {"closed", "closed_at", "morning_call", "seals"},
    "default": {"defaults", "termination"},
}


def parts(state):
    market = state.market
    found = structs.asdict(state) | {"weather": market.weather, "market": structs.replace(market, weather=None)}
    return {name: json.encode(each) for name, each in found.items()}


@pytest.fixture(params=["hkcc", "seoch"])
def ledger(request, tmp_path):
    with opened(request.param, tmp_path) as old:
        yield old


def test_a_chapter_writes_only_its_own_part(ledger, monkeypatch):
    written = set()

    def watched(function):
        def watch(state, event):
            before, result, after = parts(state), function(state, event), parts(state)
            written.update((function.__module__.split(".")[2], name) for name in after if before[name] != after[name])
            return result

        return watch

    evolvers = {
        kind: list(map(watched, each)) for kind, each in folding.EVOLVERS.items() if kind is not CommandRecorded
    }
    monkeypatch.setattr(folding, "EVOLVERS", folding.EVOLVERS | evolvers)
    monkeypatch.setattr(folding, "REMEMBERED", {kind: watched(each) for kind, each in folding.REMEMBERED.items()})
    monkeypatch.setattr(folding, "KEEPERS", {family: watched(each) for family, each in folding.KEEPERS.items()})
    state = State()
    for record in records(ledger):
        evolve(state, record)
    assert ("closing", "closed") in written
    assert [(chapter, name) for chapter, name in written if name not in OWNED[chapter]] == []


def test_the_state_keeps_the_same_aggregates_as_the_repository_folds(ledger):
    state, compared = State(), set()
    for record in records(ledger):
        evolve(state, record)
        if record.event.topic == "day.closed/1":
            kept = (*state.participants.values(), *state.deliveries.open.values(), *state.defaults.declared.values())
            for each in (*kept, *([state.fund] if state.fund.version else [])):
                folded = ledger.application.repository.get(each.id, version=each.version)
                assert structs.asdict(folded).items() <= structs.asdict(each).items()
                compared.add(each.family)
    assert {"participant", "delivery"} <= compared
