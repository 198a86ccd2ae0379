"""The extreme moves and the time decay of the sixteen scenarios."""

from math import sqrt

import pytest
import QuantLib
from released import opened

MAY = "HSI-2024-05"  # it expires on the 30th


def writers_margin(book, strike, day="2024-04-22", settings=""):
    """Of one put, with the future at 17000 and a scan range of 90,000 / 50 = 1,800 points."""
    book.load(f"""
        {day}T10:00 admit participant=A
                    admit participant=B
                    margin_rate product=HSI per_lot=90000 volatility_range=0.04
                    set name=interest_rate value=0
                    {settings}
                    volatility series={MAY} value=0.2
                    trade id=T1 series={MAY}-{strike}-P buyer=A seller=B quantity=1 price=2
        {day}T19:00 price series={MAY} price=17000
                    close_day
    """)
    return float(book.sums("margin", "account")["B/house"])


def put(strike, future, days):
    return 50 * QuantLib.blackFormula(QuantLib.Option.Put, strike, future, 0.2 * sqrt(days / 365))


def test_a_far_short_is_margined_by_three_scan_ranges_at_30_percent_a_day_later(book):
    expected = 0.3 * (put(13000, 17000 - 3 * 1800, 37) - put(13000, 17000, 38))
    assert writers_margin(book, 13000) == pytest.approx(expected, abs=0.011)


def test_the_house_can_set_all_three(book):
    settings = """
        set name=margin.extreme_ranges value=2.5
        set name=margin.extreme_weight value=0.4
        set name=margin.decay_days value=3
    """
    expected = 0.4 * (put(13000, 17000 - 2.5 * 1800, 35) - put(13000, 17000, 38))
    assert writers_margin(book, 13000, settings=settings) == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("days", [1, 5])
def test_decay_stops_at_expiry(book, days):
    margin = writers_margin(book, 17000, "2024-05-29", f"set name=margin.decay_days value={days}")
    assert margin == pytest.approx(90000 - put(17000, 17000, 1), abs=0.011)


def test_a_ledger_of_release_1_keeps_its_scenarios(tmp_path):
    with opened("hkcc", tmp_path) as old:
        values = {row["name"]: row["value"] for row in old.view("parameters").rows}
    assert [values[f"margin.{name}"] for name in ("extreme_ranges", "extreme_weight", "decay_days")] == [
        "2",
        "0.35",
        "0",
    ]


def test_a_close_names_ten_series_that_lack_an_input_and_counts_the_rest(seoch):
    seoch.load("2024-04-24T08:00 admit participant=ME")
    for strike in range(300, 325):
        series = f"TCH-2024-05-{strike}-C"
        seoch.load(f"opening_position account=ME series={series} short=1 price=5")
    prices = "".join(f"price series=TCH-2024-05-{strike}-C price=5 \n" for strike in range(300, 325))
    lacking = [each for each in seoch.load(f"2024-04-24T19:00 {prices} close_day").warnings if "Black" in each]
    assert len(lacking) == 11
    assert lacking[-1].startswith("each of 15 more series has no risk array")
