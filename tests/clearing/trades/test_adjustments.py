import pytest

HSI = "series=HSI-2024-05"
SIDES = "account long short"
ADJUSTMENTS = (
    "transfer_trade trade=T side=buy to=A",
    "give_up id=U trade=T side=buy to=C",
    "split_trade trade=T side=buy quantities=60,40",
    "change_effect trade=T side=buy effect=close",
)


def close(day, price):
    return f"2024-04-{day}T19:00 price {HSI} price={price} \n close_day \n"


def buy(name, quantity, price=17000, account="A/omnibus"):
    return f"trade id={name} {HSI} buyer={account} seller=B quantity={quantity} price={price} "


def sell(name, quantity, effect="open"):
    return f"trade id={name} {HSI} buyer=B seller=A/omnibus quantity={quantity} price=17000 seller_effect={effect} "


@pytest.fixture
def book(book):
    book.load("""
        2024-04-22T08:00  admit participant=A
                          admit participant=B
                          admit participant=C category=GCP
                          admit participant=N category=NCP cleared_by=C
        2024-04-22T10:00
    """)
    return book


def held(book, participant="A", **point):
    return book.rows("positions", SIDES, participant=participant, **point)


@pytest.mark.parametrize(
    ("traded", "block", "last"),
    [
        ("22T10:00", "false", "23T18:45"),
        ("22T10:00", "true", "23T18:15"),
        ("23T01:00", "false", "23T18:45"),
        ("26T10:00", "false", "29T18:45"),
        ("26T20:00", "true", "29T18:15"),
    ],
)
def test_each_adjustment_is_taken_to_the_end_of_its_window_and_no_later(book, traded, block, last):
    book.load(f"2024-04-{traded} {buy('T', 100)} block={block}")
    for adjustment in ADJUSTMENTS:
        assert f"until 2024-04-{last.replace('T', ' ')}" in book.refusal(f"2024-04-{last}:01 {adjustment}")
        assert book.load(f"2024-04-{last} {adjustment}", dry_run=True).accepted == 1


def test_a_take_up_must_be_within_the_window_too(book):
    book.load(buy("T", 1) + "\n give_up id=U trade=T side=buy to=C")
    assert "could be adjusted until" in book.refusal("2024-04-23T18:45:01 take_up transfer=U")
    book.load("2024-04-23T18:45 take_up transfer=U")
    assert held(book, "C") == ["C/house 1 0"]


@pytest.mark.parametrize(
    ("traded", "block", "last"),
    [("22T10:00", "false", "22T18:45"), ("22T10:00", "true", "22T18:15"), ("22T20:00", "false", "23T18:45")],
)
def test_an_average_is_made_on_the_trades_own_clearing_day(book, traded, block, last):
    book.load(f"2024-04-{traded} {buy('T1', 1)} \n {buy('T2', 100)} block={block}")
    average = "average_trades id=V trades=T1,T2 side=buy"
    assert "could be adjusted until" in book.refusal(f"2024-04-{last}:01 {average}")
    assert book.load(f"2024-04-{last} {average}").accepted == 1


@pytest.mark.parametrize(
    ("traded", "block", "last"), [("22T10:00", "true", "23T18:15"), ("22T20:00", "false", "23T18:45")]
)
def test_an_average_does_not_lengthen_the_window_of_its_trades(book, traded, block, last):
    book.load(f"2024-04-{traded} {buy('T1', 1)} \n {buy('T2', 100)} block={block}")
    book.load(f"2024-04-{'22' if block == 'true' else '23'}T11:00 average_trades id=V trades=T1,T2 side=buy")
    assert "could be adjusted until" in book.refusal(f"2024-04-{last}:01 transfer_trade trade=V side=buy to=A")
    assert book.load(f"2024-04-{last} transfer_trade trade=V side=buy to=A").accepted == 1


def test_a_request_made_in_time_counts_though_it_is_booked_late(book):
    book.load(buy("T", 2) + "\n" + close(22, 17000) + close(23, 17000))
    book.load("2024-04-23T18:00 transfer_trade trade=T side=buy to=A reported_at=2024-04-24T08:00")
    assert held(book, at="2024-04-24T07:59") == held(book, day="2024-04-23") == ["A/omnibus 2 0"]
    assert held(book) == ["A/house 2 0"]


