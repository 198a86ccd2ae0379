"""Ordinary days give no warning, so that `--strict` can be left on."""

import runpy
from pathlib import Path

from slips import OPENING, quiet, warned

from ledger.demo import story
from ledger.demo.examples import copy_examples

SIMULATED = runpy.run_path(str(Path(__file__).parents[3] / "scripts/simulated_market.py"))


def test_the_demo_and_its_export(book, new_book, tmp_path, monkeypatch):
    submit, warnings = book.ledger.submit, []
    monkeypatch.setattr(book.ledger, "submit", lambda *given, **how: warnings.extend(submit(*given, **how).warnings))
    story.build(book.ledger)
    assert warnings == []
    assert book.told("call.cut")  # the mistyped price still makes false calls
    book.ledger.export(path := tmp_path / "demo.jsonl")
    for ledger in (book.ledger, new_book().ledger):
        assert ledger.load(path).warnings == ()


def test_the_examples_a_file_at_a_time_and_then_again(book, tmp_path):
    copy_examples(str(tmp_path))
    for name in ("opening.jsonl", "trades.csv", "close.jsonl", "next-day.jsonl") * 2:
        assert book.ledger.load(tmp_path / name).warnings == ()


def test_a_simulated_month(book, tmp_path):
    days = 24  # into August
    trades = SIMULATED["write_trades"](tmp_path / "trades.csv", 120, days)
    journal = SIMULATED["write_journal"](tmp_path / "days.jsonl", [*SIMULATED["opening"](), *SIMULATED["closes"](days)])
    for _ in range(2):
        assert book.ledger.load(journal, trades).warnings == ()


def test_a_triggered_assessment_that_the_same_load_makes(book):
    quiet(book, f"{OPENING} \n contribute kind=house amount=1000")
    risk = "2024-07-08T19:00 fund_risk amount=5000"
    assert not any("triggered" in each for each in book.load(f"{risk} \n assess_fund", dry_run=True).warnings)
    warned(book, risk, "triggered")
