"""FIX: the series, the contract, the accounts and the time of one report."""

import pytest
from fix_reports import ADMITTED, BUYER, SELLER, Reader, fixt, held, load, report

from ledger import Refusal

PLAIN = "R1 HSI-2024-05 A B 3 17000"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize(
    ("words", "series"),
    [
        ("55=HSIK4 200=202405 167=FUT 461=FFICSX", "HSI-2024-05"),
        ("55=HSI 200=202405 201=0 202=0", "HSI-2024-05"),
        ("55=HSI 200=202405 201=0 167=FUT", "HSI-2024-05"),
        ("55=HSI 541=20240530", "HSI-2024-05"),
        ("55=HSI 200=20240530 202=17600.00 461=OPEICS", "HSI-2024-05-17600-P"),
        ("55=HSIK4 201=1 202=17600", "HSI-2024-05-17600-C"),
        ("201=0 202=17600", "HSI-2024-05-17600-P"),
        ("55=HSI17600E4 167=OPT 201=1 202=17600", "HSI-2024-05-17600-C"),
        ("55=HSIZ2 200=203212", "HSI-2032-12"),
        ("55= 48=HSIK4 22=8", "HSI-2024-05"),
        ("55=HSI 48=HSI17600Q4 22=8", "HSI-2024-05-17600-P"),
        ("48=HK0000000001 22=4", "HSI-2024-05"),
        ("48=40021 22=8", "HSI-2024-05"),
        ("15=HKD 120=HKD 231=50.0 207=XHKF 30=HKFE 423=2 854=1 206=0 1193=C", "HSI-2024-05"),
        ("55=CUSK4 15=USD 120=CNY", "CUS-2024-05"),
        ("55=EF3 200=202406 423=1", "EF3-2024-06"),
        ("55=PHS17600E4 167=OOF", "PHS-2024-05-17600-C"),
    ],
)
def test_the_series_is_what_all_its_tags_say(read, words, series):
    assert read(report(words)) == [f"R1 {series} A B 3 17000"]
    assert read.warnings == []


@pytest.mark.parametrize(
    ("words", "tag"),
    [
        ("200=202406", 55),
        ("48=HSIM4 22=8", 48),
        ("55=[N/A] 48=HK0000000001 22=4", 22),
        ("55=HSI", 200),
        ("55=HSI 200=2024", 200),
        ("167=OPT 201=1", 202),
        ("201=1", 202),
        ("202=17600", 201),
        ("167=FUT 201=1 202=17600", 202),
        ("55=HSI17600E4 201=0", 201),
        ("55=HSI17600E4 202=17800", 55),
        ("55=HSI17600E4 167=OOF", 167),
        ("55=HSI17600E4 541=20240510", 541),
        ("55=HSI17600E4 200=202405w2", 200),
        ("55=HSI17600E4 205=10", 205),
        ("205=" + "9" * 30, 205),
        *[(word, int(word.partition("=")[0])) for word in ("167=CS", "461=ESXXXX", "65=WI", "206=1", "1244=Y")],
        *[(word, int(word.partition("=")[0])) for word in ("15=USD", "120=CNH", "231=10", "207=XCME", "228=0.5")],
        *[(word, int(word.partition("=")[0])) for word in ("423=1", "423=9", "854=0", "1193=P", "32=2.5", "31=x")],
        *[(word, int(word.partition("=")[0])) for word in ("828=3", "828=15", "829=5", "830=X", "31=-5", "442=9")],
    ],
)
def test_a_tag_that_describes_something_else_is_refused(read, words, tag):
    assert read.refused(report(words)) == (1, tag)


def test_the_ledgers_calendar_tells_a_monthly_from_a_weekly(book, tmp_path):
    book.load(ADMITTED)
    with pytest.raises(Refusal, match="weekly"):
        load(book, tmp_path, report("55=HSI17600E4 541=20240531 31=90"))
    load(book, tmp_path, report("55=HSI17600E4 541=20240530 31=90"))
    assert held(book) == ["HSI-2024-05-17600-C 3"]


