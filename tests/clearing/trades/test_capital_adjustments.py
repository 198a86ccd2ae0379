"""A bonus issue of 1 for 10 on a class of 1,000 shares, ex Wednesday 7 June 2017, at a ratio of 0.9091."""

from decimal import Decimal

import pytest

OLD, NEW = "HLD-2017-07-52.5-C", "HLB-2017-07-47.73-C"  # 52.5 x 0.9091 = 47.72775
SIZE = "1099.9371"  # 1000 x 52.5 / 47.73
ADJUST = "2017-06-07T08:00 adjust_contracts product=HLD to=HLB ratio=0.9091"


def trade(name, lots, series=OLD, more=""):
    return f"trade id={name} series={series} buyer=A seller=B/omnibus quantity={lots} price=1 {more}"


@pytest.fixture
def book(seoch):
    seoch.load(f"""
        2017-06-06T08:00 admit participant=A
                         admit participant=B
        2017-06-06T10:00 {trade("T1", 5)}
        2017-06-06T21:00 price series={OLD} price=0.95
                         close_day
    """)
    return seoch


def held(book, **filters):
    return book.rows("positions", "account series long short", **filters)


def close(book, day, share="46.75", more=""):
    prices = f"price series={NEW} price=0.77 \n price series=HLD-2017-07 price={share} \n {more}"
    return book.load(f"2017-06-{day}T21:00 {prices} \n close_day")


def test_lots_move_to_the_new_series_at_no_cost_and_the_past_stays(book):
    book.load(ADJUST, strict=True)
    assert held(book) == [f"A/house {NEW} 5 0", f"B/omnibus {NEW} 0 5"]
    assert held(book, day="2017-06-06") == [f"A/house {OLD} 5 0", f"B/omnibus {OLD} 0 5"]
    assert book.rows("series", "size adjusted_from", series=NEW) == [f"{SIZE} {OLD}"]
    for series in (OLD, NEW):
        assert f"{OLD} became {NEW}" in book.told("position.adjusted", series=series)[0]["what"]
    close(book, "07")
    assert book.rows("postings", "kind", day="2017-06-07") == []


def test_sizes_differ_by_series_and_a_trade_pays_for_its_own(book):
    book.load(f"{ADJUST} \n 2017-06-07T10:00 {trade('T2', 2, 'HLB-2017-07-42.73-P')}")  # nobody held the 47 put
    assert book.rows("series", "size", series="HLB-2017-07-42.73-P") == ["1099.9298"]  # 1000 x 47 / 42.73
    close(book, "07", more="price series=HLB-2017-07-42.73-P price=1")
    assert book.sums("postings", "kind", {"kind": "premium"}, account="A", day="2017-06-07") == {"premium": "-2199.86"}
    assert "no strike of HLD" in book.refusal(f"2017-06-08T10:00 {trade('T3', 1, 'HLB-2017-07-42.74-P')}")


def test_the_old_code_goes_on_with_standard_series(book):
    book.load(f"{ADJUST} \n 2017-06-07T10:00 {trade('T2', 3)}")
    assert held(book, account="A") == [f"A/house {NEW} 5 0", f"A/house {OLD} 3 0"]
    assert book.rows("series", "size", series=OLD) == ["1000"]


@pytest.mark.parametrize(("share", "gain"), [("46.75", "-1.84"), ("50.73", "5.62")])  # 2 x 0.9371 x (share - 47.73)
def test_whole_shares_are_delivered_and_the_fraction_is_settled_in_cash(book, share, gain):
    book.load(f"{ADJUST} \n 2017-06-07T15:00 exercise account=A series={NEW} quantity=2")
    assert "the share's close" in book.refusal(f"2017-06-07T21:00 price series={NEW} price=0.77 \n close_day")
    close(book, "07", share)
    assert book.rows("obligations", "direction asset amount", {"kind": "delivery"}, account="A") == [
        "pay HKD 104910.54",  # 2 x 1099 x 47.73
        "receive HLD 2198",
    ]
    assert book.sums("postings", "account", {"kind": "exercise"}) == {"A/house": gain, "B/omnibus": str(-Decimal(gain))}


def test_it_expires_at_the_shares_final_price_which_then_cannot_change(seoch):
    seoch.load(f"""
        2017-07-27T08:00 admit participant=A
        admit participant=B
        opening_position account=A series={OLD} long=2 price=1
        opening_position account=B series={OLD} short=2 price=1
        adjust_contracts product=HLD to=HLB ratio=0.9091
        2017-07-27T21:00 price series={NEW} price=2
        close_day
        2017-07-28T17:00 deny_exercise account=A series={NEW} quantity=1
        2017-07-28T21:00 price series=HLD-2017-07 price=50 final=true
        close_day
    """)
    assert seoch.rows("deliveries", "buyer asset value", {"seller": "SEOCH"}) == ["A/house HLD 52455.27"]
    assert "can no longer change" in seoch.refusal("price series=HLD-2017-07 price=40 final=true")


