"""FIX: a spread is booked as its legs, once."""

import pytest
from fix_reports import ADMITTED, ELEVEN, NOON, Reader, held, load, report

from ledger import Refusal

NEAR = "600=HSI 610=202405 624=2 637=17000"
FAR = "600=HSIM4 624=1 637=17040"
BOOKED = ["S:1of2 HSI-2024-05 B A 3 17000", "S:2of2 HSI-2024-06 A B 3 17040"]
BY_LEG = ["L1 HSI-2024-05 B A 3 17000", "L2 HSI-2024-06 A B 3 17040"]
REVERSED = "552=2 54=1 1=B 54=2 1=A"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def spread(words="", legs=(NEAR, FAR), name="S", **more):
    """A buys June and sells May."""
    return report(f"55=HSI 31=40 442=3 {words} 555={len(legs)} {' '.join(legs)}", name=name, **more)


def leg_reports(near="", far="", names=("L1", "L2")):
    return [
        report(f"442=2 {near}", name=names[0], sides=REVERSED),
        report(f"442=2 55=HSIM4 31=17040 {far}", name=names[1]),
    ]


@pytest.mark.parametrize("words", ["442=3 423=6", "167=MLEG 200=202405", ""])
def test_the_buyer_of_a_spread_takes_each_legs_side(read, words):
    assert read(report(f"55=HSI 31=-40 {words} 555=2 {NEAR} {FAR}", name="S")) == BOOKED


@pytest.mark.parametrize("size", ["623=2", "687=6", "1418=6", "623=2 687=6"])
def test_a_leg_has_its_own_quantity_and_series(read, size):
    option = f"600=HSI 610=202405 612=17600 1358=1 624=1 637=90 {size}"
    assert read(spread(legs=(NEAR, option)))[1] == "S:2of2 HSI-2024-05-17600-C A B 6 90"


@pytest.mark.parametrize(
    ("far", "tag"),
    [
        ("600=HSIM4 624=1", 637),
        ("600=HSIM4 637=17040", 624),
        (f"{FAR} 623=2 687=3", 687),
        (f"{FAR} 564=C", 564),
        (f"{FAR} 556=USD", 556),
        (f"{FAR} 611=20240607", 611),
        (f"{FAR} 539=1 524=omnibus 538=38", 524),
    ],
)
def test_a_leg_that_is_not_clear_is_refused(read, far, tag):
    assert read.refused(spread(legs=(NEAR, far))) == (1, tag)


def test_a_spread_with_no_legs_is_never_a_future(read):
    assert read.refused(report("442=3 31=40")) == (1, 555)


@pytest.mark.parametrize("legs", [(NEAR, FAR), ("600=HSIK4 624=2", "600=HSIM4 624=1"), ()], ids=len)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_the_legs_own_reports_are_booked_and_the_summary_cancels_them(read, legs, place):
    reports = leg_reports()
    reports.insert(place, spread(legs=legs))
    found = read(*reports, report("487=1 572=S", name="C"))
    assert found == [*BY_LEG, "C:1of2 cancels L1", "C:2of2 cancels L2"]


def test_legs_are_matched_by_a_shared_id_or_by_a_time_close_by(read):
    assert read(spread("820=K"), *leg_reports(f"820=K 60={NOON}", f"820=K 60={NOON}")) == BY_LEG
    assert read(spread(), *leg_reports("856=2 572=S", "856=2 572=S")) == BY_LEG
    assert read(spread(), *leg_reports(far="60=20240424-02:00:02")) == BY_LEG
    assert read(spread(), *leg_reports(f"60={NOON}", f"60={NOON}")) == BOOKED + BY_LEG


def test_legs_serve_only_one_of_two_equal_spreads(read):
    found = read(spread(name="S0"), *leg_reports(), spread())
    assert found == BY_LEG + BOOKED


def test_legs_that_do_not_add_up_to_their_spread_are_refused(read):
    assert read.refused(spread(), leg_reports()[0]) == (1, 442)
    assert read.refused(spread(), *leg_reports("32=5", "32=5")) == (1, 442)


def test_a_correction_of_one_leg_cannot_quote_the_whole_spread(read):
    assert read.refused(spread(), report(f"442=2 487=1 572=S 60={NOON}", name="C")) == (2, 572)


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_spread_and_its_legs_can_both_be_replaced(book, tmp_path, place):
    book.load(ADMITTED)
    change = f"487=2 32=5 52={ELEVEN}"
    replacements = leg_reports(f"{change} 572=L1", f"{change} 572=L2", names=("L3", "L4"))
    replacements.insert(place, spread(f"{change} 572=S", name="S2"))
    reports = [spread(), *leg_reports(), *replacements]
    load(book, tmp_path, *reports)
    assert held(book) == ["HSI-2024-05 -5", "HSI-2024-06 5"]
    cancellations = [report(f"487=1 572={each} 52={NOON}", name=f"C{each}") for each in ("S2", "L3", "L4")]
    assert load(book, tmp_path, *reports, *cancellations).accepted == 2
    assert held(book) == []


def test_a_later_load_replaces_and_cancels_every_leg(book, tmp_path):
    book.load(ADMITTED)
    load(book, tmp_path, spread())
    load(book, tmp_path, spread("487=2 572=S 32=1", name="S2"))
    assert held(book) == ["HSI-2024-05 -1", "HSI-2024-06 1"]
    load(book, tmp_path, spread("487=1 572=S2 32=1", name="C"))
    assert held(book) == []


def test_the_ledger_is_asked_for_legs_that_a_later_report_does_not_list(read):
    read.in_ledger |= {"S:1of2", "S:2of2"}
    assert read(report("487=1 572=S", name="C")) == ["C:1of2 cancels S:1of2", "C:2of2 cancels S:2of2"]
    assert read.refused(*leg_reports("820=S", "820=S")) == (1, 820)


def test_legs_that_a_spread_names_are_repeats_in_a_later_load(book, tmp_path):
    book.load(ADMITTED)
    load(book, tmp_path, spread(legs=(f"{NEAR} 990=L1", f"{FAR} 990=L2")))
    assert load(book, tmp_path, *leg_reports()).events == 0


def test_the_ledger_gives_the_reader_its_products_and_trades(book, tmp_path):
    book.load(ADMITTED)
    with pytest.raises(Refusal, match="settles in HKD"):
        load(book, tmp_path, spread("15=USD"))
    load(book, tmp_path, spread("15=HKD 231=50"), strict=True)
    load(book, tmp_path, report("487=1 572=S", name="C"))
    assert held(book) == []
