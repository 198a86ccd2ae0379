"""FIX: whether a trade stands, and that it is booked once however often it is reported."""

import pytest
from fix_reports import ADMITTED, ELEVEN, NOON, Reader, fixt, held, load, report

from ledger import Refusal

PLAIN = "R1 HSI-2024-05 A B 3 17000"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize(
    "word",
    [
        *("150=8", "150=6", "150=A", "150=D", "150=Z", "39=8", "39=4", "487=3", "487=4", "573=1", "573=2"),
        *("856=1", "856=3", "856=4", "939=1", "1123=2", "700=Y", "464=Y"),
    ],
)
def test_a_report_of_a_trade_that_does_not_stand_is_refused(read, word):
    assert read.refused(report(name="R0"), report(word)) == (2, int(word.partition("=")[0]))


@pytest.mark.parametrize(
    "words", ["150=F 39=4", "150=0 39=2", "573=0 1123=2", "939=0 700=N", "570=Y", "856=2", "572=0"]
)
def test_a_report_of_a_trade_that_stands_is_booked(read, words):
    assert (read(report(words)), read.warnings) == ([PLAIN], [])


@pytest.mark.parametrize("confirmation", ["573=0", "571=R2 572=R1", "571=R2 572=R1 856=2"])
def test_an_unmatched_trade_is_booked_when_it_is_confirmed(read, confirmation):
    assert read(report("573=1"), report(confirmation)) == [PLAIN]


def test_an_unmatched_trade_that_is_cancelled_was_never_booked(read):
    assert read(report("573=1"), report("487=1 572=R1", name="R2")) == []


def test_a_booked_trade_that_is_then_called_unmatched_is_refused(read):
    assert read.refused(report(), report("573=1")) == (2, 573)


@pytest.mark.parametrize("words", ["487=1", "487=5", "487=0 856=6", "487=2 856=6", "856=7", "150=4", "487=0 150=H"])
def test_any_status_tag_can_cancel(read, words):
    assert read(report(), report(f"572=R1 {words}", name="R2")) == [PLAIN, "R2 cancels R1"]


@pytest.mark.parametrize("word", ["856=3", "856=14", "856=10", "150=6", "150=8", "939=1"])
def test_a_cancellation_that_was_not_agreed_is_refused(read, word):
    assert read.refused(report(), report(f"487=1 572=R1 {word}", name="R2")) == (2, int(word.partition("=")[0]))


@pytest.mark.parametrize("words", ["572=R1", "17=E1", "19=E1", "880=M1", "881=S1", "1126=T1", "1003=T1"])
def test_a_cancellation_finds_its_trade_by_any_of_its_ids(read, words):
    first = report("17=E1 880=M1 818=S1 1003=T1")
    assert read(first, report(f"487=1 {words}", name="R2")) == [PLAIN, "R2 cancels R1"]


def test_an_id_that_fits_two_trades_cancels_neither(read):
    two = report("880=M1"), report("880=M1 32=4", name="R2")
    assert read.refused(*two, report("487=1 880=M1", name="R3")) == (3, 880)


@pytest.mark.parametrize(
    "second",
    ["856=2 572=R1", f"856=2 572=R1 60={ELEVEN}", "856=2 572=R1 32=", "856=2 17=E1", "570=Y 880=M1", "17=E1", "97=Y"],
)
def test_a_second_report_books_nothing_and_its_id_reaches_the_trade(read, second):
    reports = report("17=E1 880=M1"), report(second, name="R2"), report("487=1 572=R2", name="R3")
    assert read(*reports) == [PLAIN, "R3 cancels R1"]


@pytest.mark.parametrize(
    ("first", "second"),
    [("", ""), ("880=M1", "880=M1"), ("570=Y", "570=Y"), ("17=E1", "17=E2 570=Y"), ("17=E1", f"17=E1 60={NOON}")],
)
def test_two_equal_trades_are_two(read, first, second):
    assert read(report(first), report(second, name="R2")) == [PLAIN, "R2 HSI-2024-05 A B 3 17000"]


def test_two_equal_trades_that_are_each_accepted_are_still_two(read):
    reports = report(), report(name="R2"), report("856=2", name="R3"), report("856=2", name="R4")
    found = read(*reports, report("487=1 572=R3", name="R5"), report("487=1 572=R4", name="R6"))
    assert found[2:] == ["R5 cancels R1", "R6 cancels R2"]


