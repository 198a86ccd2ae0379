"""SEOCH: premium, exercise, assignment and the delivery of shares. April 2024 expires on Monday the 29th."""

import pytest

from ledger.clearing.core import draws

CALL, PUT = "series=TCH-2024-04-300-C", "series=TCH-2024-04-300-P"


def bought(book, day, series=CALL, buyer="H"):
    book.load(f"""
        {day}T10:00  admit participant=H category=GCP
                     admit participant=N category=NCP cleared_by=H
                     admit participant=W
                     trade id=T1 {series} buyer={buyer} seller=W quantity=5 price=4
    """)


def expire(book, final):
    book.load(f"2024-04-29T16:30 price series=TCH-2024-04 price={final} final=true\n2024-04-29T19:00 close_day")


def taken(book):
    """Contracts for which each account is to take shares."""
    return book.sums("deliveries", "buyer", {"seller": "SEOCH"}, column="quantity")


@pytest.fixture
def exercised(seoch):
    """H exercises two of its five calls on Monday the 22nd: 200 shares for 60,000, on the 24th."""
    bought(seoch, "2024-04-22")
    seoch.load(f"exercise account=H {CALL} quantity=2\n2024-04-22T19:00 close_day carry=true")
    return seoch


def test_the_premium_is_paid_at_the_close_and_there_is_no_variation(seoch):
    bought(seoch, "2024-04-22")
    seoch.load(f"2024-04-22T16:30 price {CALL} price=9\n2024-04-22T19:00 close_day")
    assert seoch.sums("postings", "account kind") == {  # 5 x 4 x 100, and 5 x 3
        "H/house premium": "-2000",
        "H/house fee": "-15",
        "W/house premium": "2000",
        "W/house fee": "-15",
    }


def test_early_exercise_gives_each_side_shares_and_cash_two_business_days_later(exercised):
    assert exercised.rows("positions", "account net") == ["H/house 3", "W/house -3"]
    assert exercised.rows("obligations", "account direction asset amount due guarantor", kind="delivery") == [
        "H/house pay HKD 60000 2024-04-24T15:45 SEOCH",
        "H/house receive TCH 200 2024-04-24T15:45 SEOCH",
        "W/house pay TCH 200 2024-04-24T15:45 SEOCH",
        "W/house receive HKD 60000 2024-04-24T15:45 SEOCH",
    ]
    assert exercised.sums("postings", "account", kind="fee") == {"H/house": "-19", "W/house": "-15"}  # 2 x 2 more


def test_an_instruction_needs_free_longs_and_the_right_day_and_hour(seoch):
    bought(seoch, "2024-04-26")
    seoch.load(f"exercise account=H {CALL} quantity=4")
    for command, rule in [
        (f"exercise account=H {CALL} quantity=2", "502"),
        (f"exercise account=W {CALL}", "502"),
        (f"2024-04-26T18:46 exercise account=H {CALL}", "502"),
        (f"2024-04-27T10:00 exercise account=H {CALL}", "502"),
        (f"2024-04-30T10:00 exercise account=H {CALL}", "502"),
        (f"deny_exercise account=H {CALL}", "503A"),
        (f"2024-04-29T18:46 deny_exercise account=H {CALL}", "503A"),
    ]:
        assert f"SEOCH Rule {rule}" in seoch.refusal(command), command
    seoch.load(f"2024-04-26T18:45 exercise account=H {CALL}\nclose_day carry=true")
    assert taken(seoch) == {"H/house": "5"}


@pytest.mark.parametrize(
    "instruction, final, lots",
    [
        ("", "304.5", 5),  # 1.5% of 300
        ("", "304.49", 0),
        ("exercise_criterion participant=H percent=5", "314.99", 0),
        ("exercise_criterion participant=H percent=0", "300.01", 5),
        ("exercise_criterion participant=H percent=0", "300", 0),
        (f"deny_exercise account=H {CALL}", "350", 0),
        (f"deny_exercise account=H {CALL} quantity=2", "350", 3),
        (f"exercise account=H {CALL} quantity=2", "290", 2),
        (f"exercise account=H {CALL} quantity=2", "350", 5),
    ],
)
def test_exercise_at_expiry_follows_the_criterion_unless_the_holder_says_otherwise(seoch, instruction, final, lots):
    bought(seoch, "2024-04-29")
    seoch.load(instruction or "advance")
    expire(seoch, final)
    assert taken(seoch) == ({"H/house": str(lots)} if lots else {})
    assert seoch.rows("positions", "account") == []