def test_a_class_is_adjusted_again_and_a_late_trade_and_its_cancellation_follow_all_the_way(book):
    book.load(f"{ADJUST} \n 2017-06-07T10:00 {trade('T2', 3)}")
    close(book, "07", more=f"price series={OLD} price=0.1")
    book.load("2017-06-08T08:00 adjust_contracts product=HLB to=HLC ratio=0.5")
    again = "HLC-2017-07-23.87-C"  # 47.73 x 0.5 = 23.865
    assert book.rows("series", "size adjusted_from", series=again) == [f"2199.4134 {NEW}"]  # 1099.9371 x 47.73 / 23.87
    book.load(f"2017-06-08T09:00 advance \n {trade('T3', 4, more='at=2017-06-06T11:00')} \n reassess")
    assert held(book, account="A") == [f"A/house {again} 9 0", f"A/house {OLD} 3 0"]
    assert held(book, account="A", day="2017-06-07") == [f"A/house {NEW} 9 0", f"A/house {OLD} 3 0"]
    assert book.sums("postings", "kind", {"kind": "premium"}, account="A") == {"premium": "-12000"}  # 12 x 1 x 1000
    book.load("cancel_trade trade=T1")
    assert held(book, account="B/omnibus") == [f"B/omnibus {again} 0 4", f"B/omnibus {OLD} 0 3"]


def test_an_adjustment_that_is_reported_late_leaves_the_ex_days_own_trades(book):
    book.load(f"2017-06-07T10:00 {trade('T2', 3)} \n {ADJUST}")
    assert held(book, account="A") == [f"A/house {NEW} 5 0", f"A/house {OLD} 3 0"]


def test_lots_that_were_exercised_in_the_new_series_cannot_be_cancelled_in_the_old(book):
    book.load(f"{ADJUST} \n 2017-06-07T09:45 exercise account=A series={NEW} quantity=2")
    assert f"has become {NEW}" in book.refusal("transfer_trade trade=T1 side=buy to=A/omnibus")
    close(book, "07")
    assert "went to delivery" in book.refusal("cancel_trade trade=T1")


def test_it_is_margined_with_its_standard_class_by_its_size(book):
    book.load(f"{ADJUST} \n margin_rate product=HLD per_lot=5000 short_option_minimum=1000")
    close(book, "07")
    # The minimum for 1099.9371 shares, and the writer's market value.
    assert book.rows("margin", "amount", account="B/omnibus") == ["9734.44"]  # 5 x 1099.9371 x (1 + 0.77)


def test_a_participants_own_book_is_adjusted_too(seoch):
    seoch.load(f"2017-06-07T07:00 admit participant=ME \n opening_position account=ME series={OLD} short=5 price=1")
    seoch.load(f"{ADJUST} \n 2017-06-07T20:00 assigned account=ME series={NEW} quantity=2")
    close(seoch, "07")
    assert held(seoch) == [f"ME/house {NEW} 0 3"]
    assert seoch.sums("postings", "kind") == {"exercise": "1.84"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (ADJUST.replace("08:00", "10:00"), "before the ex-day's open"),
        (ADJUST.replace("06-07", "06-08"), "2017-06-07 has not been closed"),
        (ADJUST.replace("06-07", "06-06"), "is closed"),
        (ADJUST.replace("HLB", "TCH"), "needs a temporary code"),
        (ADJUST.replace("0.9091", "909.1"), "the new strike over the old"),
        (f"{ADJUST} \n adjust_contracts product=HLD to=HLC ratio=0.9", "has had its adjustment"),
    ],
)
def test_what_is_refused(book, line, cause):
    assert cause in book.refusal(line)


def test_a_temporary_code_is_not_used_again_while_it_is_held(book):
    book.load(ADJUST)
    close(book, "07")
    assert "still in use" in book.refusal(ADJUST.replace("06-07", "06-08"))


def test_an_expiry_that_the_weather_put_back_stays_so_in_the_new_series(seoch):
    seoch.load(f"""
        2017-06-28T08:00 admit participant=A
                         admit participant=B
        2017-06-28T10:00 {trade("T1", 5, "HLD-2017-06-52.5-C")}
        2017-06-28T21:00 price series=HLD-2017-06-52.5-C price=0.95
                         close_day
        2017-06-29T05:00 warning kind=typhoon state=issued
        2017-06-29T20:00 warning kind=typhoon state=cancelled
                         close_day carry=true
        2017-06-30T08:00 adjust_contracts product=HLD to=HLB ratio=0.9091
    """)
    days = seoch.rows("series", "last_trading_day expiry_day", series="HLB-2017-06-47.73-C")
    assert days == ["2017-06-29 2017-06-30"]
    (suspended, *_) = seoch.told("service.suspended")
    assert suspended["what"].endswith(" more")  # not a list of every class