@pytest.mark.parametrize(
    ("side", "account"),
    [
        ("448=A 452=4 581=1", "A/omnibus"),
        ("448=A 452=4 581=3", "A"),
        ("1=A 581=1", "A/omnibus"),
        ("448=A 452=4 1=chan 581=1", "A/chan"),
        ("448=A 452=4 448=N 452=1 581=1", "A/N"),
        ("448=A 452=4 448=daily 452=38", "A/daily"),
        ("448=A 452=4 448=omnibus 452=83 1=77012", "A/omnibus"),
        ("448=A 452=4 448=chan 452=24", "A/chan"),
        ("448=A 452=4 802=1 523=C 803=26", "A/omnibus"),
        ("448=A 452=4 448=B 452=17 448=HKCC 452=21 448=T9 452=12", "A"),
        ("448=A 452=4 1=daily 78=1 79=omnibus 80=3", "A/omnibus"),
    ],
)
def test_the_account_is_what_the_side_says(read, side, account):
    assert read(report(sides=f"54=1 {side} {SELLER}")) == [f"R1 HSI-2024-05 {account} B 3 17000"]


@pytest.mark.parametrize(
    ("side", "tag"),
    [
        ("1=house 581=1", 581),
        ("1=omnibus 581=3", 581),
        ("581=4", 581),
        ("1=omnibus 581=99", 581),
        ("1=house 448=omnibus 452=38", 1),
        ("448=C 452=4", 448),
        ("448=C 452=14", 448),
        ("78=2 79=house 80=1 79=omnibus 80=1", 80),
        ("77=R", 77),
        ("1009=2", 1009),
        ("81=3", 81),
        ("826=3", 826),
        ("576=1 577=7", 577),
    ],
)
def test_a_side_that_is_unclear_or_goes_elsewhere_is_refused(read, side, tag):
    assert read.refused(report(sides=f"54=1 448=A 452=4 {side} {SELLER}")) == (1, tag)


def test_an_account_that_stands_outside_the_sides_is_refused(read):
    assert read.refused(report("1=omnibus")) == (1, 1)


def test_an_agency_trade_in_the_house_account_brings_a_warning(read):
    assert read(report(buyer="528=A")) == [PLAIN]
    assert "OrderCapacity (528)" in read.warnings[0]


def test_root_parties_serve_the_side_that_names_no_other_firm(read):
    root = "1116=2 1117=A 1119=4 1117=omnibus 1119=38"
    assert read(fixt(root, sides=f"552=2 54=1 {SELLER}")) == ["R1 HSI-2024-05 A/omnibus B 3 17000"]
    assert read.refused(fixt(root, sides="552=2 54=1 54=2")) == (1, 453)


@pytest.mark.parametrize("side", "256")
def test_a_short_sale_is_a_sale(read, side):
    (trade,) = read.commands(report("828=1", sides=f"54={side} 1=B 77=C {BUYER}"))
    assert (trade.seller, trade.seller_effect, trade.buyer_effect, trade.block) == ("B", "close", "open", True)


def test_allocations_of_both_sides_are_paired_in_order(read):
    allocated = report("32=5", "78=2 79=house 80=2 79=omnibus 80=3", "78=2 79=house 80=4 79=daily 80=1")
    assert read(allocated) == [
        "R1:1of3 HSI-2024-05 A/house B/house 2 17000",
        "R1:2of3 HSI-2024-05 A/omnibus B/house 2 17000",
        "R1:3of3 HSI-2024-05 A/omnibus B/daily 1 17000",
    ]


@pytest.mark.parametrize("day", ["20240426", "20240427", "20240429"])
def test_a_trade_after_midnight_on_friday_can_have_any_of_its_three_dates(read, day):
    assert read(report(f"60=20240426-17:00:00 75={day}")) == [PLAIN]


@pytest.mark.parametrize("words", ["75=20240423", "75=20240425", "75=24/4", "60=20240426-17:00:00 75=20240430"])
def test_a_trade_date_that_is_not_the_day_of_the_time_is_refused(read, words):
    assert read.refused(report(words)) == (1, 75)


def test_a_late_report_is_booked_at_its_time_of_execution(read):
    (trade,) = read.commands(report("75=20240423 768=1 769=20240423-07:00:00.123456789 770=1"))
    assert (f"{trade.at:%d %H:%M.%f}", f"{trade.reported_at:%d %H:%M}") == ("23 15:00.123456", "24 10:00")
