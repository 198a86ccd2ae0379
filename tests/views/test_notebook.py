"""An answer in a notebook, and the methods that give one."""

import re
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from ledger import Answer, Ledger
from ledger.views.catalogue import VIEWS

ROWS = [
    {"day": date(2024, 4, 24), "name": "<b>&", "amount": Decimal("0.10"), "seq": 7},
    {"day": date(2024, 4, 25), "name": "B", "amount": Decimal("0.20"), "seq": None},
]
ANSWER = Answer(None, 9, tuple(ROWS[0]), ROWS, ("<i>note",))
EMPTY = Answer(None, 9, ("name",), [])


def test_an_answer_has_a_length_and_rows_and_is_always_true():
    assert (len(ANSWER), list(ANSWER)) == (2, ROWS)
    assert (len(EMPTY), bool(EMPTY)) == (0, True)


def test_an_answer_prints_as_a_table():
    assert repr(ANSWER).splitlines() == [
        "Answer: 2 rows, as known at event 9",
        "day         name  amount  seq",
        "2024-04-24  <b>&  0.10    7",
        "2024-04-25  B     0.20",
        "<i>note",
    ]


def test_its_html_is_escaped_and_says_where_it_is_cut():
    assert "<td>&lt;b&gt;&amp;</td>" in ANSWER._repr_html_()
    assert "<p>&lt;i&gt;note</p>" in ANSWER._repr_html_()
    long = Answer(None, 9, ANSWER.columns, ROWS * 600)._repr_html_()
    assert long.count("<tr>") == 1 + 50
    assert "1,200 rows, as known at event 9; the first 50 are shown" in long


def test_a_frame_keeps_money_exact_unless_floats_are_asked_for():
    frame = ANSWER.to_pandas()
    assert frame["amount"].sum() == Decimal("0.30")
    assert frame["seq"].dtype == "Int64"
    assert list(frame["day"].dt.day) == [24, 25]
    assert list(ANSWER.to_pandas(floats=True)["amount"]) == [0.1, 0.2]
    assert list(EMPTY.to_pandas().columns) == ["name"]


def test_without_pandas_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"\[pandas\]"):
        ANSWER.to_pandas()


def test_every_view_has_a_documented_method(story):
    for name in VIEWS:
        assert getattr(Ledger, name).__doc__, name
        assert getattr(story.ledger, name)(limit=2) == story.ledger.view(name, limit=2), name


def test_the_manual_plots_a_month_of_positions(new_book, tmp_path, monkeypatch):
    new_book(db=tmp_path / "my.db").load("""
        2024-04-02T10:00  admit participant=A
                          admit participant=B
                          trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=3 price=17000
        2024-04-02T21:00  close_day carry=true
        2024-04-30T10:00  trade id=T2 series=HHI-2024-05 buyer=B seller=A quantity=2 price=6000
    """)
    page = (Path(__file__).parents[2] / "docs/questions.md").read_text("utf-8")
    summing, program = re.findall("```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(summing, names := {})
    assert names["lots"] == 3
    exec(program, names)
    # April 2024 has 22 weekdays. The ledger starts on the 2nd; HKCC clears holiday trading on the 4th, Ching Ming.
    assert list(names["nets"]["HSI-2024-05"]) == [3] * 21
    assert list(names["nets"]["HHI-2024-05"]) == [0] * 20 + [-2]
    assert (tmp_path / "positions.png").read_bytes().startswith(b"\x89PNG")
