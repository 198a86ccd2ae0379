import pytest

HSI, MHI = "series=HSI-2024-05", "MHI-2024-05"
SIDES = "account long short"


def close(day, price):
    return f"2024-04-{day}T19:00 price {HSI} price={price} \n close_day \n"


@pytest.fixture
def book(book):
    book.load(f"""
        2024-04-22T08:00  admit participant=A
                          admit participant=B
                          admit participant=C
                          open_account account=A/pairs kind=offset
        2024-04-22T10:00  trade id=T1 {HSI} buyer=A/omnibus seller=B quantity=5 price=17000
                          trade id=T2 {HSI} buyer=B seller=A/omnibus quantity=3 price=17000
    """)
    return book


def omnibus(book, **point):
    return book.rows("positions", "series long short", account="A/omnibus", **point)


def test_a_close_out_takes_both_sides_and_frees_their_margin_for_no_fee(book):
    book.load(f"2024-04-22T11:00 margin_rate product=HSI per_lot=1000 \n close_out account=A/omnibus {HSI} quantity=2")
    book.load(close(22, 17010))
    assert omnibus(book) == ["HSI-2024-05 3 1"]
    assert omnibus(book, at="2024-04-22T10:59") == ["HSI-2024-05 5 3"]
    assert book.sums("margin", "account", participant="A") == {"A/omnibus": "4000"}
    assert book.sums("postings", "kind", account="A/omnibus") == {"variation": "1000", "fee": "-84.32"}  # 8 x 10.54


def test_a_close_out_needs_an_omnibus_account_and_both_sides(book):
    assert "holds 3 short" in book.refusal(f"close_out account=A/omnibus {HSI} quantity=4")
    for account in ("A", "A/pairs", "A/daily"):
        assert "not an omnibus" in book.refusal(f"close_out account={account} {HSI} quantity=1")


def test_adjustments_are_taken_until_the_cutoff_and_from_the_close_to_the_evenings_end(book):
    one = f"close_out account=A/omnibus {HSI} quantity=1"
    book.load(f"2024-04-22T18:45 {one}")
    assert "18:45 cutoff" in book.refusal(f"2024-04-22T18:45:01 {one}")
    book.load(close(22, 17000) + f"2024-04-22T19:01 {one} \n 2024-04-23T03:00 {one}")
    assert omnibus(book, day="2024-04-22") == ["HSI-2024-05 4 2"]
    assert omnibus(book, day="2024-04-23") == ["HSI-2024-05 2 0"]


def test_fridays_evening_window_ends_on_saturday_at_three(book):
    book.load("".join(close(day, 17000) for day in range(22, 27)))
    book.load(f"2024-04-27T03:00 close_out account=A/omnibus {HSI} quantity=1")
    assert "cannot be adjusted" in book.refusal(f"2024-04-27T03:00:01 close_out account=A/omnibus {HSI} quantity=1")


def test_a_close_out_can_be_reopened_in_parts_and_no_further(book):
    book.load(f"2024-04-22T11:00 close_out account=A/omnibus {HSI} quantity=3 \n" + close(22, 17000))
    before = book.seq
    book.load(f"2024-04-23T10:00 reopen account=A/omnibus {HSI} quantity=2")
    assert omnibus(book) == ["HSI-2024-05 4 2"]
    assert omnibus(book, at="2024-04-23T09:59") == ["HSI-2024-05 2 0"]
    assert omnibus(book, at="2024-04-23T10:00", known_at=before) == ["HSI-2024-05 2 0"]
    assert "only 1" in book.refusal(f"2024-04-23T10:01 reopen account=A/omnibus {HSI} quantity=2")


