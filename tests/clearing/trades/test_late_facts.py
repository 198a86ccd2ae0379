import pytest

from ledger import Ledger

MAY, APRIL = "series=HSI-2024-05", "series=HSI-2024-04"
SIDES = "account long short"


def close(day, price, series=MAY):
    return f"2024-04-{day}T19:00 price {series} price={price} final={day == 29 and series == APRIL} \n close_day \n"


def trade(at, name, buyer, seller, quantity, more="", series=MAY):
    return (
        f"2024-04-{at} trade id={name} {series} buyer={buyer} seller={seller} quantity={quantity} price=17000 {more}\n"
    )


@pytest.fixture
def book(book):
    book.load("2024-04-22T08:00 admit participant=A \n admit participant=B \n admit participant=C")
    return book


def held(book, at=None, **point):
    return book.rows("positions", SIDES, participant="A", at=at and f"2024-04-{at}", **point)


def test_a_command_is_booked_at_the_latest_of_its_time_its_report_and_the_clock(book):
    book.load(
        trade("22T10:00", "T1", "A", "B", 1, "reported_at=2024-04-22T11:00") + trade("22T09:30", "T2", "A", "B", 2)
    )
    assert book.rows("history", "at booked", {"topic": "trade.novated/1"}) == [
        "2024-04-22T09:30 2024-04-22T11:00",
        "2024-04-22T10:00 2024-04-22T11:00",
    ]
    assert held(book, "22T10:00", known_at="2024-04-22T10:59") == []
    assert held(book, "22T10:00", known_at="2024-04-22T11:00") == ["A/house 3 0"]
    assert held(book, "22T09:59:59") == ["A/house 2 0"]


def test_a_late_trade_restates_a_closed_day_and_the_next_close_catches_up(book):
    book.load(trade("22T10:00", "T1", "A", "B", 1) + close(22, 17010) + close(23, 17030))
    before, booked = book.seq, book.rows("postings", "seq amount") + book.rows("obligations", "id amount")
    book.load(trade("22T11:00", "T2", "A", "B", 2))
    assert held(book, day="2024-04-22") == ["A/house 3 0"]
    assert held(book, day="2024-04-22", known_at=before) == ["A/house 1 0"]
    assert book.rows("postings", "seq amount") + book.rows("obligations", "id amount") == booked
    book.load(close(24, 17040))
    assert book.sums("postings", "kind", account="A", day="2024-04-24") == {
        "variation": "4500",  # 1 x 10 x 50 + 2 x 40 x 50
        "fee": "-21.08",
    }


def test_a_late_cancellation_gives_back_variation_and_fees_at_the_next_close(book):
    book.load(trade("22T10:00", "T1", "A", "B", 2) + close(22, 17010))
    book.load("2024-04-23T10:00 cancel_trade trade=T1")
    assert book.rows("balances", "amount", account="A") == ["978.92"]
    book.load("2024-04-23T19:00 close_day")
    assert book.sums("postings", "kind", account="A", day="2024-04-23") == {"variation": "-1000", "fee": "21.08"}
    assert book.rows("balances", "amount") == []


def test_a_late_trade_crosses_snapshots_checkpoints_and_a_restart(monkeypatch, book):
    monkeypatch.setattr("projections.totals.STRETCH", 2)
    monkeypatch.setattr("ledger.books.storing.SNAPSHOT_AFTER", 3)
    for minute in range(10, 20):
        book.load(trade(f"22T10:{minute}", f"T{minute}", "A", "B", 1))
    before = book.seq
    book.ledger.close()
    book.ledger = Ledger(book.db)
    book.load(
        trade("22T10:11:30", "L", "A", "B", 100) + "".join(trade("22T11:00", f"U{n}", "A", "B", 1) for n in range(4))
    )
    nets = [held(book, f"22T{at}")[0].split()[1] for at in ("10:11", "10:12", "10:19", "11:00")]
    assert nets == ["2", "103", "110", "114"]
    assert held(book, "22T10:12", known_at=before) == ["A/house 3 0"]


def test_a_late_trade_in_daily_was_swept_at_its_own_days_cutoff(book):
    book.load("2024-04-22T19:00 close_day \n 2024-04-23T10:00 advance \n" + trade("22T10:00", "T1", "A/daily", "B", 2))
    assert (held(book, "22T18:44"), held(book, "22T18:45")) == (["A/daily 2 0"], ["A/sink 2 0"])


def test_a_swept_trade_that_is_cancelled_never_reached_the_sink(book):
    book.load(trade("22T10:00", "T1", "A/daily", "B", 2) + close(22, 17000))
    before = book.seq
    book.load("2024-04-23T10:00 cancel_trade trade=T1")
    assert held(book, "22T12:00") == held(book, "22T19:00") == held(book) == []
    assert held(book, "22T19:00", known_at=before) == ["A/sink 2 0"]