def test_a_transferred_trade_takes_its_whole_profit_and_its_fee_along_at_the_next_close(book):
    book.load(buy("T", 2) + "\n" + close(22, 17010))
    before = book.seq
    book.load("2024-04-23T10:00 transfer_trade trade=T side=buy to=A \n" + close(23, 17030))
    assert held(book) == ["A/house 2 0"]
    assert held(book, at="2024-04-23T09:59") == held(book, at="2024-04-23T11:00", known_at=before) == ["A/omnibus 2 0"]
    # 2 x 10 x 50 - 21.08, and then 2 x 30 x 50 - 21.08
    assert book.sums("balances", "account", participant="A", day="2024-04-22") == {"A/omnibus": "978.92"}
    assert book.sums("balances", "account", participant="A") == {"A/house": "2978.92"}


def test_a_trade_that_was_swept_is_transferred_out_of_the_sink(book):
    book.load(buy("T", 2, account="A/daily") + "\n" + close(22, 17000))
    book.load("2024-04-23T10:00 transfer_trade trade=T side=buy to=A/omnibus \n" + close(23, 17000))
    assert held(book) == ["A/omnibus 2 0"]


def test_a_give_up_moves_nothing_until_it_is_taken_up(book):
    book.load(buy("T", 2) + "\n 2024-04-22T11:00 give_up id=U trade=T side=buy to=N")
    offered = book.seq
    assert "already on offer" in book.refusal("give_up id=U2 trade=T side=buy to=C")
    book.load("2024-04-22T12:00 take_up transfer=U")
    assert book.rows("contracts", "buyer seller", trade="T") == ["C/N HKCC", "HKCC B/house", "N C/N"]
    for point in ({"at": "2024-04-22T11:59"}, {"at": "2024-04-22T12:00", "known_at": offered}):
        assert book.rows("contracts", "buyer seller", trade="T", **point) == ["A/omnibus HKCC", "HKCC B/house"]
    book.load(close(22, 17010))
    assert book.sums("balances", "account") == {"C/N": "978.92", "B/house": "-1021.08"}


@pytest.mark.parametrize(
    "ending",
    ["reject_transfer transfer=U", "withdraw_transfer transfer=U", "split_trade trade=T side=buy quantities=1,1"],
)
def test_an_offer_lapses_when_it_is_turned_down_or_its_trade_changes(book, ending):
    book.load(f"{buy('T', 2)} \n give_up id=U trade=T side=buy to=C \n {ending}")
    assert "no give-up U" in book.refusal("take_up transfer=U")


def test_the_parts_of_a_split_go_their_own_ways(book):
    book.load(buy("T", 10))
    before = book.seq
    book.load("""
        2024-04-22T11:00  split_trade trade=T side=buy quantities=7,3
        2024-04-22T12:00  transfer_trade trade=T side=buy part=2 to=A
    """)

    def parts(**point):
        return book.rows("contracts", "buyer part quantity", {"seller": "HKCC"}, **point)

    assert parts() == ["A/house 2 3", "A/omnibus 1 7"]
    assert parts(at="2024-04-22T11:00") == ["A/omnibus 1 7", "A/omnibus 2 3"]
    assert parts(at="2024-04-22T10:59") == parts(at="2024-04-22T12:00", known_at=before) == ["A/omnibus 0 10"]
    assert "its parts are 1, 2" in book.refusal("transfer_trade trade=T side=buy to=A")


def test_an_opening_trade_can_be_made_a_closing_one_and_back(book):
    book.load(f"{buy('T1', 5)} \n {sell('T2', 3)}")
    before = book.seq
    book.load("2024-04-22T11:00 change_effect trade=T2 side=sell effect=close")
    assert held(book) == ["A/omnibus 2 0"]
    assert held(book, at="2024-04-22T10:59") == held(book, at="2024-04-22T11:00", known_at=before) == ["A/omnibus 5 3"]
    book.load("2024-04-22T12:00 change_effect trade=T2 side=sell effect=open \n" + close(22, 17000))
    assert held(book) == ["A/omnibus 5 3"]
    assert book.sums("postings", "kind", account="A/omnibus") == {"fee": "-84.32"}  # 8 lots, charged once


def test_transferring_a_closing_trade_puts_back_what_it_closed(book):
    book.load(f"{buy('T1', 2)} \n {sell('T2', 3, 'close')} \n transfer_trade trade=T2 side=sell to=A")
    assert held(book) == ["A/house 0 3", "A/omnibus 2 0"]


def test_it_puts_back_what_a_late_trade_gave_it_to_close(book):
    book.load(f"{sell('T2', 3, 'close')} \n give_up id=U trade=T2 side=sell to=C \n 2024-04-22T09:30 {buy('T1', 3)}")
    assert held(book) == []
    book.load("2024-04-22T11:00 take_up transfer=U")
    assert held(book) == ["A/omnibus 3 0"]


