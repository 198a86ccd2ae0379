"""A participant's own table against the ledger."""

import pytest
from audit_story import FUTURE, commands, lines

from ledger import Refusal


@pytest.fixture
def reconcile(story, tmp_path):
    def reconcile(text, **filters):
        (tmp_path / "theirs.csv").write_text(text, "utf-8")
        return story.ledger.reconcile(tmp_path / "theirs.csv", **{"day": "2024-04-24"} | filters)

    return reconcile


def test_books_that_agree_have_no_breaks(reconcile):
    assert reconcile("戶口;合約;長倉;短倉\nalfa;HSIK4;1;0\nNOVA;HSIK4;2;\n", participant="ALFA").rows == []
    assert reconcile('account,currency,balance\nALFA,HKD,"276,218.38"\n', day="2024-04-23").rows == []


@pytest.mark.parametrize(("net", "causes"), [(3, ["LATE"]), (5, ["K1"]), (7, ["LATE", "K1"])])
def test_a_break_points_to_the_late_or_cancelled_trades_that_explain_it(story, reconcile, net, causes):
    (row,) = reconcile(f"account,series,net\nALFA,{FUTURE},{net}\n").rows
    assert (row["difference"], row["explained"]) == (1 - net, True)
    assert commands(story, row["events"]) == causes


def test_a_position_that_only_one_side_has_is_a_break(reconcile):
    found = reconcile(f"account,series,net\nALFA,{FUTURE},1\nALFA,HSI-2024-06,9\n", participant="ALFA")
    assert lines(found, "account item theirs ledger explained") == [
        "ALFA/NOVA HSI-2024-05 0 2 false",
        "ALFA/house HSI-2024-06 9 0 false",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"account,series,long,short\nALFA,{FUTURE},1,500,0\n", "line 2: there are 5 cells"),
        (f"account,series,net\nNOBODY,{FUTURE},1\n", "line 2, field account"),
        (f"account,series,asset,amount\nALFA,{FUTURE},HKD,1\n", "the header needs"),
        ("account,series,net\n", "no rows"),
    ],
)
def test_a_file_that_cannot_be_compared_never_passes_for_agreement(reconcile, text, cause):
    with pytest.raises(Refusal, match=cause):
        reconcile(text)


def test_a_column_that_is_not_compared_is_named(reconcile):
    assert "'shrt'" in reconcile(f"account,series,long,shrt\nALFA,{FUTURE},1,4\n").notes[0]
