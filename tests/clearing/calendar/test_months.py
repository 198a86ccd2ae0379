"""The warning of a contract month that cannot be listed."""

import pytest
from slips import quiet, trade, warned


@pytest.fixture
def book(book):
    book.load("""
        2024-07-08T08:00 admit participant=ASH holiday_trading=true
                         admit participant=ELM holiday_trading=true
    """)
    book.at = "2024-07-08T10:00"
    return book


def option(month, name="T1"):
    return trade(name, "0.05", f"CUS-{month}-7.25-C")


def doubted(book, journal):
    return [each for each in book.load(journal).warnings if "contract month" in each]


def test_currency_options_have_the_spot_month_three_more_and_four_quarter_months(book):
    ahead = [f"{year}-{month:02}" for year in (2024, 2025) for month in range(1, 13)][6:]
    listed = [month for month in ahead if not doubted(book, option(month, month))]
    assert listed == ["2024-07", "2024-08", "2024-09", "2024-10", "2024-12", "2025-03", "2025-06", "2025-09"]


def test_a_new_month_comes_on_the_day_after_an_expiry(book):
    assert doubted(book, "2024-07-15T10:00 " + option("2024-11"))  # July's last trading day
    assert not doubted(book, "2024-07-16T10:00 " + option("2024-11", "T2"))


def test_the_trade_stands_and_each_one_is_warned_of(book):
    warned(book, option("2025-01"), "command 1", "trade T1", "contract month", "2024-12 and 2025-03")
    assert len(doubted(book, f"{option('2026-03', 'T2')} \n {option('2026-03', 'T3')}")) == 2
    assert book.rows("positions", "net", account="ASH/house") == ["1", "2"]


def test_a_fill_and_an_opening_position_are_warned_of(book):
    held = "account=ASH series=HSI-2042-07 price=18000"
    assert doubted(book, f"opening_position {held} long=1")
    assert doubted(book, f"fill id=F1 {held} side=buy quantity=1")


def test_every_month_in_hkexs_report_of_2_october_2026_is_listed(book):
    months = "2026-10 2026-11 2026-12 2027-01 2027-03 2027-06 2027-09 2027-12 2028-06 2028-12 2029-12 2030-12 2031-12"
    book.at = "2026-10-02T10:00"
    assert not doubted(book, "\n".join(trade(each, 24000, f"HSI-{each}") for each in months.split()))
    assert doubted(book, trade("T1", 24000, "HSI-2031-10"))


def test_a_weekly_after_its_months_expiry_is_listed(book):
    assert not doubted(book, "2024-05-31T10:00 " + trade("T1", 50, "HSI-2024-05-31-18000-C"))


@pytest.mark.parametrize("series", ["GDU-{}", "XHS-{}-18000-C"])
def test_where_the_months_are_not_known_only_more_than_ten_years_is_warned_of(book, series):
    quiet(book, trade("T1", 75, series.format("2034-07")))
    warned(book, trade("T2", 75, series.format("2034-08")), "contract month", "121 months ahead")


def test_define_product_sets_the_months(book):
    book.load('define_product product=GDU months="monthly:2 half_yearly:1 yearly:1"')
    ahead = ["2024-08", "2024-09", "2024-12", "2025-06", "2025-12", "2026-12"]
    listed = [each for each in ahead if not doubted(book, trade(each, 75, f"GDU-{each}"))]
    assert listed == ["2024-08", "2024-12", "2025-12"]
    book.load("define_product product=GDU months=none")
    assert not doubted(book, trade("T1", 75, "GDU-2024-09"))


@pytest.mark.parametrize("months", ["4", "weekly:4", "monthly:0", "monthly:1000"])
def test_months_that_cannot_be_read_are_refused(book, months):
    assert "monthly:4 quarterly:4" in book.refusal(f"define_product product=GDU months={months}")
