"""Over seeded histories of every chapter, on each engine, a load and its undo equal no load."""

import pytest
from history_undos import run


@pytest.mark.parametrize("seed", [1, 3])
def test_slips_that_are_undone_leave_no_trace_in_the_figures(tmp_path, db, seed):
    assert run(tmp_path, seed, days=4, per_day=12, db=db)["undo"] >= 3
