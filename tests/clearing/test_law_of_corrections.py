"""Facts told late, or wrongly and then put right, end as if they had been told on time."""

import history_law
import pytest
from histories import Finding

from ledger.clearing.money import reworking


@pytest.mark.parametrize("seed", range(8))
def test_a_disturbed_history_ends_in_the_same_positions_and_money(tmp_path, seed):
    assert history_law.run(tmp_path, seed, days=5, per_day=18)


def test_the_law_fails_if_amounts_are_not_worked_out_again(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(reworking, "FORMULAS", [])
    with pytest.raises(Finding, match="on time, and disturbed"):
        for seed in range(0, 30, 3):
            history_law.run(tmp_path_factory.mktemp("history"), seed, days=5, per_day=18)
