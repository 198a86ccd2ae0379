"""Opening auctions, half days and the evening session."""

import pytest
from released import opened
from stormy import HSI_HOURS, hours, trade, warning

from ledger import Refusal


@pytest.fixture
def book(book):
    book.load("2023-07-17T08:00 admit participant=A \n admit participant=B")
    return book


@pytest.mark.parametrize("product", ["HSI", "HHI", "MHI", "MCH", "HTI"])
def test_an_auctions_trades_belong_to_that_day(book, product):
    series = f"{product}-2023-08"
    for name, too_early, first in (("AM", "09:12:59", "09:13"), ("PM", "12:57:59", "12:58")):
        assert "outside the trading hours" in book.refusal(trade(name, f"2023-07-18T{too_early}", series))
        book.load(trade(name, f"2023-07-18T{first}", series))
    assert book.rows("contracts", "trade day", {"seller": "HKCC"}) == ["AM 2023-07-18", "PM 2023-07-18"]
    assert hours(book, "2023-07-18", product=product) == HSI_HOURS


@pytest.mark.parametrize(("series", "at"), [("HSI-2023-08-19000-C", "09:14"), ("HSI-2023-08", "17:14")])
def test_options_and_the_evening_have_no_auction(book, series, at):
    assert "outside the trading hours" in book.refusal(trade("T1", f"2023-07-18T{at}", series))


def test_an_expiring_month_has_its_auctions(book):
    book.load(trade("T1", "2023-07-28T09:14", "HSI-2023-07") + trade("T2", "2023-07-28T12:59", "HSI-2023-07"))
    assert book.rows("positions", "net", account="A/house") == ["2"]


def test_an_auctions_trade_is_adjusted_as_late_as_any_of_the_day_session(book):
    book.load(trade("T1", "2023-07-18T09:14") + "2023-07-18T19:00 close_day carry=true")
    book.load("2023-07-19T18:00 transfer_trade trade=T1 side=buy to=A/omnibus")
    assert book.rows("positions", "net", account="A/omnibus") == ["1"]


def test_the_auction_moves_with_a_late_start_only_if_the_house_says_so(book):
    book.load(warning("2023-07-18T05:00", "2023-07-18T08:10"))  # trading starts at 10:30
    assert "suspended" in book.refusal(trade("T1", "2023-07-18T09:14"))
    assert "suspended" in book.refusal(trade("T1", "2023-07-18T10:28"))
    book.load("set name=weather.late_auction value=yes")
    assert "suspended" in book.refusal(trade("T1", "2023-07-18T10:27"))
    book.load(trade("T1", "2023-07-18T10:28"))


def test_a_lost_morning_leaves_the_afternoon_its_auction(book):
    book.load(warning("2023-07-18T05:00", "2023-07-18T10:00") + trade("T1", "2023-07-18T12:58"))
    assert hours(book, "2023-07-18") == "13:00-16:30 17:15-03:00"


def test_an_auction_can_come_before_a_resumption(book):
    book.load("set name=weather.late_auction value=yes")
    book.load(warning("2023-07-18T10:00", "2023-07-18T11:30"))  # trading resumes at 14:00
    assert "suspended" in book.refusal(trade("T1", "2023-07-18T12:59"))
    book.load(trade("T1", "2023-07-18T13:58"))


@pytest.mark.parametrize(("raised", "flagged"), [("09:00", 1), ("09:14", 0), ("10:00", 0)])
def test_a_late_warning_flags_an_auctions_trade_only_if_it_was_raised_first(book, raised, flagged):
    book.load(trade("T1", "2023-07-18T09:13:30") + "2023-07-18T15:00 advance")
    book.load(warning(f"2023-07-18T{raised}", "2023-07-18T14:00"))
    assert len(book.told("trade.flagged")) == flagged


def test_a_warning_during_the_auction_ends_it(book):
    book.load(warning("2023-07-18T09:14") + trade("T1", "2023-07-18T09:13:30"))
    assert "suspended" in book.refusal(trade("T2", "2023-07-18T09:14:30"))
    assert hours(book, "2023-07-18") == ""


