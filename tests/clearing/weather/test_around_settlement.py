"""Weather and holidays that come and go around an expiry or a settlement: HKCC Proc. 2A.2(d), 6.1, 6.2 and 6.4."""

import pytest
from gold_month import GOLD, custody, matched
from stormy import called, warning

DOWN = "warning kind=typhoon state=cancelled"


def expire_currency(book, day, series, *, holiday_trading=False):
    """A is to take USD 300,000 from B, for CNH 2,160,000. Their fees, 3 x (8 + 8), are paid."""
    book.load(f"""
        {day}T10:00  admit participant=A holiday_trading={holiday_trading}
                     admit participant=B holiday_trading={holiday_trading}
                     deposit account=A asset=CNH amount=48
                     deposit account=B asset=CNH amount=48
                     trade id=T1 series={series} buyer=A seller=B quantity=3 price=7.2
        {day}T21:00  price series={series} price=7.2 final=true
                     close_day
    """)


@pytest.fixture
def july(book):
    """July 2023 settles on Wednesday the 19th."""
    expire_currency(book, "2023-07-17", "CUS-2023-07")
    return book


def calls(book):
    return book.rows("obligations", "account kind asset outstanding due", status="outstanding")


def both_due(at):
    return [f"A/house call CNH 2160000 {at}", f"B/house call USD 300000 {at}"]


@pytest.mark.parametrize("down, due", [("03:00", "09:15"), ("08:00", "11:00"), ("11:00", "14:00")])
def test_currency_is_netted_at_once_when_a_typhoon_ends_after_the_eves_close(july, down, due):
    july.load(warning("2023-07-18T19:00") + "2023-07-18T21:00 close_day")
    assert july.rows("postings", "amount", kind="delivery") == []
    july.load(f"2023-07-19T{down} {DOWN}")
    assert calls(july) == both_due(f"2023-07-19T{due}")  # two hours to reopen, and one to pay


def test_currency_waits_for_the_next_close_when_the_typhoon_outlasts_noon(july):
    july.load(warning("2023-07-18T19:00") + f"2023-07-18T21:00 close_day\n2023-07-19T15:00 {DOWN}")
    assert july.rows("postings", "amount", kind="delivery") == []
    july.load("2023-07-19T21:00 close_day")
    assert calls(july) == both_due("2023-07-20T09:15")


def test_a_call_from_late_netting_is_fined_only_if_it_is_paid_late(july):
    july.load(f"""
        {warning("2023-07-18T19:00")}
        2023-07-18T21:00  close_day
        2023-07-19T08:00  {DOWN}
        2023-07-19T11:00  deposit account=A asset=CNH amount=2160000
        2023-07-19T11:01  fine_late_delivery account=B series=CUS-2023-07
    """)
    assert july.rows("postings", "asset amount", kind="penalty") == ["USD -750"]  # 0.25% x 300,000
    assert "nothing overdue" in july.refusal("fine_late_delivery account=A series=CUS-2023-07")


def test_currency_is_netted_at_once_when_a_holiday_is_withdrawn_after_the_eves_close(book):
    expire_currency(book, "2024-07-15", "CUS-2024-07", holiday_trading=True)
    # From 2024 it trades on holidays, so the holiday becomes the eve.
    book.load("2024-07-16T10:00 declare_holiday day=2024-07-17\n2024-07-16T21:00 close_day")
    assert book.rows("postings", "amount", kind="delivery") == []
    book.load("2024-07-16T22:00 withdraw_holiday day=2024-07-17")
    assert calls(book) == both_due("2024-07-17T09:15")


def test_a_holiday_trader_owes_currency_on_the_settlement_day_and_not_on_the_holiday_before_it(book):
    expire_currency(book, "2023-07-17", "CUS-2023-07", holiday_trading=True)
    book.load("2023-07-18T10:00 declare_holiday day=2023-07-19\n2023-07-18T21:00 close_day")
    assert book.rows("series", "settlement_day", series="CUS-2023-07") == ["2023-07-20"]
    assert calls(book) == both_due("2023-07-20T09:15")


def test_a_holiday_on_which_currency_trades_is_the_eve_and_must_be_closed(book):
    expire_currency(book, "2024-09-16", "CUS-2024-09", holiday_trading=True)
    # Wednesday the 18th is a holiday, so it settles on the 19th.
    book.load("2024-09-17T21:00 close_day")
    assert book.rows("postings", "amount", kind="delivery") == []
    assert "close 2024-09-18 first" in book.refusal("2024-09-19T21:00 close_day")
    book.load("2024-09-18T21:00 close_day")
    assert calls(book) == both_due("2024-09-19T09:15")