@pytest.mark.parametrize(
    ("second", "tag"), [("856=2 572=R1", 572), ("856=2 17=E1", 17), ("572=R1", 572), ("571=R1", 571)]
)
def test_a_second_report_with_other_terms_is_refused(read, second, tag):
    assert read.refused(report("17=E1"), report(f"{second} 32=4", name="R2")) == (2, tag)


def test_a_cancelled_trade_can_be_booked_again(read):
    reports = report("17=E1"), report("487=1 572=R1", name="R2"), report("17=E1 572=R1", name="R3")
    assert read(*reports) == [PLAIN, "R2 cancels R1", "R3 HSI-2024-05 A B 3 17000"]


def test_an_acceptance_in_a_later_load_is_a_repeat(book, tmp_path):
    book.load(ADMITTED)
    load(book, tmp_path, report())
    assert load(book, tmp_path, report("856=2 572=R1", name="R2")).events == 0
    with pytest.raises(Refusal, match="no trade R2"):
        load(book, tmp_path, report("487=1 572=R2", name="R3"))


def test_an_acceptance_that_was_booked_under_its_own_id_keeps_it(read):
    read.in_ledger.add("R2")
    assert read(report("856=2 572=R1", name="R2")) == ["R2 HSI-2024-05 A B 3 17000"]


@pytest.mark.parametrize("quoted", ["R1", "R2"])
def test_a_cancellation_reaches_the_replacement_by_either_id(read, quoted):
    reports = report(), report("487=2 572=R1 32=5", name="R2"), report(f"487=1 572={quoted} 32=5", name="R3")
    assert read(*reports) == [PLAIN, "R2:cancel cancels R1", "R2 HSI-2024-05 A B 5 17000", "R3 cancels R2"]


def test_a_cancelled_trade_cannot_be_replaced(read):
    assert read.refused(report(), report("487=1 572=R1", name="R2"), report("487=2 572=R1", name="R3")) == (3, 572)


def test_a_trade_can_keep_one_id_through_its_replacements(book, tmp_path):
    book.load(ADMITTED)
    versions = [
        report(f"487=2 572=R1 32={lots} 52=20240424-03:0{minute}:00") for minute, lots in enumerate((5, 3, 5, 7))
    ]
    stale = report(f"487=2 572=R1 32=5 97=Y 52={NOON}")
    load(book, tmp_path, report(), *versions, stale)
    assert held(book) == ["HSI-2024-05 7"]
    assert load(book, tmp_path, report(), *versions, report(f"487=1 32=7 60={NOON}")).accepted == 1
    assert held(book) == []


def test_a_resent_cancellation_is_known_from_when_it_was_first_sent(read):
    (cancel,) = read.commands(report(f"487=1 572=R1 43=Y 122={ELEVEN} 52={NOON}", name="R2"))
    assert (cancel.at.hour, cancel.reported_at.hour) == (10, 11)


def test_a_replacement_on_a_later_day_keeps_the_trades_day(read):
    later = report("487=2 572=R1 32=5 75=20240424 60=20240425-03:00:00", name="R2")
    trade = read.commands(report(), later)[-1]
    assert (f"{trade.at:%d %H}", f"{trade.reported_at:%d %H}") == ("24 10", "25 11")
    assert read.refused(later) == (1, 75)


def test_a_trade_id_holds_from_load_to_load(book, tmp_path):
    book.load(ADMITTED)
    load(book, tmp_path, fixt("1003=T1"))
    assert load(book, tmp_path, fixt("1003=T1 856=2", name="R2")).events == 0
    load(book, tmp_path, fixt("571= 1003=T2 1126=T1 487=2 32=5"))
    assert book.rows("contracts", "trade quantity", trade="T2") == ["T2 5", "T2 5"]
    load(book, tmp_path, fixt("1003=T2 487=1", name="R4"))
    assert held(book) == []


def test_a_replacement_under_the_same_trade_id_is_found_again(read):
    replacement = fixt("1003=T1 487=2 572=R1 32=5", name="R2")
    cancellation = fixt("1003=T1 487=1 572=R2 32=5", name="R3")
    assert read(fixt("1003=T1"), replacement, cancellation)[1:] == [
        "T1:R2:cancel cancels T1",
        "T1:R2 HSI-2024-05 A B 5 17000",
        "T1:cancelled cancels T1:R2",
    ]
    read.in_ledger |= {"T1", "T1:R2"}
    assert read(cancellation) == ["T1:cancelled cancels T1:R2"]