def test_one_full_size_lot_closes_five_minis_and_nobody_gains_by_it(book):
    book.load(f"trade id=T3 series={MHI} buyer=C seller=A/omnibus quantity=12 price=17000 \n" + close(22, 17010))
    against = f"account=A/omnibus {HSI} against={MHI}"
    assert "holds 12 short" in book.refusal(f"2024-04-23T10:00 close_out {against} quantity=3")
    book.load(f"2024-04-23T10:00 close_out {against} quantity=2 \n" + close(23, 17110))
    assert omnibus(book) == ["HSI-2024-05 3 3", "MHI-2024-05 0 2"]
    # -2 minis x 100 x 10 is what 2 x 100 x 50 - 12 x 100 x 10 would have been.
    assert book.sums("postings", "kind", account="A/omnibus", day="2024-04-23") == {"variation": "-2000"}
    book.load(f"2024-04-24T10:00 reopen {against} quantity=1 \n" + close(24, 17111))
    assert omnibus(book) == ["HSI-2024-05 4 3", "MHI-2024-05 0 7"]
    assert book.sums("postings", "kind", account="A/omnibus", day="2024-04-24") == {"variation": "-20"}


def test_a_short_full_size_lot_closes_long_minis(book):
    book.load(f"trade id=T3 series={MHI} buyer=A/omnibus seller=C quantity=5 price=17000")
    book.load(f"close_out account=A/omnibus {HSI} against={MHI} quantity=1")
    assert omnibus(book) == ["HSI-2024-05 5 2"]


def test_only_the_same_months_own_mini_closes_a_full_size_lot(book):
    for other in ("MHI-2024-06", "MCH-2024-05", "HSI-2024-06", "MHI-2024-05-17000-C"):
        assert "not the mini" in book.refusal(f"close_out account=A/omnibus {HSI} against={other} quantity=1")


def test_an_internal_transfer_is_immediate_and_moves_at_the_last_closing_price(book):
    book.load(close(22, 17010) + f"2024-04-23T10:00 transfer_position id=X {HSI} from=A/omnibus to=A long=3 short=1")
    assert book.rows("positions", SIDES, participant="A") == ["A/house 2 0", "A/omnibus 2 2"]
    book.load(close(23, 17050))
    assert book.sums("postings", "account kind", participant="A", day="2024-04-23") == {
        "A/house variation": "4000"  # 2 x (17,050 - 17,010) x 50
    }


def test_lots_that_came_in_as_pairs_go_on_at_their_price_before_any_close(book):
    book.load(f"""
        2024-04-22T11:00  transfer_position id=X {HSI} from=A/omnibus to=A/pairs long=2 short=2
                          transfer_position id=Y {HSI} from=A/pairs to=A long=2
    """)
    book.load(close(22, 17010))
    assert book.sums("postings", "account", {"kind": "variation"}, participant="A") == {"A/house": "1000"}


def test_a_mini_nobody_held_at_the_last_close_moves_at_the_full_size_price(book):
    book.load(f"""
        2024-04-22T19:00  price series={MHI} price=17000
        {close(22, 17000)}
        {close(23, 17500)}
        2024-04-24T10:00  trade id=T3 series={MHI} buyer=C seller=B quantity=1 price=17500
                          transfer_position id=X series={MHI} from=C to=C/omnibus long=1
        {close(24, 17510)}
    """)
    assert book.sums("postings", "account", {"kind": "variation"}, participant="C") == {"C/omnibus": "100"}


def test_an_external_transfer_takes_effect_when_it_is_accepted(book):
    book.load(f"2024-04-22T11:00 transfer_position id=X {HSI} from=A/omnibus to=C long=2")
    asked = book.seq
    book.load("2024-04-22T12:00 accept transfer=X")
    assert book.rows("positions", SIDES, participant="C") == ["C/house 2 0"]
    assert book.rows("positions", SIDES, participant="C", at="2024-04-22T11:59") == []
    assert book.rows("positions", SIDES, participant="C", at="2024-04-22T12:00", known_at=asked) == []
    assert "no transfer X" in book.refusal("accept id=again transfer=X")


