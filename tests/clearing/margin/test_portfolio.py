"""Ordinary margin, net and gross."""

from math import exp, sqrt

import pytest
import QuantLib

MAY, JUNE, CALL, PUT = "HSI-2024-05", "HSI-2024-06", "HSI-2024-05-17000-C", "HSI-2024-05-15000-P"
# A long call's losses: it gains 9,000 at best (scenario 11) and loses 4,000 at worst (scenario 14).
CALL_LOSSES = [-300, 300, -2500, -2000, 1500, 2000, -5500, -5000, 2800, 3200, -9000, -8500, 3700, 4000, -7000, 1500]


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T10:00 admit participant=A
                         admit participant=B
                         margin_rate product=HSI per_lot=90000 per_spread=8000 short_option_minimum=2000
    """)
    return book


def hold(book, account, series, lots):
    buyer, seller = (account, "B") if lots > 0 else ("B", account)
    price = 17000 if series.count("-") == 2 else 4
    book.load(f"trade id=T{book.seq} series={series} buyer={buyer} seller={seller} quantity={abs(lots)} price={price}")


def array(book, series, losses, delta):
    book.ledger.submit({"type": "risk_array", "at": book.at, "series": series, "losses": losses, "delta": delta})


def close(book):
    return book.load("2024-04-22T19:00 close_day carry=true").warnings


def margin(book, account="A/house"):
    return book.sums("margin", "account")[account]


def test_an_outright_future_needs_its_rate_a_lot_on_either_side(book):
    hold(book, "A", MAY, 3)
    close(book)
    assert book.sums("margin", "account asset") == {"A/house HKD": "270000", "B/house HKD": "270000"}


def test_a_calendar_spread_is_charged_as_a_spread_and_the_rest_outright(book):
    hold(book, "A", MAY, 5)
    hold(book, "A", JUNE, -3)
    close(book)
    assert margin(book) == "204000"  # 2 x 90,000 + 3 x 8,000
    assert book.rows("explain", "amount formula", kind="margin", account="A/house", day="2024-04-22") == [
        "204000 HSI: 5 long HSI-2024-05 x 90000 - 3 short HSI-2024-06 x 90000 (scenario 13) + 3 spreads x 8000"
    ]


def test_minis_count_a_fifth_against_the_full_size_product(book):
    hold(book, "A", MAY, 1)
    hold(book, "A", "MHI-2024-05", -2)
    hold(book, "A", "MHI-2024-06", -1)
    close(book)
    assert margin(book) == "37600"  # (1 - 3 x 0.2) x 90,000 + 0.2 x 8,000


def test_different_underlyings_do_not_offset(book):
    book.load("margin_rate product=HHI per_lot=30000")
    hold(book, "A", MAY, 1)
    hold(book, "A", "HHI-2024-05", -1)
    close(book)
    assert margin(book) == "120000"


def test_an_omnibus_is_margined_gross_and_an_offset_account_net(book):
    book.load("open_account account=A/claim kind=offset")
    for account in ("A/omnibus", "A/claim"):
        hold(book, account, MAY, 3)
        hold(book, account, MAY, -2)
    close(book)
    assert (margin(book, "A/omnibus"), margin(book, "A/claim")) == ("450000", "90000")
    assert book.sums("collateral", "account", column="required", participant="A") == {"A/omnibus": "540000"}


def test_a_risk_array_gives_the_holder_its_worst_loss_and_the_writer_the_best_gain(book):
    array(book, CALL, CALL_LOSSES, "0.5")
    hold(book, "A", CALL, 10)
    close(book)
    assert book.sums("margin", "account") == {"A/house": "40000", "B/house": "90000"}


def test_options_and_futures_are_added_up_within_each_scenario(book):
    array(book, CALL, CALL_LOSSES, "0.5")
    hold(book, "A", CALL, -10)
    hold(book, "A", JUNE, 1)
    close(book)
    # Scenario 16: 3 x 90,000 x 0.3 - 10 x 1,500. Deltas: May -5 and June +1 make one spread.
    assert margin(book) == "74000"


def test_the_extreme_scenarios_are_three_scan_ranges_counted_at_30_percent(book):
    array(book, PUT, [0] * 14 + [0, 70000], "0")
    hold(book, "A", PUT, 1)
    hold(book, "A", MAY, 1)
    close(book)
    assert margin(book) == "151000"  # 70,000 + 3 x 90,000 x 0.3


def test_a_mini_option_takes_a_fifth_of_the_full_size_array(book):
    array(book, CALL, CALL_LOSSES, "0.5")
    hold(book, "A", "MHI-2024-05-17000-C", -3)
    close(book)
    assert margin(book) == "5400"  # 3 x 9,000 x 0.2


def test_the_short_option_minimum_is_on_the_larger_side_net_and_on_both_gross(book):
    for series, lots in ((CALL, -4), (PUT, -7)):
        array(book, series, [-10] * 16, "0")
        hold(book, "A", series, lots)
        hold(book, "A/omnibus", series, lots)
    close(book)
    assert (margin(book), margin(book, "A/omnibus")) == ("14000", "22000")
    assert f"minimum 7 short {PUT} x 2000" in book.rows("explain", "formula", kind="margin", account="A/house")[0]


def test_with_no_array_the_scenarios_come_from_the_formula(book):
    book.load(f"""
        margin_rate product=HSI per_lot=90000 volatility_range=0.04
        set name=interest_rate value=0.03
        volatility series={MAY} value=0.2
    """)
    hold(book, "A", CALL, 2)
    book.load(f"2024-04-22T19:00 price series={MAY} price=17000")
    assert not [each for each in close(book) if CALL in each]

    def value(future, volatility, days=37):
        return QuantLib.blackFormula(1, 17000, future, volatility * sqrt(days / 365), exp(-0.03 * days / 365))

    today = value(17000, 0.2, days=38)  # each scenario is a day later

    # The range is 90,000 / 50 = 1,800 points. The holder fears a fall with less volatility.
    assert float(margin(book)) == pytest.approx(100 * (today - value(15200, 0.16)), abs=0.011)
    ordinary, extreme = value(18800, 0.24) - today, 0.3 * (value(17000 + 3 * 1800, 0.2) - today)
    assert float(margin(book, "B/house")) == pytest.approx(100 * max(ordinary, extreme), abs=0.011)


def test_an_option_with_neither_is_named_and_its_writer_still_pays_the_minimum(book):
    hold(book, "A", CALL, 3)
    assert [each for each in close(book) if f"{CALL} has no risk array" in each]
    assert book.sums("margin", "account") == {"B/house": "6000"}


def test_a_product_with_no_rate_is_not_named_if_all_that_is_held_has_an_array(book):
    hold(book, "A", "HHI-2024-05-6000-C", 3)
    array(book, "HHI-2024-05-6000-C", CALL_LOSSES, "0.5")
    assert not [each for each in close(book) if "margin rate" in each]
    assert book.sums("margin", "account") == {"A/house": "12000", "B/house": "27000"}  # 3 x 4,000 and 3 x 9,000


def test_a_product_with_no_rate_is_named(book):
    hold(book, "A", "HHI-2024-05", 3)
    assert [each for each in close(book) if "HHI has no margin rate" in each]
    assert book.rows("margin", "account total") == ["A/house 0", "B/house 0"]


def test_a_rate_that_arrives_late_does_not_replace_a_newer_one(book):
    hold(book, "A", MAY, 1)
    book.load("2024-04-22T09:00 margin_rate product=HSI per_lot=1")
    close(book)
    assert margin(book) == "90000"


def test_a_t_plus_one_trade_is_margined_with_the_next_day(book):
    hold(book, "A", MAY, 1)
    book.load("2024-04-22T17:30")
    hold(book, "A", MAY, 4)
    close(book)
    assert margin(book) == "90000"
    book.load("2024-04-23T19:00 close_day carry=true")
    assert margin(book) == "450000"


def test_seoch_adds_the_market_value_of_the_shorts(seoch):
    series = "TCH-2024-05-300-C"
    seoch.load("2024-04-22T10:00 admit participant=A \n admit participant=B")
    array(seoch, series, CALL_LOSSES, "0.5")
    hold(seoch, "A", series, -2)
    hold(seoch, "A/omnibus", series, -1)
    seoch.load(f"2024-04-22T19:00 price series={series} price=5.5 \n close_day")
    # A writer: 9,000 + 5.5 x 100 a lot. The holder: 4,000 a lot.
    assert seoch.sums("margin", "account") == {"A/house": "19100", "A/omnibus": "9550", "B/house": "12000"}


def working(book):
    (formula,) = book.rows("explain", "formula", kind="margin", account="A/house")
    return formula


def test_a_working_shows_the_lots_behind_the_short_option_minimum(book):
    hold(book, "A", PUT, -4)
    array(book, PUT, [0] * 10 + [-150] + [0] * 5, "-0.01")
    close(book)
    assert working(book) == (
        f"HSI: short option minimum 4 short {PUT} x 2000, as that exceeds (4 short {PUT} x 150 (scenario 11))"
    )


def test_a_working_spells_out_twelve_series_and_sums_the_rest(book):
    for strike in range(17000, 18500, 100):
        hold(book, "A", f"{MAY}-{strike}-C", 2)
        array(book, f"{MAY}-{strike}-C", CALL_LOSSES, "0.5")
    close(book)
    assert margin(book) == "120000"  # 15 x 2 x 4,000
    assert working(book).count("2 long") == 12
    assert working(book).endswith("-18100-C x 4000 + 24000.00 for the other series (scenario 14)")