def test_a_put_holder_delivers_the_shares_and_a_holiday_is_skipped(seoch):
    bought(seoch, "2024-04-29", PUT)
    expire(seoch, 280)
    assert seoch.rows("obligations", "direction asset amount due", kind="delivery", account="H") == [
        "pay TCH 500 2024-05-02T15:45",
        "receive HKD 150000 2024-05-02T15:45",
    ]


def test_an_ncp_exercises_through_its_gcp_by_its_own_criterion(seoch):
    bought(seoch, "2024-04-29", buyer="N")
    seoch.load(f"""
        exercise_criterion participant=H percent=10
        exercise_criterion participant=N percent=1
        exercise account=N {CALL} quantity=1
    """)
    expire(seoch, 303)
    assert taken(seoch) == {"H/N": "5"}
    assert "1 on request and 4 automatically" in seoch.told("option.exercised")[0]["what"]


def test_writers_are_assigned_by_a_draw_that_its_seed_repeats(seoch):
    shorts = {f"W{each}/house": each for each in range(1, 8)}
    lines = [
        f"admit participant=W{lots}\ntrade id=T{lots} {CALL} buyer=H seller={name} quantity={lots} price=4"
        for name, lots in shorts.items()
    ]
    seoch.load("\n".join(["2024-04-22T10:00 admit participant=H", *lines, f"exercise account=H {CALL} quantity=11"]))
    seoch.load("2024-04-22T19:00 close_day carry=true")
    drawn = draws.sample(seoch.told("option.assigned")[0]["event"]["seed"], shorts, 11)
    assert seoch.rows("deliveries", "seller quantity", {"buyer": "SEOCH"}) == [f"{n} {drawn[n]}" for n in sorted(drawn)]
    assert seoch.sums("positions", "series", column="short") == {"TCH-2024-04-300-C": "17"}  # 28 - 11


def test_a_gross_account_can_be_assigned_its_own_exercise_and_nothing_is_netted(seoch):
    seoch.load(f"""
        2024-04-29T10:00  admit participant=H
                          trade id=T1 {CALL} buyer=H/omnibus seller=H/omnibus quantity=2 price=4
    """)
    expire(seoch, 350)
    legs = seoch.rows("obligations", "direction asset amount", kind="delivery")
    assert legs == ["pay HKD 60000", "pay TCH 200", "receive HKD 60000", "receive TCH 200"]


PAY, DELIVER = f"pay_delivery account=H {CALL} amount=60000", f"earmark account=W {CALL} quantity=2"
EXCHANGED = {
    "SEOCH/bank/H/house HKD": "-60000",
    "SEOCH/bank/W/house HKD": "60000",
    "SEOCH/depository/H/house TCH": "200",
    "SEOCH/depository/W/house TCH": "-200",
}


def held(book):
    totals = book.sums("balances", "account asset", participant="SEOCH")
    return {name: amount for name, amount in totals.items() if not name.startswith("SEOCH/fees")}


def test_shares_and_cash_change_hands_when_they_fall_due(exercised):
    exercised.load(f"2024-04-24T10:00 {PAY}\n{DELIVER}\n2024-04-24T15:45 advance")
    assert exercised.rows("deliveries", "status", at="2024-04-24T15:44") == ["matched"] * 2
    assert exercised.rows("deliveries", "status guarantor") == ["settled -"] * 2
    assert held(exercised) == EXCHANGED


