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


# ALFA buys 3 on the 23rd. On the 24th it sells 2, and its other trades cancel out.
TWO_DAYS = f"date,account,series,net\n2024-04-23,ALFA,{FUTURE},3\n2024-04-24,ALFA,{FUTURE},1\n"


@pytest.mark.parametrize("day", ["2024-04-23", "2024-04-24"])
def test_only_the_rows_of_the_day_asked_about_are_compared(reconcile, day):
    assert reconcile(TWO_DAYS, day=day).rows == []


def test_a_files_one_date_is_the_day(reconcile):
    text = f"As of,account,series,net\n23 Apr 2024,ALFA,{FUTURE},3\n"
    assert reconcile(text, day=None).rows == []
    assert lines(reconcile(text.replace("23 Apr", "24 Apr"), day=None), "theirs ledger") == ["3 1"]


@pytest.mark.parametrize(
    ("text", "day", "cause"),
    [
        (TWO_DAYS, None, "say which to compare with --day"),
        (TWO_DAYS, "2024-04-25", "no rows for 2024-04-25"),
        (TWO_DAYS.replace("2024-04-23", ""), "2024-04-24", "empty on some rows"),
        (TWO_DAYS.replace("date", "Trade Date"), "2024-04-24", "Trade Date=day"),
    ],
)
def test_dates_that_do_not_settle_what_to_compare_are_refused(reconcile, text, day, cause):
    with pytest.raises(Refusal, match=cause):
        reconcile(text, day=day)


def test_columns_are_read_as_a_load_reads_them(reconcile):
    text = "Product,Month,Strike,C/P,Held,Closing Price\nHSI,MAY-24,,,1,17110\nHSI,MAY-24,17600,C,2,250\nTotal,,,,3,\n"
    found = reconcile(text, columns={"Held": "net"}, values={"account": "ALFA"})
    assert lines(found, "item theirs ledger") == ["HSI-2024-05-17600-C 2 0"]
    assert reconcile("account,ccy,Balance ('000)\nALFA,港元,276.21838\n", day="2024-04-23").rows == []


def test_a_short_position_with_no_sign_is_not_taken_for_a_long_one(reconcile):
    with pytest.raises(Refusal, match="the other way"):
        reconcile(f"account,series,net,L/S\nALFA,{FUTURE},1,Short\n")


def test_a_code_names_the_month_that_it_named_on_the_day(book, tmp_path):
    book.load("""
        2023-11-01T09:00 admit participant=A
                         admit participant=B
        2023-11-01T10:00 trade id=T1 series=HSI-2023-11 buyer=A seller=B quantity=2 price=17000
        2025-02-03T10:00 advance
    """)
    assert book.rows("positions", "series net", account="A", series="HSIX3", day="2023-11-01") == ["HSI-2023-11 2"]
    (tmp_path / "theirs.csv").write_text("date,account,series,net\n2023-11-01,A,HSIX3,2\n")
    assert book.ledger.reconcile(tmp_path / "theirs.csv").rows == []


def test_a_bare_name_needs_its_participant_where_there_are_several(reconcile):
    text = f"account,series,net\nHOUSE,{FUTURE},1\nNOVA,{FUTURE},2\n"
    assert reconcile(text, participant="ALFA").rows == reconcile(text, values={"participant": "ALFA"}).rows == []
    with pytest.raises(Refusal, match=r"line 2, field account: .* say whose with --participant"):
        reconcile(text)
    with pytest.raises(Refusal, match="ALFA/NOVA is not an account of BRAVO's"):
        reconcile(text, values={"participant": "BRAVO"})
