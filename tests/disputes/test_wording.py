"""A replay compares decisions, and not the words in which they are told."""

import pytest
from msgspec import structs
from released import opened

from ledger.clearing.core.context import Context
from ledger.clearing.margin import portfolio
from ledger.clearing.margin.sheet import Sheet
from ledger.clearing.money import cash


def test_other_wording_is_no_other_decision(story, monkeypatch):
    from_bank = cash.from_bank
    monkeypatch.setattr(portfolio, "_scan_working", lambda *_: "in other words")
    monkeypatch.setattr(cash, "from_bank", lambda *given: structs.replace(from_bank(*given), formula="as paid"))
    monkeypatch.setattr(cash, "signed", lambda amount: f"[{amount}]")
    monkeypatch.setattr(Sheet, "basis", lambda *_: ())
    monkeypatch.setattr(Context, "warn", lambda context, text: context.warnings.setdefault(text.upper()))
    assert story.ledger.replay().notes == ()


def test_another_figure_is_another_decision(story, monkeypatch):
    margin_on = Sheet.margin_on
    monkeypatch.setattr(Sheet, "margin_on", lambda *given: (margin_on(*given)[0] + 1, ""))
    assert "300,001" in story.ledger.replay().notes[0]


@pytest.mark.parametrize("house", ["hkcc", "seoch"])
def test_the_workings_of_release_1_are_not_reported(house, tmp_path):
    with opened(house, tmp_path) as ledger:
        assert [each for each in ledger.replay().notes if "workings" in each] == []