@pytest.fixture
def paid(book):
    """B has paid for a lot of gold, which settles on Wednesday 17 April 2024."""
    matched(book, "S B 1")
    book.load(f"2024-04-16T11:00 pay_delivery account=B {GOLD} amount=70000")
    return book


EARMARK = f"earmark account=S {GOLD} quantity=1\n"
STOPS_AT_ONE = warning("2024-04-17T11:00", "2024-04-17T16:00")


def test_the_money_for_metal_is_not_released_while_money_settlement_is_stopped(paid):
    paid.load(EARMARK + STOPS_AT_ONE + "2024-04-17T19:00 close_day")
    assert (paid.rows("deliveries", "status"), custody(paid)["settlement/B USD"]) == (["renovated"], "70000")
    assert paid.rows("obligations", "due", {"asset": "USD"}, kind="delivery", account="S") == ["2024-04-18T09:15"]
    paid.load("2024-04-18T09:15 advance")
    assert (paid.rows("deliveries", "status"), custody(paid)["bank/S USD"]) == (["settled"], "70000")


@pytest.mark.parametrize("kind, raised", [("typhoon", "12:31"), ("black_rain", "11:00")])
def test_the_money_is_released_as_usual_if_money_settlement_is_still_open(paid, kind, raised):
    paid.load(EARMARK + warning(f"2024-04-17T{raised}", kind=kind) + "2024-04-17T14:30 advance")
    assert paid.rows("deliveries", "status") == ["settled"]


def test_a_delayed_release_gives_the_buyer_no_more_time_to_report_non_receipt(paid):
    paid.load(EARMARK + STOPS_AT_ONE)
    assert "2A.3.2.3" in paid.refusal(f"2024-04-17T17:00 report_non_receipt account=B {GOLD}")


@pytest.mark.parametrize("kind, rule", [("typhoon", "6.1.1"), ("black_rain", "6.1.2")])
@pytest.mark.parametrize("down, opens", [("09:30", "11:30"), ("15:00", "14:00")])
def test_a_late_opening_of_clearing_shows_the_rule_for_its_warning(book, kind, rule, down, opens):
    book.load(warning("2023-08-09T05:00", f"2023-08-09T{down}", kind))
    shown = book.rows("services", "opens rule", {"service": "clearing"}, day="2023-08-09", product="HHI")
    assert shown == [f"2023-08-09T{opens} HKCC Proc. {rule}"]


@pytest.mark.parametrize(
    "raised, down, days",
    [
        ("05:00", "08:30", "2023-07-17 2023-07-19"),  # it trades from 10:30 to 11:00
        ("05:00", "09:30", "2023-07-18 2023-07-20"),  # it would open at 11:30
        ("09:30", "16:00", "2023-07-17 2023-07-19"),  # it trades until 09:45
    ],
)
def test_expiry_moves_whenever_the_whole_last_session_is_lost(book, raised, down, days):
    book.load(warning(f"2023-07-17T{raised}", f"2023-07-17T{down}"))
    assert book.rows("series", "expiry_day settlement_day", series="CUS-2023-07") == [days]


def test_adjustments_are_taken_on_the_extra_day(book):
    called(book, "2023-07-27", "HSI-2023-07")
    book.load(f"""
        {warning("2023-07-28T04:00", "2023-07-28T16:00")}
        2023-07-28T19:00  close_day
        2023-07-31T10:00  transfer_position id=X series=HSI-2023-07 from=A to=A/omnibus long=1
        2023-07-31T16:45  price series=HSI-2023-07 price=19040 final=true
        2023-07-31T19:00  close_day
    """)
    assert book.sums("postings", "account", kind="variation") == {"A/omnibus": "2000", "B/house": "-2000"}  # 40 x 50


def test_a_holiday_that_makes_today_the_last_trading_day_expires_the_evenings_trades_too(book):
    series = "series=HSI-2023-10"  # it was to stop trading on Monday the 30th
    book.load(f"""
        2023-10-27T10:00  admit participant=A
                          admit participant=B
                          trade id=T1 {series} buyer=A seller=B quantity=2 price=17300
        2023-10-27T17:45  trade id=T2 {series} buyer=A seller=B quantity=1 price=17350
        2023-10-27T18:10  declare_holiday day=2023-10-30
        2023-10-27T21:00  price {series} price=17400 final=true
                          close_day
        2023-10-31T21:00  close_day
    """)
    assert book.rows("positions", "account") == []
    assert book.sums("postings", "account", kind="variation")["A/house"] == "12500"  # (2 x 100 + 50) x 50
