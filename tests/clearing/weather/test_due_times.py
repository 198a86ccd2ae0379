"""What the weather moves: payments (HKCC Proc. 6.2), expiries (6.1) and deliveries (6.4)."""

import pytest
from stormy import called, due, trade, warning


@pytest.mark.parametrize(
    "start, end, expected",
    [
        ("05:00", "07:00", "18T09:15"),
        ("05:00", "07:01", "18T10:01"),  # open at 09:01, and an hour to pay
        ("08:59", "12:00", "18T15:00"),
        ("08:59", "12:01", "19T09:15"),
        ("09:00", "12:01", "18T09:15"),
    ],
)
def test_a_call_is_due_an_hour_after_the_banks_reopen_or_on_the_next_day(book, start, end, expected):
    called(book, "2023-07-17")
    book.load(warning(f"2023-07-18T{start}", f"2023-07-18T{end}"))
    assert book.rows("obligations", "due") == [f"2023-07-{expected}"]


def test_the_old_due_time_is_kept_on_both_time_axes_and_nobody_is_overdue_meanwhile(book):
    called(book, "2023-07-20")
    evening = book.seq
    book.load(warning("2023-07-21T02:00", "2023-07-24T08:00") + "2023-07-24T11:01 advance")
    assert due(book, known_at=evening) == due(book, at="2023-07-21T01:59") == ["2023-07-21T09:15 open"]
    assert due(book, at="2023-07-21T10:00") == ["2023-07-24T09:15 open"]
    assert due(book, at="2023-07-24T07:00") == ["2023-07-25T09:15 open"]  # Monday is taken to be lost too
    assert due(book, at="2023-07-24T11:00") == ["2023-07-24T11:00 open"]
    assert due(book) == ["2023-07-24T11:00 overdue"]


def test_a_call_made_during_a_warning_allows_for_it(book):
    called(book, "2023-07-17")
    book.load(
        warning("2023-07-18T18:00") + "2023-07-18T19:00 margin_rate product=HSI per_lot=1500\nclose_day carry=true"
    )
    assert book.rows("obligations", "due", {"amount": "500"}) == ["2023-07-20T09:15"]
    book.load("2023-07-18T23:00 warning kind=typhoon state=cancelled")
    assert book.rows("obligations", "due", {"amount": "500"}) == ["2023-07-19T09:15"]


@pytest.mark.parametrize("closes", ["2023-07-18T19:00 close_day", ""])
def test_a_lost_day_can_be_closed_at_the_last_prices_or_left_for_the_next_close(book, closes):
    called(book, "2023-07-17")
    book.load(trade("T2", "2023-07-17T20:00") + warning("2023-07-18T04:00", "2023-07-18T16:00") + closes)
    book.load("2023-07-19T16:45 price series=HSI-2023-12 price=19010\n2023-07-19T19:00 close_day")
    assert book.rows("postings", "day amount", kind="variation", account="A") == ["2023-07-19 1000"]  # 2 x 10 x 50


def test_a_lost_last_trading_day_moves_expiry_and_settlement_but_not_trading(book):
    series, days = "HSI-2023-07", "last_trading_day expiry_day settlement_day"
    called(book, "2023-07-27", series)
    evening = book.seq
    book.load(warning("2023-07-28T04:00", "2023-07-28T16:00") + "2023-07-28T19:00 close_day")
    assert book.rows("series", days, series=series) == ["2023-07-28 2023-07-31 2023-08-01"]
    assert book.rows("series", days, series=series, known_at=evening) == ["2023-07-28 2023-07-28 2023-07-31"]
    assert "stopped trading" in book.refusal(trade("T2", "2023-07-31T10:00", series))
    book.load(f"2023-07-31T16:45 price series={series} price=19100 final=true\n2023-07-31T19:00 close_day")
    assert book.rows("postings", "day amount", kind="variation", account="A") == ["2023-07-31 5000"]
    assert book.rows("positions", "account") == []


def matched(book, day, series, price):
    book.load(f"""
        {day}T10:00  admit participant=A physical=true
                     admit participant=B physical=true
                     margin_rate product={series[:3]} per_lot=0
                     trade id=T1 series={series} buyer=A seller=B quantity=1 price={price}
        {day}T16:45  price series={series} price={price} final=true
                     {f"deliverable series={series} issue=N1 factor=1 accrued=0" if "EF3" in series else ""}
        {day}T21:00  close_day
    """)


def to_pay(book):
    return book.rows("obligations", "asset due", {"direction": "pay"}, kind="delivery")