@pytest.mark.parametrize("ending", ["reject_transfer", "withdraw_transfer"])
def test_a_rejected_or_withdrawn_transfer_leaves_the_position_with_the_sender(book, ending):
    book.load(f"transfer_position id=X {HSI} from=A/omnibus to=C long=2 \n {ending} transfer=X")
    assert "no transfer X" in book.refusal("accept transfer=X")
    assert "is waiting" in book.refusal(f"{ending} id=again transfer=X")
    assert omnibus(book) == ["HSI-2024-05 5 3"]


def test_acceptance_needs_the_lots_still_to_be_there_and_the_window_open(book):
    book.load(f"transfer_position id=X {HSI} from=A/omnibus to=C long=5")
    assert "cutoff" in book.refusal("2024-04-22T18:46 accept transfer=X")
    book.load(f"close_out account=A/omnibus {HSI} quantity=1")
    assert "holds 4 long" in book.refusal("accept transfer=X")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("to=A long=6", "field long"),
        ("to=C short=4", "field short"),
        ("to=A", "a long or a short"),
        ("to=A/omnibus long=1", "two different"),
    ],
)
def test_a_wrong_transfer_is_refused(book, fields, cause):
    assert cause in book.refusal(f"transfer_position id=X {HSI} from=A/omnibus {fields}")


def test_what_is_left_in_daily_goes_to_the_sink_at_the_cutoff_and_evening_trades_stay(book):
    book.load(f"""
                          trade id=T3 {HSI} buyer=C/daily seller=B quantity=5 price=17000
                          transfer_position id=X {HSI} from=C/daily to=C long=2
        2024-04-22T17:30  trade id=T4 {HSI} buyer=C/daily seller=B quantity=7 price=17000
        2024-04-23T20:00  advance
    """)
    held = {
        at: book.rows("positions", "account net", participant="C", at=f"2024-04-{at}")
        for at in ("22T18:44:59", "22T18:45", "23T18:45")
    }
    assert held == {
        "22T18:44:59": ["C/daily 10", "C/house 2"],
        "22T18:45": ["C/daily 7", "C/house 2", "C/sink 3"],
        "23T18:45": ["C/house 2", "C/sink 10"],
    }


def test_emptying_daily_of_day_and_evening_lots_at_once_leaves_nothing_to_sweep(book):
    book.load(f"""
                          trade id=T3 {HSI} buyer=C/daily seller=B quantity=2 price=17000
        2024-04-22T17:30  trade id=T4 {HSI} buyer=C/daily seller=B quantity=3 price=17000
    """)
    assert "on their own" in book.refusal(f"transfer_position id=X {HSI} from=C/daily to=C long=5")
    book.load(f"""
                          transfer_position id=X {HSI} from=C/daily to=C long=2
                          transfer_position id=Y {HSI} from=C/daily to=C long=3
        2024-04-22T18:50  advance
    """)
    assert book.rows("positions", SIDES, participant="C") == ["C/house 5 0"]


def test_a_transfer_into_daily_that_is_booked_after_the_cutoff_goes_straight_to_the_sink(book):
    book.load(f"2024-04-22T18:00 transfer_position id=X {HSI} from=B to=B/daily short=2 reported_at=2024-04-22T18:55")
    assert book.rows("positions", SIDES, participant="B", at="2024-04-22T18:50") == ["B/house 0 2"]
    assert book.rows("positions", SIDES, participant="B") == ["B/sink 0 2"]


def test_each_product_is_swept_at_its_own_cutoff(book):
    book.load(f"""
                          amend_participant participant=B holiday_trading=true
                          amend_participant participant=C holiday_trading=true
                          trade id=T3 {HSI} buyer=C/daily seller=B quantity=1 price=17000
                          trade id=T4 series=CUS-2024-06 buyer=C/daily seller=B quantity=1 price=7.2
        2024-04-22T20:29  advance
    """)
    assert book.rows("positions", "account series", participant="C") == ["C/daily CUS-2024-06", "C/sink HSI-2024-05"]
    book.load("2024-04-22T20:30 advance")
    assert book.rows("positions", "account", participant="C") == ["C/sink", "C/sink"]