def test_on_a_half_day_the_index_morning_runs_on_to_half_past_twelve(book):
    book.load(trade("T1", "2024-12-24T09:14", "HSI-2025-01") + trade("T2", "2024-12-24T12:30", "HSI-2025-01"))
    for at in ("12:31", "12:59", "17:30"):
        assert "that day: 09:15-12:30" in book.refusal(trade("T3", f"2024-12-24T{at}", "HSI-2025-01"))
    assert [hours(book, "2024-12-24", product=each) for each in ("MHI", "PHS", "EF3", "CUS")] == [
        "09:15-12:30",
        "09:15-12:30",
        "08:30-12:00",
        "08:30-12:30",
    ]


def test_a_half_days_closing_price_is_from_its_last_two_minutes(book):
    book.load("""
        2024-12-24T11:59 trade id=T1 series=HSI-2025-01 buyer=A seller=B quantity=1 price=20000
        2024-12-24T12:29 trade id=T2 series=HSI-2025-01 buyer=B seller=A quantity=2 price=20040
        2024-12-24T19:00 close_day
    """)
    assert book.rows("prices", "price", series="HSI-2025-01") == ["20040"]


def test_a_month_that_expires_on_a_half_day_stops_at_noon(book):
    # Monday 27 January 2025 is that month's last trading day.
    book.load("declare_holiday day=2025-01-27 half_day=true \n" + trade("T1", "2025-01-27T12:00", "HSI-2025-01"))
    assert "that day: 09:15-12:00" in book.refusal(trade("T2", "2025-01-27T12:01", "HSI-2025-01"))
    book.load(trade("T2", "2025-01-27T12:01", "HSI-2025-02"))


def test_the_index_evening_opens_at_five_from_20_july_2026(book):
    assert "outside the trading hours" in book.refusal(trade("T1", "2026-07-17T17:00", "HSI-2026-08"))
    book.load(trade("T1", "2026-07-20T17:00", "HSI-2026-08"))
    assert book.rows("contracts", "day", {"seller": "HKCC"}) == ["2026-07-21"]
    evenings = {row["product"]: row["evening"] for row in book.ledger.view("products").rows if row["kind"] == "option"}
    at_five = {product for product, evening in evenings.items() if evening == "17:00-03:00"}
    assert at_five == {"HSI", "HHI", "HTI", "MHI", "MCH", "PHS", "PHH", "PTE"}


def test_flexible_options_have_no_evening_session(book):
    assert hours(book, "2023-07-18", product="XHS") == "09:15-12:00 13:00-16:30"


def test_define_product_sets_each_of_these_terms(book):
    book.load("define_product product=EF3 auction_minutes=5 half_day_close=12:15")
    book.load("2024-12-24T08:25 trade id=T1 series=EF3-2025-03 buyer=A seller=B quantity=1 price=100")
    assert hours(book, "2024-12-24", product="EF3") == "08:30-12:15"
    book.load("define_product product=HSI auction_minutes=0 half_day_expiring_close=12:30")
    assert "outside the trading hours" in book.refusal(trade("T2", "2024-12-27T09:14", "HSI-2025-01"))
    book.load("declare_holiday day=2024-12-30 half_day=true \n" + trade("T2", "2024-12-30T12:30", "HSI-2024-12"))


def test_an_auction_is_no_longer_than_the_pre_market_opening_period(book):
    assert "30 minutes at most" in book.refusal("define_product product=HSI auction_minutes=31")


def test_a_copy_that_opens_only_after_lunch_loses_a_half_day(book):
    book.load("define_product product=LATE like=HSI sessions=13:00-16:00")
    assert hours(book, "2024-12-24", product="LATE") == ""


@pytest.mark.parametrize("at", ["2024-12-23T09:14", "2024-12-24T12:20"])
def test_a_ledger_of_release_1_keeps_its_hours(tmp_path, at):
    sale = {"type": "trade", "id": "NEW", "series": "HSI-2025-01", "buyer": "A", "seller": "B", "quantity": 1}
    with opened("hkcc", tmp_path) as old, pytest.raises(Refusal, match="outside the trading hours"):
        old.submit(sale | {"at": at, "price": 20000})