@pytest.mark.parametrize(
    "month, monday, lost, earmark, payment",
    [
        ("2023-07", 17, 18, 19, 20),
        ("2023-07", 17, 19, 18, 20),
        ("2024-10", 21, 22, 23, 24),  # after the reform, too
    ],
)
def test_a_day_on_which_the_depository_is_shut_puts_metal_and_its_payment_back(
    book, month, monday, lost, earmark, payment
):
    gold = f"series=GDU-{month}"
    matched(book, f"{month}-{monday}", f"GDU-{month}", 70)
    book.load(warning(f"{month}-{lost}T04:00", f"{month}-{lost}T16:00"))
    assert to_pay(book) == [f"GOLD {month}-{earmark}T12:00", f"USD {month}-{payment}T09:15"]
    book.load(
        f"{month}-{payment}T09:00 earmark account=B {gold} quantity=1\npay_delivery account=A {gold} amount=70000"
    )
    book.load(f"{month}-{payment}T14:30 advance")
    assert book.rows("deliveries", "status") == ["settled"]


def test_a_delivery_comes_back_to_its_day_if_the_warning_ends_by_noon(book):
    matched(book, "2023-07-17", "GDU-2023-07", 70)
    book.load(warning("2023-07-19T04:00"))
    assert "USD 2023-07-20T09:15" in to_pay(book)
    book.load("2023-07-19T10:00 warning kind=typhoon state=cancelled\n2023-07-19T14:30 advance")
    assert "USD 2023-07-19T13:00" in to_pay(book)
    assert book.rows("deliveries", "status") == ["failed"]


def test_the_house_can_say_that_the_depository_could_not_work(book):
    matched(book, "2023-07-17", "GDU-2023-07", 70)
    book.load("override_service day=2023-07-19 service=delivery hours=none\n2023-07-19T15:00 advance")
    assert to_pay(book) == ["GOLD 2023-07-18T12:00", "USD 2023-07-20T09:15"]
    assert book.rows("deliveries", "status") == ["matched"]


def test_the_house_is_not_discharged_from_notes_on_a_lost_day(book):
    matched(book, "2023-09-18", "EF3-2023-09", 100)
    book.load(warning("2023-09-20T04:00", "2023-09-20T16:00", "black_rain") + "2023-09-21T17:00 advance")
    assert book.rows("deliveries", "status", at="2023-09-21T16:59") == ["matched"]
    assert book.rows("deliveries", "status") == ["settled"]


def test_the_calls_for_a_currency_delivery_wait_for_the_banks(book):
    matched(book, "2023-07-17", "CUS-2023-07", 7.2)
    book.load("2023-07-18T21:00 close_day\n" + warning("2023-07-19T04:00", "2023-07-19T16:00"))
    assert book.rows("obligations", "amount due status", {"asset": "USD"}, kind="call") == [
        "100000 2023-07-20T09:15 open"
    ]
    assert "nothing overdue" in book.refusal("fine_late_delivery account=B series=CUS-2023-07")


def test_stock_options_whose_expiry_day_is_lost_are_exercised_on_the_next(seoch):
    call = "series=TCH-2023-07-300-C"
    seoch.load(f"""
        2023-07-27T10:00  admit participant=A
                          admit participant=B
                          margin_rate product=TCH per_lot=0
                          risk_array {call} delta=1 losses='{"0 " * 16}'
                          trade id=T1 {call} buyer=A seller=B quantity=2 price=5
        2023-07-27T19:00  close_day carry=true
        {warning("2023-07-28T04:00", "2023-07-28T16:00")}
    """)
    assert "6.1.1" in seoch.refusal(f"exercise account=A {call}")
    seoch.load(f"""
        2023-07-31T16:30  deny_exercise account=A {call} quantity=1
                          price series=TCH-2023-07 price=350 final=true
        2023-07-31T19:00  close_day
    """)
    assert to_pay(seoch) == ["HKD 2023-08-02T15:45", "TCH 2023-08-02T15:45"]


def test_a_call_paid_during_a_warning_is_due_when_the_others_are(book):
    book.load("""
        2024-04-24T10:00  admit participant=A
                          admit participant=B
                          trade id=T series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
        2024-04-24T21:00  price series=HSI-2024-05 price=17000
                          close_day
        2024-04-25T05:00  warning kind=typhoon state=issued
        2024-04-25T08:00  deposit account=A asset=HKD amount=10.54
        2024-04-25T09:00  warning kind=typhoon state=cancelled
    """)  # open two hours later, and due an hour after that
    assert book.rows("obligations", "due status") == ["2024-04-25T12:00 open", "2024-04-25T12:00 settled"]


def test_a_typhoon_after_the_opening_leaves_payments_due_as_usual_unless_the_house_says_otherwise(book):
    book.load("""
        2024-04-24T21:00  admit participant=A
                          fund_risk amount=10000000
                          assess_fund
        2024-04-25T10:00  warning kind=typhoon state=issued
    """)
    assert book.rows("obligations", "due", kind="fund") == ["2024-04-25T16:00"]  # Proc. 6.2.1, third paragraph
    book.load("override_service day=2024-04-25 service=money hours=09:00-12:00")
    assert book.rows("obligations", "due", kind="fund") == ["2024-04-26T09:15"]