@pytest.mark.parametrize(
    ("series", "kinds"),
    [
        (APRIL, {"variation": "10000", "fee": "-41.08"}),  # 2 x 100 x 50; 2 x (10.54 + 10)
        (f"{APRIL}-16000-C", {"variation": "-1700000", "exercise": "110000", "fee": "-41.08"}),  # 2 x 1,100 x 50
    ],
)
def test_a_late_trade_in_an_expired_series_expired_with_it(book, series, kinds):
    book.load(trade("29T10:00", "T1", "B", "C", 1, series=APRIL) + close(29, 17100, APRIL))
    book.load("2024-04-30T10:00 advance \n" + trade("29T11:00", "L", "A", "B", 2, series=series))
    assert (held(book, "29T18:59"), held(book, "29T19:00")) == (["A/house 2 0"], [])
    book.load("2024-04-30T19:00 close_day")
    assert book.sums("postings", "kind", account="A", day="2024-04-30") == kinds


def test_a_late_trade_that_flattened_a_position_gets_the_expiry_fee_back(book):
    book.load(trade("29T10:00", "T1", "A", "B", 2, series=APRIL) + close(29, 17100, APRIL))
    book.load(trade("29T11:00", "L", "B", "A", 2, series=APRIL) + "2024-04-30T19:00 close_day")
    assert book.sums("postings", "kind", account="A") == {"fee": "-42.16"}  # 4 x 10.54, and nothing else


def test_a_trade_cancelled_after_its_expiry_leaves_no_money_behind(book):
    book.load(trade("29T10:00", "T1", "A/daily", "B/omnibus", 2, series=APRIL) + close(29, 17100, APRIL))
    book.load("2024-04-30T10:00 cancel_trade trade=T1 \n 2024-04-30T19:00 close_day")
    assert book.rows("balances", "amount") == book.rows("balances", "amount", participant="HKCC") == []
    assert held(book, "29T18:50") == held(book) == []


def test_a_late_trade_gives_a_closing_trade_something_to_close(book):
    book.load(trade("22T11:00", "T2", "B", "A/omnibus", 3, "seller_effect=close"))
    before = book.seq
    book.load(trade("22T10:00", "T1", "A/omnibus", "B", 2))
    assert (held(book, "22T10:30"), held(book)) == (["A/omnibus 2 0"], ["A/omnibus 0 1"])
    assert held(book, known_at=before) == ["A/omnibus 0 3"]


def test_a_late_closing_trade_cannot_close_what_came_after_it(book):
    book.load(
        trade("22T11:00", "T2", "A/omnibus", "B", 5)
        + trade("22T10:00", "T1", "B", "A/omnibus", 3, "seller_effect=close")
    )
    assert (held(book, "22T10:30"), held(book)) == (["A/omnibus 0 3"], ["A/omnibus 5 3"])


def test_cancelling_what_a_trade_closed_makes_it_open_instead(book):
    book.load(
        trade("22T10:00", "T1", "A/omnibus", "B", 3)
        + trade("22T11:00", "T2", "B", "A/omnibus", 3, "seller_effect=close")
    )
    book.load(trade("22T11:30", "T3", "A/omnibus", "B", 1) + "cancel_trade trade=T1")
    assert held(book) == ["A/omnibus 1 3"]


def test_a_cross_within_one_omnibus_account_closes_what_a_late_trade_opened(book):
    book.load(trade("22T11:00", "T2", "A/omnibus", "A/omnibus", 3, "buyer_effect=close"))
    assert held(book) == ["A/omnibus 3 3"]
    book.load(trade("22T10:00", "T1", "B", "A/omnibus", 3))
    assert held(book) == ["A/omnibus 0 3"]


def test_a_restated_closing_trade_in_daily_reaches_the_sink_and_the_expiry(book):
    book.load(trade("26T11:00", "T2", "B", "A/daily", 3, "seller_effect=close", APRIL))
    book.load(close(26, 17000, APRIL) + close(29, 17000, APRIL) + "2024-04-30T10:00 advance")
    book.load(trade("26T10:00", "T1", "A/daily", "B", 2, series=APRIL) + "2024-04-30T19:00 close_day")
    assert [held(book, at) for at in ("26T12:00", "26T19:00", "29T18:50", "29T19:00")] == [
        ["A/daily 0 1"],
        ["A/sink 0 1"],
        ["A/sink 0 1"],
        [],
    ]
    assert book.sums("postings", "kind", account="A") == {"fee": "-62.7"}  # 5 x 10.54 + 1 x 10


def test_a_transfer_stands_when_the_trade_behind_it_is_cancelled(book):
    book.load(trade("22T10:00", "T1", "A/omnibus", "B", 2))
    book.load(f"2024-04-22T11:00 transfer_position id=X {MAY} from=A/omnibus to=A long=2 \n cancel_trade trade=T1")
    assert held(book) == ["A/house 2 0", "A/omnibus 0 2"]


def test_a_close_at_the_very_cutoff_keeps_the_sweep_apart_from_the_expiry(book):
    book.load(trade("29T10:00", "T1", "A/daily", "B", 2, series=APRIL))
    book.load(f"2024-04-29T18:45 price {APRIL} price=17100 final=true \n close_day")
    book.load("2024-04-30T10:00 cancel_trade trade=T1 \n 2024-04-30T19:00 close_day")
    assert book.rows("balances", "amount") == []