def test_the_holder_is_served_when_a_writer_fails_and_the_writer_can_deliver_late(exercised):
    exercised.load(f"2024-04-24T10:00 {PAY}\nearmark account=W {CALL} quantity=1\n2024-04-24T16:00 advance")
    assert exercised.rows("deliveries", "seller status guarantor") == ["SEOCH settled -", "W/house failed SEOCH"]
    assert "owes shares for 1" in exercised.refusal(DELIVER)
    exercised.load(f"2024-04-25T10:00 earmark account=W {CALL} quantity=1")
    assert exercised.rows("deliveries", "status") == ["settled"] * 2
    assert held(exercised) == EXCHANGED


def test_a_holder_that_pays_late_gets_its_shares_then(exercised):
    exercised.load(f"2024-04-24T10:00 {DELIVER}\n2024-04-25T10:00 {PAY}")
    assert exercised.rows("deliveries", "status", account="H", at="2024-04-24T16:00") == ["failed"]
    assert held(exercised) == EXCHANGED


def test_shares_that_the_house_buys_in_leave_its_pool_empty(exercised):
    exercised.load(f"2024-04-24T10:00 {PAY}\nearmark account=W {CALL} quantity=1")
    buy_in = f"buy_in account=W {CALL} cost=31000"
    assert "has not failed" in exercised.refusal(buy_in)
    exercised.load(f"2024-04-25T10:00 {buy_in}")
    bought_in = {"SEOCH/buy_ins HKD": "31000", "SEOCH/buy_ins TCH": "-100", "SEOCH/depository/W/house TCH": "-100"}
    assert held(exercised) == EXCHANGED | bought_in
    assert exercised.rows("obligations", "id", kind="delivery", status="outstanding") == []


def test_a_trade_cannot_be_cancelled_once_its_lots_have_been_exercised(exercised):
    assert "went to delivery on 2024-04-22" in exercised.refusal("2024-04-23T10:00 cancel_trade trade=T1")


@pytest.mark.parametrize(("gone", "account"), [("H", "W"), ("W", "H")])
def test_the_house_performs_the_side_that_it_took_over(seoch, gone, account):
    bought(seoch, "2024-04-26")
    seoch.load(f"2024-04-26T16:30 price {CALL} price=4\n2024-04-26T19:00 close_day\nterminate participant={gone}")
    expire(seoch, 320)
    seoch.load("2024-05-02T16:00 advance")
    house = {"buyer" if gone == "H" else "seller": "SEOCH/terminated"}
    assert seoch.rows("deliveries", "quantity status", house) == ["5 settled"]
    assert seoch.rows("deliveries", "quantity", account=account) == ["5"]


def test_lots_that_were_not_exercised_can_still_be_cancelled(seoch):
    bought(seoch, "2024-04-22")
    seoch.load(f"""
        trade id=T2 {CALL} buyer=H seller=W quantity=3 price=4
        exercise account=H {CALL} quantity=5
        2024-04-22T19:00 close_day carry=true
        2024-04-23T10:00 cancel_trade trade=T2
    """)
    assert seoch.rows("positions", "account net") == []


def test_a_trade_in_a_series_that_lapsed_can_be_cancelled(seoch):
    bought(seoch, "2024-04-29")
    expire(seoch, 290)
    seoch.load("2024-04-30T10:00 cancel_trade trade=T1\n2024-04-30T19:00 close_day")
    assert (seoch.rows("positions", "account"), seoch.sums("balances", "account")) == ([], {})


def test_a_late_trade_is_refused_once_its_series_has_been_assigned_at_expiry(seoch):
    bought(seoch, "2024-04-29")
    seoch.load(f"deny_exercise account=H {CALL} quantity=1")
    expire(seoch, 320)
    late = f"2024-04-29T11:00 trade id=L {CALL} buyer=H seller=W quantity=1 price=4"
    assert "gone to exercise" in seoch.refusal(late)


def test_where_every_lot_was_exercised_the_next_close_exercises_a_late_trade_too(seoch):
    bought(seoch, "2024-04-29")
    expire(seoch, 320)
    seoch.load(f"2024-04-29T11:00 trade id=L {CALL} buyer=H seller=W quantity=1 price=4\n2024-04-30T19:00 close_day")
    assert (taken(seoch), seoch.rows("positions", "account")) == ({"H/house": "6"}, [])