def test_it_does_so_too_when_the_late_trade_comes_after_the_transfer(book):
    book.load(f"""
                          {sell("T0", 5)}
                          {sell("T2", 3, "close")}
        2024-04-22T11:00  split_trade trade=T2 side=sell quantities=2,1
                          transfer_trade trade=T2 side=sell part=1 to=A
                          transfer_trade trade=T2 side=sell part=2 to=A
        2024-04-22T09:30  {buy("T1", 3)}
    """)
    assert held(book, at="2024-04-22T10:30") == ["A/omnibus 0 5"]
    assert held(book) == ["A/house 0 3", "A/omnibus 3 5"]


def test_lots_that_have_been_closed_cannot_be_transferred(book):
    book.load(f"{buy('T1', 2)} \n {sell('T2', 1, 'close')}")
    assert "no longer holds" in book.refusal("transfer_trade trade=T1 side=buy to=A")


def test_an_average_price_trade_is_shared_out_at_that_price(book):
    book.load(f"{buy('T1', 1, 17000, 'A/daily')} \n {buy('T2', 3, 17010, 'A/daily')}")
    before = book.seq
    book.load("2024-04-22T11:00 average_trades id=V trades=T1,T2 side=buy")

    def bought(**point):
        return book.rows("contracts", "trade quantity price", {"seller": "HKCC"}, **point)

    assert bought() == ["V 4 17007.5"]  # (17,000 + 3 x 17,010) / 4
    assert (
        bought(at="2024-04-22T10:59") == bought(at="2024-04-22T11:00", known_at=before) == ["T1 1 17000", "T2 3 17010"]
    )
    assert "cannot be undone" in book.refusal("cancel_trade trade=T1")
    book.load("split_trade trade=V side=buy quantities=1,3 \n transfer_trade trade=V side=buy part=1 to=A/omnibus")
    book.load(close(22, 17020))
    assert book.sums("postings", "account", {"kind": "variation"}) == {
        "A/omnibus": "625",  # 12.5 x 50
        "A/house": "1875",
        "B/house": "-2500",  # (20 + 3 x 10) x 50
    }


def test_what_rounding_leaves_of_an_average_stays_where_it_was_made(book):
    book.load(f"{buy('T1', 2, 17000, 'A/daily')} \n {buy('T2', 1, 17001, 'A/daily')}")
    book.load("average_trades id=V trades=T1,T2 side=buy \n transfer_trade trade=V side=buy to=A/omnibus")
    book.load(close(22, 17001))
    # 3 x (17,001 - 17,000.33) x 50 is 100.50, of a true 100.
    assert book.sums("postings", "account", {"kind": "variation"}, participant="A") == {
        "A/omnibus": "100.5",
        "A/house": "-0.5",
    }


def test_cancelling_an_adjusted_trade_undoes_every_step(book):
    book.load(buy("T", 2) + "\n" + close(22, 17010))
    book.load("2024-04-23T10:00 give_up id=U trade=T side=buy to=C \n take_up transfer=U \n" + close(23, 17030))
    book.load("2024-04-24T10:00 cancel_trade trade=T \n" + close(24, 17040))
    assert book.rows("balances", "amount") == book.rows("contracts", "trade") == []
    assert [book.rows("positions", "net", day=f"2024-04-{day}") for day in (22, 23, 24)] == [[], [], []]


def test_a_trade_cannot_be_adjusted_once_its_series_has_expired(book):
    book.load("""
        2024-04-29T10:00  trade id=T series=HSI-2024-04 buyer=A/omnibus seller=B quantity=1 price=17000
        2024-04-29T19:00  price series=HSI-2024-04 price=17000 final=true
                          close_day
    """)
    assert "has expired" in book.refusal("2024-04-30T10:00 transfer_trade trade=T side=buy to=A")


def test_a_wrong_adjustment_is_refused(book):
    book.load(f"{buy('T', 5)} \n {buy('T2', 1, account='A')}")
    for command, cause in {
        "transfer_trade trade=T side=buy to=C": "by give_up",
        "transfer_trade trade=T side=buy to=A/omnibus": "another account",
        "transfer_trade trade=X side=buy to=A": "no trade X",
        "2024-04-22T09:59 transfer_trade trade=T side=buy to=A": "was not made until",
        "give_up id=U trade=T side=buy to=A": "by transfer_trade",
        "split_trade trade=T side=buy quantities=2,2": "add up to 5",
        "split_trade trade=T side=buy quantities=5": "two or more",
        "change_effect trade=T side=buy effect=open": "already marked open",
        "change_effect trade=T side=sell effect=close": "a net account",
        "average_trades id=V trades=T,T side=buy": "different trades",
        "average_trades id=V trades=T,T2 side=buy": "of one account",
    }.items():
        assert cause in book.refusal(command)
