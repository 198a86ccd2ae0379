"""Seeded histories over every chapter find nothing; and with a rule broken on purpose, each check finds that."""

import history_market
import pytest
from histories import Finding
from history_runs import FATES, run

from ledger import Refusal
from ledger.clearing.closing import seals
from ledger.clearing.core.state import State
from ledger.clearing.default import distribution, net_sums, waterfall
from ledger.clearing.delivery import compensation
from ledger.clearing.margin import sheet
from ledger.clearing.money import cash, collected
from ledger.model.amounts import ONE, ZERO
from projections import postings

CALM, DEFAULT, TERMINATED = 0, 1, 4  # the first seed of each fate
COLLATERAL_OF = State.collateral_of


@pytest.mark.parametrize("seed", range(2 * len(FATES)))
def test_a_history_finds_nothing(tmp_path, seed):
    taken = run(tmp_path, seed, days=7 if seed else 13, per_day=20)
    assert taken["trade"] and taken["close_day"] >= 7


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_a_history_with_weekly_options_and_capital_adjustments_finds_nothing(tmp_path, seed):
    taken = history_market.run(tmp_path, seed, days=7, per_day=20)
    assert taken["adjust_contracts"] or seed == 0  # that one is at HKCC


def nothing(*_, **__):
    return iter(())


def refuse(*_):
    raise Refusal("order", "broken on purpose")


def in_the_omnibus(state, account):
    return "A/omnibus" if account.startswith("A/") else COLLATERAL_OF(state, account)


BROKEN = {
    "no margin in": (CALM, [(sheet.Sheet, "margin_on", lambda *_: (ZERO, ""))]),
    "short and not called": (CALM, [(cash, "make_calls", nothing)]),
    "for another account": (
        CALM,
        [(State, "collateral_of", in_the_omnibus), ("history_checks", "positions_are_margined", nothing)],
    ),
    "never ends": (CALM + 45, [(compensation, "compensate", nothing), ("history_runs", "_drill", nothing)]),
    "dead end": (DEFAULT, [(waterfall, "require_nothing_open", refuse)]),
    "do not end flat": (CALM, [(collected, "release", nothing)]),
    "more than it had": (
        TERMINATED,
        [(distribution, "_in_hand", lambda _: (None, ONE)), (net_sums, "_take_out_gains", nothing)],
    ),
    "pack does not build": (CALM, [(seals, "_held_on", lambda *_: set())]),
    "does not follow on": (CALM, [(postings, "since", lambda *_: [])]),
}


@pytest.mark.parametrize("finding", BROKEN)
def test_each_check_finds_a_rule_that_is_broken_on_purpose(tmp_path_factory, monkeypatch, finding):
    seed, patches = BROKEN[finding]
    for owner, name, broken in patches:
        monkeypatch.setattr(*([f"{owner}.{name}"] if isinstance(owner, str) else [owner, name]), broken)
    with pytest.raises(Finding, match=finding):
        for each in range(seed, seed + 20 * len(FATES), len(FATES)):  # not every history meets the broken rule
            run(tmp_path_factory.mktemp("history"), each, days=4, per_day=30)
