"""A house ledger against the open interest that HKEX publishes."""

import io
import zipfile

import pytest
from dcass_samples import dcass, future, option
from files_samples import saved

from ledger import Refusal

JULY, AUGUST = "HSI-2025-07", "HSI-2025-08"
MEMBERS = """
    2025-07-02T08:00 admit participant=A
                     admit participant=B
                     open_account account=A/all kind=omnibus
"""
CLOSE = f"2025-07-02T19:00 price series={JULY} price=24200 \n close_day"


@pytest.fixture
def house(book):
    """Gross open interest is 12: B's net 9, and the 3 that A's omnibus account holds beside its short."""
    book.load(f"""{MEMBERS}
        2025-07-02T10:00 trade id=T1 series={JULY} buyer=B seller=A/all quantity=10 price=24000
                         trade id=T2 series={JULY} buyer=A/all seller=A quantity=3 price=24000
                         trade id=T3 series={JULY} buyer=A seller=B quantity=1 price=24000
    """)
    return book


@pytest.fixture
def compare(book, tmp_path):
    def compare(*rows, day="20250702", **options):
        return book.ledger.reconcile(saved(tmp_path, dcass(*rows, day=day)), **options)

    return compare


def july(interest):
    return future("30 JUL 25", interest, 24200)


def breaks(answer):
    return [f"{row['item']} {row['theirs']} {row['ledger']} {row['cause']}" for row in answer.rows]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_the_longs_of_all_accounts_are_compared_and_the_evening_is_of_the_next_day(house, compare):
    house.load(f"2025-07-02T18:00 trade id=E series={JULY} buyer=B seller=A quantity=50 price=24000 \n {CLOSE}")
    assert compare(july(12), future("28 AUG 25", 0, 24250)).rows == []


def test_a_series_that_only_one_side_has_is_a_break(house, compare):
    assert breaks(compare(future("28 AUG 25", 7, 24250))) == [f"{JULY} 0 12 series", f"{AUGUST} 7 0 missing trade"]


def test_what_is_not_listed_or_not_covered_is_only_noted(house, compare):
    other = [future(expiry, 5, 1, "ZZZ") for expiry in ("30 JUL 25", "28 AUG 25")]
    answer = compare(option("30 JUL 25", 24000, (0, 480), (0, 330)), *other)
    assert answer.rows == []
    assert any("2 series of 1 product (ZZZ)" in note for note in answer.notes)
    assert any("also has HSI futures" in note for note in answer.notes)


@pytest.mark.parametrize(
    ("rows", "causes"),
    [
        ([july(10)], ["extra trade"]),
        ([july(9)], ["open or close"]),
        ([july(20)], ["missing trade"]),
        ([july(8), future("28 AUG 25", 4, 24250)], ["series", "series"]),
    ],
)
def test_a_break_has_a_likely_cause(house, compare, rows, causes):
    assert [(row["cause"], row["explained"]) for row in compare(*rows).rows] == [(each, False) for each in causes]


def test_a_late_or_cancelled_trade_explains_a_break(house, compare):
    house.load(f"""
        2025-07-02T11:00 trade id=L series={JULY} buyer=B seller=A quantity=5 price=24000 reported_at=2025-07-02T12:00
        2025-07-02T12:30 cancel_trade trade=T2
    """)
    for interest, cause in ((10, "extra trade"), (17, "missing trade")):
        (row,) = compare(july(interest)).rows
        assert (row["cause"], row["explained"], row["ledger"]) == (cause, True, 14)


def test_opening_positions_make_a_house_ledger_too(book, compare):
    book.load(f"""{MEMBERS}
        opening_position account=A series={JULY} long=4 price=24000
        opening_position account=B series={JULY} short=6 price=24000
    """)
    assert breaks(compare(july(6))) == [f"{JULY} 6 4 quantity"]


def test_on_an_expiry_day_only_exercised_options_are_gone(book, compare):
    """As on 27 September 2013, when HKEX printed 0 calls and 5,036 puts at 23000."""
    book.load(f"""{MEMBERS}
        2025-07-30T10:00 trade id=T1 series={JULY} buyer=A seller=B quantity=2 price=23100
                         trade id=T2 series={JULY}-23000-C buyer=A seller=B quantity=3 price=100
                         trade id=T3 series={JULY}-23000-P buyer=A seller=B quantity=5 price=1
    """)
    rows = july(2), option("30 JUL 25", 23000, (0, 0), (5, 0))
    assert breaks(compare(*rows, day="20250730")) == [f"{JULY}-23000-C 0 3 not closed"]
    book.load(f"2025-07-30T19:00 price series={JULY} price=23150 final=true \n close_day")
    assert compare(*rows, day="20250730").rows == []
    assert compare(july(0), day="20250731").rows == []


def test_a_zip_may_give_a_series_twice_if_the_figures_agree(house, tmp_path):
    content = zipped(all=dcass(july(12)), hsi=dcass(july(12)), printed="DTOP     HKEX - DCASS")
    assert house.ledger.reconcile(saved(tmp_path, content)).rows == []
    with pytest.raises(Refusal, match=r"hsi.*line 2.*13 here, and 12 before"):
        house.ledger.reconcile(saved(tmp_path, zipped(all=dcass(july(12)), hsi=dcass(july(13)))))


def test_a_participants_own_books_are_not_a_house_ledger(book, compare):
    book.load(f"""
        2025-07-02T10:00 admit participant=A
                         fill id=F1 account=A side=buy series={JULY} quantity=3 price=24000
    """)
    with pytest.raises(Refusal, match="not a house ledger: it is A's own books"):
        compare(july(3))


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ([], {}, "no open interest"),
        ([future("30 JUL 25", 5, 1, "ZZZ")], {}, "none of its products is listed"),
        ([july(12)], {"participant": "A"}, "whole market"),
        ([july(12)], {"view": "margin"}, "no margin"),
    ],
)
def test_what_cannot_be_compared_never_passes_for_agreement(house, compare, rows, options, cause):
    with pytest.raises(Refusal, match=cause):
        compare(*rows, **options)


def test_another_day_is_refused(house, tmp_path):
    with pytest.raises(Refusal, match="it is of 2025-07-02, and not of 2025-07-03"):
        house.ledger.reconcile(saved(tmp_path, dcass(july(12))), day="2025-07-03")
