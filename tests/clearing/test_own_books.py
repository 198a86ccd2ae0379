"""Over seeded histories, a participant's own book equals its part of the house's ledger of the same trades."""

import history_own_books
import pytest
from histories import Finding


@pytest.mark.parametrize("seed", range(4))
def test_the_two_agree_after_every_close_and_on_both_time_axes(tmp_path, seed):
    told = history_own_books.run(tmp_path, seed, days=6, per_day=20)
    assert told["fill"] >= 10 and told["close_day"] >= 6


def test_a_book_whose_fills_are_a_lot_too_large_is_found_out(tmp_path, monkeypatch):
    fills = history_own_books.Mirrored._fills

    def too_large(self, trade):
        return [each | {"quantity": each["quantity"] + 1} for each in fills(self, trade)]

    monkeypatch.setattr(history_own_books.Mirrored, "_fills", too_large)
    with pytest.raises(Finding):
        history_own_books.run(tmp_path, 0, days=3, per_day=20)
